"""All nine functions, with unit quaternions inside and derivatives by complex steps.

It shares no code with the reference, so a check that it fails is a suspect check.

    so3check check examples.quaternion
"""

import math

import numpy as np

from .algebra import (
    IMAGINARY_STEP,
    Array,
    from_matrix,
    from_vector,
    multiply,
    perturbation,
    to_matrix,
)
from .pendulum import Body, Pendulum
from .phase import holonomy
from .shooting import Manoeuvre, optimal_controls

_PROBES = 1j * IMAGINARY_STEP * np.eye(6)


def _finite(values: Array) -> Array:
    array = np.array(values, dtype=float)
    if not np.isfinite(array).all():
        raise ValueError("a number is not finite")
    return array


def _column(vector: Array) -> Array:
    return _finite(vector)[:, None]


def _attitude(R: Array) -> Array:
    return from_matrix(_finite(R))


def _matrix(q: Array) -> Array:
    return _finite(to_matrix(q)[:, :, 0])


def exp(v: Array) -> Array:
    return _matrix(from_vector(_column(v)))


def log(R: Array) -> Array:
    q = _attitude(R)[:, 0]
    sine = math.hypot(*q[1:])
    return q[1:] * (2 * math.atan2(sine, q[0]) / sine if sine else 2)


@np.errstate(all="ignore")  # NaN marks an iteration that was lost
def relative_attitude(body: Body, h: float, Pi: Array) -> Array:
    return _matrix(Pendulum(body, h).relative_attitude(_column(Pi)))


@np.errstate(all="ignore")
def step(body: Body, h: float, R: Array, Pi: Array, u: Array) -> tuple[Array, Array]:
    q, Pi = Pendulum(body, h).step(_attitude(R), _column(Pi), _column(u))
    return _matrix(q), _finite(Pi[:, 0])


@np.errstate(all="ignore")
def linearize(body: Body, h: float, R: Array, Pi: Array) -> tuple[Array, Array, Array, Array]:
    q = multiply(_attitude(R), from_vector(_PROBES[:3]))
    after = Pendulum(body, h).step(q, _column(Pi) + _PROBES[3:], np.zeros((3, 1)))
    M = _finite(perturbation(*after))
    return M[:3, :3], M[:3, 3:], M[3:, :3], M[3:, 3:]


@np.errstate(all="ignore")
def extremal(
    body: Body, h: float, N: int, R0: Array, Pi0: Array, lam0: Array
) -> tuple[Array, Array, Array]:
    lam = _column(np.ravel(lam0))
    q, Pi, u = Pendulum(body, h).extremal(N, _attitude(R0), _column(Pi0), lam, strict=True)
    return _matrix(q), _finite(Pi[:, 0]), _finite(u[:, :, 0])


@np.errstate(all="ignore")
def sensitivity(body: Body, h: float, N: int, R0: Array, Pi0: Array, lam0: Array) -> Array:
    lam = _column(np.ravel(lam0)) + _PROBES
    q, Pi, _ = Pendulum(body, h).extremal(N, _attitude(R0), _column(Pi0), lam, strict=True)
    return _finite(perturbation(q, Pi))


@np.errstate(all="ignore")
def solve(
    body: Body, h: float, N: int, R0: Array, Pi0: Array, R_target: Array, Pi_target: Array
) -> Array:
    ends = _attitude(R0), _column(Pi0), _attitude(R_target), _column(Pi_target)
    return optimal_controls(Manoeuvre(body, N * h, *ends), N)


def geometric_phase(body: Body, Gamma: Array) -> float:
    return holonomy(_finite(body.J), _finite(Gamma).T)
