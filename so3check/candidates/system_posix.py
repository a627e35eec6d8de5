"""Process trees and non-blocking pipes on POSIX. `system_windows.py` has the same interface."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

assert sys.platform != "win32"

_KEEPER = str(Path(__file__).with_name("keeper.py"))


class ProcessTree:
    """A command and its descendants, which `keeper.py` kills when so3check ends."""

    def __init__(self, argv: list[str], cwd: str, **options: Any) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            theirs.setblocking(True)  # The caller may have set a default time-out for sockets.
            self.child = subprocess.Popen(
                [sys.executable, "-I", "-S", _KEEPER, str(theirs.fileno()), *argv],
                cwd=cwd,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for so3check to handle.
                **options,
            )
            self._control_socket = ours.dup()
        self._control_socket.setblocking(True)

    def wait(self) -> str:
        """Block until the command and its descendants have ended, and return how it ended."""
        with suppress(OSError):
            if ending := self._control_socket.recv(4096):
                return ending.decode(errors="replace")
        return "was killed"

    def ask_for_stack(self) -> None:
        with suppress(OSError):
            self._control_socket.send(bytes([signal.SIGUSR1]))

    def kill(self) -> None:
        with suppress(OSError):
            # Shut down, not close: if the calling program has forked, the fork holds a copy.
            self._control_socket.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self._control_socket.close()


def stop_blocking(pipe: IO[bytes]) -> None:
    os.set_blocking(pipe.fileno(), False)


def read(pipe: IO[bytes], size: int) -> bytes | None:
    """Return the pending bytes: None if there are none yet, and b"" at the end of the stream."""
    try:
        return os.read(pipe.fileno(), size)
    except BlockingIOError:
        return None


def write(pipe: IO[bytes], data: bytes) -> int:
    """Write as much as fits in the pipe, and return the number of bytes written."""
    try:
        return os.write(pipe.fileno(), data)
    except BlockingIOError:
        return 0
