import numpy as np
import pytest

from reference_impl import BODIES, Body, dynamics
from so3check import oracles
from tests.reference.support import (
    DIFFERENCE_ERROR,
    E1,
    E3,
    I3,
    REST,
    assert_close,
    derivative,
    general,
    moved,
    weightless,
)


def true_motion(c, t, u):
    return [np.array(x, dtype=float) for x in oracles.flow(c.body, t, c.R, c.Pi, u, digits=16)]


def angular_acceleration(body, Omega):
    return body.J_inverse @ dynamics.equations_of_motion(body, I3, body.J @ Omega, REST)[1]


def test_the_gyroscopic_term_is_eulers():
    assert_close(angular_acceleration(weightless([1, 2, 3]), np.ones(3)), [-1, 1, -1 / 3])


def test_products_of_inertia_act():
    body = Body(1, 0, [[2, 0.5, 0], [0.5, 3, 0], [0, 0, 4]], REST)
    assert_close(angular_acceleration(body, E1), [0, 0, -0.125])


def test_the_energy_is_kinetic_plus_potential_and_least_when_hanging():
    body = BODIES["A"]
    R, Pi = np.array([I3, np.diag([1, -1, -1])]), np.array([REST, 0.26 * E1])
    assert_close(dynamics.energy(body, R, Pi), [-9.81 * 0.3, 9.81 * 0.3 + 0.13 * 2**2 / 2])


def test_the_vertical_momentum_is_the_third_inertial_component():
    R, Pi = np.array([general(0).R, general(1).R]), np.array([general(0).Pi, E3])
    assert_close(dynamics.vertical_momentum(R, Pi), np.einsum("kj,kj->k", E3 @ R, Pi))


def test_the_gauge_direction_is_the_gradient_of_the_vertical_momentum():
    c = general()
    gradient = derivative(lambda x: dynamics.vertical_momentum(*moved(c.R, c.Pi, x)), 6)
    assert_close(dynamics.vertical_momentum_gradient(c.R, c.Pi), gradient, DIFFERENCE_ERROR)


def test_the_equations_give_the_rates_of_the_true_motion():
    c = general()
    rates = derivative(lambda t: np.append(*true_motion(c, t[0], c.u)), 1)[:, 0]
    got = dynamics.equations_of_motion(c.body, c.R, c.Pi, c.u)
    assert_close(np.append(*got), rates, DIFFERENCE_ERROR)


@pytest.mark.parametrize("controlled", [False, True])
def test_the_true_motion_keeps_its_vertical_momentum_and_without_control_its_energy(controlled):
    c = general(1)
    end = true_motion(c, 0.2, controlled * c.u)
    assert_close(dynamics.vertical_momentum(*end), dynamics.vertical_momentum(c.R, c.Pi))
    work = dynamics.energy(c.body, *end) - dynamics.energy(c.body, c.R, c.Pi)
    assert abs(work) > 1e-3 if controlled else abs(work) < 1e-14
