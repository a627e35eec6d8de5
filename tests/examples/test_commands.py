"""The examples that pass. test_cpp.py builds the C++ one; test_libraries.py has those that fail."""

import shutil
from importlib.util import find_spec

import pytest

from tests.examples.commands import DOCUMENTED, ROOT, run_as_documented

MAPS = {"exp", "log"}
CONVERSIONS = {"from_quaternion", "to_quaternion", "slerp", "from_euler", "to_euler"}
ALGEBRA = {"quaternion_multiply", "quaternion_rotate", "from_mrp", "to_mrp", "align_vectors"}
DYNAMICS = {"relative_attitude", "step"}
CONTROL = {"linearize", "extremal", "sensitivity", "solve", "geometric_phase"}


def test_every_example_has_a_command():
    folder = ROOT / "examples"
    paths = {*folder.glob("[!._]*"), *folder.glob("adapters/*.py")}
    paths -= {folder / "adapters", folder / "README.md"}
    assert paths == {folder / link for link in DOCUMENTED}


@pytest.mark.heavy
def test_scipy_rotation_passes_and_needs_the_accuracy_that_it_declares(tmp_path):
    report = run_as_documented("adapters/scipy_rotation.py", tmp_path)
    assert set(report["checked"]) == MAPS | CONVERSIONS | ALGEBRA
    assert 1e-7 < report["measured"]["to_euler"]["worst_error"] < 3e-7


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("example", "tool", "functions"),
    [
        ("quaternion/", "numpy", MAPS | DYNAMICS | CONTROL),
        ("octave/", "octave-cli", MAPS | DYNAMICS),
        ("casadi_ipopt.py", "casadi", {"solve"}),
        ("adapters/scipy_solve_ivp.py", "scipy", {"step"}),
        ("adapters/mujoco_ball_joint.py", "mujoco", {"step"}),
    ],
)
def test_the_example_passes(example, tool, functions, need, tmp_path):
    need(find_spec(tool) or shutil.which(tool), tool)
    assert set(run_as_documented(example, tmp_path)["checked"]) == functions
