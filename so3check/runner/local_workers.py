"""Several pytest processes on this machine, which share the checks of a run.

They need no controller: a check belongs to whichever first makes a file of its name. So the
first is at work while the others start, which pytest-xdist would not allow.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from so3check.gate.job import Job
from so3check.runner.pytest_run import Pytest

Event = dict[str, Any]


def local_events(first: Pytest, job: Job, count: int) -> Iterator[Event]:
    """The results of `count` workers, or of as many as the job chooses. Close it to end them."""
    queue: SimpleQueue[Event | Exception | None] = SimpleQueue()
    threads: list[threading.Thread] = []

    def relay(pytest: Pytest, share: Job) -> None:
        try:
            for event in pytest.events(share, []):
                queue.put(event)
            queue.put(None)
        except Exception as error:
            queue.put(error)

    def start(pytest: Pytest, share: Job) -> None:
        threads.append(threading.Thread(target=relay, args=(pytest, share), daemon=True))
        cleanup.enter_context(pytest)
        threads[-1].start()

    def grow_to(count: int) -> None:
        while len(threads) < count:
            start(Pytest(), job.for_worker(len(threads)))

    with ExitStack() as cleanup:
        job = replace(job, taken=first.folder)
        start(first, job)
        grow_to(count)
        ended = 0
        while ended < len(threads):
            match event := _next(queue):
                case None:
                    ended += 1
                case Exception():
                    raise event
                case {"workers": worthwhile}:
                    grow_to(worthwhile)
                case _:
                    yield event


def _next(queue: SimpleQueue[Event | Exception | None]) -> Event | Exception | None:
    while True:
        with suppress(Empty):
            return queue.get(timeout=0.2)  # On Windows, Ctrl-C does not end a wait.
