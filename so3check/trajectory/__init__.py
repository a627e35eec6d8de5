"""Judge a logged trajectory: do its attitudes, rates and torques obey the physics?

1. `api` takes the user's options. `names`, `columns` and `log` turn a table into time series.
2. `inference` scores every reading of the numbers that `conventions` lists.
3. `kinematics` and `dynamics` integrate their equation over each step, with `signals` and `steps`.
4. `kinematic_faults` and `dynamic_faults` list what can be wrong, and `fitting` picks the cause.
   `jumps` finds single rows that disagree.
5. `kinematic_verdict` and `dynamic_verdict` decide. `judge` joins them into a `report`, which
   `picture` draws.
"""
