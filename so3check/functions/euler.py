"""Euler angles, to and from a matrix: the float64 model, the hard inputs, and the specs."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import cycle, product
from math import acos, asin, atan2, ceil, cos, hypot, pi, remainder, sin
from typing import Any

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import exp
from so3check.functions import quaternions
from so3check.functions.quaternions import from_quaternion
from so3check.spec import builders, mixups, rotations
from so3check.spec.builders import Source
from so3check.spec.claims import Claims
from so3check.spec.curated import TILT, TILTED
from so3check.spec.function import (
    Arguments,
    Case,
    Diagnosis,
    DriftedCase,
    FunctionSpec,
    Inputs,
    Oracle,
    Outputs,
    SolvedCase,
    Truth,
)
from so3check.spec.probe import Probe
from so3check.spec.quantities import Attitude, Quantity, Shape, Variations
from so3check.spec.structure import MOST_TURNS, Factor, constant, factors_of
from so3check.spec.tolerances import large_rotation, norm, rounding
from so3check.spec.zones import Zone, above_round_off


@cache
def intrinsic(sequence: str) -> tuple[list[int], slice]:
    """Return the axes of the equivalent intrinsic sequence, and the order of its angles.

    An extrinsic sequence is an intrinsic one reversed.
    """
    order = slice(None, None, 1 if sequence.isupper() else -1)
    return ["XYZ".index(axis) for axis in sequence.upper()[order]], order


def euler_quaternion(sequence: str, angles: Vector) -> Vector:
    axes, order = intrinsic(sequence)
    w, v = 1.0, [0.0, 0.0, 0.0]
    for i, angle in zip(axes, angles.tolist()[order], strict=True):
        c, s, j, k = cos(angle / 2), sin(angle / 2), (i + 1) % 3, (i + 2) % 3
        w, v[i] = c * w - s * v[i], c * v[i] + s * w
        v[j], v[k] = c * v[j] + s * v[k], c * v[k] - s * v[j]
    return np.array([w, *v])


def from_euler(sequence: str, angles: Vector) -> Matrix:
    return from_quaternion(euler_quaternion(sequence, angles))


def to_euler(sequence: str, R: Matrix) -> Vector:
    """Return the Euler angles of R, by a method that needs no branch for gimbal lock.

    The first two angles come from a column of R. The first rotation is then removed from R, and the
    third angle comes from the result.
    """
    (i, j, last), order = intrinsic(sequence)
    k, parity = 3 - i - j, 1 if (j - i) % 3 == 1 else -1
    column, across = R[:, last], hypot(R[j, last], R[k, last])
    if last == i:
        first, middle = atan2(column[j], -parity * column[k]), atan2(across, column[i])
    else:
        first, middle = atan2(-parity * column[j], column[k]), atan2(parity * column[i], across)
    row = cos(first) * R[j] + parity * sin(first) * R[k]
    third = atan2(-parity * row[k] if last == i else parity * row[i], row[j])
    return np.array([first, middle, third][order])


def middle_from_pole(sequence: str, angles: Vector) -> float:
    """Return the signed distance of the middle angle from gimbal lock."""
    return remainder(angles[1] - (0 if sequence[0] == sequence[2] else pi / 2), pi)


@dataclass(frozen=True)
class EulerAngles(Quantity):
    shape: Shape = (3,)
    unit = "rad"


class EulerSequence(Quantity):
    json_type = "string"

    def encode(self, value: Any) -> Any:
        return str(value)

    def decode(self, data: Any) -> Any:
        return str(data)

    def variations(self, value: Any, size: float) -> Variations:
        yield self.name, value.swapcase() if size == 1 else value[::-1]


POLES = {"ZYX": (np.pi / 2, -np.pi / 2), "ZXZ": (0.0, np.pi)}
# Every sequence gets the cases whose names begin with one of these.
ESSENTIAL = ("gimbal lock", "general")


def stored_as(sequence: str) -> str:
    return "ZXZ" if sequence[0] == sequence[2] else "ZYX"


@cache
def _relabelling(sequence: str) -> tuple[Matrix, Vector]:
    """Return the rotation from the stored sequence's axes to this one's, and each angle's sign."""
    (i, j, _), _ = intrinsic(sequence)
    stored, _ = intrinsic(stored_as(sequence))
    P = np.zeros((3, 3))
    P[[i, j, 3 - i - j], [stored[0], stored[1], 3 - stored[0] - stored[1]]] = 1
    P[:, 1] *= round(np.linalg.det(P))
    return P, P.sum(axis=0)[stored]


def relabelled(sequence: str, value: Vector | Matrix) -> Vector | Matrix:
    """Convert angles or a matrix from the stored sequence to this one, without any rounding."""
    P, signs = _relabelling(sequence)
    return P @ value @ P.T if value.ndim == 2 else (signs * value)[intrinsic(sequence)[1]]


def _outer(rng: random.Random) -> float:
    """Choose a first or third angle. It avoids 0 and π, where a wrong sign would not show."""
    return round(rng.uniform(0.2, 2.9), 2) * rng.choice((1, -1))


def hard_angles(sequence: str, per_decade: int) -> Iterator[tuple[str, Vector]]:
    rng = random.Random(sequence)

    def around(middle: float) -> Vector:
        return np.array([_outer(rng), middle, _outer(rng)])

    yield "general angles", np.array([0.3, 1.0, -0.7])
    for pole in POLES[sequence]:
        yield "gimbal lock", np.array([0.3, pole, -0.7])
        yield "gimbal lock, with large outer angles", np.array([-2.9, pole, -1.8])
    for pole in POLES[sequence]:
        for k in range(1, 15 * per_decade + 1):
            offset = 10 ** (-k / per_decade)
            yield f"{offset:.2g} from gimbal lock", around(pole + rng.choice((1, -1)) * offset)
    for k in range(2, 30):
        offset, place = 10 ** (-k / 2), k % 3
        for label, landmark in (("0", 0.0), ("π", np.pi) if k % 2 else ("π/2", np.pi / 2)):
            angles = around(rng.uniform(0.4, 1.2))
            angles[place] = (landmark - offset) * rng.choice((1, -1))
            yield f"an angle {offset:.2g} from {label}", angles
    for size in (1e-3, 1e-6, 1e-9, 1e-200):
        yield f"all angles near {size:g}", size * around(1.0)
    for k in range(24):
        yield f"sample {k}", around(_outer(rng))


def hard_matrices(sequence: str) -> Iterator[tuple[str, Matrix]]:
    """Yield hard matrices for this sequence.

    Most are computed through a quaternion, so that a small entry has as large a rounding error as a
    large one.
    """
    for name, angles in hard_angles(sequence, per_decade=4):
        yield name, from_euler(sequence, angles)
    (i, j, last), _ = intrinsic(sequence)
    for pole in POLES[sequence]:
        R = exp(1.1 * I3[i]) @ np.round(exp(pole * I3[j])) @ exp(-0.4 * I3[last])
        R[i, last] = np.round(R[i, last])
        yield "gimbal lock, with exact zeros", R.copy()
        R[i, last] *= 1 + 4e-16
        yield "gimbal lock, with an entry rounded beyond 1", R
    yield from rotations.cube_rotations()


def drifted_matrices(sequences: Sequence[str]) -> Iterator[tuple[str, str, Matrix, Matrix, float]]:
    """Yield a name, a sequence, a matrix off SO(3), its original rotation, and the noise."""
    rng, in_turn = random.Random("drift"), cycle(sequences)
    for noise, side, power in product(rotations.NOISES, (0, 1), (np.inf, 1, 0.5)):
        sequence, offset = next(in_turn), noise**power
        pole = POLES[stored_as(sequence)][side]
        R = from_euler(sequence, np.array([_outer(rng), pole - offset, _outer(rng)]))
        place = f"{offset:.2g} from gimbal lock" if offset else "gimbal lock"
        for how, drifted in (("grown", R * (1 + noise)), *rotations.drifts(R, noise, rng)[1:]):
            yield f"{place}, {how} by {noise:g}", sequence, drifted, R, noise
    for name, drifted, v, noise in list(rotations.drifted_rotations())[::4]:
        yield name, next(in_turn), drifted, exp(v), noise


def generated(source: Source, sequences: Sequence[str]) -> tuple[str, Vector]:
    """Choose a sequence and its angles. Each angle is ordinary, or at or near a multiple of π/2."""
    sequence = source.pick(*sequences)
    angles = np.array([source.pick(1, -1) * builders.angle(source) for _ in range(3)])
    return sequence, angles + np.pi / 2 * np.array([0, source.pick(0, 1, -1), 0])


def nearby_angles(sequence: str, angles: Vector, rng: random.Random) -> Vector:
    """Return nearby angles for the search.

    Either one angle moves toward or away from gimbal lock or a multiple of π/2, or the first or the
    third angle gets a random value.
    """
    angles, move = angles.copy(), rng.random()
    factor = 10 ** rng.gauss(0, rng.choice((1.0, 0.3, 0.1, 0.01)))
    if move < 0.45:
        offset = middle_from_pole(sequence, angles)
        angles[1] += np.clip((offset or 1e-15) * factor, -np.pi / 2, np.pi / 2) - offset
    elif move < 0.7:
        offsets = angles - np.pi / 2 * np.round(angles / (np.pi / 2))
        k = np.abs(offsets).argmin()
        angles[k] += np.clip((offsets[k] or 1e-15) * factor, -1, 1) - offsets[k]
    else:
        angles[rng.choice((0, 2))] = rng.uniform(-np.pi, np.pi)
    return angles


# With up to this many declared sequences, each gets every case. With more, the cases are divided
# among them, unless the run is thorough.
FEW_SEQUENCES = 6
# This many sequences then get each case near gimbal lock, so every sequence has one in each decade.
SEQUENCES_PER_CASE = 3
SEQUENCE, ANGLES = EulerSequence("sequence"), EulerAngles("angles")


def _select_cases(
    stored: Sequence[SolvedCase], claims: Claims, thorough: bool
) -> Iterator[SolvedCase]:
    for k, (name, (kind, given), result) in enumerate(stored):
        sequences = [one for one in claims.sequences if stored_as(one) == kind]
        stride = len(sequences)
        if thorough or len(claims.sequences) <= FEW_SEQUENCES or name.startswith(ESSENTIAL):
            stride = 1
        elif name.endswith("from gimbal lock"):
            stride = ceil(stride / SEQUENCES_PER_CASE)
        for sequence in sequences and sequences[k % stride :: stride]:
            arguments = (sequence, relabelled(sequence, given))
            yield f"{sequence}, {name}", arguments, relabelled(sequence, result)


@factors_of.register
def _(kind: EulerSequence, claims: Claims) -> list[Factor]:
    return [Factor({name: constant(name) for name in claims.sequences[1:]})]


@factors_of.register
def _(kind: EulerAngles, claims: Claims) -> list[Factor]:
    def of_angle(k: int, value: Callable[[Vector], float]) -> Callable[[Vector], Vector]:
        return lambda angles: np.where(np.arange(3) == k, value(angles), angles)

    values = {"0": 0.0, "π/2": pi / 2, "−π/2": -pi / 2, "π": pi, "−π": -pi, "2π": 2 * pi}
    values |= {f"{angle:g}": angle for angle in (-0.6, 0.7, 2.5, -2.5, 4.0, -5.0)}
    turns = {f"{n:+} turns": 2 * pi * n for n in range(-MOST_TURNS, MOST_TURNS + 1) if n}
    factors = []
    for k in range(3):
        classes = {f"= {words}": of_angle(k, constant(value)) for words, value in values.items()}
        for j, sign in product(range(k), (1, -1)):
            words = f"= {'−' * (sign < 0)}angle {j + 1}"
            classes[words] = of_angle(k, lambda a, j=j, sign=sign: sign * a[j])  # type: ignore[misc]
        alone = {words: partial(np.add, turn * I3[k]) for words, turn in turns.items()}
        factors.append(Factor(classes, common=3, part=f"angle {k + 1}", alone=alone))
    return factors


def _conform(arguments: Arguments, claims: Claims) -> Arguments:
    return arguments if arguments[0] in claims.sequences else (claims.sequences[0], arguments[1])


def _angle_cases() -> Iterator[Case]:
    for sequence in POLES:
        yield "no turn", (sequence, np.zeros(3))
        yield from ((name, (sequence, a)) for name, a in hard_angles(sequence, per_decade=1))
        for angles in ([4.0, -3.5, 5.0], [-7.0, 6.0, 2 * np.pi], [30.0, 10.0, -100.0]):
            yield f"angles up to {max(np.abs(angles)):.2g}", (sequence, np.array(angles))


def _matrix_cases() -> Iterator[Case]:
    for sequence in POLES:
        yield from ((name, (sequence, R)) for name, R in hard_matrices(sequence))


def _with_matrix(sequence: str, angles: Vector) -> Arguments:
    return sequence, from_euler(sequence, angles)


def _nearby_angles(arguments: Arguments, rng: random.Random, _: Claims) -> Arguments:
    return arguments[0], nearby_angles(arguments[0], _angles(*arguments), rng)


def _drifted(claims: Claims) -> Iterator[DriftedCase]:
    for name, sequence, drifted, R, noise in drifted_matrices(claims.sequences):
        yield f"{sequence}, {name}", (sequence, drifted), to_euler(sequence, R), noise


def _between_attitudes(arguments: Arguments, got: Outputs, expected: Outputs) -> float:
    one, other = (euler_quaternion(arguments[0], a) for a in (got[0], expected[0]))
    return quaternions.angle_between(one, other)


def _angles(sequence: str, given: Vector | Matrix) -> Vector:
    return to_euler(sequence, given) if given.ndim == 2 else given


def _from_pole(sequence: str, given: Vector | Matrix) -> float:
    return above_round_off(abs(middle_from_pole(sequence, _angles(sequence, given))))


def _from_right_angle(sequence: str, given: Vector | Matrix) -> float:
    """Of the angle that is nearest to one. A matrix near gimbal lock has no definite angles."""
    if given.ndim == 2 and _POLE.holds(_POLE.depth((sequence, given))):
        return 1.0
    return above_round_off(
        min(abs(remainder(angle, np.pi / 2)) for angle in _angles(sequence, given).tolist())
    )


_POLE = Zone("pole", "within {} of gimbal lock", _from_pole, 0.3, False, "at gimbal lock", True)
_RIGHT_ANGLE = Zone(
    "right angle",
    "where an angle is within {} of a multiple of π/2",
    _from_right_angle,
    0.03,
    at_zero="at a multiple of π/2",
    is_landmark=True,
)
_CONVENTIONS = (
    mixups.misread(
        'The intrinsic and extrinsic sequences are mixed up. "ZYX" turns about the body\'s axes, '
        'so R = Rz Ry Rx. "zyx" turns about fixed axes, so R = Rx Ry Rz.',
        EulerSequence,
        str.swapcase,
    ),
    mixups.misread(
        'The angles are reversed. They come in the order of the sequence, so "ZYX" has yaw, pitch '
        'and roll. The sequence for roll, pitch and yaw is "xyz".',
        EulerAngles,
        np.flip,
        np.flip,
    ),
    mixups.misread("The angles are in degrees, not radians.", EulerAngles, np.radians, np.degrees),
    mixups.TRANSPOSED,
    mixups.misread(
        "Each angle has the wrong sign. The three elementary rotations must turn vectors, not the "
        "frame.",
        EulerAngles,
        np.negative,
        np.negative,
    ),
    mixups.slight_inaccuracy,
    mixups.in_zone(
        "right angle",
        "wrong",
        "Near a multiple of π/2, digits are lost by an arccosine or an arcsine, and by rounding a "
        "small sine or cosine to zero.",
    ),
)


def _with_middle(middle: Callable[[float, bool], float], probe: Probe) -> Vector:
    """Return the true angles with another middle one, made from the entry of R that fixes it."""
    (sequence, R), (first, _, third) = probe.arguments, probe.truth[0]
    (i, j, last), _ = intrinsic(sequence)
    entry = R[i, last] * (1 if last == i or (j - i) % 3 == 1 else -1)
    return np.array([first, middle(float(np.clip(entry, -1, 1)), last == i), third])


def _outer_angles_apart(probe: Probe) -> Vector:
    """Return the textbook's angles, in which the last comes from a row of R alone."""
    sequence, R = probe.arguments
    (i, j, last), order = intrinsic(sequence)
    k, parity = 3 - i - j, 1 if (j - i) % 3 == 1 else -1
    third = atan2(R[i, j], parity * R[i, k]) if last == i else atan2(-parity * R[i, j], R[i, i])
    return np.array([*probe.truth[0][order][:2], third][order])


def _by_arctangent(places: tuple[int, ...], probe: Probe) -> Vector:
    """Return the true angles, with those at these places folded into ±π/2."""
    return np.array([remainder(x, pi) if k in places else x for k, x in enumerate(probe.truth[0])])


def _lacks_quadrant(probe: Probe) -> str | None:
    models = (partial(_by_arctangent, places) for places in ((0, 2), (0,), (2,)))
    if not any(
        mixups.fits(probe, one) and not mixups.is_contradicted(probe, one) for one in models
    ):
        return None
    return (
        "An outer angle is off by π where it should lie beyond ±π/2, as it is if it comes from "
        "atan(y/x). Use atan2(y, x)."
    )


def _locks_too_early(probe: Probe) -> str | None:
    """Name an outer angle of exactly zero near gimbal lock, if nothing else is wrong."""
    distance = _from_pole(*probe.arguments)
    if probe.is_within(probe.claims) or probe.got[0][::2].all() or not probe.truth[0][::2].all():
        return None
    if not probe.error < 3 * distance < 1:
        return None
    return mixups.Approximation(
        "The branch for gimbal lock begins too early: it sets an outer angle to zero while R still "
        f"determines that angle. {_REMEDY}"
    )


_REMEDY = "Compute the first angle, remove its rotation from R, and then compute the third angle."
_AT_THE_POLES = (
    mixups.resembles(
        "The middle angle is its own sine or cosine: the arcsine or arccosine is missing.",
        partial(_with_middle, lambda entry, _: entry),
    ),
    mixups.resembles(
        "The middle angle is computed with sin or cos in place of arcsin or arccos.",
        partial(_with_middle, lambda entry, is_proper: cos(entry) if is_proper else sin(entry)),
    ),
    mixups.at_failure(
        mixups.resembles(
            mixups.Approximation(
                "The middle angle comes from an arcsine or arccosine, which loses half its digits "
                "near gimbal lock. Use atan2."
            ),
            partial(_with_middle, lambda x, is_proper: acos(x) if is_proper else asin(x)),
        )
    ),
    mixups.at_failure(
        mixups.resembles(
            "The outer angles are computed separately, from entries of R that are mostly round-off "
            "this near to gimbal lock. A branch for the lock is missing, or begins too late. "
            + _REMEDY,
            _outer_angles_apart,
        )
    ),
    mixups.at_failure(_locks_too_early),
    mixups.at_failure(_lacks_quadrant),
    *(
        mixups.in_zone(
            "pole",
            symptom,
            "At gimbal lock, round-off can take the argument of an arcsine or arccosine just "
            "beyond ±1, and the cosine of the middle angle is no safe divisor.",
        )
        for symptom in mixups.NO_ANSWER
    ),
    mixups.in_zone(
        "pole",
        "wrong",
        "At gimbal lock, R fixes only the sum or the difference of the outer angles, depending on "
        f"the pole. One method needs no branch for it. {_REMEDY}",
    ),
)

FROM_EULER = FunctionSpec(
    name="from_euler",
    position=150,
    arguments=(SEQUENCE, ANGLES),
    outputs=(Attitude("R"),),
    returns='R; `"ZYX"` is intrinsic and `"zyx"` extrinsic, as in SciPy; radians',
    claims=("precision", "accuracy", "batches", "sequences"),
    checks=("generated", "oracle", "rotation", "batches"),
    inputs=Inputs(
        ordinary=("ZYX", TILT),
        conform=_conform,
        hard_cases=_angle_cases,
        select_cases=_select_cases,
        build=lambda source, domain: generated(source, domain.claims.sequences),
        samples=0,
        neighbour=_nearby_angles,
        search_share=0.4,
    ),
    truth=Truth(
        oracles=(Oracle("from_euler", from_euler),),
        tolerance=lambda claims, _, angles: (large_rotation(claims, norm(angles)),),
    ),
    diagnosis=Diagnosis(
        zones=(_RIGHT_ANGLE,),
        mixups=_CONVENTIONS,
    ),
)
TO_EULER = FunctionSpec(
    name="to_euler",
    position=160,
    arguments=(SEQUENCE, Attitude("R")),
    outputs=(ANGLES,),
    returns="any three angles that give R",
    claims=("precision", "accuracy", "batches", "sequences", "drift"),
    checks=("generated", "oracle", "drifted", "batches"),
    inputs=Inputs(
        ordinary=("ZYX", TILTED),
        conform=_conform,
        hard_cases=_matrix_cases,
        select_cases=_select_cases,
        drifted=_drifted,
        build=lambda source, domain: _with_matrix(*generated(source, domain.claims.sequences)),
        samples=0,
        neighbour=lambda *given: _with_matrix(*_nearby_angles(*given)),
        search_share=0.6,
    ),
    truth=Truth(
        oracles=(Oracle("to_euler", to_euler),),
        # The angles are ill-conditioned at gimbal lock, but their attitude is not. The factor π is
        # the size of the largest angle.
        tolerance=lambda claims, *_: (np.pi * rounding(claims),),
        distance=_between_attitudes,
        export=lambda *_: {"as_attitude": True},
    ),
    diagnosis=Diagnosis(
        zones=(_POLE, _RIGHT_ANGLE),
        mixups=(*_CONVENTIONS, *_AT_THE_POLES),
    ),
)
SPECS = (FROM_EULER, TO_EULER)
