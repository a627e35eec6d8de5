"""A whole run against candidates that break down."""

import os
import shutil
import signal
import subprocess
import time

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


@pytest.mark.heavy
def test_a_candidate_that_always_hangs_gets_its_verdict(tmp_path):
    write(tmp_path, "m.py", SPINS)
    done, report = checked(
        tmp_path, "m.py", "-n", "1", "--timeout", "0.5", "--solve-timeout", "0.5"
    )
    assert done.returncode == 1
    assert set(report["counts"]) == {"error", "unsupported"}
    assert len(list(tmp_path.glob("*.pid"))) == 9  # Two for each function, and one for solve.
    assert not survivors(tmp_path)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.heavy)])
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP", "group SIGINT", "SIGKILL"])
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
    (temporary := tmp_path / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, start_new_session=True
    ) as run:
        assert eventually(lambda: len(list(tmp_path.glob("*.pid"))) == workers)
        (os.killpg if "group" in how else os.kill)(run.pid, getattr(signal, how.split()[-1]))
        assert b"Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode not in (0, 1)
    assert eventually(lambda: not survivors(tmp_path))
    assert not (tmp_path / "r.json").exists()
    assert how == "SIGKILL" or not list(temporary.iterdir())


@pytest.mark.parametrize("depth", [5, 300])
def test_a_segfault_shows_the_innermost_python_frames(tmp_path, depth):
    source = f"""
        import ctypes, resource, scipy.spatial
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        def culprit(): ctypes.string_at(0)
        def descend(depth): return descend(depth - 1) if depth else culprit()
        def exp(v): descend({depth})
    """
    write(tmp_path, "m.py", source)
    done, _ = checked(tmp_path, "m.py", "-k", "exp.oracle")
    assert "line 4 in culprit" in done.stdout
    assert "Extension modules" not in done.stdout
