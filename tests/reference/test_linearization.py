import numpy as np
import pytest

from reference_impl.integrator import step
from reference_impl.linearization import linearize
from tests.reference.support import (
    DIFFERENCE_ERROR,
    REST,
    assert_close,
    general,
    moved,
    state_derivative,
)


@pytest.mark.parametrize("seed", range(3))
def test_A_B_C_D_are_the_derivative_of_the_step_without_control(seed):
    c = general(seed)
    A, B, C, D = linearize(c.body, c.h, c.R, c.Pi)
    expected = state_derivative(lambda x: step(c.body, c.h, *moved(c.R, c.Pi, x), REST), 6)
    assert_close(np.block([[A, B], [C, D]]), expected, DIFFERENCE_ERROR)
