"""The entry of pytest's process. The candidate loads while pytest, Hypothesis and the checks do."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NoReturn

from so3check.candidates.connection import Connection
from so3check.candidates.head_start import HeadStart
from so3check.gate.events import publish
from so3check.gate.isolation import CAN_FORK
from so3check.gate.job import Job
from so3check.gate.workers import SLOW_START_SECONDS, usable_cores, worthwhile_workers


class EarlyStart:
    """Handed to pytest as a plugin, so that ours can find it."""

    def __init__(self, job: Job, *head_starts: HeadStart) -> None:
        self.workers = 1  # How many the run is worth, once the candidate has loaded.
        self._for_forks: list[tuple[int, HeadStart]] = []  # With the rank that each is meant for.
        self.connection = ThreadPoolExecutor(1).submit(self._connect, job, *head_starts)

    @property
    def has_failed(self) -> bool:
        """Waits until it is known."""
        return self.connection.exception() is not None

    def share_of(self, rank: int) -> list[HeadStart]:
        """Each worker calls it once the forks are made, and so lets go of the others' shares."""
        for owner, head_start in self._for_forks:
            if owner != rank:
                head_start.disown()
        return [head_start for owner, head_start in self._for_forks if owner == rank]

    def _connect(self, job: Job, *head_starts: HeadStart) -> Connection:
        connection = Connection(job.launch, *head_starts)
        if job.may_multiply and connection.start_seconds < SLOW_START_SECONDS:
            self.workers = worthwhile_workers(job.profile, job.plan, connection.functions)
            restarts = "contract.stateless" in job.plan
            if not CAN_FORK:
                publish({"workers": self.workers})
            elif self.workers > 1 and job.launch.python is None:
                # The first fork begins with the last check, which is the one that restarts.
                ranks = [*range(1, self.workers), *[1] * restarts]
                with suppress(OSError):  # Each can start its own.
                    self._for_forks.extend((rank, HeadStart(job.launch.cwd)) for rank in ranks)
            if self.workers == 1 < usable_cores() and restarts:
                connection.prepare_restart()
        return connection


def main(*head_starts: HeadStart) -> NoReturn:
    options, text = json.loads(sys.stdin.readline())
    job = Job.from_text(text)
    plugins = [EarlyStart(job, *head_starts)] if job.taken else []
    import pytest

    code = pytest.main([*options, f"--gate-job={text}"], plugins)
    sys.stdout.flush()
    os._exit(code)  # Python would take its modules apart first. The command removes our files.
