"""The entry of pytest's process. The candidate loads while pytest, Hypothesis and the checks do."""

import gc
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from so3check.candidates.connection import Connection
from so3check.gate.events import publish
from so3check.gate.forks import CAN_FORK
from so3check.gate.job import Job
from so3check.gate.workers import SLOW_START_SECONDS, usable_cores, worthwhile_workers


class EarlyStart:
    """Handed to pytest as a plugin, so that ours can find it."""

    def __init__(self, job: Job) -> None:
        self.workers = 1  # How many the run is worth, once the candidate has loaded.
        self.connection = ThreadPoolExecutor(1).submit(self._connect, job)

    @property
    def has_failed(self) -> bool:
        """Waits until it is known."""
        return self.connection.exception() is not None

    def _connect(self, job: Job) -> Connection:
        connection = Connection(job.launch)
        if job.may_multiply and connection.start_seconds < SLOW_START_SECONDS:
            self.workers = worthwhile_workers(job.profile, job.plan, connection.functions)
            if not CAN_FORK:
                publish({"workers": self.workers})
            if self.workers == 1 < usable_cores() and "contract.stateless" in job.plan:
                connection.prepare_restart()
        return connection


def main() -> int:
    _take_turns()
    options, text = json.loads(sys.stdin.readline())
    job = Job.from_text(text)
    plugins = [EarlyStart(job)] if job.taken else []
    import pytest

    code = pytest.main([*options, f"--gate-job={text}"], plugins)
    gc.freeze()  # Python would otherwise search all objects for garbage as it exits.
    return code


def _take_turns() -> None:
    """Linux would interrupt the gate for each reply to a request that was sent ahead."""
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
