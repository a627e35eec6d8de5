"""Regions of inputs in which code tends to go wrong, and the words that describe them."""

from collections.abc import Callable
from math import ceil, floor, log10
from typing import Any, NamedTuple

import numpy as np

from reference_impl import Body
from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.dynamics import moment
from reference_impl.so3 import cross
from so3check.spec.curated import ZERO
from so3check.spec.tolerances import norm
from so3check.text import number


class Zone(NamedTuple):
    """The inputs whose `feature` is below `bound`, or above it."""

    name: str
    words: str  # With {} for the extent of some inputs in it.
    feature: Callable[..., float]
    bound: float
    above: bool = False
    at_zero: str = ""  # The words where the feature is zero, to round-off.
    # Errors are placed at a landmark even if few inputs there fail.
    is_landmark: bool = False
    limit: str = ""  # The key of `limits` that would keep its inputs out.

    def depth(self, arguments: tuple[Any, ...]) -> float:
        """Grows into the zone."""
        return self.feature(*arguments) * (1 if self.above else -1)

    def holds(self, depth: float) -> bool:
        return depth > (self.bound if self.above else -self.bound)

    def describe(self, least_depth: float) -> str:
        extent = abs(least_depth)
        if extent == 0:
            return self.at_zero
        unit = 10.0 ** floor(log10(extent))
        digit = floor(extent / unit * 1.001) if self.above else ceil(extent / unit / 1.001)
        return self.words.format(number(digit * unit))


class Kinematics(NamedTuple):
    """What limits bear on, of one call of an integrator."""

    h: float
    rate: float  # The most that it may reach within the step.
    acceleration: float
    moments: tuple[float, ...] = ()


def above_round_off(distance: float) -> float:
    """Zero, for an input that is at a landmark as nearly as floats can be."""
    return distance if distance > 1e-15 else 0.0


def from_half_turn(angle: float) -> float:
    return above_round_off(abs(np.pi - angle))


def rotation_zones(angle: Callable[..., float]) -> tuple[Zone, ...]:
    """Within 0.3 of 0 or π, the usual formulas lose two digits or more."""
    return (
        Zone("small", "at angles below {} rad", angle, 0.3, False, "at the identity", True),
        Zone(
            "half turn",
            "within {} of a half turn",
            lambda *arguments: from_half_turn(angle(*arguments)),
            0.3,
            False,
            "at a half turn",
            True,
        ),
        Zone("beyond", "at angles above {} rad", angle, np.pi + 0.3, True, is_landmark=True),
    )


def motion_zones(motion: Callable[..., Kinematics], rate: Callable[..., float]) -> tuple[Zone, ...]:
    """`rate` gives that at the start of the step."""

    def of(feature: Callable[[Kinematics], float]) -> Callable[..., float]:
        return lambda *arguments: feature(motion(*arguments))

    def turn(*arguments: Any) -> float:
        return motion(*arguments).h * rate(*arguments)

    lightest, heaviest = of(lambda m: min(m.moments or [1])), of(lambda m: max(m.moments or [1]))
    acceleration, h = of(lambda m: m.acceleration), of(lambda m: m.h)
    return (
        Zone("rest", "", rate, 1e-300, at_zero="at rest", is_landmark=True),
        Zone("fast", "at rates above {} rad/s", of(lambda m: m.rate), 3, True, limit="rate"),
        Zone(
            "pushed",
            "at accelerations above {} rad/s²",
            acceleration,
            30,
            True,
            limit="acceleration",
        ),
        Zone("slow", "at turns below {} rad a step", turn, 1e-3, at_zero="at rest"),
        Zone("long turn", "at turns above {} rad a step", turn, 0.1, True),
        Zone("light", "at moments of inertia below {}", lightest, 1e-2, limit="inertia"),
        Zone("heavy", "at moments of inertia above {}", heaviest, 1e2, True, limit="inertia"),
        Zone("short", "at steps below {} s", h, 1e-4, limit="step"),
        Zone("long", "at steps above {} s", h, 0.1, True, limit="step"),
    )


def body_kinematics(J: Matrix, h: float, Pi: Vector, torque: Vector) -> Kinematics:
    """The acceleration is the larger of that with and that without the gyroscopic term."""
    J_inverse = np.linalg.inv(J)
    Omega = J_inverse @ Pi
    acceleration = max(norm(J_inverse @ torque), norm(J_inverse @ (torque + cross(Pi, Omega))))
    moments = tuple(np.linalg.eigvalsh(J).tolist())
    return Kinematics(h, norm(Omega) + h * acceleration, acceleration, moments)


def pendulum_kinematics(
    body: Body, h: float, R: Matrix, Pi: Vector, u: Vector = ZERO
) -> Kinematics:
    return body_kinematics(body.J, h, Pi, moment(body, R, u))


def _rate(body: Body, h: float, R: Matrix, Pi: Vector, *_: Any) -> float:
    return norm(body.J_inverse @ Pi)


# For (body, h, R, Pi) and perhaps u; for (body, h, Pi); and for (body, h, N, R0, Pi0, …).
STEP_ZONES = motion_zones(pendulum_kinematics, _rate)
EQUATION_ZONES = motion_zones(
    lambda body, h, Pi: body_kinematics(body.J, h, Pi, ZERO),
    lambda body, h, Pi: _rate(body, h, I3, Pi),
)
START_ZONES = motion_zones(
    lambda body, h, N, R0, Pi0, *_: pendulum_kinematics(body, h, R0, Pi0),
    lambda body, h, N, R0, Pi0, *_: _rate(body, h, R0, Pi0),
)
