"""The user's modules, folders, plugins and process settings have no effect on a verdict."""

import os
import py_compile
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import so3check as package
from tests.running import ROOT, checked, copy_of_project, so3check, write

WRONG = "import numpy as np\ndef exp(v): return np.eye(3)"
WORDS = ("check", "reference_impl", "--profile", "quick", "-k", "exp.generated")


def run_as_module(folder, python_path, *words):
    """Without -P, so that Python itself puts the folder first."""
    command = [sys.executable, "-m", "so3check", *words]
    environment = os.environ | {"PYTHONPATH": python_path}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("python_path", ["", ".", "{folder}"])
def test_a_candidate_named_as_the_reference_is_judged_by_ours(tmp_path, python_path):
    write(tmp_path, "reference_impl/__init__.py", WRONG)
    done = run_as_module(tmp_path, python_path.format(folder=tmp_path), *WORDS)
    assert done.returncode == 1, done.stderr


def test_so_it_is_in_the_python_call(tmp_path, monkeypatch):
    write(tmp_path, "reference_impl/__init__.py", WRONG)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert package.check(profile="quick", select="exp.generated").passed
    assert not package.check("reference_impl", profile="quick", select="exp.generated").passed


@pytest.mark.parametrize("python_path", ["", "."])
def test_the_users_folder_hides_no_library_from_so3check(tmp_path, python_path):
    write(tmp_path, "mpmath.py", "raise ImportError('this is a script of mine')")
    done = run_as_module(tmp_path, python_path, *WORDS)
    assert done.returncode == 0, done.stderr


SPY = """
    import os, sys

    def note(event, arguments):
        if event == "os.scandir":
            with open(os.environ["LISTED"], "a") as listed:
                print(arguments[0], file=listed)

    sys.addaudithook(note)
"""


def test_no_folder_above_the_checks_is_listed(tmp_path):
    """One may be unreadable, or hold an entry that is locked or vanishes."""
    write(tmp_path, "sitecustomize.py", SPY)
    variables = {"PYTHONPATH": str(tmp_path), "LISTED": str(tmp_path / "listed")}
    assert so3check("list", cwd=tmp_path, env=os.environ | variables).returncode == 0
    listed = set(map(Path, (tmp_path / "listed").read_text().splitlines()))
    assert ROOT / "properties" in listed
    assert not listed & set(ROOT.parents)


def python(folder, source, *flags, **options):
    command = [sys.executable, *flags, "-c", textwrap.dedent(source)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_the_callers_own_reference_impl_is_left_alone(tmp_path):
    write(tmp_path, "reference_impl.py", WRONG)
    source = """
        import reference_impl, so3check
        assert so3check.check(profile="quick", select="exp.rotation").passed
        assert not so3check.check("reference_impl", profile="quick", select="exp.oracle").passed
        so3check.pytest_checks()
        assert not hasattr(reference_impl, "log")
    """
    python(tmp_path, source)


def test_a_worker_of_xdist_takes_our_reference_too(tmp_path):
    write(tmp_path, "reference_impl/__init__.py", WRONG)
    assert run_as_module(tmp_path, str(tmp_path), *WORDS, "-n", "2").returncode == 1


@pytest.mark.parametrize(
    "before",
    [
        "import socket; socket.setdefaulttimeout(30)",
        "import signal; signal.signal(signal.SIGCHLD, signal.SIG_IGN)",
    ],
)
def test_the_callers_sockets_and_signals_have_no_effect(tmp_path, need, before):
    need(os.name == "posix", "POSIX signals")
    call = "assert so3check.check(profile='quick', select='exp.rotation').passed"
    python(tmp_path, f"{before}\nimport so3check\n{call}")


def test_warnings_as_errors_fail_no_right_code(tmp_path):
    source = "import so3check\ntest_so3 = so3check.pytest_checks(select='exp.rotation')"
    write(tmp_path, "test_mine.py", source)
    arguments = ["-W", "error", "-p", "no:cacheprovider", "-k", "exp.rotation"]
    environment = os.environ | {"PYTHONWARNINGS": "error", "PYTHONDEVMODE": "1"}
    source = f"import pytest, sys; sys.exit(pytest.main({arguments}))"
    done = python(tmp_path, source, env=environment)
    assert "1 passed" in done.stdout
    assert not done.stderr


@pytest.mark.parametrize("workers", ["1", pytest.param("2", marks=pytest.mark.heavy)])
def test_the_command_passes_with_warnings_as_errors(tmp_path, workers):
    environment = os.environ | {"PYTHONWARNINGS": "error"}
    done, _ = checked(tmp_path, "-k", "exp.rotation", "-n", workers, env=environment)
    assert done.returncode == 0
    assert "Warning" not in done.stderr


@pytest.mark.parametrize("workers", ["1", pytest.param("2", marks=pytest.mark.heavy)])
def test_an_installation_may_have_brackets_in_its_path(tmp_path, workers):
    copy = copy_of_project(tmp_path / "thesis [2026]")
    assert run_as_module(tmp_path, str(copy), *WORDS, "-n", workers).returncode == 0


def test_no_plugin_of_hypothesis_is_loaded(tmp_path):
    write(tmp_path, "broken_plugin.py", "raise RuntimeError('broken on purpose')")
    write(
        tmp_path, "broken-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: broken\nVersion: 1"
    )
    write(tmp_path, "broken-1.dist-info/entry_points.txt", "[hypothesis]\n_ = broken_plugin")
    with pytest.raises(AssertionError, match="broken on purpose"):
        python(tmp_path, "import hypothesis")
    assert run_as_module(tmp_path, str(tmp_path), *WORDS).returncode == 0


@pytest.mark.parametrize("edited", ["mine.py", "helper.py"])
def test_an_edit_of_equal_length_and_time_is_judged(tmp_path, edited):
    files = {
        "mine.py": "import helper\ndef exp(v): return helper.exp(+v)",
        "helper.py": "import reference_impl\ndef exp(v): return reference_impl.exp(+v)",
    }
    for name, text in files.items():
        py_compile.compile(write(tmp_path, name, text))
    before = (tmp_path / edited).stat()
    write(tmp_path, edited, files[edited].replace("+v", "-v"))
    os.utime(tmp_path / edited, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert checked(tmp_path, "mine.py", "-k", "exp.small_angles")[0].returncode == 1
