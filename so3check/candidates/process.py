"""A child process with pipes, which can be ended together with all that it started."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

_KEEPER = str(Path(__file__).with_name("keeper.py"))
_KILL_SECONDS = 5.0  # Only a process stuck in the kernel takes this long to die.


class Process:
    """On POSIX the command runs under `keeper.py`; on Windows, directly."""

    def __init__(self, argv: list[str], cwd: str) -> None:
        pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._lifeline: socket.socket | None = None
        if os.name == "nt":
            self._child = subprocess.Popen(argv, cwd=cwd, bufsize=0, **pipes)
        else:
            ours, theirs = socket.socketpair()
            with ours, theirs:
                self._child = subprocess.Popen(
                    [sys.executable, "-I", "-S", _KEEPER, str(theirs.fileno()), *argv],
                    cwd=cwd,
                    bufsize=0,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # Ctrl-C is for so3check to handle.
                    **pipes,
                )
                self._lifeline = ours.dup()
        self.stdin = cast(IO[bytes], self._child.stdin)
        self.stdout = cast(IO[bytes], self._child.stdout)
        self.stderr = cast(IO[bytes], self._child.stderr)

    def ask_for_stack(self) -> None:
        """Make a Python worker print where it is, and die."""
        if self._lifeline is not None:
            with suppress(OSError):
                self._lifeline.send(bytes([signal.SIGUSR1]))

    def wait(self, seconds: float) -> str | None:
        """How the process ended, if it does so within `seconds`. Ask once."""
        with suppress(OSError, subprocess.TimeoutExpired):
            if self._lifeline is None:
                return f"exited with code {self._child.wait(seconds)}"
            self._lifeline.settimeout(seconds)
            return self._lifeline.recv(4096).decode(errors="replace") or "was killed"
        return None

    def kill(self) -> None:
        """End the process and its descendants. What they wrote can still be read."""
        if self._lifeline is not None:
            with self._lifeline, suppress(OSError):
                # Closing alone would not do if a fork of this process holds a copy.
                self._lifeline.shutdown(socket.SHUT_WR)
                self.wait(_KILL_SECONDS)
        elif self._child.poll() is None:
            tree = ["taskkill", "/F", "/T", "/PID", str(self._child.pid)]
            subprocess.run(tree, capture_output=True, check=False)
        self._child.kill()
        self._child.wait()
