"""The memory that `solve` and `certify` need for a problem with many steps."""

from collections.abc import Iterator
from contextlib import contextmanager

from so3check.cli.console import progress
from so3check.errors import UsageError

# `python -m benchmarks scaling` shows about 4 kB for each step. This allows a margin.
_BYTES_PER_STEP = 5000
_BYTES_AT_START = 200e6
# From here on, a run takes seconds.
_MANY_STEPS = 20_000


@contextmanager
def memory_for(steps: int) -> Iterator[None]:
    """Say how much memory the block needs if it runs out, and beforehand if it needs much.

    The notice comes first because a container's limit kills a process without any exception.
    """
    gigabytes = (_BYTES_AT_START + _BYTES_PER_STEP * steps) / 1e9
    need = f"N = {steps:,} steps need about {gigabytes:.1f} GB of memory"
    if steps >= _MANY_STEPS:
        progress(need)
    try:
        yield
    except MemoryError:
        raise UsageError(f"out of memory: {need}. Use fewer steps, or allow more memory") from None
