"""No module of the user's takes the place of one that judges."""

import os
import subprocess
import sys

import pytest

import so3check as package
from tests.running import write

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
def test_the_users_folder_hides_no_library_from_the_gate(tmp_path, python_path):
    write(tmp_path, "mpmath.py", "raise ImportError('this is a script of mine')")
    done = run_as_module(tmp_path, python_path, *WORDS)
    assert done.returncode == 0, done.stderr
