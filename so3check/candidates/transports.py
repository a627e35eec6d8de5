"""How bytes reach a candidate and come back: through its standard streams, or through files.

Neither blocks, so that one thread can keep to a deadline whatever the candidate does.
"""

import os
import selectors
import shutil
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from pathlib import Path

from so3check.candidates.errors import Breakdown
from so3check.candidates.process import Process
from so3check.errors import UsageError

if sys.platform == "win32":
    from so3check.candidates import system_windows as system
else:
    from so3check.candidates import system_posix as system

CHUNK = 65536  # What a pipe holds on Linux.
EXIT_SECONDS = 3.0  # For a process that is on its way out: exit handlers may save coverage data.
FOLDER_VARIABLE = "SO3CHECK_FOLDER"
_SPIN_SECONDS = 0.002  # Most replies come sooner than the shortest sleep would end.
_LONGEST_SLEEP = 0.02


class Transport(ABC):
    """A running candidate, and a way to talk to it."""

    def __init__(self, process: Process, resources: ExitStack) -> None:
        self.process = process
        self.unsent = bytearray()
        self._resources = resources
        self._active_at = time.perf_counter()
        for pipe in (process.stdin, process.stdout, process.stderr):
            resources.enter_context(pipe)
            system.stop_blocking(pipe)

    @abstractmethod
    def send(self, request: bytes) -> None:
        """Send a line. What cannot go at once waits in `unsent`, and goes during `poll`."""

    @abstractmethod
    def poll(self, seconds: float) -> tuple[bytes, bytes]:
        """More of the replies, and more printed text. Either may be empty before `seconds` pass.

        Raises `Breakdown` when no reply can come any more.
        """

    @abstractmethod
    def read_printed(self) -> bytes:
        """Printed text that is waiting."""

    @abstractmethod
    def end_input(self) -> None:
        """Tell the candidate to exit."""

    def close(self) -> None:
        """Release the pipes and files, once the process has been killed."""
        self._resources.close()

    def _pace(self, active: object) -> None:
        """Where there is nothing to wait on, sleep for a tenth of the time spent idle."""
        if active:
            self._active_at = time.perf_counter()
        else:
            idle = time.perf_counter() - self._active_at
            time.sleep(0 if idle < _SPIN_SECONDS else min(idle / 10, _LONGEST_SLEEP))


class PipeTransport(Transport):
    """Requests go to standard input, and replies come from standard output."""

    def __init__(self, argv: list[str], cwd: str) -> None:
        super().__init__(Process(argv, cwd), ExitStack())
        self._selector = self._resources.enter_context(selectors.DefaultSelector())
        self._selector.register(self.process.stdout, selectors.EVENT_READ)
        self._selector.register(self.process.stderr, selectors.EVENT_READ)

    def send(self, request: bytes) -> None:
        self.unsent += request
        self._write()
        if self.unsent:
            self._selector.register(self.process.stdin, selectors.EVENT_WRITE)
        self._pace(active=True)

    def poll(self, seconds: float) -> tuple[bytes, bytes]:
        process = self.process
        if sys.platform == "win32":  # It cannot wait on pipes, so try them all.
            ready = [key.fileobj for key in self._selector.get_map().values()]
        else:  # The system's own limit on one wait is less than a month.
            ready = [key.fileobj for key, _ in self._selector.select(min(seconds, 3600))]
        written = self._write() if process.stdin in ready else 0
        if written and not self.unsent:
            self._selector.unregister(process.stdin)
        reply = system.read(process.stdout, CHUNK) if process.stdout in ready else None
        if reply == b"":
            raise Breakdown(process.wait(EXIT_SECONDS) or "closed its standard output")
        printed = self.read_printed() if process.stderr in ready else b""
        if sys.platform == "win32":
            self._pace(written or reply or printed)
        return reply or b"", printed

    def read_printed(self) -> bytes:
        chunk = system.read(self.process.stderr, CHUNK)
        if chunk == b"":
            with suppress(KeyError):
                self._selector.unregister(self.process.stderr)
        return chunk or b""

    def end_input(self) -> None:
        self.process.stdin.close()

    def _write(self) -> int:
        try:
            written = system.write(self.process.stdin, bytes(self.unsent[:CHUNK]))
        except OSError:
            written = len(self.unsent)  # Nobody reads; the other pipes will tell why.
        del self.unsent[:written]
        return written


class FileTransport(Transport):
    """Request n is the file `n.request` in a private folder, and its reply is `n.reply`.

    A file is complete when it ends with a newline. Nothing is renamed, since that is slow in
    MATLAB, and can fail on Windows while a virus scanner has the file open.
    """

    def __init__(self, argv: list[str], cwd: str) -> None:
        with ExitStack() as resources:
            self._folder = Path(tempfile.mkdtemp(prefix="so3check-"))
            resources.callback(shutil.rmtree, self._folder, ignore_errors=True)
            process = Process(argv, cwd, os.environ | {FOLDER_VARIABLE: str(self._folder)})
            super().__init__(process, resources.pop_all())
        process.stdin.close()
        self._number, self._bytes_read = -1, 0

    def send(self, request: bytes) -> None:
        for kind in ("request", "reply"):
            with suppress(OSError):  # On Windows, a file that is still open goes with the folder.
                self._path(kind).unlink()
        self._number, self._bytes_read = self._number + 1, 0
        try:
            self._path("request").write_bytes(request)
        except OSError as error:
            raise UsageError(f"cannot write a request in {self._folder}: {error}") from None
        self._pace(active=True)

    def poll(self, seconds: float) -> tuple[bytes, bytes]:
        # In this order, so that a reply written just before the end is not missed.
        ending = self.process.wait(0)
        reply = self._read_reply()
        if ending and not reply:
            raise Breakdown(ending)
        printed = self.read_printed()
        self._pace(reply or printed)
        return reply, printed

    def read_printed(self) -> bytes:
        pipes = (self.process.stdout, self.process.stderr)
        return b"".join(system.read(pipe, CHUNK) or b"" for pipe in pipes)

    def end_input(self) -> None:
        with suppress(UsageError):  # It is then killed instead.
            self.send(b"\n")

    def _path(self, kind: str) -> Path:
        return self._folder / f"{self._number}.{kind}"

    def _read_reply(self) -> bytes:
        # Opened anew each time, since an open file may stay at its end although it grows.
        try:
            with self._path("reply").open("rb", buffering=0) as reply:
                reply.seek(self._bytes_read)
                chunk = reply.read(CHUNK)
        except (FileNotFoundError, PermissionError):  # On Windows, the writer may have it locked.
            return b""
        self._bytes_read += len(chunk)
        return chunk
