"""The oracles of products, tracking errors, MRPs, alignment and inertia obey their definitions."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from so3check import oracles
from tests.oracles.support import EPS, directions, rotation

ONE, I_, J_, K_ = np.eye(4)
DIGITS = 1e-48  # The oracles give 50 digits of numbers near one.


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(70):
        yield


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def exact(value):
    return mpmath.matrix(value.tolist() if isinstance(value, np.ndarray) else list(value))


def matrix_of(q):
    return exact(oracles.from_quaternion(q))


def apart(a, b):
    return max(map(abs, exact(a) - b))


def test_the_product_is_hamiltons():
    assert oracles.quaternion_multiply(I_, J_) == tuple(K_)
    assert oracles.quaternion_multiply(J_, I_) == tuple(-K_)
    assert oracles.quaternion_multiply(K_, K_) == tuple(-ONE)


def test_a_quarter_turn_about_z_takes_x_to_y():
    assert oracles.quaternion_rotate([1, 0, 0, 1], [3, 0, 0]) == (0, 3, 0)


def test_the_product_and_the_rotation_follow_the_matrices(rng):
    p, q, v = rng.normal(size=4), rng.normal(size=4), rng.normal(size=3)
    product = oracles.from_quaternion(oracles.quaternion_multiply(p, q))
    assert apart(product, matrix_of(p) * matrix_of(q)) < DIGITS
    assert apart(oracles.quaternion_rotate(q, v), matrix_of(q) * exact(v)) < DIGITS


def test_the_attitude_error_is_the_logarithm_whatever_the_signs(rng):
    q, q_desired = rng.normal(size=(2, 4))
    v = exact(oracles.log((matrix_of(q_desired).T * matrix_of(q)).tolist()))
    for sign in (1, -1):
        assert apart(oracles.attitude_error(sign * q, q_desired), v) < DIGITS


def test_the_lengths_of_an_error_of_a_third_of_a_turn():
    root = mpmath.sqrt(3)
    lengths = {"angle": 2 * mpmath.pi / 3, "sine": root / 2, "chord": root, "mrp": 4 / root}
    for name, length in lengths.items():
        error = oracles.attitude_error([-1, -1, -1, -1], ONE, name)
        assert apart(error, exact([length / root] * 3)) < DIGITS


def test_the_attitude_error_at_no_turn_and_at_a_half_turn():
    q = [0.1, 0.2, -0.7, 0.4]
    assert oracles.attitude_error(q, q) == oracles.attitude_error(J_, ONE, "sine") == (0, 0, 0)
    assert apart(oracles.attitude_error(J_, ONE), exact([0, mpmath.pi, 0])) < DIGITS


def test_the_rate_error_is_the_rate_of_the_relative_attitude(rng):
    (q, q_desired), (Omega, Omega_desired) = rng.normal(size=(2, 4)), rng.normal(size=(2, 3))

    def relative(t):
        R, R_d = (
            matrix_of(start) * exact(oracles.exp(list(t * exact(rate))))
            for start, rate in ((q, Omega), (q_desired, Omega_desired))
        )
        return R_d.T * R

    # A central difference over 2h is off by about h², and magnifies the 50 digits by 1/h.
    h = mpmath.mpf("1e-16")
    rate = exact(oracles.log((relative(-h).T * relative(h)).tolist())) / (2 * h)
    assert apart(oracles.rate_error(q, Omega, q_desired, Omega_desired), rate) < 1e-30


@pytest.mark.parametrize("length", [1e-20, 0.3, 1, 7, 1e30])
def test_parameters_of_any_length_turn_by_four_times_its_arctangent(length):
    sigma = exact(length * np.array([2, -1, 2]) / 3)
    v = sigma * 4 * mpmath.atan(mpmath.norm(sigma)) / mpmath.norm(sigma)
    assert apart(oracles.from_mrp(list(sigma)), exact(oracles.exp(list(v)))) < DIGITS


def test_the_parameters_of_a_matrix_are_the_short_ones(rng):
    sigma = exact(rng.uniform(0.1, 0.9) * directions(rng))
    for given in (sigma, -sigma / mpmath.norm(sigma) ** 2):
        assert apart(oracles.to_mrp(oracles.from_mrp(list(given))), sigma) < DIGITS


@pytest.mark.parametrize("count", [2, 3, 6])
def test_the_alignment_is_the_minimum_and_is_what_scipy_finds(rng, count):
    """The vectors are unrelated, so a reflection often fits them better."""
    inertial, body, weights = *directions(rng, 2, count), rng.uniform(0.5, 2, count)
    R = exact(oracles.align_vectors(inertial, body, weights))
    # At a stationary point of the loss, Rᵀ B is symmetric.
    product = R.T * exact(inertial).T * mpmath.diag(weights.tolist()) * exact(body)
    assert max(map(abs, product - product.T)) < DIGITS
    theirs = Rotation.align_vectors(inertial, body, weights)[0].as_matrix()
    assert_allclose(np.array(R.tolist(), float), theirs, rtol=0, atol=1e-12)


def test_vectors_that_are_1e_15_apart_cost_no_digits():
    R, body = matrix_of([1, 2, 3, 4]), exact(np.array([[1, 0, 0], [1, 1e-15, 0]]))
    # R is given to 50 digits, and the second vector carries it at a scale of 1e-15.
    assert apart(oracles.align_vectors((body * R.T).tolist(), body.tolist(), [1, 1]), R) < 1e-34


def test_the_inertia_is_that_of_the_moved_particles(rng):
    masses, R, offset = rng.uniform(1, 2, 5), rotation(rng), rng.normal(size=3)
    points = rng.normal(size=(5, 3))
    points -= np.average(points, 0, masses)

    def inertia(points):
        second_moment = (points.T * masses) @ points
        return np.trace(second_moment) * np.eye(3) - second_moment

    moved = inertia(points @ R.T + offset)
    got = oracles.transform_inertia(masses.sum(), inertia(points), R, offset)
    assert_allclose(np.array(got, float), moved, rtol=0, atol=32 * EPS * np.trace(moved))


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("attitude_error", (ONE, ONE, "gibbs"), "the length must be one of"),
        ("quaternion_rotate", (0 * ONE, [1, 0, 0]), "zero quaternion"),
        ("align_vectors", (np.eye(3), np.eye(3), [1, 1]), "needs one weight"),
        ("align_vectors", ([[1, 0, 0]] * 2, [[0, 1, 0]] * 2, [1, 2]), "do not determine"),
    ],
)
def test_bad_input_is_refused(name, arguments, words):
    with pytest.raises(ValueError, match=words):
        getattr(oracles, name)(*arguments)
