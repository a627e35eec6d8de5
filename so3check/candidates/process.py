"""A child process with pipes, which can be killed together with its descendants."""

import subprocess
import sys
import threading
from collections.abc import Mapping
from typing import IO, cast

if sys.platform == "win32":
    from so3check.candidates.system_windows import ProcessTree
else:
    from so3check.candidates.system_posix import ProcessTree

_KILL_SECONDS = 5.0  # Only a process stuck in the kernel takes this long to die.


class Process:
    """A child process whose descendants end with it. All of them end when so3check does.

    The pipes are blocking, and the caller must close them. Every method is thread-safe and may be
    called more than once.
    """

    def __init__(self, argv: list[str], cwd: str, env: Mapping[str, str] | None = None) -> None:
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._tree = ProcessTree(argv, cwd, env=env, bufsize=0, **pipes)
        self.stdin = cast(IO[bytes], self._tree.child.stdin)
        self.stdout = cast(IO[bytes], self._tree.child.stdout)
        self.stderr = cast(IO[bytes], self._tree.child.stderr)
        self._ending: str | None = None
        self._ended = threading.Event()

        def note_ending() -> None:
            self._ending = self._tree.wait()
            self._ended.set()

        threading.Thread(target=note_ending, daemon=True).start()

    def ask_for_stack(self) -> None:
        """Make a Python worker that has timed out print its stack trace and exit."""
        self._tree.ask_for_stack()

    def wait(self, seconds: float) -> str | None:
        """Wait up to `seconds`, and return how the process ended, or None if it still runs."""
        self._ended.wait(seconds)
        return self._ending

    def kill(self) -> None:
        """End the process and its descendants. What they wrote can still be read."""
        self._tree.kill()
        self.wait(_KILL_SECONDS)
        self._tree.child.kill()
        self._tree.child.wait()
        self._tree.close()
