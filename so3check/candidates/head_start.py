"""A Python worker that imports NumPy before it is needed, while the gate is busy with its own."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from so3check.candidates.process import Process

if TYPE_CHECKING:
    from so3check.candidates.launch import Launch

# Unbuffered, so that what it printed before a crash is not lost.
WORKER = ("-u", str(Path(__file__).with_name("worker.py")))


class HeadStart:
    """A guess that the candidate runs in `cwd` and in our Python. No code of the user's runs."""

    def __init__(self, cwd: str) -> None:
        self._argv, self._cwd = [sys.executable, *WORKER], cwd
        self._process = Process(self._argv, cwd, watched=False)

    def disown(self) -> None:
        """In place of `take`. It ends unless a fork holds it."""
        self._process.disown()

    def await_end(self) -> None:
        self._process.await_end()

    def take(self, launch: "Launch") -> Process | None:
        """The process that `launch` would start, or None if the guess was wrong. Call it once."""
        process = self._process
        process.watch()
        if launch.command is None and launch.cwd == self._cwd:
            *argv, settings = launch.argv()
            if argv == self._argv:
                with suppress(OSError):  # If it has died, the handshake says how.
                    process.stdin.write(f"{settings}\n".encode())
                return process
        with process.stdin, process.stdout, process.stderr:
            process.kill()
        return None
