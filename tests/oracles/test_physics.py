"""The closed forms and the Taylor series share nothing, so each vouches for the other."""

import numpy as np
import pytest

from so3check import oracles
from tests.oracles.support import body, distance, general, relative

DIGITS = 20
CASE = general(5)
NO_CONTROL = (0, 0, 0)


def departure(given, motion, t, digits=DIGITS):
    return distance(motion(t), oracles.flow(given, t, *motion(0), NO_CONTROL, digits=digits))


@pytest.mark.parametrize(
    ("J", "Pi"),
    [
        pytest.param(CASE.body.J, CASE.Pi, id="general"),
        pytest.param([1, 2, 2.5], [-0.5, 1, -4], id="about the largest axis"),
        pytest.param([1, 2, 2.5], [-3, -1, 0.5], id="about the least axis"),
        pytest.param([1, 2, 2.5], [1e-9, 3, 1e-9], id="near the middle axis"),
        pytest.param([3, 4, 6], [-2, 1, 2], id="separatrix"),
        pytest.param([2, 2, 1], [1, 2, 1], id="prolate"),
        pytest.param([2, 3, 2], [1, 2, 1], id="oblate"),
        pytest.param([1, 2, 2.5], [0, 2, 0], id="steady spin"),
        pytest.param([1, 2, 2.5], [0, 0, 0], id="rest"),
    ],
)
def test_free_rigid_body(J, Pi):
    def motion(t):
        return oracles.free_rigid_body(body(J), t, CASE.R, Pi, digits=DIGITS)

    assert distance(motion(0), (CASE.R, Pi)) < 1e-15  # R is projected
    assert departure(body(J), motion, 5) < 10.0**-DIGITS


@pytest.mark.parametrize("amplitude", [0, 1e-6, -1, 3.1])
def test_planar_pendulum(amplitude):
    given = body([[1, 0, 0], [0, 2, 0.3], [0, 0.3, 1.5]], [0, 0.2, -0.3], m=1.2)

    def motion(t):
        return oracles.planar_pendulum(given, t, amplitude)

    R, Pi = (np.array(x, dtype=float) for x in motion(0))
    assert not Pi.any()
    assert R[2] @ given.rho == pytest.approx(np.cos(amplitude) * np.linalg.norm(given.rho))
    assert departure(given, motion, 3) < 10.0**-DIGITS


@pytest.mark.parametrize(("tilt", "rate"), [(0.4, 2), (2.5, -1.5)])
def test_steady_precession(tilt, rate):
    top = body([2, 2, 1.2], [0, 0, 0.3], m=1.2)
    assert (
        departure(top, lambda t: oracles.steady_precession(top, t, tilt, rate), 2) < 10.0**-DIGITS
    )


@pytest.mark.parametrize("amplitude", [1e-5, 1e-12])
def test_small_oscillations_are_right_to_second_order(amplitude):
    def motion(t):
        return oracles.small_oscillation(CASE.body, t, amplitude * CASE.u / np.linalg.norm(CASE.u))

    assert distance(motion(0), motion(2)) > 0.1 * amplitude
    # The terms left out are amplitude² times the moment m g ‖ρ‖ < 6, over a time of 2.
    assert departure(CASE.body, motion, 2, digits=30) < 12 * amplitude**2


def test_the_series_meets_a_closed_form_to_fifty_digits():
    free = body(CASE.body.J)
    assert (
        departure(free, lambda t: oracles.free_rigid_body(free, t, CASE.R, CASE.Pi), 1, 50) < 1e-50
    )


def test_a_control_is_a_shift_of_the_centre_of_mass():
    shifted = body([1, 2, 2.5], [0.25, -0.5, 1], g=1)
    free = body([1, 2, 2.5])
    controlled = oracles.flow(free, 1, CASE.R, CASE.Pi, [-0.25, 0.5, -1], digits=DIGITS)
    hanging = oracles.flow(shifted, 1, CASE.R, CASE.Pi, NO_CONTROL, digits=DIGITS)
    assert distance(controlled, hanging) < 10.0**-DIGITS


def test_the_flow_runs_backward():
    start = oracles.exp(CASE.u), CASE.Pi
    there = oracles.flow(CASE.body, 1, *start, CASE.u, digits=DIGITS)
    assert (
        relative(oracles.flow(CASE.body, -1, *there, CASE.u, digits=DIGITS), start) < 10.0**-DIGITS
    )
