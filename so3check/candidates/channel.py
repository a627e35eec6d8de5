"""Exchange lines with a process that may hang, die or flood its output at any moment."""

import time
from contextlib import ExitStack

from so3check.candidates.errors import Breakdown, Timeout
from so3check.candidates.launch import Launch
from so3check.candidates.messages import not_a_reply
from so3check.candidates.transports import CHUNK, EXIT_SECONDS, FileTransport, PipeTransport
from so3check.text import printable

MIB = 2**20
PRINT_LIMIT = 64 * MIB  # Bytes that a candidate may print during one call.
TAIL_LIMIT = 32_768  # Holds the longest stack that Python prints in a crash.


class Tail:
    """The last bytes that a candidate printed."""

    def __init__(self) -> None:
        self._kept = b""
        self._total = 0

    def add(self, data: bytes) -> None:
        self._kept = (self._kept + data)[-TAIL_LIMIT:]
        self._total += len(data)

    def take(self) -> str:
        """Return the text and clear the buffer."""
        dropped = self._total - len(self._kept)
        text = printable(self._kept.decode(errors="replace"))
        self._kept, self._total = b"", 0
        return f"[{dropped} earlier bytes left out]\n{text}" if dropped else text


class Channel:
    """Enforces the limits on a candidate's time and output size, over either transport."""

    def __init__(self, launch: Launch, printed: Tail) -> None:
        transport = FileTransport if launch.uses_files else PipeTransport
        try:
            self._transport = transport(launch.argv(), launch.cwd)
        except OSError as error:
            raise Breakdown(f"could not be started ({error})") from None
        self._printed = printed
        self._unread = bytearray()

    def exchange(self, request: bytes, seconds: float, size_limit: int) -> bytes:
        """Send a line and return the next one that is not blank, or raise `Breakdown`."""
        deadline = time.monotonic() + seconds
        self._transport.send(request)
        received = printed = 0
        while True:
            remaining = deadline - time.monotonic()
            chunk, text = self._transport.poll(remaining)
            if text:
                self._printed.add(text)
                printed += len(text)
                if printed > PRINT_LIMIT:
                    raise Breakdown(f"printed more than {PRINT_LIMIT // MIB} MiB")
            received += len(chunk)
            if received > size_limit:
                raise Breakdown(f"wrote a reply of more than {size_limit} bytes")
            if line := self._complete_line(chunk):
                if self._transport.unsent:
                    raise not_a_reply(line, "it came before the whole request was read")
                return line
            if remaining <= 0:
                hint = " (its reply lacks the final newline)" if self._unread else ""
                raise Timeout(f"gave no reply within {seconds:g} s{hint}")

    def collect_printed(self) -> None:
        """Move any pending printed text into the tail."""
        for _ in range(MIB // CHUNK):  # Bounded, since the candidate may never stop printing.
            if not (text := self._transport.read_printed()):
                return
            self._printed.add(text)

    def collect_stack(self) -> None:
        """Make a stuck Python worker print its stack trace and exit."""
        self._transport.process.ask_for_stack()
        self._wait_for_exit()

    def close(self, *, gently: bool) -> None:
        """Kill the process and its descendants. If `gently`, first give it time to exit."""
        with ExitStack() as cleanup:
            cleanup.callback(self._transport.close)
            cleanup.callback(self.collect_printed)
            cleanup.callback(self._transport.process.kill)
            if gently:
                self._transport.end_input()
                self._wait_for_exit()

    def _wait_for_exit(self) -> None:
        deadline = time.monotonic() + EXIT_SECONDS
        while not self._transport.process.wait(0.01) and time.monotonic() < deadline:
            self.collect_printed()  # A full pipe would block the process.

    def _complete_line(self, chunk: bytes) -> bytes | None:
        """Return the reply once its newline has arrived."""
        self._unread += chunk if self._unread else chunk.lstrip()
        if b"\n" not in chunk:
            return None
        line, newline, rest = bytes(self._unread).partition(b"\n")
        if not newline:
            return None
        self._unread.clear()
        if rest := rest.strip():
            raise not_a_reply(
                rest if line.startswith(b"{") else line, "only one line may follow each request"
            )
        return line
