"""A fork of this process that runs a function, under a keeper as any `Process` is. Linux only."""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from socket import socket

from so3check.candidates import keeper
from so3check.candidates.process import Process
from so3check.candidates.system_posix import ProcessTree

assert sys.platform != "win32"


Action = Callable[[], object]


class ForkedProcess(Process):
    def __init__(self, run: Action, let_go: Action) -> None:
        """There must be no other thread. `let_go` closes the files that are for `run` alone."""
        self._attach(_ForkedTree(run, let_go), watched=True)


class _ForkedTree(ProcessTree):
    def __init__(self, run: Action, let_go: Action) -> None:
        self._start(partial(_ForkedKeeper, run, let_go))


class _ForkedKeeper:
    """As much of `subprocess.Popen` as `Process` uses."""

    def __init__(self, run: Action, let_go: Action, ours: socket, theirs: socket) -> None:
        (stdin, to_stdin), (from_stdout, stdout), (from_stderr, stderr) = (os.pipe() for _ in "012")

        def be_keeper() -> None:
            os.setsid()  # Ctrl-C is for so3check to handle.
            ours.close()
            for number, end in enumerate((stdin, stdout, stderr)):
                os.dup2(end, number)
            for end in (stdin, stdout, stderr, to_stdin, from_stdout, from_stderr):
                os.close(end)
            sys.stdin = os.fdopen(0, closefd=False)
            sys.stdout = sys.stderr = os.fdopen(1, "w", 1, errors="backslashreplace", closefd=False)
            keeper.start_and_keep(theirs.fileno(), start, "a fork")

        def start() -> int:
            child = _fork(be_command)
            os.setpgid(child, child)  # In both, since either may get there first.
            let_go()
            return child

        def be_command() -> None:
            os.setpgid(0, 0)
            theirs.close()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            run()

        self._id: int | None = _fork(be_keeper)
        self._reaping = threading.Lock()
        let_go()
        for end in (stdin, stdout, stderr):
            os.close(end)
        self.stdin = os.fdopen(to_stdin, "wb", 0)
        self.stdout, self.stderr = (os.fdopen(end, "rb", 0) for end in (from_stdout, from_stderr))

    def kill(self) -> None:
        """And reap it, after which its id may be another's."""
        with self._reaping, suppress(ProcessLookupError, ChildProcessError):
            process, self._id = self._id, None
            if process is not None:
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)

    def wait(self) -> None:
        """`kill` has waited."""


def _fork(run: Action) -> int:
    """The fork never returns into its parent's code."""
    if child := os.fork():
        return child
    try:
        run()
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)
