import numpy as np
import pytest

from reference_impl.dynamics import vertical_momentum_gradient
from reference_impl.flow import extremal_flow
from reference_impl.integrator import simulate
from reference_impl.multipliers import next_multiplier_by_iteration
from so3check.baselines.vectors import read_vectors
from tests.reference.support import ROUND_OFF, assert_close, general

N = 8


def flow(c, lam0, *equation):
    return extremal_flow(c.body, c.h, N, c.R, c.Pi, lam0, *equation)


def assert_same_motion(path, R, Pi, u):
    for got, expected in zip((path.R, path.Pi, path.u), (R, Pi, u), strict=True):
        assert_close(got, expected, N * ROUND_OFF)


def test_an_extremal_is_the_motion_under_its_own_controls():
    c = general()
    path = flow(c, c.lam)
    assert_same_motion(path, *simulate(c.body, c.h, c.R, c.Pi, path.u), path.u)
    assert path.lam.shape == (N, 6)


def test_the_controls_have_the_stored_values():
    for _, arguments, (_, _, u) in read_vectors("extremal")[-8:]:
        # Round-off, magnified by at most a thousand in these short runs.
        assert_close(extremal_flow(*arguments).u, u, 1e3 * ROUND_OFF * np.abs(u).max())


def test_both_forms_of_the_multiplier_equation_give_one_extremal():
    c, calls = general(), []

    def iterated(*arguments):
        calls.append(arguments)
        return next_multiplier_by_iteration(*arguments)

    path = flow(c, c.lam)
    assert_same_motion(flow(c, c.lam, iterated), path.R, path.Pi, path.u)
    assert len(calls) == N - 1


@pytest.mark.parametrize("amount", [-2, 0.5])
def test_the_gauge_changes_neither_the_motion_nor_the_controls(amount):
    c = general()
    path = flow(c, c.lam)
    gauge = vertical_momentum_gradient(path.R[1], path.Pi[1])
    assert_same_motion(flow(c, c.lam + amount * gauge), path.R, path.Pi, path.u)


def test_a_stack_of_multipliers_gives_each_its_own_extremal():
    c = general()
    lam0 = np.random.default_rng(0).normal(size=(2, 4, 6))
    paths = flow(c, lam0)
    assert_same_motion(flow(c, lam0[1, 2]), paths.R[:, 1, 2], paths.Pi[:, 1, 2], paths.u[:, 1, 2])
