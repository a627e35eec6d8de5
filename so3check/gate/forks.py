"""Further workers as forks of the first, which then need not import and collect again."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Self

from so3check.gate.events import publish


class Forks:
    """As a context, it passes on what the forks print, and waits for their end."""

    def __init__(self, workers: int) -> None:
        """Returns in each of the workers, with a `rank` of its own. The first has rank 0."""
        assert sys.platform != "win32"
        self.rank = 0
        self._outputs: dict[int, int] = {}  # By process id.
        sys.stdout.flush()
        with suppress(OSError):  # Nobody asked for these workers, so they need not start.
            for rank in range(1, workers):
                # A pipe each, since long lines that are written to one pipe may interleave.
                reading, writing = os.pipe()
                if (process := os.fork()) == 0:
                    self.rank, self._outputs = rank, {}
                    os.dup2(writing, 1)
                    os.dup2(writing, 2)
                    break
                os.close(writing)
                self._outputs[process] = reading

    def __enter__(self) -> Self:
        self._relays = ThreadPoolExecutor(len(self._outputs) or 1)
        for process, output in self._outputs.items():
            self._relays.submit(_relay, process, output)
        return self

    def __exit__(self, *_: object) -> None:
        self._relays.shutdown()


def _relay(process: int, output: int) -> None:
    with os.fdopen(output, "rb") as lines:
        for line in lines:
            sys.stdout.buffer.write(line)
            sys.stdout.buffer.flush()
    if code := os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]):
        ending = f"exited with code {code}" if code > 0 else f"was killed by signal {-code}"
        publish({"error": f"pytest, which runs the checks, {ending}"})
