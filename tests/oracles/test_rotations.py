import mpmath
import numpy as np
import pytest

from so3check import oracles
from tests.oracles.support import directions, distance, exact, hat, relative, rotation

AXIS = directions(np.random.default_rng(1))


@pytest.mark.parametrize("angle", [1e-300, 1e-150, 1e-9, 0.5, np.pi, 100.0])
def test_every_entry_of_exp_is_that_of_the_power_series(angle):
    # With no third component, the entries (1, 2) and (2, 1) are of second order in the angle.
    v = angle * np.array([0.6, -0.8, 0])
    with mpmath.workdps(700):
        expected = mpmath.expm(hat(v))
    for got, entry in zip(sum(oracles.exp(v), ()), expected, strict=True):
        assert relative(got, entry) < 1e-45  # sin π is 1e-16 of the terms that cancel in it


def test_zero_and_the_identity_are_exact():
    assert distance(oracles.exp([0, 0, 0]), np.eye(3)) == 0
    assert oracles.log(np.eye(3)) == (0, 0, 0)
    assert oracles.log(np.diag([1 + 9e-16, 1, 1])) == (0, 0, 0)


@pytest.mark.parametrize("angle", [1e-300, 1e-20, 1e-8, 1, np.pi - 0.03, np.pi - 1e-14])
def test_log_undoes_exp(angle):
    assert relative(oracles.log(oracles.exp(angle * AXIS)), angle * AXIS) < 1e-50


@pytest.mark.parametrize(
    "R",
    [
        [[0, -1, 0], [-1, 0, 0], [0, 0, -1]],
        [[-1, 0, 0], [0, -1, 0], [0, 0, 1]],
        [["-1/3", "2/3", "2/3"], ["2/3", "-1/3", "2/3"], ["2/3", "2/3", "-1/3"]],
    ],
)
def test_log_of_a_half_turn(R):
    with mpmath.workdps(70):
        v = oracles.log(R)
        assert abs(mpmath.norm(v) - mpmath.pi) < 1e-50
        assert distance(oracles.exp(v), mpmath.matrix(R).tolist()) < 1e-50


@pytest.mark.parametrize("sign", [1, -1])
def test_log_keeps_the_sign_however_near_to_a_half_turn(sign):
    v = oracles.log([[-1, -sign * 1e-200, 0], [sign * 1e-200, -1, 0], [0, 0, 1]])
    assert float(v[2]) == sign * np.pi


@pytest.mark.parametrize("noise", [0, 1e-8, 0.1])
def test_log_is_that_of_the_nearest_rotation(noise):
    rng = np.random.default_rng(2)
    R = rotation(rng) + noise * rng.normal(size=(3, 3))
    with mpmath.workdps(70):
        U, _, V = mpmath.svd_r(exact(R))
        assert distance(oracles.exp(oracles.log(R)), (U * V).tolist()) < 1e-50
