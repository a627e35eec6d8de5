"""Derivatives on SO(3) by central differences, the symplectic form, and the gauge direction."""

from collections.abc import Callable

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.dynamics import vertical_momentum_gradient
from reference_impl.flow import extremal_flow
from reference_impl.so3 import difference, exp, hat
from so3check.spec.builders import Motion, Shot, smallest_moment

State = tuple[Matrix, Vector]


def jacobian(moved: Callable[[Vector], State], steps: Vector) -> Matrix:
    """Return the derivative of the state `moved(z)` at z = 0, by central differences.

    The rows are (ζ, δΠ). `steps` holds the difference step for each component of z.
    """
    centre = moved(np.zeros(len(steps)))
    columns = [
        difference(*centre, *moved(z)) - difference(*centre, *moved(-z)) for z in np.diag(steps)
    ]
    return np.asarray(np.transpose(columns) / (2 * steps))


def step_jacobian(step: Callable[..., State], motion: Motion, delta: float) -> Matrix:
    """Return the 6×6 derivative of a step, by differences of `delta` times `step_units`."""
    body, h, R, Pi, u = motion
    return jacobian(
        lambda x: step(body, h, R @ exp(x[:3]), Pi + x[3:], u), delta * step_units(motion)
    )


def step_units(motion: Motion) -> Vector:
    """Return the scales of (ζ, δΠ): a radian, and a momentum of at most a radian per step."""
    return np.repeat([1, smallest_moment(motion.body) / motion.h], 3)


def symplectic_form(Pi: Vector) -> Matrix:
    """Return the matrix of ω(x, y) = ζₓ·δΠᵧ − ζᵧ·δΠₓ + Π·(ζₓ × ζᵧ)."""
    return np.block([[-hat(Pi), I3], [-I3, np.zeros((3, 3))]])


def gauge_direction(shot: Shot) -> Vector:
    """Return the gradient of π₃ at step 1, scaled to the size of the generated multipliers."""
    first = extremal_flow(*shot._replace(N=1))
    size = smallest_moment(shot.body) / (max(shot.N, 4) * shot.h) ** 2
    return np.asarray(size * vertical_momentum_gradient(first.R[1], first.Pi[1]))
