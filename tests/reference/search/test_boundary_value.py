import numpy as np
import pytest

from reference_impl.arrays import apply
from reference_impl.search.boundary_value import BoundaryValueProblem, is_bounded, pairwise_products
from tests.reference.support import assert_close


def known_solution(Phi, E):
    """Random states that start as they must, and the f and e of which they are the solution."""
    z = np.random.default_rng(1).normal(size=(len(Phi) + 1, *Phi.shape[1:-1]))
    z[0, ..., : len(E)] = 0
    return z, z[1:] - apply(Phi, z[:-1]), apply(E, z[-1])


@pytest.mark.parametrize("max_growth", [0, 1.2, 100])
@pytest.mark.parametrize("stack", [(), (3,)])
@pytest.mark.parametrize("N", [1, 2, 5, 8, 11])
def test_a_known_solution_is_recovered_however_far_the_steps_are_multiplied(N, stack, max_growth):
    rng = np.random.default_rng(N)
    Phi = np.eye(4) + 0.05 * rng.normal(size=(N, *stack, 4, 4))
    E = np.eye(2, 4, 2) + 0.1 * rng.normal(size=(2, 4))
    z, f, e = known_solution(Phi, E)
    found = BoundaryValueProblem(pairwise_products(Phi, max_growth), E).solve(f, e)
    assert_close(found, z, 1e-13)  # A dozen roundings of numbers of order one.
    assert not found[0, ..., :2].any()


def test_a_motion_that_amplifies_beyond_float64_loses_four_digits_at_most():
    """z″ = z over a time of 1000, with the position given at both ends."""
    Phi = np.tile([[np.cosh(1), np.sinh(1)], [np.sinh(1), np.cosh(1)]], (1000, 1, 1))
    z, f, e = known_solution(Phi, np.eye(1, 2))
    assert_close(BoundaryValueProblem(pairwise_products(Phi), np.eye(1, 2)).solve(f, e), z, 1e-11)


def test_steps_are_multiplied_in_order_until_an_entry_is_too_large():
    Phi = np.reshape([2.0, 3, -4, 5, 7], (5, 1, 1))
    levels = pairwise_products(Phi, 10)
    assert [level.ravel().tolist() for level in levels[1:]] == [[6, -20, 7]]
    assert pairwise_products(Phi, 200)[-1].ravel().tolist() == [-840]


def test_nan_is_not_bounded():
    bounded = [is_bounded(np.array([0, x]), 1) for x in (1, -1, 2, -2, np.nan)]
    assert bounded == [True, True, False, False, False]


@pytest.mark.parametrize("max_growth", [0, 100])
@pytest.mark.parametrize("entry", [0, np.nan])
def test_a_singular_system_gives_no_numbers_for_the_iteration_to_accept(entry, max_growth):
    levels = pairwise_products(np.tile([[1, entry], [0, 1.0]], (2, 1, 1)), max_growth)
    z = BoundaryValueProblem(levels, np.eye(1, 2)).solve(np.ones((2, 2)), np.ones(1))
    assert not np.isfinite(z).all()
