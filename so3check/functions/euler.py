"""Euler angles, to and from a matrix."""

import random
from collections.abc import Iterator, Sequence
from math import ceil, remainder

import numpy as np

from reference_impl.arrays import Matrix, Vector
from so3check.spec import conversions, euler, mixups
from so3check.spec.claims import Claims
from so3check.spec.curated import TILT, TILTED
from so3check.spec.function import Arguments, Case, Drifted, Function, Known, Oracle, Outputs
from so3check.spec.quantities import Attitude, EulerAngles, EulerSequence
from so3check.spec.tolerances import large_rotation, norm, rounding
from so3check.spec.zones import Zone, above_round_off

# Up to so many sequences each get every case. More share them, unless a run is thorough.
FEW_SEQUENCES = 6
# Then so many get each case beside a pole, which leaves any sequence one in every decade.
SEQUENCES_PER_CASE = 3
SEQUENCE, ANGLES = EulerSequence("sequence"), EulerAngles("angles")


def _dealt(stored: Sequence[Known], claims: Claims, thorough: bool) -> Iterator[Known]:
    for k, (name, (kind, given), result) in enumerate(stored):
        sequences = [one for one in claims.sequences if euler.stored_as(one) == kind]
        stride = len(sequences)
        if thorough or len(claims.sequences) <= FEW_SEQUENCES or name.startswith(euler.ESSENTIAL):
            stride = 1
        elif name.endswith("from gimbal lock"):
            stride = ceil(stride / SEQUENCES_PER_CASE)
        for sequence in sequences and sequences[k % stride :: stride]:
            arguments = (sequence, euler.relabelled(sequence, given))
            yield f"{sequence}, {name}", arguments, euler.relabelled(sequence, result)


def _conform(arguments: Arguments, claims: Claims) -> Arguments:
    return arguments if arguments[0] in claims.sequences else (claims.sequences[0], arguments[1])


def _angle_cases() -> Iterator[Case]:
    for sequence in euler.POLES:
        yield "no turn", (sequence, np.zeros(3))
        yield from ((name, (sequence, a)) for name, a in euler.hard_angles(sequence, per_decade=1))
        for angles in ([4.0, -3.5, 5.0], [-7.0, 6.0, 2 * np.pi], [30.0, 10.0, -100.0]):
            yield f"angles up to {max(np.abs(angles)):.2g}", (sequence, np.array(angles))


def _matrix_cases() -> Iterator[Case]:
    for sequence in euler.POLES:
        yield from ((name, (sequence, R)) for name, R in euler.hard_matrices(sequence))


def _with_matrix(sequence: str, angles: Vector) -> Arguments:
    return sequence, conversions.from_euler(sequence, angles)


def _nearby_angles(arguments: Arguments, rng: random.Random, _: Claims) -> Arguments:
    return arguments[0], euler.nearby_angles(arguments[0], _angles(*arguments), rng)


def _drifted(claims: Claims) -> Iterator[Drifted]:
    for name, sequence, drifted, R, noise in euler.drifted_matrices(claims.sequences):
        yield f"{sequence}, {name}", (sequence, drifted), conversions.to_euler(sequence, R), noise


def _between_attitudes(arguments: Arguments, got: Outputs, expected: Outputs) -> float:
    one, other = (conversions.euler_quaternion(arguments[0], a) for a in (got[0], expected[0]))
    return conversions.angle_between(one, other)


def _angles(sequence: str, given: Vector | Matrix) -> Vector:
    return conversions.to_euler(sequence, given) if given.ndim == 2 else given


def _from_pole(sequence: str, given: Vector | Matrix) -> float:
    return above_round_off(abs(conversions.middle_from_pole(sequence, _angles(sequence, given))))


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
        'intrinsic and extrinsic are mixed up: "ZYX" turns about the body\'s axes, R = Rz Ry Rx, '
        'and "zyx" about fixed axes, R = Rx Ry Rz',
        EulerSequence,
        str.swapcase,
    ),
    mixups.misread(
        'the angles are reversed: they come in the order of the sequence, so "ZYX" has yaw, '
        'pitch, roll; roll, pitch, yaw is the sequence "xyz"',
        EulerAngles,
        np.flip,
        np.flip,
    ),
    mixups.misread("degrees are used for radians", EulerAngles, np.radians, np.degrees),
    mixups.TRANSPOSED,
    mixups.misread(
        "each angle has the wrong sign: the three matrices turn the frame, and must turn vectors",
        EulerAngles,
        np.negative,
        np.negative,
    ),
    mixups.slight_inaccuracy,
    mixups.in_zone(
        "right angle",
        "wrong",
        "a sine or a cosine below a threshold counts as zero, or an angle comes from an arccosine",
    ),
)
_AT_THE_POLES = (
    *(
        mixups.in_zone("pole", one, "an arcsine or arccosine of more than 1, or 0/0 at the pole")
        for one in mixups.NO_ANSWER
    ),
    mixups.in_zone(
        "pole",
        "wrong",
        "at gimbal lock only the sum or the difference of the outer angles is fixed, and the "
        "branch for it is missing, or has a wrong sign; take the third angle from what the "
        "first leaves of R",
        least_error=0.5,
    ),
    mixups.in_zone(
        "pole",
        "wrong",
        "the branch for gimbal lock begins too early, or the middle angle comes from an arcsine; "
        "use atan2, and take the third angle from what the first leaves of R",
    ),
)

FROM_EULER = Function(
    name="from_euler",
    position=150,
    arguments=(SEQUENCE, ANGLES),
    outputs=(Attitude("R"),),
    returns='R; `"ZYX"` is intrinsic and `"zyx"` extrinsic, as in SciPy; radians',
    claims=("precision", "accuracy", "batches", "sequences"),
    checks=("generated", "oracle", "rotation", "batches"),
    ordinary=("ZYX", TILT),
    conform=_conform,
    hard_cases=_angle_cases,
    deal=_dealt,
    build=lambda source, domain: euler.generated(source, domain.claims.sequences),
    samples=0,
    oracles=(Oracle("from_euler", conversions.from_euler),),
    tolerance=lambda claims, _, angles: (large_rotation(claims, norm(angles)),),
    zones=(_RIGHT_ANGLE,),
    neighbour=_nearby_angles,
    search_weight=0.4,
    mixups=_CONVENTIONS,
)
TO_EULER = Function(
    name="to_euler",
    position=160,
    arguments=(SEQUENCE, Attitude("R")),
    outputs=(ANGLES,),
    returns="any three angles that give R",
    claims=("precision", "accuracy", "batches", "sequences"),
    checks=("generated", "oracle", "drifted", "batches"),
    ordinary=("ZYX", TILTED),
    conform=_conform,
    hard_cases=_matrix_cases,
    deal=_dealt,
    drifted=_drifted,
    build=lambda source, domain: _with_matrix(*euler.generated(source, domain.claims.sequences)),
    samples=0,
    oracles=(Oracle("to_euler", conversions.to_euler),),
    # The angles are ill-conditioned at a pole, but not their attitude. They may be as large as π.
    tolerance=lambda claims, *_: (np.pi * rounding(claims),),
    distance=_between_attitudes,
    export=lambda *_: {"as_attitude": True},
    zones=(_POLE, _RIGHT_ANGLE),
    neighbour=lambda *given: _with_matrix(*_nearby_angles(*given)),
    search_weight=0.6,
    mixups=(*_CONVENTIONS, *_AT_THE_POLES),
)
RECORDS = (FROM_EULER, TO_EULER)
