"""Finding and loading a Python candidate."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import reference_impl
from so3check.candidates.errors import LoadError, Refusal
from so3check.spec.claims import Claims
from tests.candidates.samples import OF_PAPER, R, arguments

LOG = "def log(R): return R[0]\n"
OBJECTS = """
    import types
    class Engine:
        DECLARES = types.MappingProxyType({"scheme": "symmetric"})
        def log(self, R): return R[0]
    class Static:
        log = staticmethod(lambda R: R[0])
    box = types.SimpleNamespace(engine=Engine())
"""
PICKLES = """
    from __future__ import annotations
    import dataclasses, pickle
    @dataclasses.dataclass
    class Row:
        values: list
    def log(R): return pickle.loads(pickle.dumps(Row(R[0]))).values
"""


@pytest.mark.parametrize(
    ("target", "files"),
    [
        ("pkg.maps", {"pkg/maps.py": LOG}),
        ("objects:box.engine", {"objects.py": OBJECTS}),
        ("a b/objects.py:Static", {"a b/objects.py": OBJECTS}),
        ("a:b/my-maps.py", {"a:b/my-maps.py": "from sibling import log", "a:b/sibling.py": LOG}),
        ("p/m.py", {"p/__init__.py": "", "p/m.py": "from .n import log", "p/n.py": LOG}),
        ("json.py", {"json.py": PICKLES}),
        ("worker", {"worker.py": "from errors import log", "errors.py": LOG}),
    ],
)
def test_every_form_of_target_loads(start, target, files):
    candidate = start(target, files)
    assert (candidate.name, candidate.functions) == (target, ("log",))
    assert candidate.declares.as_json()["scheme"] == ("symmetric" if "box" in target else "paper")
    assert np.array_equal(candidate.call("log", R), R[0])


@pytest.mark.parametrize(
    ("target", "source", "message"),
    [
        ("absent.py", "", "there is no file"),
        ("absent.maps", "", "no module absent"),
        ("./adapter", "", "--command"),
        ("mine.py:", "", "must follow the colon"),
        ("mine:absent", "", "has no attribute 'absent'"),
        ("mine:Engine", OBJECTS, "give an instance"),
        ("mine", "import handshake", 'mine.py", line 1'),  # A sibling of the worker is not found.
        ("mine.py", "def log(:", "SyntaxError"),
        ("mine.py", "print('bye'); raise SystemExit(0)", "exited with code 0\nIt printed:\nbye"),
        ("mine.py", "from numpy import *; from numpy.linalg import solve; step = 1", "none of the"),
        ("mine.py", LOG + "DECLARES = {'precision': float}", "unknown precision"),
    ],
)
def test_a_target_that_does_not_load_says_why(start, target, source, message):
    with pytest.raises(LoadError, match=re.escape(message)):
        start(target, {"mine.py": source})


def test_declarations_may_be_numpy_numbers(python):
    candidate = python(LOG + "DECLARES = {'scheme': 'generic', 'order': np.int64(4)}")
    assert Claims.parse(candidate.declares.given) == Claims("generic", 4)


def test_a_missing_interpreter_is_named(start):
    with pytest.raises(LoadError, match=r"could not be started.*absent/python"):
        start(python="absent/python")


def test_no_target_is_our_reference_whatever_the_folder_holds(start):
    candidate = start(files={"reference_impl.py": LOG, "numpy.py": "1 / 0"})
    assert (candidate.name, candidate.functions) == ("reference_impl", OF_PAPER)
    assert np.array_equal(candidate.call("log", R), reference_impl.log(R))


def make_environment(python, folder, *requirements):
    subprocess.run([python, "-m", "venv", "--without-pip", folder], check=True)
    executable = str(folder / "bin" / "python")
    if requirements:
        subprocess.run([executable, "-m", "ensurepip"], check=True)
        install = [executable, "-m", "pip", "install", "-q", "--no-compile", "--only-binary=:all:"]
        subprocess.run([*install, *requirements], check=True)
    return executable


def test_an_environment_without_numpy_is_named(start, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    with pytest.raises(LoadError, match="cannot import NumPy"):
        start(python=make_environment(sys.executable, tmp_path / "bare"))


@pytest.mark.heavy
def test_python_3_8_with_numpy_1_and_no_so3check(start, python, tmp_path, need, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    old = next(pyenv.glob("versions/3.8.*/bin/python"), shutil.which("python3.8"))
    need(old, "Python 3.8")
    candidate = python(
        """
        import sys
        print(sys.version_info[:2], np.__version__)
        def step(body, h, R, Pi, u): return R.tolist(), body.rho
        def exp(v): import so3check
        """,
        python=make_environment(old, tmp_path / "old", "numpy<2"),
    )
    assert candidate.take_output().startswith("(3, 8) 1.")
    assert np.array_equal(candidate.call("step", *arguments("step"))[0], R)
    with pytest.raises(Refusal, match="No module named 'so3check'"):
        candidate.call("exp", R[0])


@pytest.mark.heavy
def test_the_reference_loads_in_an_environment_without_so3check(start, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    executable = make_environment(sys.executable, tmp_path / "other")
    packages = next((tmp_path / "other").glob("lib/*/site-packages"))
    ours = Path(np.__file__).parents[1]
    for library in [*ours.glob("numpy*"), *ours.glob("scipy*")]:
        (packages / library.name).symlink_to(library)
    assert np.array_equal(start(python=executable).call("log", R), reference_impl.log(R))
