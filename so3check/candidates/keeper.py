"""Run a command, and kill all its descendants when it or so3check ends. POSIX only.

    python keeper.py FD PROGRAM [ARGUMENT ...]

FD is a socket connected to so3check. The system closes it whenever so3check ends, even by SIGKILL,
and this script then kills the command. A byte that arrives on the socket is the number of a signal
to forward. At the end, this script sends back a description of how the command ended. The command
inherits the standard streams, so no protocol message passes through here.
"""

import ctypes
import os
import signal
import sys
import threading
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def main(control_socket: int, command: list[str]) -> None:
    # An ignored SIGCHLD is inherited, and would make the system discard the child's exit status.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if sys.platform == "linux":
        # Orphans become our children, so that even a daemon can be found.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1), 0, 0, 0)
    os.set_inheritable(control_socket, False)
    try:
        ignored_by_python = (signal.SIGPIPE, signal.SIGXFSZ)
        child = os.posix_spawnp(
            command[0], command, os.environ, setpgroup=0, setsigdef=ignored_by_python
        )
    except OSError as error:
        ending = f"could not be started ({command[0]!r}: {error.strerror})"
    else:
        ending = _supervise(child, control_socket)
    with suppress(OSError):
        os.write(control_socket, ending.encode(errors="replace"))


def _supervise(child: int, control_socket: int) -> str:
    # With our copies of the pipes closed, so3check notices when the command closes its own.
    os.close(0)
    os.close(1)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: _send(-child, signal.SIGKILL))
    threading.Thread(target=_forward_signals, args=(child, control_socket), daemon=True).start()
    ended = None
    while ended != child:
        ended, status = os.wait()
    _send(-child, signal.SIGKILL)
    _kill_orphans()
    code = os.waitstatus_to_exitcode(status)
    if code >= 0:
        return f"exited with code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


def _forward_signals(child: int, control_socket: int) -> None:
    with suppress(OSError):
        while received := os.read(control_socket, 1):
            _send(child, received[0])
    _send(-child, signal.SIGKILL)


def _send(process_or_group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.kill(process_or_group, number)


def _kill_orphans() -> None:
    """Kill the descendants that left the process group, one generation at a time."""
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                for orphan in _children():
                    _send(orphan, signal.SIGKILL)
                os.wait()


def _children() -> list[int]:
    children = []
    # Importing pathlib would slow every start of a candidate.
    for name in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb") as stat:  # noqa: PTH123
            if int(stat.read().rpartition(b")")[2].split()[1]) == os.getpid():
                children.append(int(name))
    return children


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
