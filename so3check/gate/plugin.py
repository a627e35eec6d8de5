"""The name under which releases offered the pytest plugin: `-p so3check.gate.plugin`."""

pytest_plugins = ["so3check.runner.plugin"]
