import numpy as np
import pytest

from reference_impl.so3 import cayley, cross, difference, exp, hat, log, vee
from so3check.baselines.vectors import read_vectors
from tests.reference.support import E1, E3, EPS, I3, assert_close, general, moved

X, Y = np.random.default_rng(0).normal(size=(2, 2, 5, 3))
FEW_ULP = 4 * EPS


def test_hat_is_the_cross_product():
    assert_close((hat(X) @ Y[..., None])[..., 0], np.cross(X, Y))
    assert_close(cross(X, Y), np.cross(X, Y))


def test_vee_undoes_hat_exactly():
    assert_close(vee(hat(X)), X, 0)


def test_exp_has_the_stored_values():
    vectors = read_vectors("exp")
    v = np.array([vector.arguments[0] for vector in vectors])
    angle = np.linalg.norm(v, axis=1)[:, None, None]
    assert_close(exp(v), [vector.result for vector in vectors], FEW_ULP * np.maximum(1, angle))


def test_log_has_the_stored_values_to_a_few_ulp_of_the_angle():
    vectors = read_vectors("log")
    truth = np.array([vector.result for vector in vectors])
    got = log(np.array([vector.arguments[0] for vector in vectors]))
    angle = np.hypot.reduce(truth, axis=1, keepdims=True)
    other_sign = (angle > np.pi * (1 - FEW_ULP)) & (np.sum(got * truth, 1, keepdims=True) < 0)
    assert_close(np.where(other_sign, -got, got), truth, FEW_ULP * angle)


@pytest.mark.parametrize("angle", [0, 1e-300, 1e-9, 1, 3, np.pi - 0.03, np.pi - 1e-9])
def test_log_undoes_exp_in_stacks(angle):
    v = angle * X / np.linalg.norm(X, axis=-1, keepdims=True)
    assert_close(log(exp(v)), v, FEW_ULP * angle)


def test_a_small_rotation_turns_anticlockwise():
    assert_close(exp(1e-9 * E3)[1, 0], 1e-9, 1e-9 * FEW_ULP)


def test_log_survives_a_trace_above_three():
    R = exp(1e-9 * E1) + np.diag([9e-16, 0, 0])
    assert_close(log(R), 1e-9 * E1, 1e-9 * FEW_ULP)


def test_a_half_turn_keeps_its_axis_and_is_never_longer_than_pi():
    n = np.vstack([[1, -1, 0], [1, 1, 1], I3, np.random.default_rng(1).normal(size=(500, 3))])
    n /= np.linalg.norm(n, axis=1, keepdims=True)
    v = log(2 * n[:, :, None] * n[:, None, :] - I3)
    assert_close(v * np.sign(np.sum(v * n, axis=1, keepdims=True)), np.pi * n, np.pi * FEW_ULP)
    assert np.linalg.norm(v, axis=1).max() <= np.pi


def test_an_exact_half_turn_about_an_axis_is_pi_to_the_last_place():
    assert_close(np.abs(log(np.diag([-1.0, -1, 1]))), np.pi * E3, 0)


def test_the_log_of_each_rotation_in_a_stack_is_its_own_to_the_last_place():
    R = exp(X[0])
    assert_close(log(R), [log(one) for one in R], 0)


def test_cayley_is_the_quotient_of_its_definition():
    assert_close(cayley(X), (I3 + hat(X)) @ np.linalg.inv(I3 - hat(X)))


def test_difference_is_the_right_perturbation_between_two_states():
    c = general()
    x = c.lam / 4
    assert_close(difference(c.R, c.Pi, *moved(c.R, c.Pi, x)), x)
