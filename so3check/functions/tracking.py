"""The errors that a tracking controller feeds back: of the attitude, and of the rate."""

import itertools
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import atan2, degrees, pi, sin, tan
from typing import Any

import numpy as np

from reference_impl.arrays import Matrix, Vector
from reference_impl.so3 import log
from so3check.functions.quaternion_algebra import (
    BASIS,
    DECADES,
    FIRST,
    ONE,
    SCALAR_LAST,
    SECOND,
    generated_vector,
    random_unit,
    relative_bound,
    swept_quaternions,
)
from so3check.functions.quaternions import (
    CONJUGATE,
    Quaternion,
    from_quaternion,
    generated_quaternion,
    nearby_quaternion,
    product,
    quaternion_of,
)
from so3check.spec import mixups
from so3check.spec.builders import Source
from so3check.spec.claims import ERROR_LENGTHS, Claims
from so3check.spec.curated import PUSH, SPIN, ZERO, unit
from so3check.spec.domain import Domain
from so3check.spec.function import (
    Arguments,
    Case,
    Diagnosis,
    FunctionSpec,
    Inputs,
    Mixup,
    Oracle,
    Outputs,
    Truth,
)
from so3check.spec.mixups import FITS, Probe
from so3check.spec.quantities import BodyVector, Dimension, Quantity
from so3check.spec.tolerances import Bounds, norm, rounding
from so3check.spec.zones import Zone, above_round_off
from so3check.text import number

BESIDE_HALF_TURN = 0.01  # In radians. It is ten times the largest accuracy that may be declared.
LENGTHS: dict[str, Callable[[float], float]] = {
    "angle": lambda angle: angle,
    "sine": sin,
    "chord": lambda angle: 2 * sin(angle / 2),
    "mrp": lambda angle: 4 * tan(angle / 4),
}


def attitude_error(q: Vector, q_desired: Vector, length: str = "angle") -> Vector:
    v = log(from_quaternion(q_desired).T @ from_quaternion(q))
    return np.asarray(v * (LENGTHS[length](norm(v)) / (norm(v) or 1)))


def rate_error(q: Vector, Omega: Vector, q_desired: Vector, Omega_desired: Vector) -> Vector:
    return np.asarray(Omega - from_quaternion(q).T @ from_quaternion(q_desired) @ Omega_desired)


class ErrorVector(Quantity):
    """An attitude error. Each of its lengths equals the angle for small errors."""

    unit = "rad"


@dataclass(frozen=True)
class Rate(BodyVector):
    dimension: Dimension = Dimension(time=-1)  # noqa: RUF009 (immutable)


class AttitudeErrorSpec(FunctionSpec):
    def oracle(self, claims: Claims) -> Oracle:
        """Return the oracle for the declared length."""
        return self.truth.oracles[list(LENGTHS).index(claims.length)]


def _oracle(length: str) -> Oracle:
    def compute(*arguments: Any, digits: int) -> Any:
        return Oracle("attitude_error", attitude_error)(*arguments, length, digits=digits)

    name = "attitude_error" if length == "angle" else f"attitude_error_{length}"
    return Oracle(name, partial(attitude_error, length=length), compute=compute)


def _relative(q: Vector, q_desired: Vector) -> Vector:
    return product(CONJUGATE * q_desired, q)


def _angle(q: Vector, q_desired: Vector) -> float:
    relative = _relative(q, q_desired)
    return 2 * atan2(norm(relative[1:]), abs(relative[0]))


def _from_half_turn(q: Vector, q_desired: Vector) -> float:
    return above_round_off(pi - _angle(q, q_desired))


def _attitude_tolerance(claims: Claims, q: Vector, q_desired: Vector) -> Bounds:
    """Return an absolute bound, since the round-off of R_dᵀR does not shrink with its angle.

    Beyond one radian the bound grows with the angle, as the rounding of the vector's length does.
    """
    return (rounding(claims) * max(1.0, _angle(q, q_desired)),)


def _to_either_sign(arguments: Arguments, got: Outputs, expected: Outputs) -> float:
    """Return the distance from the right answer, or from its opposite beside a half turn.

    The opposite is right for an attitude just beyond the half turn, so that distance counts too.
    """
    gap, direct = _from_half_turn(*arguments), norm(got[0] - expected[0])
    return min(direct, max(norm(got[0] + expected[0]), gap)) if gap < BESIDE_HALF_TURN else direct


def _pairs() -> Iterator[Case]:
    """Yield attitudes and desired attitudes, from equal ones to those a half turn apart."""
    rng = random.Random("tracking")
    # The products of these quaternions are exact, so a half turn has a scalar of exactly zero.
    for target, q_desired in (("the identity", ONE), ("(1, 1, −1, 1)/2", unit(1, 1, -1, 1))):
        turns = [("a radian", quaternion_of(np.array([0.0, 0, 1]))), ("no turn", ONE)]
        turns += [(f"an exact half turn about e{k}", BASIS[k]) for k in (1, 2, 3)]
        turns += [("an exact half turn about (0, −3, 4)", np.array([0, 0, -0.6, 0.8]))]
        for (name, turn), sign in itertools.product(turns, (1, -1)):
            q = sign * product(q_desired, turn) + 0.0
            yield f"{name} from {target}{', negated' * (sign < 0)}", (q, q_desired)
    for sign, words in ((1, ""), (-1, ", negated")):
        yield f"equal attitudes{words}", (sign * FIRST, FIRST)
        yield f"equal, with a product rounded above 1{words}", (sign * (1 + 3e-16) * FIRST, FIRST)
        yield f"a rounded half turn{words}", (sign * product(FIRST, np.array([0, *SPIN])), FIRST)
    for name, turn in swept_quaternions(rng):
        q_desired = random_unit(rng, 4)
        yield f"an error of {name}", (product(q_desired, turn), q_desired)


def _generated_pair(source: Source, _: Domain) -> Arguments:
    q_desired, turn = generated_quaternion(source), generated_quaternion(source)
    return product(q_desired, turn), q_desired


def _nearby_pair(arguments: Arguments, rng: random.Random, _: Claims) -> Arguments:
    q, q_desired = arguments
    return unit(*product(q_desired, nearby_quaternion(_relative(q, q_desired), rng))), q_desired


def _zones(pair: Callable[..., Arguments]) -> tuple[Zone, ...]:
    """Return the zones of the two attitudes, which `pair` picks from the arguments."""

    def of(feature: Callable[[Vector, Vector], float]) -> Callable[..., float]:
        return lambda *arguments: feature(*pair(*arguments))

    angle = of(lambda q, q_desired: above_round_off(_angle(q, q_desired)))
    gap, is_opposed = of(_from_half_turn), of(lambda q, q_desired: float(q @ q_desired < 0))
    return (
        Zone("small", "at errors below {} rad", angle, 0.3, False, "at equal attitudes", True),
        Zone("half turn", "within {} of a half turn", gap, 0.3, False, "at a half turn", True),
        Zone("opposed", "where q · q_desired < 0", is_opposed, 0.5, above=True),
    )


def _length_fact(arguments: Arguments, got: Outputs, expected: Outputs) -> str:
    right, length = norm(expected[0]), norm(got[0])
    if abs(length - right) < 0.05 * right:
        is_opposite = norm(got[0] + expected[0]) < 0.1 * right
        return "it points the opposite way" * is_opposite
    return f"its length is {number(length, 3)}, not {number(right, 3)}" * (right > 1e-9)


def _other_lengths(declared: str) -> Iterator[tuple[str, Callable[[float], float]]]:
    """Yield the declared length with no hint, and then the other usual ones with theirs."""
    yield "", LENGTHS[declared]
    instead = f"where the claim is {ERROR_LENGTHS[declared]}"
    for name, formula in ERROR_LENGTHS.items():
        if name != declared:
            yield f'Its length is {formula}, {instead}. Declare "length": "{name}".', LENGTHS[name]
    yield f"Its length is tan θ/2, that of the Gibbs vector, {instead}.", lambda x: tan(x / 2)
    yield f"Its length is 2 tan θ/2, {instead}.", lambda angle: 2 * tan(angle / 2)
    yield f"Its length is θ in degrees, {instead}.", degrees
    yield f"Its length is θ/2, {instead}.", lambda angle: angle / 2
    for name, factor, formula in (
        ("chord", 2, "sin θ/2"),
        ("mrp", 4, "tan θ/4"),
        ("sine", 0.5, "2 sin θ"),
    ):
        declare = f', and declare "length": "{name}"' * (name != declared)
        yield (
            f"Its length is {formula}, {instead}. Multiply it by {factor} in the adapter{declare}.",
            lambda angle, name=name, factor=factor: LENGTHS[name](angle) / factor,  # type: ignore[misc]
        )


def _other_convention(probe: Probe) -> str | None:
    """Name the frame, the sign and the length that together give the candidate's answer."""
    q, q_desired = probe.arguments
    axis, angle = unit(*attitude_error(q, q_desired)), _angle(q, q_desired)
    frames = {
        "": axis,
        "The error is in the inertial frame, as the axis of R R_dᵀ. The contract has the axis of "
        "R_dᵀR, in the body frame.": from_quaternion(q) @ axis,
    }
    signs = {"": 1, "It points from the attitude to the desired one, so its sign is wrong.": -1}
    for (frame, direction), (way, sign), (size, length) in itertools.product(
        frames.items(), signs.items(), _other_lengths(probe.claims.length)
    ):
        hint, wrong = " ".join(filter(None, (frame, way, size))), sign * length(angle) * direction
        if hint and mixups.resembles(hint, lambda _, wrong=wrong: wrong)(probe):  # type: ignore[misc]
            return hint
    return None


def _vanishes_at_half_turn(probe: Probe) -> str | None:
    """Name a zero answer at a half turn, if the answer is right a little before it."""
    q, q_desired = probe.failing
    if _from_half_turn(q, q_desired) > rounding(probe.claims) or probe.claims.length == "sine":
        return None
    before = product(q_desired, quaternion_of(3.1 * unit(*_relative(q, q_desired)[1:]))), q_desired
    if probe.ask(q, q_desired)[0].any() or not probe.on(before).is_within(probe.claims):
        return None
    return (
        "The error vanishes at a half turn, and is right just before it. A factor sign(w) does "
        "that, since sign(0) = 0. Negate the error quaternion only where w < 0."
    )


def _unwinds(probe: Probe) -> str | None:
    """Name the long way round, if negating a quaternion leads to it or cures it."""
    if probe.failure.symptom != "wrong" or probe.on(probe.failing).is_within(probe.claims):
        return None
    if probe.failing[0] @ probe.failing[1] > 0 and probe.failing[0][0] * probe.failing[1][0] > 0:
        return None
    # Both scalars are positive, so choosing the sign of each quaternion does not help here.
    for desired in (unit(2, -3, 1, 2), unit(1, -1, 4, 0.5), unit(1, -5, 2, -3)):
        opposed = probe.on((unit(1, 3, -2, 1), desired))
        right = attitude_error(*opposed.arguments)
        long_way = -LENGTHS[probe.claims.length](2 * pi - norm(right)) * unit(*right)
        if not norm(opposed.got[0] - long_way) < FITS * norm(opposed.got[0] - opposed.truth[0]):
            return None
    return (
        "The error takes the long way round where q · q_desired < 0, so a controller would unwind. "
        "Negate the error quaternion q_desired⁻¹ q where its scalar is negative."
    )


_ORDINARY_RATES = np.array([0.5, -0.7, 0.6]), np.array([-0.9, 0.2, 0.4])


def _rate_cases() -> Iterator[Case]:
    rng, (Omega, Omega_desired) = random.Random("rate_error"), _ORDINARY_RATES
    quarter = unit(1, 0, 0, 1)
    yield "at rest, a quarter turn from the target", (quarter, ZERO, ONE, np.array([1.0, 0, 0]))
    yield "a target at rest", (FIRST, Omega, SECOND, ZERO)
    yield "both at rest", (FIRST, ZERO, SECOND, ZERO)
    yield "equal rates", (FIRST, Omega, SECOND, Omega)
    yield "perfect tracking", (FIRST, Omega, FIRST, Omega)
    carried = -rate_error(FIRST, ZERO, SECOND, Omega_desired)
    for k in range(2, 17, 2):
        yield f"a rate error of 1e-{k}", (FIRST, carried + 10.0**-k * PUSH, SECOND, Omega_desired)
    for k in range(-DECADES, DECADES + 1, 2):
        yield f"rates near 1e{k}", (FIRST, 10.0**k * Omega, SECOND, 10.0**k * Omega_desired)
    for name, (q, q_desired) in _pairs():
        yield name, (q, random_unit(rng, 3) / 2, q_desired, 2 * random_unit(rng, 3))


def _generated_rates(source: Source, domain: Domain) -> Arguments:
    q, q_desired = _generated_pair(source, domain)
    return q, generated_vector(source), q_desired, generated_vector(source)


def _nearby_rates(arguments: Arguments, rng: random.Random, claims: Claims) -> Arguments:
    q, q_desired = _nearby_pair(arguments[::2], rng, claims)
    return q, arguments[1], q_desired, arguments[3]


def _size_of_rates(_: Vector, Omega: Vector, __: Vector, Omega_desired: Vector) -> float:
    return norm(Omega) + norm(Omega_desired)


def _carried_by(hint: str, matrix: Callable[[Matrix, Matrix], Matrix]) -> Mixup:
    """Return the mistake of subtracting `matrix(R, R_d)` times the desired rate."""

    def wrong(probe: Probe) -> Vector:
        q, Omega, q_desired, Omega_desired = probe.arguments
        carry = matrix(from_quaternion(q), from_quaternion(q_desired))
        return np.asarray(Omega - carry @ Omega_desired)

    return mixups.resembles(hint, wrong)


_RATE_MIXUPS = (
    _carried_by(
        "The desired rate is carried into the body frame by the inverse rotation, R_dᵀR. "
        "It must be RᵀR_d.",
        lambda R, R_d: R_d.T @ R,
    ),
    mixups.resembles(
        "It returns Ω − Ω_d. The desired rate is in the desired frame, so multiply it by RᵀR_d.",
        lambda probe: probe.arguments[1] - probe.arguments[3],
    ),
    _carried_by(
        "The desired rate is read in the inertial frame. The contract has it in the desired frame.",
        lambda R, _: R.T,
    ),
    _carried_by(
        "The desired rate is carried by R R_dᵀ, as if both quaternions were conjugated. "
        "It must be RᵀR_d.",
        lambda R, R_d: R @ R_d.T,
    ),
    _carried_by(
        "The desired rate is carried by R_d Rᵀ. The factors are swapped, and must be RᵀR_d.",
        lambda R, R_d: R_d @ R.T,
    ),
    _carried_by(
        "The desired rate is multiplied by R_d alone, which takes it to the inertial frame. "
        "It must be RᵀR_d.",
        lambda _, R_d: R_d,
    ),
    mixups.misread("The desired rate is added, not subtracted.", "Omega_desired", np.negative),
    mixups.misread("The desired rate is ignored.", "Omega_desired", np.zeros_like),
    mixups.resembles(
        "Its sign is wrong. The contract has the rate minus the desired rate.",
        lambda probe: -probe.truth[0],
    ),
    mixups.resembles(
        "The error is in the desired frame. The contract has it in the body frame.",
        lambda probe: -rate_error(*probe.arguments[2:], *probe.arguments[:2]),
    ),
    SCALAR_LAST,
    mixups.slight_inaccuracy,
)

ATTITUDE_ERROR = AttitudeErrorSpec(
    name="attitude_error",
    position=220,
    arguments=(Quaternion("q"), Quaternion("q_desired")),
    outputs=(ErrorVector("error", (3,)),),
    returns="the axis of R_dᵀR times its angle θ ≤ π, or times another declared `length`",
    claims=("precision", "accuracy", "batches", "length"),
    checks=("generated", "oracle", "signs", "batches"),
    cost_share=0.5,
    inputs=Inputs(
        ordinary=(FIRST, SECOND),
        hard_cases=_pairs,
        build=_generated_pair,
        samples=10,
        neighbour=_nearby_pair,
        search_share=0.5,
    ),
    truth=Truth(
        oracles=tuple(map(_oracle, LENGTHS)),
        tolerance=_attitude_tolerance,
        distance=_to_either_sign,
        export=lambda arguments, _, tolerance: {
            "either_sign": bool(_from_half_turn(*arguments) <= tolerance[0])
        },
    ),
    diagnosis=Diagnosis(
        zones=_zones(lambda q, q_desired: (q, q_desired)),
        fact=_length_fact,
        mixups=(
            _vanishes_at_half_turn,
            _other_convention,
            SCALAR_LAST,
            mixups.slight_inaccuracy,
            _unwinds,
            *(
                mixups.in_zone(
                    "small",
                    symptom,
                    "Near equal attitudes, an arccosine of the scalar loses half its digits, and "
                    "round-off can take its argument above 1. For the error quaternion (w, u), "
                    "θ = 2 atan2(‖u‖, w) avoids both problems. At u = 0 the error is zero.",
                )
                for symptom in ("wrong", *mixups.NO_ANSWER)
            ),
        ),
    ),
)
RATE_ERROR = FunctionSpec(
    name="rate_error",
    position=230,
    arguments=(Quaternion("q"), Rate("Omega"), Quaternion("q_desired"), Rate("Omega_desired")),
    outputs=(Rate("error"),),
    returns="Ω − RᵀR_d Ω_d, where each rate is in its own body frame",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "keeps_attitude_error", "batches"),
    cost_share=0.5,
    inputs=Inputs(
        ordinary=(FIRST, _ORDINARY_RATES[0], SECOND, _ORDINARY_RATES[1]),
        hard_cases=_rate_cases,
        build=_generated_rates,
        samples=10,
        neighbour=_nearby_rates,
        search_share=0.2,
    ),
    truth=Truth(
        oracles=(Oracle("rate_error", rate_error),),
        tolerance=lambda claims, *arguments: relative_bound(claims, _size_of_rates(*arguments)),
        sizes=lambda arguments, _: (_size_of_rates(*arguments),),
    ),
    diagnosis=Diagnosis(
        zones=(
            *_zones(lambda q, _, q_desired, __: (q, q_desired)),
            Zone("low rates", "at rates below {} rad/s", _size_of_rates, 0.1, at_zero="at rest"),
            Zone("high rates", "at rates above {} rad/s", _size_of_rates, 10, above=True),
        ),
        mixups=_RATE_MIXUPS,
    ),
)
SPECS = (ATTITUDE_ERROR, RATE_ERROR)
