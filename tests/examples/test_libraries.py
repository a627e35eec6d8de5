"""so3check finds the known faults of other releases, each in an environment of its own."""

import json
import re
import subprocess

import numpy as np
import pytest

from tests.examples.commands import ROOT, run_as_documented
from tests.libraries import confirm

pytestmark = pytest.mark.heavy

EPS = np.finfo(float).eps
ADAPTERS = {"pytransform3d": "pytransform3d_rotations", "modern_robotics": "modern_robotics_so3"}
CALL = """
import importlib, json, sys
import numpy as np
module, function, argument = json.load(sys.stdin)
print(getattr(importlib.import_module(module), function)(np.array(argument)).tolist())
"""


def answers(python, library, function, argument):
    """The library's answer and the oracle's, with the nearer sign at a half turn."""
    request = json.dumps([f"examples.adapters.{ADAPTERS[library]}", function, argument])
    reply = subprocess.check_output([python, "-c", CALL], input=request, text=True, cwd=ROOT)
    got, right = np.array(json.loads(reply)), oracle(function, argument)
    if function == "log" and np.linalg.norm(right) > np.pi - 1e-14 and got @ right < 0:
        right = -right
    return got, right


def oracle(function, argument):
    exact = getattr(confirm, function)(confirm.exact(argument))
    return np.array(exact.tolist(), dtype=float).squeeze()


def signs_are_lost(got, right):
    return np.allclose(abs(got), abs(right)) and not np.allclose(got, right)


def a_half_turn_collapses(got, right):
    return np.linalg.norm(got) < 1e-3 and np.linalg.norm(right) > 3


def a_small_angle_loses_digits(got, right):
    """A rounded trace blurs θ² by up to 3ε. So the worst error is above √(ε/2) and below √(3ε)."""
    error = np.linalg.norm(got - right)
    return np.linalg.norm(right) < 1e-7 and EPS / 2 < error**2 < 3 * EPS


def a_half_turn_loses_digits(got, right):
    """Its branch for a half turn begins 1e-6 before one, which moves v by up to π/2 times that."""
    gap, error = np.pi - np.linalg.norm(right), np.linalg.norm(got - right)
    return gap < 1.001e-6 and 1e-6 < error < 1.001e-6 * np.pi / 2


@pytest.mark.parametrize(
    ("library", "version", "fault"),
    [
        ("pytransform3d", "3.15.0", signs_are_lost),
        ("pytransform3d", "3.16.0", a_small_angle_loses_digits),
        ("pytransform3d", "3.18.0", a_half_turn_loses_digits),
        ("modern_robotics", "1.1.1", a_half_turn_collapses),
    ],
)
def test_so3check_finds_the_fault_by_itself(library, version, fault, python_with, tmp_path):
    python = python_with(library, version)
    options = ["--python", python, "-k", "log.oracle"]
    report = run_as_documented(f"adapters/{ADAPTERS[library]}.py", tmp_path, *options)
    (check,) = report["checks"]
    failures = [check["failure"], *check["further_failures"]]
    matrices = [failure["calls"][0]["arguments"]["R"] for failure in failures]
    assert any(fault(*answers(python, library, "log", R)) for R in matrices)


def test_the_mujoco_example_passes_on_the_oldest_release_allowed(python_with, tmp_path):
    oldest = re.search(r'"mujoco>=([\d.]+)"', (ROOT / "pyproject.toml").read_text("utf-8"))[1]
    python = python_with("mujoco", oldest)
    version = subprocess.check_output([python, "-c", "import mujoco; print(mujoco.__version__)"])
    assert version.decode().startswith(oldest)
    report = run_as_documented("adapters/mujoco_ball_joint.py", tmp_path, "--python", python)
    assert report["checked"] == ["step"]
