"""What sets the gate's process apart from the user's. It imports nothing heavy."""

import gc
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

# On macOS the system's libraries, and so NumPy's BLAS, may crash in a fork.
CAN_FORK = sys.platform == "linux"


def prepare_inheritance() -> None:
    """The environment and the scheduling, which pass on to every process that is started."""
    for name in list(os.environ):
        if name.startswith(("PYTEST_", "HYPOTHESIS_")):
            del os.environ[name]
    # Linux would interrupt the gate for each reply to a request that was sent ahead.
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def prepare_process() -> None:
    """In the gate's own process and folder."""
    gc.disable()  # Until the checks are collected: imports make many objects, and little garbage.
    os.dup2(1, 2)
    tempfile.tempdir = str(Path.cwd())  # What is made there is removed even if we are killed.
