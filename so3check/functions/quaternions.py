"""Conversions between quaternions and matrices, and interpolation between two quaternions."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass
from math import atan2, cos, hypot, pi
from typing import Any

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import hat, log
from so3check.spec import builders, mixups, rotations
from so3check.spec.builders import Source
from so3check.spec.claims import Claims
from so3check.spec.curated import TILT, TILTED, unit
from so3check.spec.domain import Domain
from so3check.spec.function import (
    Arguments,
    Case,
    Diagnosis,
    DriftedCase,
    FunctionSpec,
    Inputs,
    Oracle,
    Outputs,
    Truth,
)
from so3check.spec.quantities import SMALL_TURN, Attitude, Quantity, Shape, Variations, sinc
from so3check.spec.structure import Factor, constant, factors_of, rotation_factors
from so3check.spec.tolerances import Bounds, norm, rounding
from so3check.spec.zones import Zone, rotation_zones
from so3check.text import number

CONJUGATE = np.array([1.0, -1, -1, -1])


def product(p: Vector, q: Vector) -> Vector:
    w, x, y, z = p.tolist()
    return np.asarray(np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]]) @ q)


def quaternion_of(v: Vector) -> Vector:
    """Return the quaternion of a rotation vector. Beyond a half turn its scalar is negative."""
    half = hypot(*v) / 2
    return np.array([cos(half), *(sinc(half) / 2 * v)])


def vector_of(q: Vector) -> Vector:
    """Return the rotation vector of q, of length up to 2π. This inverts `quaternion_of`."""
    sine = hypot(*q[1:])
    return 2 * atan2(sine, q[0]) * (q[1:] / sine if sine else I3[2])


def angle_between(p: Vector, q: Vector) -> float:
    """Return the angle between the attitudes of two quaternions.

    It is computed from ‖p ∓ q‖, so a length other than one counts as an error too.
    """
    chord = min(hypot(*(p - q).tolist()), hypot(*(p + q).tolist()))
    return min(pi, 4 * float(np.arcsin(min(1.0, chord / 2))))


def from_quaternion(q: Vector) -> Matrix:
    S = hat(q[1:])
    return np.asarray(I3 + 2 * (q[0] * S + S @ S) / (q @ q))


def to_quaternion(R: Matrix) -> Vector:
    return quaternion_of(log(R))


def great_circle(q0: Vector, q1: Vector, t: float) -> Vector:
    """Interpolate along the great circle from q0 to q1, even if the arc to −q1 is shorter."""
    return product(q0, quaternion_of(t * vector_of(product(CONJUGATE * q0, q1))))


def slerp(q0: Vector, q1: Vector, t: float) -> Vector:
    return great_circle(q0, -q1 if q0 @ q1 < 0 else q1, t)


@dataclass(frozen=True)
class Quaternion(Quantity):
    """A Hamilton quaternion of unit length, with the scalar first."""

    shape: Shape = (4,)
    unit = "rad"
    has_unit_length = True

    def error(self, got: Any, expected: Any, size: float | None) -> float:
        return angle_between(got, expected)

    def variations(self, value: Any, size: float) -> Variations:
        yield self.name, product(value, quaternion_of(size * SMALL_TURN))


_ONE = np.array([1.0, 0, 0, 0])
_GENERAL = quaternion_of(TILT)
# The t at which linear interpolation is farthest from slerp. At t = 0.5 the two agree.
_WORST_FRACTION = 0.21


class Fraction(Quantity):
    """A number from 0 to 1."""


@factors_of.register
def _(kind: Quaternion, claims: Claims) -> list[Factor]:
    sign = Factor({"negated": lambda q: 0.0 - q}, common=1)
    return [*rotation_factors(vector_of, quaternion_of), sign]


@factors_of.register
def _(kind: Fraction, claims: Claims) -> list[Factor]:
    return [Factor({f"= {t}": constant(t) for t in (0.5, 0.0, 1.0, 0.25, 0.75)}, common=3)]


def _tolerance(claims: Claims, *_: object) -> Bounds:
    """Return plain round-off, since all three functions are well-conditioned everywhere."""
    return (rounding(claims),)


def nearer_sign(got: Outputs, expected: Outputs, tolerance: Bounds) -> tuple[Outputs, Bounds]:
    return (expected if got[0] @ expected[0] >= 0 else (-expected[0],)), tolerance


def length_fact(_: Arguments, got: Outputs, expected: Outputs) -> str:
    excess = norm(got[0]) - 1
    is_telling = abs(excess) > angle_between(got[0], expected[0]) / 4
    if abs(excess) < 0.01:
        length = f"{'above' if excess > 0 else 'below'} 1 by {number(abs(excess))}"
    else:
        length = f"{number(norm(got[0]), 3)} instead of 1"
    return f"its length is {length}" * is_telling


def _quaternion_cases() -> Iterator[Case]:
    for parts in itertools.product((1.0, -1.0, 0.0), repeat=4):
        if any(parts) and parts[0] >= 0:
            yield f"along {tuple(map(int, parts))}", (unit(*parts),)
    yield "the identity, negated", (-_ONE,)
    for sign, (name, v) in zip(
        itertools.cycle((1, -1)), rotations.rotation_vectors(rotations.few_angles())
    ):
        yield name + ", negated" * (sign < 0), (sign * quaternion_of(v),)


def generated_quaternion(source: Source) -> Vector:
    return source.pick(1, -1) * quaternion_of(builders.angle(source) * source.direction())


def nearby_quaternion(q: Vector, rng: random.Random) -> Vector:
    sign = np.copysign(1, q[0])
    return np.asarray(sign * quaternion_of(rotations.nearby_vector(vector_of(sign * q), rng)))


def _drifted(_: Claims) -> Iterator[DriftedCase]:
    for name, R, v, noise in rotations.drifted_rotations():
        yield name, (R,), quaternion_of(v), noise


def _slerp_cases() -> Iterator[Case]:
    def case(name: str, q0: Vector, turn: Vector, sign: int, t: float) -> Case:
        q1 = sign * product(q0, turn)
        return f"{name}{', negated' * (sign < 0)}, t = {t:.10g}", (q0, q1, t)

    radian, rng = quaternion_of(np.array([0.0, 0, 1])), random.Random("slerp")
    for q0, sign in itertools.product((_ONE, _GENERAL), (1, -1)):
        for t in (0.5, 0.0, 1.0, 0.79, 1e-3, 1e-6, 1e-9, 1 - 1e-3, 1 - 1e-6, 1 - 1e-9):
            yield case("a radian apart", q0, radian, sign, t)
        for t in (0.5, 0.0, 1.0):
            yield case("equal ends", q0, _ONE, sign, t)
        yield case("equal ends, with a product rounded above 1", q0 * (1 + 3e-16), _ONE, sign, 0.5)
        for t in (0.0, 1.0):  # Both arcs give the same answer at their ends.
            yield case("a half turn apart", q0, np.array([0.0, 1, 0, 0]), sign, t)
    for angle, sign in itertools.product(rotations.few_angles(), (1, -1)):
        q0, axis = (unit(*(rng.gauss(0, 1) for _ in range(size))) for size in (4, 3))
        name = f"{rotations.angle_name(angle)} apart"
        yield case(name, q0, quaternion_of(angle * axis), sign, _WORST_FRACTION)


def _has_one_arc(arguments: Arguments, claims: Claims) -> bool:
    """Whether slerp has one right answer.

    Ends that are a half turn apart, within the candidate's accuracy, are joined by two arcs.
    """
    q0, q1, t = arguments
    return t in (0, 1) or abs(q0 @ q1) > rounding(claims) + (claims.accuracy or 0)


def _with_one_arc(arguments: Arguments, claims: Claims) -> Arguments:
    return arguments if _has_one_arc(arguments, claims) else (*arguments[:2], 1.0)


def _generated_ends(source: Source, domain: Domain) -> Arguments:
    q0, turn = generated_quaternion(source), generated_quaternion(source)
    t = source.pick(0.5, *[source.fraction()] * 5, 0.0, source.magnitude(-16, 0))
    return _with_one_arc((q0, product(q0, turn), t), domain.claims)


def _nearby_ends(arguments: Arguments, rng: random.Random, claims: Claims) -> Arguments:
    q0, q1, t = arguments
    if rng.random() < 0.25:
        t = rng.choice((rng.random(), min(1.0, t * 10 ** rng.gauss(0, 0.3))))
    else:
        turn = nearby_quaternion(product(CONJUGATE * q0, q1), rng)
        q1 = product(q0, turn)
    return _with_one_arc((q0, q1 / norm(q1), t), claims)


def _apart(q0: Vector, q1: Vector, _: float) -> float:
    angle = angle_between(q0, q1)
    return angle if angle > 2e-15 else 0.0


def _slerp_fact(arguments: Arguments, got: Outputs, expected: Outputs) -> str:
    q0, q1, t = arguments
    right, turned = (angle_between(q0, q[0]) for q in (expected, got))
    if (arc := np.pi - angle_between(q0, q1) / 2) < 3.1:
        far = -np.copysign(1, q0 @ q1) * q1
        long_way = (np.sin((1 - t) * arc) * q0 + np.sin(t * arc) * far) / np.sin(arc)
        if angle_between(got[0], long_way) < angle_between(got[0], expected[0]) / 1000:
            return "it goes the long way round"
    if (length := length_fact(arguments, got, expected)) or abs(turned - right) < 0.05 * right:
        return length
    return f"it is {number(turned, 3)} rad from the start, not {number(right, 3)}" * (turned > 1e-9)


def _chord(q0: Vector, q1: Vector, t: float) -> Vector:
    return unit(*_line(q0, q1, t))


def _line(q0: Vector, q1: Vector, t: float) -> Vector:
    return np.asarray((1 - t) * q0 + t * np.sign(q0 @ q1) * q1)


_SLERP_ZONES = (
    Zone("close", "for ends within {} rad", _apart, 0.3, False, "at equal ends", True),
    Zone(
        "far",
        "for ends within {} of a half turn apart",
        lambda q0, q1, _: 2 * abs(q0 @ q1),
        0.3,
        at_zero="at ends a half turn apart",
        is_landmark=True,
    ),
    Zone(
        "end",
        "for t within {} of 0 or 1",
        lambda q0, q1, t: min(t, 1 - t),
        0.01,
        at_zero="at t = 0 or 1",
        is_landmark=True,
    ),
    Zone("opposed", "where q0 · q1 < 0", lambda q0, q1, _: float(q0 @ q1 < 0), 0.5, above=True),
)


def _matrix_terms(q: Vector) -> dict[str, Matrix]:
    S = hat(q[1:])
    return {"2 w S(u), where q = (w, u),": 2 * q[0] * S, "2 S(u)², where q = (w, u),": 2 * S @ S}


_SCALAR_LAST = "The scalar comes last, as in SciPy and ROS. The contract has (w, x, y, z)."
_CONVENTIONS = (
    mixups.misread(_SCALAR_LAST, Quaternion, lambda q: np.roll(q, 1), lambda q: np.roll(q, -1)),
    mixups.misread(
        "The quaternion is conjugated, as in the JPL convention, or R is transposed. The contract "
        "has Hamilton's, in which R x = q x q⁻¹ takes x from the body to the inertial frame.",
        Quaternion,
        CONJUGATE.__mul__,
        CONJUGATE.__mul__,
    ),
    mixups.misread(
        "This is the JPL convention, which is conjugated and has the scalar last. The contract has "
        "Hamilton's (w, x, y, z).",
        Quaternion,
        lambda q: CONJUGATE * np.roll(q, 1),
        lambda q: np.roll(CONJUGATE * q, -1),
    ),
    mixups.slight_inaccuracy,
)
_TO_QUATERNION_MIXUPS = (
    *_CONVENTIONS,
    *(
        mixups.in_zone(
            "half turn",
            symptom,
            "The scalar part vanishes at a half turn. A sound method computes the largest of the "
            "four components first, and the others from sums and differences of entries of R.",
        )
        for symptom in ("wrong", *mixups.NO_ANSWER)
    ),
    mixups.in_zone(
        "small",
        "wrong",
        "A small component loses half its digits if it comes from a square root or an arccosine. "
        "It keeps them if it comes from R − Rᵀ.",
    ),
    mixups.in_zone(
        "obtuse",
        "wrong",
        "Most methods switch among three further branches at large angles, by the largest "
        "diagonal entry of R. Each has its own signs and indices.",
    ),
)
_SLERP_MIXUPS = (
    mixups.resembles(
        "It goes the long way round. Negate q1 where q0 · q1 < 0.",
        lambda probe: great_circle(*probe.arguments),
    ),
    mixups.misread("The ends are swapped. At t = 0 the result must be q0.", "t", lambda t: 1 - t),
    mixups.resembles(
        "This is normalised linear interpolation (nlerp), which does not turn at a constant rate.",
        lambda probe: _chord(*probe.arguments),
    ),
    *(
        mixups.at_failure(mixups.resembles(mixups.Approximation(hint), wrong))
        for hint, wrong in (
            (
                "For close ends, it falls back to normalised linear interpolation.",
                lambda probe: _chord(*probe.arguments),
            ),
            (
                "For close ends, it falls back to linear interpolation, and does not normalise.",
                lambda probe: _line(*probe.arguments),
            ),
        )
    ),
    *(
        mixups.resembles(_SCALAR_LAST, lambda probe, k=k: np.roll(probe.truth[0], k))  # type: ignore[misc]
        for k in (1, -1)
    ),
    mixups.slight_inaccuracy,
    mixups.in_zone(
        "opposed",
        "wrong",
        "Where q0 · q1 < 0, the shorter arc leads to −q1. All four components change sign, and so "
        "does the dot product.",
    ),
    *(
        mixups.in_zone(
            "close",
            one,
            "At equal ends, dividing by the sine of their angle gives 0/0. Round-off can also take "
            "their dot product above 1, which has no arccosine.",
        )
        for one in mixups.NO_ANSWER
    ),
    mixups.in_zone(
        "close",
        "wrong",
        "With the angle φ = 2 atan2(‖q1 − q0‖, ‖q1 + q0‖), slerp stays accurate for close ends. It "
        "then needs linear interpolation only below φ = 1e-8.",
    ),
)

FROM_QUATERNION = FunctionSpec(
    name="from_quaternion",
    position=120,
    arguments=(Quaternion("q"),),
    outputs=(Attitude("R"),),
    returns="R, of a Hamilton unit quaternion with the scalar first",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "rotation", "batches"),
    inputs=Inputs(
        ordinary=(_GENERAL,),
        hard_cases=_quaternion_cases,
        build=lambda source, _: (generated_quaternion(source),),
        samples=10,
        neighbour=lambda arguments, rng, _: (nearby_quaternion(arguments[0], rng),),
        search_share=0.4,
    ),
    truth=Truth(
        oracles=(Oracle("from_quaternion", from_quaternion),),
        tolerance=_tolerance,
    ),
    diagnosis=Diagnosis(
        zones=rotation_zones(lambda q: angle_between(q, _ONE)),
        mixups=(*_CONVENTIONS, mixups.wrong_term(_matrix_terms)),
    ),
)
TO_QUATERNION = FunctionSpec(
    name="to_quaternion",
    position=130,
    arguments=(Attitude("R"),),
    outputs=(Quaternion("q"),),
    returns="q, of either sign",
    claims=("precision", "accuracy", "batches", "drift"),
    checks=("generated", "oracle", "unit", "drifted", "batches"),
    inputs=Inputs(
        ordinary=(TILTED,),
        hard_cases=lambda: ((name, (R,)) for name, R in rotations.branching_rotations()),
        drifted=_drifted,
        build=lambda source, _: (builders.rotation(source),),
        samples=10,
        neighbour=lambda arguments, rng, _: (rotations.nearby_rotation(arguments[0], rng),),
        search_share=0.6,
    ),
    truth=Truth(
        oracles=(Oracle("to_quaternion", to_quaternion),),
        tolerance=_tolerance,
        nearest=nearer_sign,
    ),
    diagnosis=Diagnosis(
        zones=(
            *rotation_zones(rotations.angle_of),
            Zone("obtuse", "at angles above {} rad", rotations.angle_of, np.pi / 2, above=True),
        ),
        fact=length_fact,
        mixups=_TO_QUATERNION_MIXUPS,
    ),
)
SLERP = FunctionSpec(
    name="slerp",
    position=140,
    arguments=(Quaternion("q0"), Quaternion("q1"), Fraction("t")),
    outputs=(Quaternion("q"),),
    returns="q, of either sign, at 0 ≤ t ≤ 1 along the shorter arc between the two attitudes",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "unit", "batches"),
    inputs=Inputs(
        ordinary=(_GENERAL, -quaternion_of(np.array([-0.4, 0.7, 1.1])), 0.3),
        hard_cases=_slerp_cases,
        has_one_answer=_has_one_arc,
        build=_generated_ends,
        samples=10,
        neighbour=_nearby_ends,
        search_share=0.6,
    ),
    truth=Truth(
        oracles=(Oracle("slerp", slerp),),
        tolerance=_tolerance,
        nearest=nearer_sign,
    ),
    diagnosis=Diagnosis(
        zones=_SLERP_ZONES,
        fact=_slerp_fact,
        mixups=_SLERP_MIXUPS,
    ),
)
SPECS = (FROM_QUATERNION, TO_QUATERNION, SLERP)
