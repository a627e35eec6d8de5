"""Whole proofs: what they claim is true, and what is false or out of reach is refused."""

from dataclasses import replace
from decimal import Decimal
from functools import cache
from importlib.util import find_spec

import mpmath
import numpy as np
import pytest

from reference_impl import BODIES, Body, Problem, exp, paper_case, solve_problem
from reference_impl.integrator import simulate
from so3check import oracles
from so3check.proof import Data, NotProvedError
from tests.certificate import dense
from tests.certificate.manoeuvres import (
    AXISYMMETRIC,
    REST,
    axisymmetric_yaw,
    from_extremal,
    general,
    near_inverted,
    reached_by,
    saved,
)
from tests.proof.samples import of_index

if find_spec("flint"):
    from flint import arb

    from so3check.proof import search, step, theorem
    from so3check.proof.balls import bound, exact

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("flint")]

FULL = general(4, N=3)[0]
# A body, T, N, R₀, Π₀ and λ₀.
SHOTS = {
    "general": (FULL.body, 0.8, 8, FULL.R0, FULL.Pi0, [2, -1, 3, 1, 0.5, -2]),
    "three steps": (FULL.body, 0.6, 3, FULL.R0, FULL.Pi0, [2, -1, 3, 1, 0.5, -2]),
    "two turns": (BODIES["A"], 1.0, 20, np.eye(3), [0.05, 0.1, 2.1], [0.1, 0.2, 0.1, 1, 0.3, 0.1]),
    "start in float32": (FULL.body, 0.8, 5, FULL.R0.astype("f4"), FULL.Pi0, [1, 1, 0, 2, -1, 1]),
}


def prove(problem, u, progress=lambda text: None):
    R, Pi = simulate(problem.body, problem.h, problem.R0, problem.Pi0, u)
    return search.prove(Data.of(problem), u, R, Pi, progress)


@cache
def shot(name):
    """A problem, its controls in float64, and the oracle's solution to 50 digits."""
    problem, u = from_extremal(*SHOTS[name])
    return problem, u, oracles.refine(*problem.arguments, SHOTS[name][-1])


def contains(proof, cost):
    low, high = map(Decimal, proof.cost_interval)
    return low <= Decimal(mpmath.nstr(cost, 50)) <= high


@pytest.mark.parametrize("name", SHOTS)
def test_the_cost_and_the_distance_are_the_oracles(name):
    problem, u, refined = shot(name)
    given = saved(u)
    proof = prove(problem, given)
    assert proof.proved, proof.reason
    assert contains(proof, refined.cost)
    assert Decimal(proof.cost_interval[1]) - Decimal(proof.cost_interval[0]) < 1e-20
    with mpmath.workdps(50):
        distance = np.abs(np.array(refined.u) - given).max()
        assert distance <= proof.distance <= distance * (1 + 1e-15)


@pytest.fixture
def box(monkeypatch):
    """The exact form of the general problem, and the centre that the search finds for it."""
    calls = []

    def enclose(*arguments):
        calls.append(arguments)
        return theorem.enclose_extremal(*arguments)

    monkeypatch.setattr(search, "enclose_extremal", enclose)
    assert prove(*shot("general")[:2]).proved
    return calls[-1][:2]


@pytest.mark.parametrize("entry", range(5))
def test_a_centre_moved_out_of_its_box_is_refused(box, entry):
    problem, centre = box
    radius = arb((1, -60))
    move = exact(np.eye(5)[entry]) * radius
    with pytest.raises(NotProvedError, match="Krawczyk"):
        theorem.enclose_extremal(problem, centre + move * 1.01, radius, lambda k: None)

    # Just inside, the midpoints are wrong from the 18th digit, and only the radii save the result.
    extremal = theorem.enclose_extremal(problem, centre - move * 0.99, radius, lambda k: None)
    refined = shot("general")[2]
    assert extremal.cost.contains(arb(refined.cost))
    for ours, theirs in zip(extremal.u.flat, np.ravel(refined.u), strict=True):
        assert ours.contains(arb(theirs))
    assert bound(extremal.u - np.frompyfunc(arb, 1, 1)(np.array(refined.u))) < 1e-14


def test_what_the_index_and_the_controls_use_is_enclosed_over_the_whole_box(box, monkeypatch):
    problem, centre = box
    radius, control = arb((1, -60)), problem.control

    def enclosures(centre, radius):
        thetas = []
        monkeypatch.setattr(
            problem, "control", lambda k, theta, tau: thetas.append(theta) or control(k, theta, tau)
        )
        extremal = theorem.enclose_extremal(problem, centre, radius, lambda k: None)
        return np.concatenate([extremal.A, extremal.Q, thetas], axis=None)

    tight, off_centre = enclosures(centre, arb((1, -160))), enclosures(centre + radius / 2, radius)
    assert all(map(arb.overlaps, tight, off_centre))


@pytest.mark.parametrize("end", ["start", "target"])
def test_an_end_that_is_less_certain_than_the_box_is_refused(box, end):
    problem, centre = box
    setattr(problem, end, getattr(problem, end) + arb(0, 1e-17))
    with pytest.raises(NotProvedError, match="Krawczyk"):
        theorem.enclose_extremal(problem, centre, arb((1, -60)), lambda k: None)


def test_a_box_too_wide_to_contract_is_refused(box):
    with pytest.raises(NotProvedError, match="Krawczyk"):
        theorem.enclose_extremal(*box, arb(0.02), lambda k: None)


@pytest.mark.parametrize("index", range(4))
def test_the_index_is_the_dense_hessians(index):
    problem, u = of_index(index)
    _, eigenvalues = dense.residual_and_eigenvalues(problem, u)
    assert np.abs(eigenvalues).min() > 100 * dense.ACCURACY
    assert prove(problem, u).index == np.count_nonzero(eigenvalues < 0) == index


@pytest.mark.parametrize("error", [1e-18, 0.1])
@pytest.mark.parametrize("place", ["cross", "compose", "rotate"])
def test_a_planted_error_in_the_step_changes_the_result(monkeypatch, place, error):
    """Even one below float64's resolution moves the enclosure off the true cost."""
    problem, u, refined = shot("general")
    right = getattr(step, place)
    monkeypatch.setattr(step, place, lambda a, b: right(a, b) * (arb(error) + 1))
    proof = prove(problem, u)
    assert proof.proved or error == 0.1
    assert not (proof.proved and contains(proof, refined.cost))


def test_rounded_controls_of_an_unstable_manoeuvre_are_proved():
    problem, u = near_inverted()
    proof = prove(problem, saved(u))
    assert proof.index == 0
    assert proof.distance == pytest.approx(np.abs(saved(u) - u).max(), rel=1e-3)


def test_a_free_motion_is_proved_to_cost_nothing():
    u = np.zeros((3, 3))
    proof = prove(reached_by(FULL, u), u)
    assert proof.index == 0
    assert Decimal(proof.cost_interval[1]) < 1e-25


def test_the_precision_rises_as_needed_and_no_further_than_its_limit(monkeypatch):
    """In these units the multipliers are so large that the first box is below their rounding."""
    problem, u, _ = shot("three steps")
    body, unit = problem.body, 2.0**70
    heavy = Body(body.m * unit, body.g, body.J * unit, body.rho)
    scaled = replace(
        problem, body=heavy, Pi0=problem.Pi0 * unit, Pi_target=problem.Pi_target * unit
    )
    messages = []
    proof = prove(scaled, u * unit, messages.append)
    assert messages[-1] == "enclosing, at 640 bits"
    assert float(proof.cost_interval[0]) / unit**2 == float(prove(problem, u).cost_interval[0])

    monkeypatch.setattr(search, "BITS", search.BITS[:1])
    assert "No higher precision" in prove(scaled, u * unit).reason


def exactly_axisymmetric():
    problem = replace(paper_case("i", N=8), body=AXISYMMETRIC)
    return problem, solve_problem(problem).u


def at_rest():
    return Problem(BODIES["A"], 0.1, 5, np.eye(3), REST, np.eye(3), REST), np.zeros((5, 3))


def scaled_controls(factor):
    problem, u, _ = shot("general")
    return problem, factor * u


@pytest.mark.parametrize(
    ("manoeuvre", "reason"),
    [
        (exactly_axisymmetric, "degenerate"),
        (lambda: axisymmetric_yaw(1), "degenerate"),
        # The target's rounding leaves this saddle isolated, with an eigenvalue of no meaning.
        (lambda: axisymmetric_yaw(2), "degenerate"),
        (at_rest, "not independent"),
        (lambda: general(0, N=2, T=0.2), "not independent"),
        (lambda: scaled_controls(1.02), "far from"),
        (lambda: scaled_controls(-0.5), "far from"),
    ],
    ids=["axisymmetric", "nearly so", "its saddle", "at rest", "two steps", "2% off", "far off"],
)
def test_what_cannot_be_proved_is_refused_with_the_reason(manoeuvre, reason, monkeypatch):
    monkeypatch.setattr(search, "BITS", search.BITS[:3])
    proof = prove(*manoeuvre())
    assert (proof.proved, proof.cost_interval, proof.index, proof.distance) == (False, *[None] * 3)
    assert reason in proof.reason


def test_an_axisymmetric_body_is_proved_where_the_start_breaks_the_symmetry():
    problem = replace(paper_case("i", N=8), body=AXISYMMETRIC, R0=exp([0.3, 0, 0]))
    assert prove(problem, solve_problem(problem).u).index == 0
