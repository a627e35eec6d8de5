"""Process trees and pipes that do not block, on POSIX. `system_windows.py` is its twin."""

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
            self._lifeline = ours.dup()
        self._lifeline.setblocking(True)

    def wait(self) -> str:
        """Block until the command and what it left behind have ended, and say how it ended."""
        with suppress(OSError):
            if ending := self._lifeline.recv(4096):
                return ending.decode(errors="replace")
        return "was killed"

    def ask_for_stack(self) -> None:
        with suppress(OSError):
            self._lifeline.send(bytes([signal.SIGUSR1]))

    def kill(self) -> None:
        with suppress(OSError):
            # Closing would not do if the caller's program has forked, and the fork holds a copy.
            self._lifeline.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self._lifeline.close()


def stop_blocking(pipe: IO[bytes]) -> None:
    os.set_blocking(pipe.fileno(), False)


def read(pipe: IO[bytes], size: int) -> bytes | None:
    """What is waiting: None if nothing is, and empty at the end."""
    try:
        return os.read(pipe.fileno(), size)
    except BlockingIOError:
        return None


def write(pipe: IO[bytes], data: bytes) -> int:
    """Write what the pipe takes, and return how much that was."""
    try:
        return os.write(pipe.fileno(), data)
    except BlockingIOError:
        return 0
