"""Builders of random inputs that have an answer and can be judged.

They avoid all that the paper's cases have in common: m = 1, a diagonal J, ρ along e₃, R₀ = I and
π₃ = 0. Their choices come from a `Source`, which is Hypothesis or a seeded generator. Every choice
is a whole number, and zero is the simplest, so inputs shrink to round values.
"""

import random
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from reference_impl import Body
from reference_impl.arrays import E3, I3, Array, Matrix, Vector
from reference_impl.so3 import exp
from so3check.spec.domain import Domain, edge
from so3check.spec.tolerances import principal_moments

Option = TypeVar("Option")


class Source:
    """Choices made through `integer(low, high)`, which includes both ends."""

    def __init__(self, integer: Callable[[int, int], int]) -> None:
        self.integer = integer

    @classmethod
    def seeded(cls, seed: str) -> "Source":
        return cls(random.Random(seed).randint)

    def pick(self, *options: Option) -> Option:
        """Choose one of the options. The first is the simplest. Repeat one to make it likelier."""
        return options[self.integer(0, len(options) - 1)]

    def fraction(self) -> float:
        """Choose a number from 0.01 to 1. The simplest is 1."""
        return 1 - self.integer(0, 99) / 100

    def magnitude(self, lowest: int, highest: int) -> float:
        """Choose a number from 10^lowest to 10^highest, spread evenly over the decades."""
        return float(10.0 ** self.integer(lowest + 2, highest) * 100 ** (self.fraction() - 1))

    def direction(self) -> Vector:
        """Choose a unit vector. Some lie along an axis or in a plane, exactly or very nearly."""
        parts = np.array([self.integer(-40, 40) for _ in range(3)], dtype=float)
        squeezed: Sequence[int] = self.pick((), (), (), (), (self.integer(0, 2),), (0, 1), (1, 2))
        if squeezed:
            parts[list(squeezed)] *= self.pick(0.0, 10.0 ** self.integer(-12, -3))
        return np.asarray(parts / np.linalg.norm(parts)) if parts.any() else E3.copy()


# The edge is the largest ‖hΠ‖ for which the implicit equation has a solution. Up to this fraction
# of it, Newton's iteration converges in all the usual coordinates.
SAFE_EDGE_FRACTION = 0.7
# The symmetric scheme's first half impulse adds at most this fraction of the edge.
IMPULSE_FRACTION = 0.1
# The errors of extremals and of quadrature on the sphere grow as a power of cond J.
MODERATE_CONDITION = 20.0


class Motion(NamedTuple):
    """The arguments of `step`."""

    body: Body
    h: float
    R: Matrix
    Pi: Vector
    u: Vector


class Shot(NamedTuple):
    """The arguments of `extremal` and `sensitivity`."""

    body: Body
    h: float
    N: int
    R0: Matrix
    Pi0: Vector
    lam0: Vector


class Loop(NamedTuple):
    """The arguments of `geometric_phase`."""

    body: Body
    Gamma: Array


def angle(source: Source) -> float:
    """Choose an angle from 0 to π: ordinary, at or near π, small, or too small to square."""
    kind = source.pick("ordinary", "ordinary", "small", "half turn", "near π", "near π", "tiny")
    if kind == "ordinary":
        return source.integer(0, 3141) / 1000
    if kind == "half turn":
        return float(np.pi)
    if kind == "near π":
        return float(np.pi - source.magnitude(-16, 0))
    return source.magnitude(-16, 0) if kind == "small" else source.magnitude(-300, -16)


def rotation_vector(source: Source) -> Vector:
    """Choose a rotation vector of up to several whole turns."""
    turns = source.pick(0, 0, 0, 0, -1, 1, 5)
    return (angle(source) + 2 * np.pi * turns) * source.direction()


def rotation(source: Source) -> Matrix:
    return exp(angle(source) * source.direction())


def attitude(source: Source) -> Matrix:
    """Choose an attitude. Most are general, and some are hanging or inverted."""
    kind = source.pick("hanging", *["general"] * 6, "inverted")
    if kind == "general":
        return exp(np.pi * source.fraction() / 1.01 * source.direction())
    return I3.copy() if kind == "hanging" else np.diag([1.0, -1, -1])


def body(source: Source, domain: Domain) -> Body:
    """Choose a body that could be built: its inertia about its centre of mass is physical."""
    slender = 1 / domain.max_condition
    spread = source.pick(0.0, 0.15, 0.15, 0.4, 1.0, 1.0)
    moments = slender ** (spread * np.array([0, source.fraction(), source.fraction()]))
    axes = source.pick(I3, I3[[2, 0, 1]], *[attitude(source)] * 3)
    m, size = source.magnitude(-3, 3), source.magnitude(-2, 1)
    m = min(m, domain.largest_moment / (2 * size**2))
    m = max(m, 2 * domain.smallest_moment / (size**2 * moments.min()))
    J_d = m * size**2 / 2 * axes @ np.diag(moments) @ axes.T
    # J_d − m ρ ρᵀ, the second moment about the mass centre, stays positive definite.
    offset = source.pick(0.0, *[0.9 * source.fraction()] * 7)
    rho = offset * size * axes @ (np.sqrt(moments / 2) * source.direction())
    g = source.pick(9.81, 9.81, 0.0, *[10 * source.magnitude(-2, 1)] * 3)
    return Body(m, g, np.trace(J_d) * I3 - (J_d + J_d.T) / 2, rho)


def smallest_moment(body: Body) -> float:
    return float(principal_moments(body)[0])


def rate(body: Body, Pi: Vector, u: Vector) -> float:
    """Return a bound on how fast anything turns or changes, in radians per unit of time."""
    torque = np.linalg.norm(body.mg_rho) + np.linalg.norm(u)
    return float(np.linalg.norm(body.J_inverse @ Pi) + np.sqrt(torque / smallest_moment(body)))


def step_size(source: Source, body: Body) -> float:
    """Choose a step over which gravity's impulse stays within `IMPULSE_FRACTION` of the edge."""
    h = 0.01 * source.magnitude(-3, 2)
    weight = np.linalg.norm(body.mg_rho) / smallest_moment(body)
    return h if h * h * weight <= IMPULSE_FRACTION else float(np.sqrt(IMPULSE_FRACTION / weight))


def momentum_at(source: Source, body: Body, h: float, share_of_edge: float) -> Vector:
    direction = source.pick(body.J, I3) @ source.direction()
    direction /= np.linalg.norm(direction)
    return np.asarray(share_of_edge * edge(body, direction) / h * direction)


def share(source: Source) -> float:
    """Choose a factor from 0 to 1: zero, an ordinary one, or one that is many decades smaller."""
    kind = source.pick("none", *["ordinary"] * 4, "small", "small", "tiny")
    if kind in ("none", "ordinary"):
        return 0.0 if kind == "none" else source.fraction()
    return source.magnitude(-5, 0) if kind == "small" else source.magnitude(-18, -5)


def motion(source: Source, domain: Domain) -> Motion:
    pendulum = body(source, domain)
    h = step_size(source, pendulum)
    Pi = momentum_at(source, pendulum, h, SAFE_EDGE_FRACTION * share(source))
    u = IMPULSE_FRACTION * smallest_moment(pendulum) / h**2 * share(source) * source.direction()
    return Motion(pendulum, h, attitude(source), Pi, u)


def shot(source: Source, domain: Domain) -> Shot:
    """Choose an extremal of a few steps over a radian or two, so that errors grow only modestly."""
    pendulum = body(source, domain.with_max_condition(MODERATE_CONDITION))
    N = source.pick(1, 2, 3, 4, 5, 7, 12)
    h = step_size(source, pendulum) / np.sqrt(N)
    T, inertia = max(N, 4) * h, smallest_moment(pendulum)
    Pi0 = pendulum.J @ source.direction() * share(source) / T
    lam2 = inertia / T**2 * share(source) * source.direction()
    lam1 = inertia**2 / T**3 * share(source) * source.direction()
    return Shot(pendulum, float(h), N, attitude(source), Pi0, np.concatenate([lam1, lam2]))


def loop(source: Source, domain: Domain) -> Loop:
    """Choose a loop that is small or spans the sphere. Most loops cross themselves."""
    pendulum = body(source, domain.with_max_condition(MODERATE_CONDITION))
    reach = source.pick(np.inf, np.inf, 1.0, source.magnitude(-6, 0))
    centre = source.direction()
    points: list[Vector] = []
    for _ in range(source.pick(3, 3, 4, 5, 8)):
        point = source.direction() + centre * (1.01 / reach)
        points.append(point / np.linalg.norm(point))
    return Loop(pendulum, without_long_arcs(points))


def without_long_arcs(points: list[Vector]) -> Array:
    """Insert a point between neighbours that are nearly opposite, whose arc is ill-defined."""
    rows = []
    for point, following in zip(points, [*points[1:], points[0]], strict=True):
        rows.append(point)
        if point @ following < -0.8:
            aside = np.cross(point, I3[np.abs(point).argmin()])
            rows.append(aside / np.linalg.norm(aside))
    return np.array(rows)
