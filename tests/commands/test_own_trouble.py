"""Trouble of so3check's own exits with 2 and its cause, whether the candidate is right or wrong."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import so3check as package
from so3check.runner import subprocesses
from so3check.runner.run import run_checks
from so3check.runner.settings import resolve
from tests.running import SO3CHECK, copy_of_project, so3check, write

CANDIDATES = {
    "right": "from reference_impl import log",
    "wrong": "import reference_impl\ndef log(R): return -reference_impl.log(R)",
}
WORDS = ("check", "mine.py", "--profile", "quick", "-k", "log.oracle or log.principal")
KILL = "os.kill(os.getpid(), 9)"
# Every Python of the run imports this. It acts when pytest or a worker reaches a function.
INJECTOR = """
import os, sys

def watch(frame, event, _):
    if event == "call" and frame.f_code.co_name == {function!r}:
        sys.setprofile(None)
        {action}

def wait_for_plugin(event, arguments):
    if event == "import" and arguments[0] == "so3check.runner.session":
        sys.setprofile(watch)

sys.addaudithook(wait_for_plugin)
"""


def at(function, action):
    return {"sitecustomize.py": INJECTOR.format(function=function, action=action)}


def unimportable(name):
    return {f"{name}.py": "raise ImportError('broken on purpose')"}


STAGES = {
    "import of an oracle": (unimportable("mpmath"), "broken on purpose"),
    "import of Hypothesis": (unimportable("hypothesis"), "broken on purpose"),
    "import of pytest": (unimportable("pytest"), "broken on purpose"),
    "import of NumPy": (unimportable("numpy"), "broken on purpose"),
    "start": (at("pytest_sessionstart", KILL), "killed|died"),
    "collection": (at("pytest_collection_modifyitems", KILL), "killed|died"),
    "mid-run, killed": (at("test_log_is_at_most_a_half_turn", KILL), "killed|died"),
    "mid-run, a clean exit": (at("run_check", "os._exit(0)"), "did not run|died"),
    "mid-run, a bug": (at("test_log_is_at_most_a_half_turn", "1 / 0"), "ZeroDivisionError"),
    "the end": (at("pytest_sessionfinish", KILL), "killed|died"),
}
# One case of each stage runs without --heavy.
CASES = [
    pytest.param("wrong", 2),
    pytest.param("right", 1, marks=pytest.mark.heavy),
]


def assert_no_verdict(done, *causes):
    assert done.returncode == 2, done.stderr
    assert any(cause in done.stderr for cause in causes), done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(("candidate", "workers"), CASES)
@pytest.mark.parametrize("stage", STAGES)
def test_a_fault_at_any_stage_leaves_no_verdict(tmp_path, stage, candidate, workers):
    files, causes = STAGES[stage]
    write(tmp_path, "mine.py", CANDIDATES[candidate])
    for name, text in files.items():
        write(tmp_path / "faults", name, text)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "faults")}
    done = so3check(*WORDS, "-n", workers, "--json", "r.json", cwd=tmp_path, env=environment)
    assert_no_verdict(done, *causes.split("|"))
    assert not done.stdout
    assert not (tmp_path / "r.json").exists()


@pytest.mark.parametrize("words", [WORDS, ("list",)])
def test_a_missing_file_of_checks_is_noticed(tmp_path, words):
    copy_of_project(tmp_path / "copy")
    (tmp_path / "copy/properties/test_rotations.py").unlink()
    write(tmp_path, "mine.py", CANDIDATES["right"])
    done = so3check(*words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "copy")})
    assert_no_verdict(done, "planned checks did not run")


def test_a_worker_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(subprocesses, "START_SECONDS", 2.0)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        settings = resolve(tx=(f"socket=127.0.0.1:{silent.getsockname()[1]}",))
        with pytest.raises(package.UsageError, match="within 2 s"):
            run_checks(settings)


def test_a_slow_load_is_not_taken_for_checks_that_never_start(monkeypatch, tmp_path):
    # The load ends only once the limit on the start has been lifted.
    lifted, cancel = tmp_path / "lifted", subprocesses._Watchdog.cancel
    monkeypatch.setattr(
        subprocesses._Watchdog, "cancel", lambda self: (cancel(self), lifted.touch())
    )
    source = f"import os, time\nwhile not os.path.exists({str(lifted)!r}): time.sleep(0.01)\n"
    write(tmp_path, "slow.py", source + "from reference_impl import exp")
    assert run_checks(resolve("exp.rotation", target=str(tmp_path / "slow.py"), profile="quick"))


@pytest.fixture
def shell(tmp_path, need):
    need(shutil.which("sh") and Path("/dev/full").exists(), "sh and /dev/full")

    def run(redirection, *words, candidate="wrong"):
        write(tmp_path, "mine.py", CANDIDATES[candidate])
        command = ["sh", "-c", f'"$@" {redirection}', "sh", *SO3CHECK, *map(str, words)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.parametrize(("candidate", "workers"), CASES)
def test_a_reader_that_left_costs_no_report(tmp_path, candidate, workers):
    write(tmp_path, "mine.py", CANDIDATES[candidate])
    command = [*SO3CHECK, *WORDS, "-n", str(workers), "--json", "r.json"]
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        done = subprocess.run(command, cwd=tmp_path, stdout=pipe, stderr=subprocess.PIPE, text=True)
    assert_no_verdict(done, "cannot write to standard output")
    assert ('"verdict": "pass"' in (tmp_path / "r.json").read_text()) == (candidate == "right")


@pytest.mark.parametrize(("candidate", "workers"), CASES)
def test_a_report_that_fails_late_costs_no_other_output(tmp_path, candidate, workers):
    blocker = "\nimport os\nos.makedirs('r.json', exist_ok=True)"
    write(tmp_path, "mine.py", CANDIDATES[candidate] + blocker)
    done = so3check(*WORDS, "-n", workers, "--json", "r.json", "--junit", "r.xml", cwd=tmp_path)
    assert_no_verdict(done, "cannot write r.json")
    assert {"right": "PASS", "wrong": "FAIL"}[candidate] in done.stdout
    assert (tmp_path / "r.xml").exists()


@pytest.mark.parametrize(
    ("redirection", "words", "cause"),
    [
        (">&-", WORDS, "it is closed"),
        (">/dev/full", WORDS, "No space left"),
        (">/dev/full", ["--help"], "No space left"),
        (">/dev/full", ["--version"], "No space left"),
        (">/dev/full", ["vectors"], "No space left"),
        ("", [*WORDS, "--json", "/dev/full"], "No space left"),
        ("", [*WORDS, "--json", "/proc/r.json"], "no new file can be made"),
    ],
)
def test_a_hopeless_output_is_found_before_the_run(shell, redirection, words, cause):
    done = shell(redirection, *words)
    assert_no_verdict(done, cause)
    assert "checking" not in done.stderr


@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&- <&-"])
def test_the_verdict_needs_no_other_stream(shell, redirection):
    done = shell(redirection, *WORDS, candidate="right")
    assert (done.returncode, "PASS" in done.stdout) == (0, True)


def test_help_needs_no_more_than_ascii(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = so3check("certify", "--help", cwd=tmp_path, env=environment)
    assert (done.returncode, "CONTROLS" in done.stdout) == (0, True)


def test_the_python_call_raises_where_the_command_exits_with_two(monkeypatch):
    monkeypatch.setattr(sys, "executable", None)
    with pytest.raises(package.UsageError, match="so3check itself failed"):
        package.check(profile="quick")
