"""The error that ends a command with a message, no traceback, and exit code 2."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class UsageError(Exception):
    """No verdict: bad usage or files, a candidate that does not load, or our own trouble."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put `place`, such as a file, in front of every UsageError of the block."""
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{place}: {error}") from error


@contextmanager
def own_failures_as_usage_errors(where: str = "") -> Iterator[None]:
    """Uncaught, an exception would exit with 1, which says that the thing judged is wrong."""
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
