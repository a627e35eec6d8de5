"""The reference, as a black box, against the live oracles."""

import mpmath
import numpy as np
import pytest

import reference_impl
from so3check import oracles
from tests.oracles.support import EPS, body, directions, distance, general, relative, turned_inertia

DIGITS = 20  # enough to judge float64
# Each result is a chain of some ten roundings, which add up to a few ulp of its norm.
FEW_ULP = 4 * EPS
TINY = [1e-300, 1e-200, 1e-160, 1e-100, 1e-30, 1e-16, 1e-12, 1e-8, 1e-6, 1e-4, 1e-2]
ANGLES = [*TINY, 0.3, 1, np.pi / 2, 2, 3, *(np.pi - 10.0**-k for k in (2, 5, 8, 11, 14)), np.pi]
AXES = [*directions(np.random.default_rng(8), 8), *np.eye(3), np.array([1, -1, 0]) / np.sqrt(2)]
OFF_DIAGONAL = ~np.eye(3, dtype=bool)


def both(name, *arguments):
    truth = getattr(oracles, name)(*arguments, digits=DIGITS)
    return getattr(reference_impl, name)(*arguments), truth


@pytest.mark.parametrize("angle", ANGLES)
def test_exp(angle):
    for axis in AXES:
        got, truth = both("exp", angle * axis)
        assert relative(got, truth) < FEW_ULP
        if angle <= 1:
            assert relative(got[OFF_DIAGONAL], np.array(truth)[OFF_DIAGONAL]) < FEW_ULP


@pytest.mark.parametrize("angle", ANGLES)
def test_log(angle):
    for axis in AXES:
        got, truth = both("log", np.array(oracles.exp(angle * axis, digits=DIGITS), dtype=float))
        signs = (1, -1) if angle == np.pi else (1,)
        assert any(relative(sign * got, truth) < FEW_ULP for sign in signs)


@pytest.mark.parametrize("moments", [(1, 1.4, 1.9), (1, 2, 3), (1, 999.5, 1000)])
@pytest.mark.parametrize("unit", [1e-8, 1, 1e6])
@pytest.mark.parametrize("angle", [1e-150, 1e-8, 0.5])
def test_relative_attitude(moments, unit, angle):
    rng = np.random.default_rng(9)
    given = body(unit * turned_inertia(rng, moments))
    got, truth = both("relative_attitude", given, 0.01, angle * unit / 0.01 * directions(rng))
    condition = max(moments) / min(moments)
    assert relative(got[OFF_DIAGONAL], np.array(truth)[OFF_DIAGONAL]) < FEW_ULP * condition


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["step", "symmetric_step", "linearize"])
def test_one_step(name, seed):
    case = general(seed)
    control = () if name == "linearize" else (case.u,)
    got, truth = both(name, case.body, case.h, case.R, case.Pi, *control)
    for got_part, true_part in zip(got, truth, strict=True):
        assert relative(got_part, true_part) < FEW_ULP


@pytest.mark.parametrize(("seed", "N"), [(0, 1), (1, 2), (2, 5), (3, 12)])
def test_extremal_and_its_derivatives(seed, N):
    case = general(seed)
    arguments = (case.body, case.h, N, case.R, case.Pi, case.lam)
    tolerance = FEW_ULP * N  # round-off adds up over steps too few to amplify it
    for got, truth in zip(*both("extremal", *arguments), strict=True):
        assert relative(got, truth) < tolerance
    got, truth = both("transition", *arguments)
    assert relative(got, truth) < tolerance
    assert relative(reference_impl.sensitivity(*arguments), np.array(truth)[:6, 6:]) < tolerance


@pytest.mark.parametrize(("seed", "condition"), [(0, 1.5), (1, 5), (2, 30)])
def test_geometric_phase(seed, condition):
    rng = np.random.default_rng(seed)
    given = body(turned_inertia(rng, [1, condition - 0.4, condition]))
    loop = directions(rng, 5)
    got, truth = both("geometric_phase", given, loop)
    assert abs(2 * mpmath.sin((got - truth) / 2)) < FEW_ULP * condition * len(loop)


@pytest.mark.heavy
def test_a_solution_of_the_reference_is_refined():
    case = reference_impl.paper_case("i")
    start = (case.body, 1 / 50, 50, case.R0, case.Pi0)
    target = (case.R_target, case.Pi_target)
    solution = reference_impl.solve_problem(reference_impl.Problem(*start, *target))
    guess = reference_impl.sensitivity(*start, solution.lam0)
    refined = oracles.refine(*start, *target, solution.lam0, guess)
    assert refined.terminal_error < 1e-50
    assert refined.sixth_row_norm < refined.sixth_row_bound
    # The reference stops at a terminal error of 1e-13, which Ξ† amplifies by less than 1e3.
    assert distance(solution.u, refined.u) < 1e-10
