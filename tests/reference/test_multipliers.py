import numpy as np
import pytest

from reference_impl import NoConvergence, multipliers
from reference_impl.implicit import relative_attitude
from reference_impl.integrator import step
from reference_impl.multipliers import (
    next_multiplier,
    next_multiplier_by_iteration,
    optimal_control,
    previous_multiplier,
)
from tests.reference.support import (
    DIFFERENCE_ERROR,
    ROUND_OFF,
    assert_close,
    derivative,
    general,
    moved,
    state_derivative,
)


def one_step(c):
    return c.body, c.h, c.R, c.Pi, relative_attitude(c.body, c.h, c.Pi)


def test_the_control_makes_the_hamiltonian_stationary():
    c = general()
    u = optimal_control(c.R @ one_step(c)[-1], c.lam)

    def hamiltonian(du):
        Pi_next = step(c.body, c.h, c.R, c.Pi, u + du)[1]
        return c.h / 2 * (u + du) @ (u + du) + c.lam[3:] @ Pi_next

    assert_close(derivative(hamiltonian, 3), np.zeros(3), DIFFERENCE_ERROR)


@pytest.mark.parametrize("seed", range(3))
def test_the_multiplier_equation_is_the_adjoint_of_the_controlled_step(seed):
    c = general(seed)
    u = optimal_control(c.R @ one_step(c)[-1], c.lam)
    A = state_derivative(lambda x: step(c.body, c.h, *moved(c.R, c.Pi, x), u), 6)
    assert_close(previous_multiplier(*one_step(c), c.lam), A.T @ c.lam, DIFFERENCE_ERROR)


def test_the_closed_form_solves_the_multiplier_equation():
    c = general()
    assert_close(previous_multiplier(*one_step(c), next_multiplier(*one_step(c), c.lam)), c.lam)


@pytest.mark.parametrize("sizes", [(1, 1), (0, 0), (1, 0), (0, 1), (1e-9, 1e-9), (30, 1e-9)])
def test_the_papers_fixed_point_iteration_equals_the_closed_form(sizes):
    for c in map(general, range(6)):
        lam = np.repeat(sizes, 3) * c.lam
        iterated = next_multiplier_by_iteration(*one_step(c), lam)
        assert_close(iterated, next_multiplier(*one_step(c), lam), ROUND_OFF * max(sizes))


def test_an_unsettled_fixed_point_iteration_is_an_error(monkeypatch):
    monkeypatch.setattr(multipliers, "MAX_ITERATIONS", 1)
    c = general()
    with pytest.raises(NoConvergence, match="multiplier equation did not settle"):
        next_multiplier_by_iteration(*one_step(c), c.lam)
