"""A run of the checks: its settings, the pytest process, the plugin and the workers."""
