import numpy as np
import pytest

from reference_impl.implicit import relative_attitude
from reference_impl.integrator import step
from reference_impl.jacobians import extremal_jacobians
from reference_impl.multipliers import optimal_control, previous_multiplier
from tests.reference.support import (
    DIFFERENCE_ERROR,
    assert_close,
    derivative,
    general,
    moved,
    state_derivative,
)


def varied(c, z):
    """R, Π, F and λ, moved by z = (ζ, δΠ, δλ)."""
    R, Pi = moved(c.R, c.Pi, z)
    return R, Pi, relative_attitude(c.body, c.h, Pi), c.lam + z[6:]


def jacobians(c):
    return extremal_jacobians(c.body, c.h, *varied(c, np.zeros(12)))


@pytest.mark.parametrize("seed", range(3))
def test_A11_and_A12_are_the_derivative_of_the_optimally_controlled_step(seed):
    c = general(seed)

    def next_state(z):
        R, Pi, F, lam = varied(c, z)
        return step(c.body, c.h, R, Pi, optimal_control(R @ F, lam))

    A11, A12, _ = jacobians(c)
    assert_close(np.hstack([A11, A12]), state_derivative(next_state, 12), DIFFERENCE_ERROR)


@pytest.mark.parametrize("seed", range(3))
def test_A21_and_A11_transposed_are_the_derivative_of_the_multiplier_equation(seed):
    c = general(seed)
    A11, _, A21 = jacobians(c)
    expected = derivative(lambda z: previous_multiplier(c.body, c.h, *varied(c, z)), 12)
    assert_close(np.hstack([A21, A11.T]), expected, DIFFERENCE_ERROR)
