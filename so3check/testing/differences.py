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
    """(ζ, δΠ) by z at z = 0, where `moved(z)` is a state and `steps` has the δ of each part."""
    centre = moved(np.zeros(len(steps)))
    columns = [
        difference(*centre, *moved(z)) - difference(*centre, *moved(-z)) for z in np.diag(steps)
    ]
    return np.asarray(np.transpose(columns) / (2 * steps))


def step_jacobian(step: Callable[..., State], motion: Motion, delta: float) -> Matrix:
    """The 6×6 derivative of a step, by differences of `delta` in the `step_units`."""
    body, h, R, Pi, u = motion
    return jacobian(
        lambda x: step(body, h, R @ exp(x[:3]), Pi + x[3:], u), delta * step_units(motion)
    )


def step_units(motion: Motion) -> Vector:
    """A radian, and the momentum that turns the body by at most a radian in one step."""
    return np.repeat([1, smallest_moment(motion.body) / motion.h], 3)


def symplectic_form(Pi: Vector) -> Matrix:
    """ω(x, y) = ζₓ·δΠᵧ − ζᵧ·δΠₓ + Π·(ζₓ × ζᵧ), as a matrix."""
    return np.block([[-hat(Pi), I3], [-I3, np.zeros((3, 3))]])


def gauge_direction(shot: Shot) -> Vector:
    """The gradient of π₃ at step 1, scaled to the size that generated multipliers have."""
    first = extremal_flow(*shot._replace(N=1))
    size = smallest_moment(shot.body) / (max(shot.N, 4) * shot.h) ** 2
    return np.asarray(size * vertical_momentum_gradient(first.R[1], first.Pi[1]))
