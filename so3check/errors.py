"""The error that ends a command with a message, no traceback, and exit code 2."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class UsageError(Exception):
    """so3check could not reach a verdict. The message names the cause.

    The cause may be bad usage, a bad file, a candidate that does not load, or an internal error.
    """


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Prefix `place`, such as a file name, to every `UsageError` raised in the block."""
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{place}: {error}") from error


@contextmanager
def own_failures_as_usage_errors(where: str = "") -> Iterator[None]:
    """Turn any unexpected exception in the block into a `UsageError`.

    An uncaught exception would give exit code 1, which means that the user's code is wrong.
    """
    try:
        yield
    except UsageError:
        raise
    except Exception as error:
        import traceback

        place = traceback.extract_tb(error.__traceback__)[-1]
        raise UsageError(
            f"so3check itself failed{where}: {type(error).__name__}: {error} "
            f"({Path(place.filename).name}, line {place.lineno})"
        ) from error
