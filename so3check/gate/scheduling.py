"""How the system shares the cores between the gate and the processes that it starts."""

import os
import sys
from contextlib import suppress


def take_turns() -> None:
    """Linux would interrupt the gate for each reply to a request that was sent ahead."""
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
