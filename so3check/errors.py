"""The error that ends a command with a message, no traceback, and exit code 2."""


class UsageError(Exception):
    """Nothing was judged: bad usage, a bad file, or a candidate that does not load."""
