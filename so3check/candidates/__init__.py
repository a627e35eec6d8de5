"""A candidate's process, the JSON protocol, and the worker that serves a Python candidate."""
