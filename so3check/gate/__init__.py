"""The machinery under the checks: their declaration, evidence, pytest plugin and runner."""
