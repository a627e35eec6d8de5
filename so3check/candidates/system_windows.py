"""Process trees and non-blocking pipes on Windows. `system_posix.py` has the same interface."""

import atexit
import ctypes
import os
import signal
import subprocess
import sys
import time
from ctypes import wintypes
from pathlib import Path
from typing import IO, Any

assert sys.platform == "win32"

import msvcrt  # noqa: E402

_CREATE_SUSPENDED = 0x4
_BASIC_ACCOUNTING_INFORMATION = 1
_EXTENDED_LIMIT_INFORMATION = 9
_DIE_ON_UNHANDLED_EXCEPTION = 0x400  # Otherwise a crash can wait in a dialog box.
_KILL_ON_JOB_CLOSE = 0x2000
_PIPE_NOWAIT = 0x1
# A write that does not fit whole may write nothing, and a pipe holds 4096 bytes.
_WRITE_SIZE = 2048
_KILL_SECONDS = 3.0
_PROGRAM_SUFFIXES = (".com", ".exe", ".bat", ".cmd")

_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel32.CreateJobObjectW.restype = wintypes.HANDLE
_ntdll = ctypes.WinDLL("ntdll")
_ConsoleHandler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION"""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("active_process_limit", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("priority_and_scheduling_classes", wintypes.DWORD * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_sizes", ctypes.c_size_t * 4),
    )


class _Accounting(ctypes.Structure):
    """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION"""

    _fields_ = (
        ("times", ctypes.c_int64 * 4),
        ("page_faults", wintypes.DWORD),
        ("total_processes", wintypes.DWORD),
        ("active_processes", wintypes.DWORD),
        ("terminated_processes", wintypes.DWORD),
    )


class ProcessTree:
    """A command and its descendants in a job object, which Windows kills when so3check ends."""

    def __init__(self, argv: list[str], cwd: str, **options: Any) -> None:
        # Start suspended, so that the command has no children before it is in the job. The new
        # process group leaves Ctrl-C to so3check.
        flags = _CREATE_SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            argv = [_find_program(argv[0], cwd), *argv[1:]]
            self.child = subprocess.Popen(argv, cwd=cwd, creationflags=flags, **options)
        except OSError as error:
            raise OSError(f"{argv[0]!r}: {error.strerror}") from None
        try:
            self._job = _new_job()
            process = wintypes.HANDLE(self.child._handle)  # type: ignore[attr-defined]
            _require(_kernel32.AssignProcessToJobObject(self._job, process))
            # Popen has closed the handle that ResumeThread would need.
            if _ntdll.NtResumeProcess(process):
                raise OSError(f"{argv[0]!r} could not be resumed")
        except BaseException:
            with self.child:
                self.child.kill()
            raise
        _running.add(self)

    def wait(self) -> str:
        """Block until the command ends, kill its descendants, and return how it ended."""
        code = self.child.wait()
        self.kill()
        # Crash codes are usually written in hexadecimal, such as 0xC0000005.
        return f"exited with code {code}" if code < 2**31 else f"exited with code 0x{code:X}"

    def ask_for_stack(self) -> None:
        """Do nothing. Windows has no signal for this, so a Python worker uses its own timer."""

    def kill(self) -> None:
        try:
            _running.remove(self)
        except KeyError:
            return
        _kernel32.TerminateJobObject(self._job, 1)
        # Until they are gone, their files and current folders cannot be removed.
        deadline = time.monotonic() + _KILL_SECONDS
        while _active_processes(self._job) and time.monotonic() < deadline:
            time.sleep(0.005)
        _kernel32.CloseHandle(self._job)

    def close(self) -> None:
        """Do nothing, since `kill` has already released the job."""


def _new_job() -> wintypes.HANDLE:
    job = wintypes.HANDLE(_require(_kernel32.CreateJobObjectW(None, None)))
    limits = _Limits(flags=_KILL_ON_JOB_CLOSE | _DIE_ON_UNHANDLED_EXCEPTION)
    _require(
        _kernel32.SetInformationJobObject(
            job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
    )
    return job


def _active_processes(job: wintypes.HANDLE) -> int:
    accounting = _Accounting()
    _kernel32.QueryInformationJobObject(
        job,
        _BASIC_ACCOUNTING_INFORMATION,
        ctypes.byref(accounting),
        ctypes.sizeof(accounting),
        None,
    )
    return int(accounting.active_processes)


def _kill_all(event: int) -> bool:
    """Kill every job on a console event such as Ctrl-C.

    Ctrl-C does not interrupt a read from a pipe, but the end of the writing process does.
    """
    jobs = list(_running)
    # Raise SIGINT now. Python's own handler runs after this one, by which time the killed processes
    # might already have been reported as crashes.
    if is_handled := bool(jobs) and event == signal.CTRL_C_EVENT:
        signal.raise_signal(signal.SIGINT)
    for job in jobs:
        job.kill()
    return is_handled


_running: set[ProcessTree] = set()
_on_interrupt = _ConsoleHandler(_kill_all)
_kernel32.SetConsoleCtrlHandler(_on_interrupt, True)
atexit.register(_kernel32.SetConsoleCtrlHandler, _on_interrupt, False)


def _find_program(name: str, cwd: str) -> str:
    """Find a program as cmd would from `cwd`.

    CreateProcess would look in so3check's own current folder, and only for an .exe.
    """
    folders = [""] if Path(name).name != name else ["", *os.get_exec_path()]
    suffixes = ("",) if name.lower().endswith(_PROGRAM_SUFFIXES) else (*_PROGRAM_SUFFIXES, "")
    for folder in folders:
        for suffix in suffixes:
            path = Path(cwd, folder.strip('"'), name + suffix).absolute()
            # A file without a suffix, on PATH, is usually a script for another shell.
            if (path.suffix or len(folders) == 1) and os.path.isfile(path):  # noqa: PTH113
                return str(path)
    raise FileNotFoundError(2, "No such file or directory")


def stop_blocking(pipe: IO[bytes]) -> None:
    """Prepare a pipe for `write`. Reading needs no preparation."""
    if pipe.writable():
        mode = wintypes.DWORD(_PIPE_NOWAIT)
        _require(_kernel32.SetNamedPipeHandleState(_handle(pipe), ctypes.byref(mode), None, None))


def read(pipe: IO[bytes], size: int) -> bytes | None:
    """Return the pending bytes: None if there are none yet, and b"" at the end of the stream."""
    waiting = wintypes.DWORD()
    if not _kernel32.PeekNamedPipe(_handle(pipe), None, 0, None, ctypes.byref(waiting), None):
        return b""
    return os.read(pipe.fileno(), min(waiting.value, size)) if waiting.value else None


def write(pipe: IO[bytes], data: bytes) -> int:
    """Write as much as fits in the pipe, and return the number of bytes written."""
    data, written = data[:_WRITE_SIZE], wintypes.DWORD()
    _require(_kernel32.WriteFile(_handle(pipe), data, len(data), ctypes.byref(written), None))
    return written.value


def _handle(pipe: IO[bytes]) -> wintypes.HANDLE:
    return wintypes.HANDLE(msvcrt.get_osfhandle(pipe.fileno()))


def _require(result: int) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result
