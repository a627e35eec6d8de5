"""General inputs, a strict comparison, and differences on the manifold."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from reference_impl import Body, Problem
from reference_impl.flow import extremal_flow
from reference_impl.so3 import difference, exp

EPS = np.finfo(float).eps
# Some tens of roundings, in quantities near one.
ROUND_OFF = 64 * EPS
# A central difference errs by EPS/δ + δ², times derivatives of up to a hundred.
DELTA, DIFFERENCE_ERROR = 1e-5, 1e-8
# What `solve` promises of its terminal error.
TERMINAL_ERROR = 1e-13

I3, REST = np.eye(3), np.zeros(3)
E1, E2, E3 = I3


def assert_close(got, expected, tolerance=ROUND_OFF):
    """Equal shapes, and every entry within an absolute tolerance. NaN fails."""
    assert np.shape(got) == np.shape(expected)
    error = np.abs(np.subtract(got, expected))
    assert np.all(error <= tolerance), f"off by {error.max():.3g}"


def rotation(rng):
    Q = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return Q * np.sign(np.linalg.det(Q))


def weightless(moments, Q=I3):
    return Body(1, 0, Q @ np.diag(moments) @ Q.T, REST)


def general(seed=0):
    """A body with a full J, and a state, control and multiplier with nothing special in them."""
    rng = np.random.default_rng(seed)
    Q = rotation(rng)
    J = Q @ np.diag(rng.uniform(1, 2, 3)) @ Q.T
    return SimpleNamespace(
        body=Body(rng.uniform(0.5, 2), 9.2, J, 0.2 * rng.normal(size=3)),
        h=rng.uniform(0.05, 0.1),
        R=rotation(rng),
        Pi=rng.normal(size=3),
        u=rng.normal(size=3),
        lam=rng.normal(size=6),
    )


def known_extremal(N, seed=0):
    """A general problem that lasts about a second, and an extremal that solves it."""
    c = general(seed)
    h = min(0.15, 12 * c.h / N)
    path = extremal_flow(c.body, h, N, c.R, c.Pi, c.lam)
    return Problem(c.body, h, N, c.R, c.Pi, path.R[-1], path.Pi[-1]), path


def yaw(body, angle, N, T=1.0):
    """From hanging at rest to hanging at rest."""
    return Problem(body, T / N, N, I3, REST, exp(angle * E3), REST)


def moved(R, Pi, x):
    return R @ exp(x[:3]), Pi + x[3:6]


def derivative(function, size):
    """Of a function from vectors to vectors, at zero."""
    columns = [function(z) - function(-z) for z in DELTA * np.eye(size)]
    return np.transpose(columns) / (2 * DELTA)


def state_derivative(function, size):
    """(ζ, δΠ) by z at zero, where `function(z)` is a state (R, Π)."""
    centre = function(np.zeros(size))
    return derivative(lambda z: difference(*centre, *function(z)), size)


def assert_on_target(solution, tolerance=TERMINAL_ERROR):
    assert solution.attitude_error < tolerance
    assert solution.momentum_error < tolerance


def assert_quadratic(errors, constant):
    """Each error is at most `constant` times the square of the last, down to round-off."""
    pairs = [(a, b) for a, b in pairwise(errors) if a > TERMINAL_ERROR]
    assert len(pairs) >= 2
    assert all(b <= constant * a**2 + TERMINAL_ERROR for a, b in pairs), errors
