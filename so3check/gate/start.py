"""The entry of pytest's process. The candidate loads while pytest, Hypothesis and the checks do."""

import gc
import json
import sys
from concurrent.futures import ThreadPoolExecutor

from so3check.candidates.connection import Connection
from so3check.candidates.head_start import HeadStart
from so3check.gate.events import publish
from so3check.gate.forks import CAN_FORK
from so3check.gate.job import Job
from so3check.gate.workers import SLOW_START_SECONDS, usable_cores, worthwhile_workers


class EarlyStart:
    """Handed to pytest as a plugin, so that ours can find it."""

    def __init__(self, job: Job, head_start: HeadStart | None = None) -> None:
        self.workers = 1  # How many the run is worth, once the candidate has loaded.
        self.connection = ThreadPoolExecutor(1).submit(self._connect, job, head_start)

    @property
    def has_failed(self) -> bool:
        """Waits until it is known."""
        return self.connection.exception() is not None

    def _connect(self, job: Job, head_start: HeadStart | None) -> Connection:
        connection = Connection(job.launch, head_start)
        if job.may_multiply and connection.start_seconds < SLOW_START_SECONDS:
            self.workers = worthwhile_workers(job.profile, job.plan, connection.functions)
            if not CAN_FORK:
                publish({"workers": self.workers})
            if self.workers == 1 < usable_cores() and "contract.stateless" in job.plan:
                connection.prepare_restart()
        return connection


def main(head_start: HeadStart | None) -> int:
    options, text = json.loads(sys.stdin.readline())
    job = Job.from_text(text)
    plugins = [EarlyStart(job, head_start)] if job.taken else []
    import pytest

    code = pytest.main([*options, f"--gate-job={text}"], plugins)
    gc.freeze()  # Python would otherwise search all objects for garbage as it exits.
    return code
