import numpy as np
import pytest

from reference_impl import derivatives, paper_case
from reference_impl.dynamics import vertical_momentum_gradient
from reference_impl.flow import extremal_flow
from reference_impl.so3 import difference
from tests.reference.support import (
    DIFFERENCE_ERROR,
    ROUND_OFF,
    assert_close,
    derivative,
    general,
    known_extremal,
    moved,
)


def terminal(p, path):
    return derivatives.terminal_sensitivity(p.body, p.h, path), path.R[-1], path.Pi[-1]


def test_each_Psi_is_the_derivative_of_the_flow_to_its_step():
    c, N = general(), 4
    path = extremal_flow(c.body, c.h, N, c.R, c.Pi, c.lam)

    def variations(z):
        other = extremal_flow(c.body, c.h, N, *moved(c.R, c.Pi, z), c.lam + z[6:])
        x = difference(path.R, path.Pi, other.R, other.Pi)
        return np.hstack([x, np.vstack([other.lam - path.lam, np.zeros(6)])]).ravel()

    expected = derivative(variations, 12).reshape(N + 1, 12, 12)
    Psi = derivatives.transition_matrices(c.body, c.h, path)
    assert_close(Psi[:-1], expected[:-1], DIFFERENCE_ERROR)
    assert_close(Psi[-1, :6], expected[-1, :6], DIFFERENCE_ERROR)
    assert np.isnan(Psi[-1, 6:]).all()  # N steps do not fix λ_N.
    assert_close(terminal(c, path)[0], expected[-1, :6, 6:], DIFFERENCE_ERROR)


def test_the_transformation_gives_the_variation_of_the_inertial_momentum():
    c = general()
    expected = derivative(lambda x: np.append(x[:3], np.dot(*moved(c.R, c.Pi, x))), 6)
    assert_close(derivatives.inertial_transformation(c.R, c.Pi), expected, DIFFERENCE_ERROR)


@pytest.mark.parametrize("seed", range(2))
def test_Xi_is_all_of_the_transformed_Psi12_as_the_sixth_row_vanishes(seed):
    Psi12, R, Pi = terminal(*known_extremal(10, seed))
    Xi = derivatives.decomposed_sensitivity(Psi12, R, Pi)
    assert_close(derivatives.inertial_transformation(R, Pi) @ Psi12, np.vstack([Xi, np.zeros(6)]))
    assert np.linalg.matrix_rank(Xi, 1e-8) == np.linalg.matrix_rank(Psi12, 1e-12) == 5


def test_the_pseudo_inverse_is_the_papers_right_inverse_and_never_moves_the_gauge():
    p, path = known_extremal(10)
    Xi = derivatives.decomposed_sensitivity(*terminal(p, path))
    inverse = derivatives.pseudo_inverse(Xi)
    tolerance = ROUND_OFF * np.linalg.cond(Xi)
    assert_close(Xi @ inverse, np.eye(5), tolerance)
    gauge = vertical_momentum_gradient(path.R[1], path.Pi[1])
    assert_close(gauge @ inverse, np.zeros(5), tolerance * np.abs(inverse).max())


def test_at_rest_with_no_multiplier_Psi12_has_rank_four():
    p = paper_case("i", 10)
    path = extremal_flow(p.body, p.h, p.N, p.R0, p.Pi0, np.zeros(6))
    assert np.linalg.matrix_rank(terminal(p, path)[0]) == 4
