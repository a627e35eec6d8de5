"""Lines to and from a process that may hang, die or flood at any moment."""

import os
import selectors
import time
from collections.abc import Collection
from contextlib import ExitStack, suppress
from typing import IO

from so3check.candidates.errors import Breakdown, Timeout
from so3check.candidates.messages import not_a_reply
from so3check.candidates.process import Process
from so3check.candidates.wording import printable

MIB = 2**20
PRINT_LIMIT = 64 * MIB  # In one call.
TAIL_LIMIT = 8192
EXIT_SECONDS = 3.0  # For a process that is on its way out: exit handlers may save coverage data.
_CHUNK = 65536  # What a pipe holds by default.


class Tail:
    """The last bytes that a candidate printed."""

    def __init__(self) -> None:
        self._kept = b""
        self._total = 0

    def add(self, data: bytes) -> None:
        self._kept = (self._kept + data)[-TAIL_LIMIT:]
        self._total += len(data)

    def take(self) -> str:
        """Return the text, and forget it."""
        dropped = self._total - len(self._kept)
        text = printable(self._kept.decode(errors="replace"))
        self._kept, self._total = b"", 0
        return f"[{dropped} earlier bytes left out]\n{text}" if dropped else text


class Channel:
    """One thread serves all three pipes without blocking, so that no full pipe can stall it."""

    def __init__(self, argv: list[str], cwd: str, printed: Tail) -> None:
        try:
            self._process = process = Process(argv, cwd)
        except OSError as error:
            raise Breakdown(f"could not be started ({error})") from None
        self._printed = printed
        self._unread = bytearray()
        for pipe in (process.stdin, process.stdout, process.stderr):
            os.set_blocking(pipe.fileno(), False)
        self._selector = selectors.DefaultSelector()
        self._selector.register(process.stdout, selectors.EVENT_READ)
        self._selector.register(process.stderr, selectors.EVENT_READ)

    def exchange(self, request: bytes, seconds: float, size_limit: int) -> bytes:
        """Send a line and return the next one that is not blank, or raise `Breakdown`."""
        process = self._process
        deadline = time.monotonic() + seconds
        unsent = self._send(memoryview(request))
        if unsent:
            self._selector.register(process.stdin, selectors.EVENT_WRITE)
        received = printed = 0
        while True:
            remaining = deadline - time.monotonic()
            ready = self._ready(remaining)
            if unsent and process.stdin in ready and not (unsent := self._send(unsent)):
                self._selector.unregister(process.stdin)
            if process.stderr in ready:
                printed += self._read_printed()
                if printed > PRINT_LIMIT:
                    raise Breakdown(f"printed more than {PRINT_LIMIT // MIB} MiB")
            if process.stdout in ready and (chunk := _read(process.stdout)) is not None:
                if not chunk:
                    raise Breakdown(process.wait(EXIT_SECONDS) or "closed its standard output")
                received += len(chunk)
                if received > size_limit:
                    raise Breakdown(f"wrote a reply of more than {size_limit} bytes")
                if line := self._complete_line(chunk):
                    if unsent:
                        raise not_a_reply(line, "the request was not yet read")
                    return line
            if remaining <= 0:
                hint = " (its reply lacks the final newline)" if self._unread else ""
                raise Timeout(f"gave no reply within {seconds:g} s{hint}")

    def collect_printed(self) -> None:
        """Move what is waiting on standard error to the tail."""
        for _ in range(MIB // _CHUNK):  # Bounded, since a thread of the candidate may print on.
            if not self._read_printed():
                return

    def collect_stack(self) -> None:
        """Have a Python worker print where it is stuck, and die."""
        self._process.ask_for_stack()
        self._process.wait(EXIT_SECONDS)

    def close(self, patience: float = 0.0) -> None:
        """End the input, give the process `patience` seconds to exit, and kill what is left."""
        process = self._process
        with ExitStack() as cleanup:
            for resource in (process.stdin, process.stdout, process.stderr, self._selector):
                cleanup.callback(resource.close)
            cleanup.callback(self.collect_printed)
            cleanup.callback(process.kill)
            if patience:
                process.stdin.close()
                process.wait(patience)

    def _ready(self, seconds: float) -> Collection[object]:
        if os.name == "nt":  # It cannot wait on pipes, so try them all.
            time.sleep(0.0005)
            return [key.fileobj for key in self._selector.get_map().values()]
        # The system's own limit on one wait is less than a month.
        return [key.fileobj for key, _ in self._selector.select(min(seconds, 3600))]

    def _send(self, data: memoryview) -> memoryview:
        """Write what the pipe takes, and return the rest."""
        try:
            return data[os.write(self._process.stdin.fileno(), data[:_CHUNK]) :]
        except BlockingIOError:
            return data
        except OSError:
            return data[:0]  # Nobody reads; the other pipes will tell why.

    def _read_printed(self) -> int:
        chunk = _read(self._process.stderr)
        if chunk == b"":
            with suppress(KeyError):
                self._selector.unregister(self._process.stderr)
        self._printed.add(chunk or b"")
        return len(chunk or b"")

    def _complete_line(self, chunk: bytes) -> bytes | None:
        self._unread += chunk if self._unread else chunk.lstrip()
        if b"\n" not in chunk or not self._unread:
            return None
        line, newline, rest = bytes(self._unread).partition(b"\n")
        if not newline:
            return None
        if rest.strip():
            surplus = rest if line.startswith(b"{") else line
            raise not_a_reply(surplus, "each request gets one line")
        self._unread.clear()
        return line


def _read(pipe: IO[bytes]) -> bytes | None:
    """What is waiting: None if nothing is, and empty at the end."""
    try:
        return os.read(pipe.fileno(), _CHUNK)
    except BlockingIOError:
        return None
