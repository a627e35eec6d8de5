"""A worker that starts before its candidate is known."""

import shlex
import subprocess
import sys

import pytest

from so3check.candidates import head_start as module
from so3check.candidates.connection import Connection
from so3check.candidates.errors import LoadError
from so3check.candidates.head_start import HeadStart
from so3check.candidates.launch import Launch
from so3check.candidates.process import Process
from so3check.gate.isolation import CAN_FORK
from tests.running import write


@pytest.fixture
def started(monkeypatch, tmp_path):
    """A head start in `tmp_path`, and its process."""
    processes = []

    def process(*arguments, **options):
        processes.append(Process(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(module, "Process", process)
    return HeadStart(str(tmp_path)), processes[0]


def test_a_right_guess_serves_the_candidate_until_a_restart(tmp_path, started):
    head_start, process = started
    write(tmp_path, "m.py", "from reference_impl import exp")
    with Connection(Launch("m.py", cwd=str(tmp_path)), head_start) as connection:
        assert connection.functions == ("exp",)
        assert process.wait(0) is None
        connection.restart()
        assert process.wait(0) == "exited with code 0"
        assert connection.functions == ("exp",)


@pytest.mark.parametrize("differs", ["cwd", "python", "command"])
def test_a_wrong_guess_is_ended(tmp_path, started, differs):
    head_start, process = started
    other = {
        "cwd": str(tmp_path.parent),
        "python": f"{sys.executable}-other",
        "command": shlex.join(Launch().argv()),
    }
    assert head_start.take(Launch(**{"cwd": str(tmp_path), differs: other[differs]})) is None
    assert process.wait(0)
    assert process.stdout.closed


def test_a_second_one_serves_the_restart(tmp_path, started):
    head_start, process = started
    with Connection(Launch(cwd=str(tmp_path)), HeadStart(str(tmp_path)), head_start) as connection:
        connection.restart()
        assert connection.call("exp", [0, 0, 0]).trace() == 3
        assert not process.stdin.closed
    assert process.wait(0) == "exited with code 0"


@pytest.mark.skipif(not CAN_FORK, reason="needs Linux")
def test_one_that_is_never_needed_ends_with_the_connection(tmp_path, started):
    head_start, process = started
    with Connection(Launch(cwd=str(tmp_path)), HeadStart(str(tmp_path)), head_start):
        assert process._tree.child.poll() is None
    assert process._tree.child.wait(30) == 0


@pytest.mark.skipif(not CAN_FORK, reason="needs Linux")
def test_a_fork_takes_over_one_that_its_parent_has_let_go(tmp_path):
    script = """
        import os
        from so3check.candidates.connection import Connection
        from so3check.candidates.head_start import HeadStart
        from so3check.candidates.launch import Launch
        head_start = HeadStart(os.getcwd())
        if os.fork():
            head_start.disown()
            os.wait()
        else:
            with Connection(Launch("m.py"), head_start) as connection:
                try:
                    connection.call("exp", [0, 0, 0])
                except Exception as error:
                    print(error)
    """
    write(tmp_path, "m.py", "import os\ndef exp(v): os._exit(7)")
    write(tmp_path, "forking.py", script)
    printed = subprocess.check_output([sys.executable, "forking.py"], cwd=tmp_path, text=True)
    assert printed == "during exp, the candidate exited with code 7\n"


def test_one_that_has_died_is_a_load_error(tmp_path, started):
    head_start, process = started
    process.stdin.write(b"no settings\n")
    assert process.stdout.read() == b""
    with pytest.raises(LoadError, match="before its handshake"):
        Connection(Launch(cwd=str(tmp_path)), head_start)
