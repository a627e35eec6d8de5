"""The inertia of a part, turned into other axes and moved to another point."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import exp
from so3check.functions.quaternion_algebra import random_unit, relative_bound
from so3check.spec import builders, mixups, rotations
from so3check.spec.builders import Source
from so3check.spec.claims import Claims
from so3check.spec.curated import GENERAL, HARD_BODIES, TILTED, ZERO
from so3check.spec.domain import Domain
from so3check.spec.function import (
    Arguments,
    Case,
    Diagnosis,
    FunctionSpec,
    Inputs,
    Mixup,
    Oracle,
    Truth,
)
from so3check.spec.mixups import Probe
from so3check.spec.propagator import Inertia
from so3check.spec.quantities import INERTIA, Attitude, BodyVector, Change, Dimension, Quantity
from so3check.spec.structure import INERTIAS, Factor, constant, factors_of
from so3check.spec.tolerances import norm
from so3check.spec.zones import Zone, rotation_zones


def parallel_axis_term(m: float, offset: Vector) -> Matrix:
    return np.asarray(m * (offset @ offset * I3 - np.outer(offset, offset)))


def transform_inertia(m: float, J: Matrix, R: Matrix, offset: Vector) -> Matrix:
    return np.asarray(R @ J @ R.T + parallel_axis_term(m, offset))


class Mass(Quantity):
    """The mass of a part."""


class PartInertia(Inertia):
    """An inertia in the part's own axes. Nothing inverts it, so it may be singular."""

    def is_in(self, domain: Domain, value: Any) -> bool:
        return True


@dataclass(frozen=True)
class Offset(BodyVector):
    """A position in the axes into which R turns the part."""

    dimension: Dimension = Dimension(length=1)  # noqa: RUF009 (immutable)

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        return None, change.world


class TurnedInertia(Quantity):
    """An inertia in the axes into which R turns the part."""

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        return change.world, change.world


@factors_of.register
def _(kind: Mass, claims: Claims) -> list[Factor]:
    return [Factor({"= 1": constant(1.0)}, common=1)]


@factors_of.register
def _(kind: PartInertia, claims: Claims) -> list[Factor]:
    return [Factor({**INERTIAS, "of a point mass": np.zeros_like}, common=1)]


def _size(m: float, J: Matrix, _: Matrix, offset: Vector) -> float:
    return float(norm(J) + m * (offset @ offset))


_M, _J, _OFFSET = GENERAL.m, GENERAL.J, np.array([0.31, -0.17, 0.23])


def _hard_cases() -> Iterator[Case]:
    rng, box = random.Random("transform_inertia"), np.diag([2.0, 3, 4])
    eighth_turn = exp(np.pi / 4 * I3[2])
    yield "no turn and no offset", (1.0, box, I3, ZERO)
    yield "an eighth of a turn about e₃", (1.0, box, eighth_turn, ZERO)
    yield "an offset of (1, 2, 3)", (2.0, box, I3, np.array([1.0, 2, 3]))
    yield "a point mass", (_M, np.zeros((3, 3)), TILTED, _OFFSET)
    yield "a thin rod", (_M, np.diag([1.0, 1, 0]), TILTED, _OFFSET)
    for name, body in HARD_BODIES.items():
        radius = np.sqrt(np.trace(body.J) / body.m)
        yield f"{name}, turned", (body.m, body.J, TILTED, ZERO)
        yield f"{name}, turned and moved", (body.m, body.J, TILTED.T, radius * random_unit(rng, 3))
    for k in range(-7, 8):
        yield f"an offset of 1e{k}", (_M, _J, TILTED, 10.0**k * random_unit(rng, 3))
    for k in range(-12, 13, 2):
        yield f"a mass near 1e{k}", (10.0**k * _M, 10.0**k * _J, TILTED, _OFFSET)
    for k in range(2, 15, 2):
        yield f"products of inertia of 1e-{k}", (_M, box + 10.0**-k * (1 - I3), I3, ZERO)
    for name, R in rotations.cube_rotations():
        yield name, (_M, _J, R, _OFFSET)
    for angle in rotations.few_angles()[::2]:
        R = exp(angle * random_unit(rng, 3))
        yield f"angle {rotations.angle_name(angle)}", (_M, _J, R, random_unit(rng, 3) / 2)


def _generated(source: Source, _: Domain) -> Arguments:
    part = builders.body(source, Domain())
    distance = np.sqrt(np.trace(part.J) / part.m) * source.pick(0.0, *[source.magnitude(-3, 2)] * 5)
    return part.m, part.J, builders.rotation(source), distance * source.direction() + 0.0


def _nearby(arguments: Arguments, rng: random.Random, _: Claims) -> Arguments:
    m, J, R, offset = arguments
    return m, J, rotations.nearby_rotation(R, rng), offset


def _with_term(hint: str, change: Callable[[Matrix], Matrix]) -> Mixup:
    """Return the mistake of adding a changed parallel-axis term."""

    def wrong(probe: Probe) -> Matrix:
        m, J, R, offset = probe.arguments
        return np.asarray(R @ J @ R.T + change(parallel_axis_term(m, offset)))

    return mixups.resembles(f"{hint} It must be m (‖d‖² I − d dᵀ).", wrong)


def _with_offset_turned(probe: Probe, is_inverse: bool) -> Matrix:
    m, J, R, offset = probe.arguments
    return transform_inertia(m, J, R, (R.T if is_inverse else R) @ offset)


def _turned_as(formula: str, turned: Callable[[Matrix, Matrix], Matrix]) -> Mixup:
    """Return the mistake of computing `turned(R, J)` in place of R J Rᵀ."""

    def wrong(probe: Probe) -> Matrix:
        m, J, R, offset = probe.arguments
        return np.asarray(turned(R, J) + parallel_axis_term(m, offset))

    return mixups.resembles(f"The inertia is turned as {formula}. It must be R J Rᵀ.", wrong)


def _terms(m: float, J: Matrix, R: Matrix, offset: Vector) -> dict[str, Matrix]:
    return {"m ‖d‖² I": m * (offset @ offset) * I3, "m d dᵀ": -m * np.outer(offset, offset)}


_MIXUPS = (
    mixups.misread(
        "The inertia is turned the wrong way, as Rᵀ J R. R takes vectors out of the part's axes, "
        "so it must be R J Rᵀ.",
        Attitude,
        np.transpose,
    ),
    mixups.misread("The inertia is not turned at all.", Attitude, lambda _: I3),
    _turned_as("R J R", lambda R, J: R @ J @ R),
    _turned_as("R J", lambda R, J: R @ J),
    _turned_as("the elementwise product of R, J and Rᵀ", lambda R, J: R * J * R.T),
    _with_term("The parallel-axis term lacks its products of inertia.", lambda term: term * I3),
    _with_term(
        "The products of the parallel-axis term have the wrong sign.",
        lambda term: term * (2 * I3 - 1),
    ),
    _with_term("The parallel-axis term is subtracted.", np.negative),
    _with_term("The parallel-axis term is missing.", np.zeros_like),
    _with_term("The parallel-axis term lacks d dᵀ.", lambda term: np.trace(term) / 2 * I3),
    mixups.misread("The parallel-axis term lacks the mass.", Mass, lambda _: 1.0),
    *(
        mixups.resembles(
            f"The offset is multiplied by {matrix}. The contract gives it in the turned axes.",
            lambda probe, matrix=matrix: _with_offset_turned(probe, matrix != "R"),  # type: ignore[misc]
        )
        for matrix in ("R", "Rᵀ")
    ),
    mixups.misread("The products of inertia of J are dropped.", PartInertia, lambda J: J * I3),
    mixups.resembles(
        "The products of inertia of the result are dropped.", lambda probe: probe.truth[0] * I3
    ),
    mixups.wrong_term(_terms),
    mixups.slight_inaccuracy,
)

TRANSFORM_INERTIA = FunctionSpec(
    name="transform_inertia",
    position=270,
    arguments=(Mass("m", (), Dimension(mass=1)), PartInertia("J"), Attitude("R"), Offset("offset")),
    outputs=(TurnedInertia("inertia", (3, 3), INERTIA),),
    returns="R J Rᵀ + m (‖d‖² I − d dᵀ), where d is the offset",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "body_frame", "inertial_frame", "batches"),
    cost_share=0.5,
    inputs=Inputs(
        ordinary=(_M, _J, TILTED, _OFFSET),
        hard_cases=_hard_cases,
        build=_generated,
        samples=10,
        neighbour=_nearby,
        search_share=0.1,
    ),
    truth=Truth(
        oracles=(Oracle("transform_inertia", transform_inertia),),
        tolerance=lambda claims, *arguments: relative_bound(claims, _size(*arguments)),
        sizes=lambda arguments, _: (_size(*arguments),),
    ),
    diagnosis=Diagnosis(
        zones=(
            *rotation_zones(lambda m, J, R, offset: rotations.angle_of(R)),
            Zone("light", "at inertias below {}", _size, 1e-2),
            Zone("heavy", "at inertias above {}", _size, 1e2, above=True),
        ),
        mixups=_MIXUPS,
    ),
)
SPECS = (TRANSFORM_INERTIA,)
