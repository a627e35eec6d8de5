"""A child process with pipes, which can be ended together with all that it started."""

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
    """Its descendants end when it does, and all end when so3check does, however that ends.

    The pipes block, and are the caller's to close. Any thread may call any method, and again.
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
        """Make a Python worker that has run out of time print where it is, and die."""
        self._tree.ask_for_stack()

    def wait(self, seconds: float) -> str | None:
        """How the process ended, if it does so within `seconds`."""
        self._ended.wait(seconds)
        return self._ending

    def kill(self) -> None:
        """End the process and its descendants. What they wrote can still be read."""
        self._tree.kill()
        self.wait(_KILL_SECONDS)
        self._tree.child.kill()
        self._tree.child.wait()
        self._tree.close()
