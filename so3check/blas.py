"""NumPy without a pool of threads, for the processes that only judge."""

import os
from importlib import import_module

_VARIABLE = "OPENBLAS_NUM_THREADS"


def import_numpy_with_one_thread() -> None:
    """Idle threads spin, and our matrices are 3×3. A candidate inherits the user's own setting."""
    is_ours = _VARIABLE not in os.environ
    os.environ.setdefault(_VARIABLE, "1")
    try:
        # Once glibc has freed so large a block, it stops returning smaller ones to the system.
        import_module("numpy").empty(2**21)
    finally:
        if is_ours:
            del os.environ[_VARIABLE]
