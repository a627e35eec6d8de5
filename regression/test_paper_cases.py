"""The paper's four cases at N = 1000, against the stored baselines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pytest

from reference_impl.arrays import T
from reference_impl.derivatives import decomposed_sensitivity
from reference_impl.dynamics import gravity_direction
from reference_impl.integrator import simulate
from reference_impl.problem import CASES
from reference_impl.so3 import log
from so3check.baselines.branches import (
    STRIDE,
    Branch,
    branches_of,
    distance_up_to_symmetry,
    read_branch,
)
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.propagation import nearest_rotation
from so3check.testing.solutions import another_branch, expect_stationary, feasible_answer


@check("solve.case_{case}", "Table I")
@pytest.mark.parametrize("case", CASES)
def test_solves_the_case(candidate: Candidate, case: str) -> None:
    """The controls solve the paper's case: they reach the target, and are the paper's solution, the
    cheapest known solution, or a cheaper one.

    Catches: convergence to a stationary solution of higher cost, an iteration that stops early,
    controls shifted by one step.
    """
    candidate.begin_case(f"case ({case})")
    branches = branches_of(case)
    cheapest = branches[0]
    amplification = max(branch.amplification for branch in branches)
    u, certificate, tolerance = feasible_answer(candidate, cheapest.problem, amplification)
    candidate.note(f"cost {certificate.cost:.10g}, {certificate.verdict}")
    if certificate.cost < cheapest.cost - tolerance:
        candidate.note(f"cheaper than the cheapest known, {cheapest.cost:.10g}")
        return
    expect_stationary(candidate, certificate)
    nearest = min(branches, key=lambda branch: abs(branch.cost - certificate.cost))
    if abs(certificate.cost - nearest.cost) > tolerance:
        raise another_branch(certificate, [branch.cost for branch in branches])
    name = "the cheapest known" if nearest is cheapest else "the paper's"
    candidate.note(f"{name} branch, controls within {distance_up_to_symmetry(nearest, u):.0e}")


@check("step.paper_cases", "(4)–(6), IV", schemes=("paper",), float64_only=True)
def test_stored_controls_give_the_stored_trajectory(candidate: Candidate) -> None:
    """With the optimal controls of a paper case, ten steps from each stored state reach the next
    stored state.

    Catches: any difference from the paper's integrator along the paper's own manoeuvres.
    """
    for branch in _branches(candidate):
        p, R, Pi = branch.problem, branch.R[:-1], branch.Pi[:-1]
        for k in range(STRIDE):
            states = zip(nearest_rotation(R), Pi, branch.u[k::STRIDE], strict=True)
            calls = [(p.body, p.h, *state) for state in states]
            R, Pi = map(np.array, zip(*(candidate.step(*call) for call in calls), strict=True))
        # Ten steps are a hundredth of the manoeuvre, which is too short for an error to double.
        stretch = replace(branch.scales, N=STRIDE, growth=2.0)
        attitude, momentum, _ = stretch.extremal(candidate.claims, p.body)
        candidate.expect("R at every tenth step", R, branch.R[1:], attitude)
        candidate.expect("Π at every tenth step", Pi, branch.Pi[1:], momentum)


@check("extremal.paper_cases", "(13)–(17), IV", float64_only=True)
def test_stored_multiplier_gives_the_stored_controls(candidate: Candidate) -> None:
    """From the stored λ₀ of a paper case, the extremal reaches the target and has the stored
    controls, which are known to 30 digits.

    Catches: an error that shows only after many steps, a built-in limit on N.
    """
    for branch in _branches(candidate):
        p = branch.problem
        tolerance = branch.scales.extremal(candidate.claims, p.body)
        expected = p.R_target, p.Pi_target, branch.u
        candidate.expect_result("extremal", candidate.extremal(*branch.shot), expected, tolerance)


@check("sensitivity.paper_cases", "(18)–(21), IV", float64_only=True)
def test_decomposition_removes_the_singularity(candidate: Candidate) -> None:
    """At the solution of a paper case, Ψ¹² equals the stored matrix. That matrix is singular, while
    the reduced matrix Ξ is well conditioned.

    Catches: an error that shows only after many steps, a Ψ¹² that was regularised.
    """
    whole, decomposed = [], []
    for branch in _branches(candidate):
        p = branch.problem
        Psi12 = candidate.sensitivity(*branch.shot)
        tolerance = branch.scales.sensitivity(candidate.claims, p.body)
        candidate.expect("Psi12", Psi12, branch.Psi12, tolerance)
        whole.append(np.linalg.cond(Psi12))
        decomposed.append(np.linalg.cond(decomposed_sensitivity(Psi12, p.R_target, p.Pi_target)))
    candidate.note(f"cond Ψ¹² ≥ {min(whole):.0e}, cond Ξ ≤ {max(decomposed):.0e}")


@check("geometric_phase.paper_cases", "(3), IV", float64_only=True)
def test_yaw_is_the_geometric_phase(candidate: Candidate) -> None:
    """For the solution of a paper case, the geometric phase of the path of Γ equals the yaw.

    Catches: a wrong sign or integrand, loss of precision in a sum over many short arcs.
    """
    for branch in _branches(candidate):
        p = branch.problem
        R = simulate(p.body, p.h, p.R0, p.Pi0, branch.u)[0]
        Gamma = gravity_direction(R)
        # The integrator conserves π₃ = 0 for a discrete rate, which differs from the rate along the
        # arc by the cube of each step's angle.
        angles = np.linalg.norm(log(T(R[:-1]) @ R[1:]), axis=1)
        tolerance = np.sum(angles**3) + candidate.tolerance("geometric_phase", p.body, Gamma)[0]
        got = candidate.geometric_phase(p.body, Gamma)
        candidate.expect_result("geometric_phase", got, log(p.R_target)[2], (tolerance,))


def _branches(candidate: Candidate) -> Iterator[Branch]:
    return candidate.each(map(read_branch, candidate.profile.branches), lambda b: f"case {b.name}")
