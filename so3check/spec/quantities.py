"""The kinds of argument and output: how each is sent, varied, and changed with frames and units."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from reference_impl import BODIES, Body
from reference_impl.arrays import E3, I3, Matrix
from reference_impl.bodies import as_body
from reference_impl.so3 import exp, log
from so3check.spec.domain import Domain
from so3check.spec.tolerances import norm


class Dimension(NamedTuple):
    """Powers of mass, length and time."""

    mass: int = 0
    length: int = 0
    time: int = 0


INERTIA, MOMENTUM, MOMENT = Dimension(1, 2), Dimension(1, 2, -1), Dimension(1, 2, -2)


class Change(NamedTuple):
    """New axes for the world and for the body, and the factors of new units."""

    world: Matrix = I3
    frame: Matrix = I3
    mass: float = 1.0
    length: float = 1.0
    time: float = 1.0

    def factor(self, dimension: Dimension) -> float:
        return self.mass**dimension.mass * self.length**dimension.length * self.time**dimension.time


Shape = tuple[int | None, ...]  # None stands for any length; in an output, for the argument N.
Variations = Iterator[tuple[str, Any]]

SMALL_TURN = np.array([0.11, -0.07, 0.19])


@dataclass(frozen=True)
class Quantity:
    """A number or an array of numbers. This base kind changes with units, but not with frames."""

    name: str
    shape: Shape = ()
    dimension: Dimension = Dimension()  # noqa: RUF009 (immutable)
    json_type: ClassVar[str] = "number"
    unit: ClassVar[str] = "relative"
    has_unit_length: ClassVar[bool] = False  # For a table, this applies to each row.

    def encode(self, value: Any) -> Any:
        """Return the value as the protocol sends it."""
        return np.asarray(value, dtype=np.float64).tolist()

    def decode(self, data: Any) -> Any:
        return np.array(data, dtype=np.float64) if isinstance(data, list) else float(data)

    def variations(self, value: Any, size: float) -> Variations:
        """Yield other valid values, each with the name of what differs. `size` is at most one."""
        yield self.name, value * (1 - size / 10)

    def varied(self, value: Any, size: float) -> Any:
        """Return another valid value, in which every part differs."""
        return next(self.variations(value, size))[1]

    def towards(self, value: Any, other: Any, share: float) -> Any:
        """Return a valid value that lies this share of the way to the other one."""
        if self.json_type != "number" or np.shape(value) != np.shape(other):
            return value
        moved = value + share * (other - value)
        return (
            moved / np.linalg.norm(moved, axis=-1, keepdims=True) if self.has_unit_length else moved
        )

    def error(self, got: Any, expected: Any, size: float | None) -> float:
        """Return the error in physical terms, here relative to `size` or to the largest entry."""
        size = size or np.abs(expected).max() or np.abs(got).max() or 1
        return min(float(np.abs(got - expected).max()) / float(size), sys.float_info.max)

    def excess(self, value: Any) -> float:
        """Return how far an output lies beyond the range that the contract allows."""
        return 0.0

    def is_in(self, domain: Domain, value: Any) -> bool:
        return True

    def simplified(self, value: Any) -> Any:
        """Return a simpler value, like those of the paper's cases."""
        return value

    def with_max_condition(self, value: Any, ratio: float) -> Any:
        """Return a similar value in which no principal moment is above `ratio` times another."""
        return value

    def changed(self, value: Any, change: Change) -> Any:
        left, right = self.sides(change)
        turned = value if right is None else value @ right.T
        return change.factor(self.dimension) * (turned if left is None else left @ turned)

    def changed_tolerance(self, tolerance: Any, shape: tuple[int, ...], change: Change) -> Any:
        """Return the bound, after the change, on errors of up to `tolerance` in each entry."""
        left, right = self.sides(change)
        spread = np.broadcast_to(tolerance, shape)
        spread = spread if right is None else spread @ np.abs(right.T)
        return change.factor(self.dimension) * (spread if left is None else np.abs(left) @ spread)

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        """Return the L and M with which a change of frames is X ↦ L X Mᵀ. Vectors have no L."""
        return None, None


@dataclass(frozen=True)
class BodyVector(Quantity):
    """A vector in the body frame, or a table of them."""

    shape: Shape = (3,)

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        return None, change.frame


@dataclass(frozen=True)
class Momentum(BodyVector):
    dimension: Dimension = MOMENTUM


@dataclass(frozen=True)
class BodyMatrix(Quantity):
    """A linear map between vectors in the body frame."""

    shape: Shape = (3, 3)

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        return change.frame, change.frame


@dataclass(frozen=True)
class Attitude(Quantity):
    """A rotation from the body frame to the inertial frame."""

    shape: Shape = (3, 3)
    unit = "rad"

    def error(self, got: Any, expected: Any, size: float | None) -> float:
        """Return the angle between the two.

        It is computed from ‖got − expected‖, so a matrix that is not a rotation has an error too.
        """
        return float(2 * np.arcsin(min(1.0, norm(got - expected) / np.sqrt(8))))

    def simplified(self, value: Any) -> Any:
        return exp(0.5 * E3)

    def variations(self, value: Any, size: float) -> Variations:
        yield self.name, value @ exp(size * SMALL_TURN)

    def towards(self, value: Any, other: Any, share: float) -> Any:
        return value @ exp(share * log(value.T @ other))

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        return change.world, change.frame


class RelativeAttitude(Attitude):
    """A rotation from one body frame to another."""

    sides = BodyMatrix.sides


class RotationVector(BodyVector):
    unit = "rad"

    def error(self, got: Any, expected: Any, size: float | None) -> float:
        """Return the angle between the two rotations."""
        difference = got - expected
        if norm(difference) < 1e-6:  # A first-order formula avoids the rounding error of exp.
            angle = norm(expected)
            axis = expected / (angle or 1)
            along = difference @ axis
            across = norm(difference - along * axis) * sinc(angle / 2)
            return math.hypot(along, across)
        return Attitude(self.name).error(exp(got), exp(expected), None)

    def simplified(self, value: Any) -> Any:
        return value / 3

    def excess(self, value: Any) -> float:
        return max(0.0, norm(value) - np.pi)


class Angle(Quantity):
    unit = "rad"

    def error(self, got: Any, expected: Any, size: float | None) -> float:
        difference = float(got - expected)
        return abs(math.remainder(difference, 2 * math.pi) if abs(difference) < 1e4 else difference)


class Directions(BodyVector):
    """Unit vectors, one to a row."""

    has_unit_length = True
    variations = Attitude.variations


class Count(Quantity):
    json_type = "integer"

    def encode(self, value: Any) -> Any:
        return int(value)

    def decode(self, data: Any) -> Any:
        return int(data)

    def variations(self, value: Any, size: float) -> Variations:
        yield self.name, value + int(size)

    def changed(self, value: Any, change: Change) -> Any:
        return value


class Pendulum(Quantity):
    """The `body` of the paper's functions."""

    json_type = "object"
    fields = (
        Quantity("m", (), Dimension(mass=1)),
        Quantity("g", (), Dimension(length=1, time=-2)),
        BodyMatrix("J", dimension=INERTIA),
        BodyVector("rho", dimension=Dimension(length=1)),
    )

    def encode(self, value: Any) -> Any:
        return {field.name: field.encode(getattr(value, field.name)) for field in self.fields}

    def decode(self, data: Any) -> Any:
        # Stored cases repeat a few bodies, and `as_body` shares them with all that they cache.
        return as_body(SimpleNamespace(**data))

    def variations(self, value: Any, size: float) -> Variations:
        other = self.varied(value, size)
        for name in (field.name for field in self.fields):
            yield name, replace(value, **{name: getattr(other, name)})

    def varied(self, value: Any, size: float) -> Any:
        turn, factor = exp(size * SMALL_TURN), 1 - size / 10
        J, rho = turn @ value.J @ turn.T, exp(size * E3) @ value.rho
        return Body(factor * value.m, factor * value.g, J, rho)

    def towards(self, value: Any, other: Any, share: float) -> Any:
        ends = ((one, getattr(value, one.name), getattr(other, one.name)) for one in self.fields)
        return Body(*(field.towards(own, theirs, share) for field, own, theirs in ends))

    def is_in(self, domain: Domain, value: Any) -> bool:
        return domain.admits(value)

    def simplified(self, value: Any) -> Any:
        return BODIES["A"]

    def with_max_condition(self, value: Any, ratio: float) -> Any:
        return replace(value, J=limit_condition(value.J, ratio))

    def changed(self, value: Any, change: Change) -> Any:
        return Body(*(field.changed(getattr(value, field.name), change) for field in self.fields))


def limit_condition(J: Matrix, ratio: float) -> Matrix:
    """Add to J as much of a sphere's inertia as it takes to bring cond J down to `ratio`."""
    least, _, most = np.linalg.eigvalsh(J)
    return J if most <= ratio * least else J + (most - ratio * least) / (ratio - 1) * np.eye(3)


BODY, STEP_SIZE, STEP_COUNT = Pendulum("body"), Quantity("h", (), Dimension(time=1)), Count("N")


def sinc(x: float) -> float:
    """Return sin x / x. NumPy's function of this name multiplies x by π."""
    return math.sin(x) / x if x else 1.0
