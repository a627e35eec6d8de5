"""No process is left behind, however the run ends."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from so3check.candidates.errors import Breakdown
from tests.candidates.samples import R

# All its processes hold the pipe "alive" open, so the pipe ends exactly when the last one does.
IGNORES_SIGNALS = """
import os, signal, subprocess, sys, time

alive = os.open("alive", os.O_WRONLY)
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, signal.SIG_IGN)
subprocess.Popen(["sleep", "60"], pass_fds=[alive])
if sys.platform == "linux":
    daemon = "(sleep 60; sleep 1) &"
    subprocess.run(daemon, shell=True, pass_fds=[alive], start_new_session=True)

def log(R):
    os.write(alive, b"!")
    end = time.time() + 60
    while time.time() < end:
        pass
"""
PARENT = """
import signal, time
from so3check.candidates.connection import Connection
from so3check.candidates.launch import Launch

signal.signal(signal.SIGINT, signal.default_int_handler)
candidate = Connection(Launch("mine.py", timeout=60))
try:
    candidate.call("log", [[1, 0, 0]] * 3)
except KeyboardInterrupt:
    time.sleep(60)  # The candidate must go even if its parent stays.
"""


@pytest.fixture
def alive(tmp_path):
    os.mkfifo(tmp_path / "alive")
    pipe = os.open(tmp_path / "alive", os.O_RDONLY | os.O_NONBLOCK)
    yield pipe
    os.close(pipe)


def next_byte(pipe):
    """Read a byte. Return b"" if every writer is gone, and None after a long wait with no data."""
    return os.read(pipe, 1) if select.select([pipe], [], [], 30)[0] else None


def test_closing_leaves_nothing(python, alive):
    candidate = python(IGNORES_SIGNALS)
    with pytest.raises(BlockingIOError):
        os.read(alive, 1)
    candidate.close()
    assert next_byte(alive) == b""


def test_a_timeout_leaves_nothing(python, alive):
    with pytest.raises(Breakdown):
        python(IGNORES_SIGNALS, timeout=0.3).call("log", R)
    os.read(alive, 1)  # The byte that `log` wrote before its busy loop.
    assert next_byte(alive) == b""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_to_the_parent_leaves_nothing(tmp_path, alive, name):
    (tmp_path / "mine.py").write_text(IGNORES_SIGNALS)
    parent = subprocess.Popen([sys.executable, "-c", PARENT], cwd=tmp_path, start_new_session=True)
    try:
        with (tmp_path / "alive").open("wb"):  # A pipe with no writer yet would read as ended.
            assert next_byte(alive) == b"!"
        os.killpg(parent.pid, getattr(signal, name))
        assert next_byte(alive) == b""
    finally:
        parent.kill()
        parent.wait()


def test_exit_handlers_run_on_closing(python, tmp_path):
    python("import atexit, os\natexit.register(os.mkdir, 'saved')\nlog = print").close()
    assert (tmp_path / "saved").is_dir()


def test_restarts_leak_no_descriptor(adapter):
    candidate = adapter()
    before = len(list(Path("/dev/fd").iterdir()))
    for _ in range(3):
        candidate.restart()
    assert len(list(Path("/dev/fd").iterdir())) <= before
