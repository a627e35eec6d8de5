"""A whole run against candidates that break down, and with workers elsewhere."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.running import SO3CHECK, checked, write

SPINS = """
    import os, pathlib

    def exp(v):
        pathlib.Path(f"{os.getpid()}.pid").touch()
        while True:
            pass

    log = step = solve = linearize = lambda *arguments: exp(0)
"""


def eventually(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.1)
    return False


def survivors(folder):
    pids = [path.stem for path in folder.glob("*.pid")]
    assert pids
    states = subprocess.run(["ps", "-o", "stat=", "-p", ",".join(pids)], capture_output=True).stdout
    return [state for state in states.split() if not state.startswith(b"Z")]


@pytest.fixture(autouse=True)
def _posix(need):
    need(os.name == "posix" and shutil.which("ps"), "a POSIX system with ps")


@pytest.mark.parametrize("body", ["import ctypes; ctypes.string_at(0)", "import sys; sys.exit(0)"])
def test_a_crash_is_an_error_and_the_run_goes_on(tmp_path, body):
    write(tmp_path, "m.py", f"from reference_impl import log\ndef relative_attitude(*_): {body}\n")
    done, report = checked(tmp_path, "m.py", "-k", "no_solution or log.oracle")
    assert done.returncode == 1
    assert report["checks"]["relative_attitude.no_solution"]["status"] == "error"
    assert report["checks"]["log.oracle"]["status"] == "pass"


def test_a_candidate_that_always_hangs_gets_its_verdict(tmp_path):
    write(tmp_path, "m.py", SPINS)
    done, report = checked(tmp_path, "m.py", "--timeout", "0.5")
    assert done.returncode == 1
    assert set(report["counts"]) == {"error", "unsupported"}
    assert len(list(tmp_path.glob("*.pid"))) == 2  # Two time-outs, whatever the number of checks.
    assert not survivors(tmp_path)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.heavy)])
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "group SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_no_process(tmp_path, how, workers):
    write(tmp_path, "m.py", SPINS)
    command = [
        *SO3CHECK,
        "check",
        "m.py",
        "-n",
        str(workers),
        "--timeout",
        "600",
        "--json",
        "r.json",
    ]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True
    ) as run:
        assert eventually(lambda: len(list(tmp_path.glob("*.pid"))) == workers)
        (os.killpg if "group" in how else os.kill)(run.pid, getattr(signal, how.split()[-1]))
        assert b"Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode not in (0, 1)
    assert eventually(lambda: not survivors(tmp_path))
    assert not (tmp_path / "r.json").exists()


@pytest.mark.heavy
def test_deep_spreads_over_two_socket_workers(tmp_path):
    source = """
        import os, pathlib
        from reference_impl import exp, log
        pathlib.Path(f"{os.getpid()}.pid").touch()
    """
    for name in ("here", "one", "two"):
        write(tmp_path, f"{name}/m.py", source)
    words = ["m.py", "--profile", "deep", "--seed", "7", "-k", "exp.rotation or log.principal"]
    alone = checked(tmp_path / "here", *words)[1]
    with ExitStack() as servers:
        for name in ("one", "two"):
            with socket.create_server(("127.0.0.1", 0)) as probe:
                address = f"127.0.0.1:{probe.getsockname()[1]}"
            command = [sys.executable, "-um", "execnet.script.socketserver", address]
            server = servers.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            servers.callback(server.kill)
            assert any(b"Entering Accept loop" in line for line in server.stdout)
            words += ["--tx", f"socket={address}//chdir={tmp_path / name}"]
        spread = checked(tmp_path / "here", *words)[1]
    for report in (alone, spread):
        for check in report["checks"].values():
            del check["seconds"]
    assert spread["checks"] == alone["checks"]
    assert [len(list(Path(tmp_path, name).glob("*.pid"))) for name in ("one", "two")] == [1, 1]
