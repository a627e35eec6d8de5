"""A fault in any module of the paper makes `so3check check` fail its own reference.

This shows that the code which a student reads is the code that runs and is checked.
"""

import json
import os
import shutil
import subprocess
from typing import NamedTuple

import pytest

from tests.running import ROOT, SO3CHECK


class Fault(NamedTuple):
    module: str
    function: str
    right: str
    wrong: str
    check: str  # One check that must fail. Running only that one keeps the test short.


# Each is mild. With a gross fault so3check cannot build its inputs, and gives no verdict.
FAULTS = [
    Fault("so3", "hat", "return T(S.T)", "return S.T", "exp.oracle"),
    Fault("so3", "log", "1 + trace", "1 - trace", "log.oracle"),
    Fault("so3", "cayley", "S_f + S_f @ S_f", "S_f - S_f @ S_f", "relative_attitude.oracle"),
    Fault("arrays", "trace_complement", "* I3 - M", "* I3 - T(M)", "linearize.oracle"),
    Fault("bodies", "mg_rho", "self.m * self.g", "self.g", "step.oracle"),
    Fault("dynamics", "moment", "body.mg_rho - u", "body.mg_rho + u", "step.oracle"),
    Fault("dynamics", "energy", "kinetic - dot", "kinetic + dot", "step.energy"),
    Fault("phase", "geometric_phase", ") + _spin(", ") - _spin(", "geometric_phase.oracle"),
    Fault("implicit", "newton", "hat(p) - 2", "-hat(p) - 2", "relative_attitude.oracle"),
    Fault("integrator", "step", "apply(T(F), Pi) + h", "apply(F, Pi) + h", "step.oracle"),
    Fault("integrator", "simulate", "Pi[k], u_next)", "Pi[k], -u_next)", "extremal.dynamics"),
    Fault("linearization", "linearize", "E + gravity", "E - gravity", "linearize.oracle"),
    Fault("problem", "cost", "h / 2 * np.sum", "h * np.sum", "solve.case_iv"),
    Fault("multipliers", "next_multiplier", ") - h * lam1", ") + h * lam1", "extremal.oracle"),
    Fault("multipliers", "previous_multiplier", "h, R @ F, ", "h, R, ", "solve.case_iv"),
    Fault(
        "multipliers",
        "next_multiplier_by_iteration",
        "C.T - F @ control",
        "C.T + F @ control",
        "extremal.multiplier_equation",
    ),
    Fault("flow", "extremal_flow", "Pi[k]) + h *", "Pi[k]) - h *", "extremal.oracle"),
    Fault("jacobians", "extremal_jacobians", "/ h - S(b)", "/ h + S(b)", "sensitivity.oracle"),
    Fault("derivatives", "transition_matrices", "] - A21", "] + A21", "sensitivity.oracle"),
    Fault("derivatives", "inertial_transformation", "-R @ hat", "R @ hat", "sensitivity.last_row"),
    Fault("derivatives", "pseudo_inverse", "pinv(Xi)", "pinv(1.01 * Xi)", "sensitivity.newton"),
    Fault("solution", "replay", "Solution(u, ", "Solution(u.round(7), ", "solve.general"),
]
# The modules and packages that have no planted fault, each with the reason.
EXEMPT = {
    "__init__": "It only lists the public names.",
    "api": "It only passes checked arguments on, and every fault above is reached through it.",
    "armijo": "The checks only use `shoot` to select inputs. test_armijo.py tests it directly.",
    "errors": "It only defines exception classes.",
    "validation": "It refuses malformed arguments, which the checks never give.",
    "search": "It is not in the paper. A fault there may only slow the search, and fail nothing.",
}


def check_a_copy(folder, checks, fault=None):
    """Run the checks from a copy of so3check. Return the exit code, and the status of each."""
    copy, report = folder / "copy", folder / "report.json"
    for name in ("reference_impl", "so3check", "properties", "regression"):
        shutil.copytree(ROOT / name, copy / name)
    if fault:
        path = copy / "reference_impl" / f"{fault.module}.py"
        path.write_text(planted(fault), encoding="utf-8")
    words = "check", "--profile", "quick", "-k", " or ".join(checks), "--json", report
    done = subprocess.run(
        [*SO3CHECK, *words],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(copy)},
        capture_output=True,
        timeout=120,  # A run takes seconds, unless the fault makes it loop.
    )
    assert done.returncode in (0, 1), done.stdout + done.stderr
    results = json.loads(report.read_text(encoding="utf-8"))["checks"]
    return done.returncode, {one["id"]: one["status"] for one in results if one["id"] in checks}


def planted(fault):
    """Return the module's source with the fault in its function."""
    source = (ROOT / "reference_impl" / f"{fault.module}.py").read_text(encoding="utf-8")
    before, header, after = source.partition(f"def {fault.function}(")
    assert fault.right in after.partition("def ")[0], f"{fault.function} has changed"
    return before + header + after.replace(fault.right, fault.wrong, 1)


def test_every_module_has_a_fault_or_a_reason_for_none():
    package = ROOT / "reference_impl"
    modules = {path.stem for path in package.glob("*.py")}
    modules |= {path.parent.name for path in package.glob("*/__init__.py")}
    assert modules - EXEMPT.keys() == {fault.module for fault in FAULTS}
    assert modules >= EXEMPT.keys()


def test_every_fault_can_be_planted():
    for fault in FAULTS:
        compile(planted(fault), fault.module, "exec")


@pytest.mark.heavy
def test_the_copy_passes_without_a_fault(tmp_path):
    checks = sorted({fault.check for fault in FAULTS})
    assert check_a_copy(tmp_path, checks) == (0, dict.fromkeys(checks, "pass"))


@pytest.mark.heavy
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: f"{fault.module}.{fault.function}")
def test_a_fault_fails_the_reference(tmp_path, fault):
    assert check_a_copy(tmp_path, [fault.check], fault) == (1, {fault.check: "fail"})
