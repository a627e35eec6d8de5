"""The inputs on which public libraries went wrong: the reference gives the right value."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import reference_impl as reference
from reference_impl import BODIES, Body, StepTooLarge, Unreachable
from reference_impl.dynamics import equations_of_motion

I3, ZERO = np.eye(3), np.zeros(3)
ULPS = 8 * np.finfo(float).eps
TILTED = reference.exp([0.9, -0.5, 1.3])
SPIN = np.array([0.5, -0.7, 0.6])


def free_body(J):
    return Body(1.0, 0.0, np.array(J, dtype=float), ZERO)


@pytest.mark.parametrize("axis", [(1, -1, 0), (1, 1, 1)])
def test_log_of_a_half_turn_has_its_axis_and_length(axis):
    n = np.array(axis) / np.linalg.norm(axis)
    v = reference.log(2 * np.outer(n, n) - I3)
    assert_allclose(v * np.sign(v[0]), np.pi * n, rtol=0, atol=ULPS)


@pytest.mark.parametrize(("angle", "nudge"), [(1e-8, 0), (1e-9, 9e-16)])
def test_log_keeps_a_small_angle(angle, nudge):
    R = np.array([[1 + nudge, 0, 0], [0, 1, -angle], [0, angle, 1]])
    assert_allclose(reference.log(R), [angle, 0, 0], rtol=ULPS)


def test_log_near_a_half_turn():
    v = (np.pi - 0.03) * np.array([1, 2, 2]) / 3
    assert_allclose(reference.log(reference.exp(v)), v, rtol=ULPS)


def test_exp_of_a_small_angle_turns_the_right_way():
    assert_allclose(reference.exp([0, 0, 1e-9])[1, 0], 1e-9, rtol=ULPS)


def test_exp_of_a_quarter_turn_has_determinant_one():
    assert_allclose(np.linalg.det(reference.exp([0, 0, np.pi / 2])), 1, rtol=ULPS)


def test_rate_is_in_the_body_frame():
    R_next, _ = reference.step(free_body(I3), 0.5, TILTED, [0, 0, 1], ZERO)
    assert_allclose(R_next, TILTED @ reference.exp([0, 0, np.pi / 6]), rtol=0, atol=ULPS)


@pytest.mark.parametrize(
    ("J", "Omega", "acceleration"),
    [
        (np.diag([1, 2, 3]), [1, 1, 1], [-1, 1, -1 / 3]),
        ([[2, 0.5, 0], [0.5, 3, 0], [0, 0, 4]], [1, 0, 0], [0, 0, -0.125]),
    ],
)
def test_gyroscopic_acceleration(J, Omega, acceleration):
    body, h = free_body(J), 1e-7
    Pi = body.J @ Omega
    rate = equations_of_motion(body, I3, Pi, ZERO)[1]
    assert_allclose(body.J_inverse @ rate, acceleration, rtol=0, atol=ULPS)
    # A difference quotient is off by its step, and by the rounding of Π over that step.
    quotient = (reference.step(body, h, I3, Pi, ZERO)[1] - Pi) / h
    assert_allclose(body.J_inverse @ quotient, acceleration, rtol=0, atol=4 * h + ULPS / h)


def test_body_at_rest_does_not_turn():
    assert (reference.relative_attitude(BODIES["A"], 0.01, ZERO) == I3).all()


def test_step_without_a_solution_is_an_error():
    with pytest.raises(StepTooLarge):
        reference.relative_attitude(BODIES["A"], 0.01, [14, 0, 0])


def test_long_step_is_solved_to_float64_for_one_body_after_another():
    """About a principal axis, hΠ = Jᵢ sin θ."""
    for body in (BODIES["A"], BODIES["B"]):
        F = reference.relative_attitude(body, 0.01, [100 * body.J[0, 0] * np.sin(1.0), 0, 0])
        assert_allclose(F, reference.exp([1, 0, 0]), rtol=0, atol=ULPS)


def test_arguments_are_left_alone():
    R, Pi, u = TILTED.copy(), SPIN.copy(), SPIN.copy()
    reference.step(BODIES["A"], 0.01, R, Pi, u)
    assert (np.vstack([R, Pi, u]) == np.vstack([TILTED, SPIN, SPIN])).all()


def test_unreachable_target_is_no_success():
    with pytest.raises(Unreachable):
        reference.solve(BODIES["A"], 0.05, 20, I3, ZERO, I3, [0, 0, 0.1])
