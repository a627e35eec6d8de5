import mpmath
import numpy as np
import pytest

from so3check import oracles
from tests.oracles.support import distance, general, relative

CASE = general(6)
START = (CASE.body, "1/10", 5, CASE.R, CASE.Pi)
NEAR = CASE.lam + 1e-13 * np.random.default_rng(7).normal(size=6)


@pytest.fixture(scope="module")
def known():
    """The terminal state and the controls of an extremal: a problem, and its solution."""
    *target, u = oracles.extremal(*START, CASE.lam, digits=80)
    return target, u


@pytest.fixture(scope="module")
def guess():
    return np.array(oracles.sensitivity(*START, CASE.lam, digits=16), dtype=float)


@pytest.mark.parametrize("digits", [32, 50, 70])
def test_a_known_extremal_is_recovered_and_its_sixth_row_vanishes(known, guess, digits):
    target, u = known
    with mpmath.workprec(31):
        refined = oracles.refine(*START, *target, NEAR, guess, digits=digits)
        assert mpmath.mp.prec == 31
    tolerance = 10.0**-digits
    assert refined.terminal_error < tolerance
    assert relative(refined.u, u) < tolerance
    assert distance(oracles.extremal(*START, refined.lam0, digits=digits)[2], u) < tolerance
    with mpmath.workdps(90):
        assert relative(refined.cost, mpmath.fsum(np.ravel(u), squared=True) / 20) < tolerance
    assert refined.sixth_row_norm < refined.sixth_row_bound < tolerance


@pytest.mark.parametrize("error", [None, 0.3])
def test_a_poor_guess_of_the_sensitivity_or_none_only_costs_time(known, guess, error):
    target, u = known
    messages = []
    given = None if error is None else (1 + error) * guess
    refined = oracles.refine(*START, *target, NEAR, given, digits=32, progress=messages.append)
    assert relative(refined.u, u) < 1e-32
    assert messages[0].startswith("terminal error")


def test_another_vertical_momentum_shows_in_the_terminal_error(known, guess):
    (R, Pi), _ = known
    with mpmath.workdps(70):
        Pi = [x + 1e-20 * Gamma for x, Gamma in zip(Pi, R[2], strict=True)]
    refined = oracles.refine(*START, R, Pi, NEAR, guess, digits=32)
    assert relative(refined.terminal_error, 1e-20) < 1e-12


def test_a_start_far_from_a_solution_is_refused():
    before = mpmath.mp.prec
    with pytest.raises(oracles.NoSolution):
        oracles.refine(*START, CASE.R[[1, 0, 2]] * [[1], [-1], [1]], CASE.Pi, CASE.lam, digits=20)
    assert mpmath.mp.prec == before


def test_a_singular_sensitivity_is_refused(known):
    with pytest.raises(oracles.NoSolution, match="rank"):
        oracles.refine(*START, *known[0], NEAR, np.zeros((6, 6)))
