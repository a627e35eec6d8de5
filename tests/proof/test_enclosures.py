"""The parts of the proof enclose what they claim to, even where the balls are wide."""

from decimal import Decimal
from fractions import Fraction
from importlib.util import find_spec
from itertools import product

import mpmath
import numpy as np
import pytest

from reference_impl import Body, elliptical_cylinder, exp
from reference_impl.integrator import simulate
from so3check import oracles
from so3check.oracles.rotations import nearest_rotation
from so3check.proof import Data, NotProvedError
from tests.certificate.manoeuvres import general

if find_spec("flint"):
    from flint import arb, ctx

    from so3check.proof import balls, step, theorem
    from so3check.proof.balls import bound, exact, identity, midpoints

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("flint")]

# The oracles are asked for 50 digits.
ORACLE_ERROR = 1e-48


def as_balls(values):
    return np.frompyfunc(arb, 1, 1)(np.array(values, dtype=object))


def as_mpmath(points):
    with mpmath.workdps(100):
        return np.frompyfunc(mpmath.mpf, 1, 1)(midpoints(points)).tolist()


def encloses(outer, inner, slack=0):
    pairs = zip(outer.flat, inner.flat, strict=True)
    return all((ball + arb(0, slack)).contains(point.mid()) for ball, point in pairs)


def matrix_of(f):
    return step.rotate(f, identity(3)).T


@pytest.fixture
def general_step():
    """A problem, its exact form, and a z that is well away from its chart's centre."""
    problem, u = general(5, N=4)
    R, _ = simulate(problem.body, problem.h, problem.R0, problem.Pi0, u)
    z = exact([0.1, -0.2, 0.15, 0.6, -0.9, 1.0, 2.0, -1.5, 0.7, 3.0])
    return problem, step.ExactProblem(Data.of(problem), R[1:-1]), z


def test_a_step_is_the_oracles(general_step):
    problem, exact_problem, z = general_step

    def state(k, x):
        R = exact_problem.charts[k] @ matrix_of(x[:3])
        return R, np.append(x[3:5], exact_problem.pi_3) @ R

    after = theorem.advance(exact_problem, 1, z)
    u = exact_problem.control(2, after[:3], -after[8:])
    expected = oracles.step(problem.body, problem.h, *map(as_mpmath, (*state(1, z), u)))
    for ours, theirs in zip(state(2, after), expected, strict=True):
        assert bound(ours - as_balls(theirs)) < ORACLE_ERROR


def test_the_derivatives_are_the_limits_of_differences(general_step):
    _, problem, z = general_step
    stage = theorem.linearize(problem, 1, z)
    # Central differences are off by the square of their step, 1e-60, times a third derivative.
    for i, change in enumerate(identity(10) * 1e-30):
        ahead, behind = (theorem.advance(problem, 1, z + sign * change) for sign in (1, -1))
        difference = (ahead - behind) / 2e-30
        assert bound(difference - stage.jacobian[:, i]) < 1e-55
        if i < 5:
            drifts = [problem.expand(1, z[:5] + s * change[:5], order=1) for s in (1, -1)]
            value, slope = ((a - b) / 2e-30 for a, b in zip(*drifts, strict=True))
            assert bound(value - stage.A[:, i]) < 1e-55
            assert bound(stage.z_next[5:] @ slope - stage.Q[i]) < 1e-55


def test_a_step_on_wide_balls_encloses_the_step_at_their_corners(general_step):
    _, problem, z = general_step
    wide = theorem.linearize(problem, 1, z + arb(0, 1e-4))
    for signs in np.random.default_rng(0).choice([-1, 1], (10, 10)):
        corner = theorem.linearize(problem, 1, z + exact(1e-4 * signs))
        assert all(map(encloses, wide, corner))


AXES = exp([0.4, -1.1, 0.7])


@pytest.mark.parametrize(
    "J",
    [
        AXES @ np.diag([0.13, 0.28, 0.17]) @ AXES.T,
        AXES @ elliptical_cylinder(0.002, 0.003, 1).J @ AXES.T,
        np.diag([0.1, 0.2, 0.9]),
    ],
    ids=["full", "slender", "of no real body"],
)
def test_the_root_is_on_the_oracles_branch_and_ends_with_it(J):
    body = Body(1, 0, J, np.zeros(3))
    equation = step.ImplicitEquation(exact(body.J))
    outcomes = set()
    for direction, angle in product(np.random.default_rng(1).normal(size=(2, 3)), (0.1, 0.7, 3)):
        Pi = body.J @ direction * angle / np.linalg.norm(direction)
        turn = equation.J_inverse @ exact(Pi) / 2
        try:
            F = as_balls(oracles.relative_attitude(body, 1, Pi))
        except oracles.NoSolution:
            outcomes.add("none")
            with pytest.raises(NotProvedError):
                equation.root(turn)
        else:
            outcomes.add("root")
            assert bound(matrix_of(equation.root(turn)) - F) < ORACLE_ERROR
    assert outcomes == {"none", "root"}


def test_a_poor_guess_widens_the_root_but_does_not_lose_it(monkeypatch):
    equation = step.ImplicitEquation(exact(np.diag([0.13, 0.28, 0.17])))
    turn = exact([0.02, -0.03, 0.01])
    root = equation.root(turn)
    monkeypatch.setattr(equation, "_guess_root", lambda *_: (exact([0, 0, 0]), identity(3)))
    assert bound(equation.root(turn) - root) > 0.01
    assert encloses(equation.root(turn), root)


def test_a_guess_on_the_other_branch_is_refused(monkeypatch):
    """About a principal axis f = turn (1 + f²), which for a turn of 0.4 has the roots ½ and 2."""
    equation, turn = step.ImplicitEquation(exact(np.diag([3, 4, 5]))), exact([2, 0, 0]) / 5
    assert bound(equation.root(turn) - exact([0.5, 0, 0])) < 1e-90
    guess = equation._guess_root
    monkeypatch.setattr(equation, "_guess_root", lambda turn, _: guess(turn, exact([50, 0, 0])))
    with pytest.raises(NotProvedError, match="could not be followed"):
        equation.root(turn)


@pytest.mark.parametrize("error", [0, 1e-6, 3])
def test_the_nearest_rotation_is_the_oracles(error):
    """With the largest error the iteration is cut short, and the radius must make up for it."""
    X = AXES @ np.diag([1, 1 + error, 1 + 30 * error])
    with mpmath.workdps(50):
        expected = as_balls(nearest_rotation(X))
    U = step.nearest_rotation(exact(X))
    assert encloses(U, expected, ORACLE_ERROR)
    assert error > 1e-6 or bound(U - midpoints(U)) < 1e-90


def test_the_signs_of_eigenvalues_are_counted_or_refused():
    for matrix in np.random.default_rng(2).normal(size=(20, 5, 5)):
        symmetric = matrix + matrix.T
        expected = np.count_nonzero(np.linalg.eigvalsh(symmetric) < 0)
        assert balls.negative_eigenvalues(exact(symmetric)) == expected
    for corner in (arb(1), arb(1.5, 0.6), arb(0.5, 0.6), arb("nan")):
        matrix = np.array([[arb(1), arb(1)], [arb(1), corner]])
        with pytest.raises(NotProvedError):
            balls.negative_eigenvalues(matrix)
        with pytest.raises(NotProvedError):
            balls.inverse(matrix, "it")


@pytest.mark.parametrize("place", range(3))
def test_a_bound_counts_the_radius_and_never_passes_over_nan(place):
    entries = exact([1, -2, 0])
    entries[place] = arb(-1, 2)
    assert 3 <= bound(entries) < 3.001
    entries[place] = arb("nan")
    with pytest.raises(NotProvedError):
        bound(entries)


def test_results_are_rounded_outward():
    assert balls.decimal_interval(arb(2) / 3, 3) == ("0.666", "0.667")
    assert balls.decimal_interval(arb(0.5, 0.0101), 3) == ("0.489", "0.511")
    assert balls.decimal_interval(arb(0, 1e-50), 8) == ("-0.00000001", "0.00000001")
    low, high = map(Decimal, balls.decimal_interval(arb(10**20) / 3, 30))
    assert Fraction(low) < Fraction(10**20, 3) < Fraction(high) == Fraction(low) + Fraction("1e-30")
    assert balls.float_above(arb(1, 1e-30)) > 1


def test_truncated_series_are_refused(general_step, monkeypatch):
    """python-flint would silently return zero for the second derivatives."""
    _, problem, z = general_step
    monkeypatch.setattr(ctx, "cap", 2)
    with pytest.raises(NotProvedError, match="cut off"):
        theorem.linearize(problem, 1, z)
