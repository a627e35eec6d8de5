"""Carry bytes to and from a candidate, through its standard streams or through files.

Both transports are non-blocking, so one thread can enforce a deadline whatever the candidate does.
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

CHUNK = 65536  # The capacity of a pipe on Linux.
EXIT_SECONDS = 3.0  # The time allowed for exit handlers, which may save coverage data.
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
        """Send a line. Bytes that do not fit at once stay in `unsent`, and `poll` sends them."""

    @abstractmethod
    def poll(self, seconds: float) -> tuple[bytes, bytes]:
        """Wait up to `seconds`, and return the new reply bytes and the new printed bytes.

        It may return early with both empty. Raises `Breakdown` once no reply can come any more.
        """

    @abstractmethod
    def read_printed(self) -> bytes:
        """Return any pending printed text."""

    @abstractmethod
    def end_input(self) -> None:
        """Tell the candidate to exit."""

    def close(self) -> None:
        """Release the pipes and files, once the process has been killed."""
        self._resources.close()

    def _back_off(self, active: object) -> None:
        """Sleep between polls for a tenth of the time since the last activity."""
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
        self._back_off(active=True)

    def poll(self, seconds: float) -> tuple[bytes, bytes]:
        process = self.process
        if sys.platform == "win32":  # Windows cannot wait on pipes, so try them all.
            ready = [key.fileobj for key in self._selector.get_map().values()]
        else:  # Cap the wait, since the system rejects one of about a month.
            ready = [key.fileobj for key, _ in self._selector.select(min(seconds, 3600))]
        written = self._write() if process.stdin in ready else 0
        if written and not self.unsent:
            self._selector.unregister(process.stdin)
        reply = system.read(process.stdout, CHUNK) if process.stdout in ready else None
        if reply == b"":
            raise Breakdown(process.wait(EXIT_SECONDS) or "closed its standard output")
        printed = self.read_printed() if process.stderr in ready else b""
        if sys.platform == "win32":
            self._back_off(written or reply or printed)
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
            written = len(self.unsent)  # The reader is gone, and `poll` will report why.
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
            with suppress(OSError):  # On Windows, an open file is removed later with the folder.
                self._path(kind).unlink()
        self._number, self._bytes_read = self._number + 1, 0
        try:
            self._path("request").write_bytes(request)
        except OSError as error:
            raise UsageError(f"cannot write a request in {self._folder}: {error}") from None
        self._back_off(active=True)

    def poll(self, seconds: float) -> tuple[bytes, bytes]:
        # Test for the exit first, so that a reply written just before it is not missed.
        ending = self.process.wait(0)
        reply = self._read_reply()
        if ending and not reply:
            raise Breakdown(ending)
        printed = self.read_printed()
        self._back_off(reply or printed)
        return reply, printed

    def read_printed(self) -> bytes:
        pipes = (self.process.stdout, self.process.stderr)
        return b"".join(system.read(pipe, CHUNK) or b"" for pipe in pipes)

    def end_input(self) -> None:
        with suppress(UsageError):  # If this fails, the candidate is killed instead.
            self.send(b"\n")

    def _path(self, kind: str) -> Path:
        return self._folder / f"{self._number}.{kind}"

    def _read_reply(self) -> bytes:
        # Reopen the file each time, since an open handle may not see data that was appended.
        try:
            with self._path("reply").open("rb", buffering=0) as reply:
                reply.seek(self._bytes_read)
                chunk = reply.read(CHUNK)
        except (FileNotFoundError, PermissionError):  # On Windows, the writer may have it locked.
            return b""
        self._bytes_read += len(chunk)
        return chunk
