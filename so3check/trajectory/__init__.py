"""Judge a logged trajectory: do its attitudes, rates and torques obey the physics?

`api` takes the user's options. `columns` and `log` turn a table into time series. `judge` runs
`kinematics` and `dynamics` on them, which share `signals`, `steps` and `fitting`.
"""
