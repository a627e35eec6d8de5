"""pytest in a process of its own, isolated from the user's settings, conftest files and plugins."""

import io
import json
import os
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from so3check.candidates.process import Process
from so3check.errors import UsageError
from so3check.gate.events import read_event
from so3check.import_path import ROOT
from so3check.text import printable

if TYPE_CHECKING:
    from so3check.gate.job import Job

# The package must be the one that is running now, installed or not.
_BOOTSTRAP = """import sys
root, folder = sys.argv.pop(1), sys.argv.pop(1)
if root not in sys.path: sys.path.insert(0, root)
from so3check.import_path import pin_reference
pin_reference()
from so3check.gate import isolation
isolation.prepare_process()
isolation.prepare_inheritance()
from so3check.candidates.head_start import HeadStart
head_starts = [HeadStart(folder)] if folder else []
from so3check.blas import import_numpy_with_one_thread
import_numpy_with_one_thread()
from so3check.gate.start import main
main(*head_starts)"""
ISOLATION_FLAGS = (
    f"--config-file={os.devnull}",  # As one word: pytest-xdist would try to send a path along.
    *("--noconftest", "--disable-plugin-autoload", "--import-mode=importlib"),
    # The second would delete the older temporary folders of the user's own test runs.
    *("-p", "no:cacheprovider", "-p", "no:tmpdir", "-p", "so3check.gate.plugin"),
    # These only cost time.
    *(f"-pno:{name}" for name in ("logging", "threadexception", "unraisableexception", "doctest")),
    *(f"-pno:{name}" for name in ("junitxml", "legacypath", "pastebin", "stepwise", "unittest")),
    *(f"-pno:{name}" for name in ("recwarn", "setuponly", "setupplan", "subtests")),
    *(f"-pno:{name}" for name in ("debugging", "faulthandler", "warnings")),
    *("--assert=plain", "--capture=no", "--tb=line", "-q", "-r", "N"),
)
# For each process to start and collect the checks, which takes a second or two.
START_SECONDS = 120.0
_EXIT_SECONDS = 30.0


class Pytest:
    """It starts at once, and so imports itself while the caller works out what it is to do."""

    def __init__(self, *, head_start: bool = False) -> None:
        """Ask for a `HeadStart` if the candidate is likely to run here, and in our Python."""
        with ExitStack() as cleanup:
            folder = tempfile.TemporaryDirectory(prefix="so3check-", ignore_cleanup_errors=True)
            self.folder = cleanup.enter_context(folder)
            self._prepare(head_start, cleanup)
            self._cleanup = cleanup.pop_all()

    def _prepare(self, head_start: bool, cleanup: ExitStack) -> None:
        here = str(Path.cwd()) if head_start else ""
        command = [sys.executable, "-P", "-c", _BOOTSTRAP, ROOT, here]
        self._adopt(Process(command, self.folder), cleanup)

    def _adopt(self, process: Process, cleanup: ExitStack) -> None:
        self._process = process
        for pipe in (process.stdin, process.stdout, process.stderr):
            cleanup.enter_context(pipe)
        cleanup.callback(process.kill)

    def start(self) -> None:
        """Before `events`, and before any thread. This kind has started already."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def events(
        self, job: "Job", options: Sequence[str], processes: int = 1
    ) -> Iterator[dict[str, Any]]:
        """Run the job, once. Raises `UsageError` unless all went well to the end."""
        process, cleanup = self._process, self._cleanup
        output_tail: deque[str] = deque(maxlen=10)
        arguments = [[*ISOLATION_FLAGS, *options], job.to_text()]
        with suppress(OSError):  # If it has died, its output says why.
            process.stdin.write(json.dumps(arguments).encode() + b"\n")
        watchdog = _Watchdog(START_SECONDS * processes, process.kill)
        cleanup.callback(watchdog.cancel)
        watchdog.start()

        for raw in io.BufferedReader(process.stdout):  # type: ignore[type-var]
            line = raw.decode(errors="replace").rstrip()
            event = read_event(line)
            if event is None:
                output_tail.extend([line] if line else [])
            elif "error" in event:
                raise UsageError(event["error"])
            elif "started" in event:
                watchdog.cancel()
            else:
                yield event
        if watchdog.fired:
            raise UsageError(f"the checks did not start within {watchdog.interval:g} s")
        # Under `so3check check` a failed check is an event, so any other ending is trouble.
        if (ending := process.wait(_EXIT_SECONDS)) != "exited with code 0":
            raise UsageError(
                f"pytest, which runs the checks, {ending or 'did not end'}{_cause(output_tail)}"
            )


class _Watchdog(threading.Timer):
    fired = False

    def run(self) -> None:
        if not self.finished.wait(self.interval):
            self.fired = True
            self.function()


def _cause(output_tail: Sequence[str]) -> str:
    """Of a traceback, the last line says enough."""
    lines = [line.removeprefix("INTERNALERROR> ") for line in output_tail]
    return f": {printable(lines[-1].strip())}" if lines and lines[-1].strip(".") else ""
