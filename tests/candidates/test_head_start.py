"""A worker that starts before its candidate is known."""

import shlex
import sys

import pytest

from so3check.candidates import head_start as module
from so3check.candidates.connection import Connection
from so3check.candidates.errors import LoadError
from so3check.candidates.head_start import HeadStart
from so3check.candidates.launch import Launch
from so3check.candidates.process import Process
from tests.running import write


@pytest.fixture
def started(monkeypatch, tmp_path):
    """A head start in `tmp_path`, and its process."""
    processes = []

    def process(*arguments):
        processes.append(Process(*arguments))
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


def test_one_that_has_died_is_a_load_error(tmp_path, started):
    head_start, process = started
    process.kill()
    with pytest.raises(LoadError, match="before its handshake"):
        Connection(Launch(cwd=str(tmp_path)), head_start)
