"""The exponential and the logarithm."""

from collections.abc import Iterator

import numpy as np

import reference_impl
from reference_impl.arrays import I3, Matrix, Vector
from so3check.spec import builders, mixups, rotations, tolerances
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
    Truth,
)
from so3check.spec.quantities import Attitude, RotationVector
from so3check.spec.tolerances import Bound, Bounds, norm
from so3check.spec.zones import rotation_zones
from so3check.text import number

# The long way round, a small rotation is known only to this.
_ROUNDING_OF_A_TURN = 2 * np.pi * tolerances.rounding(Claims())


def _exp_tolerance(claims: Claims, v: Vector) -> tuple[Bound]:
    return (tolerances.large_rotation(claims, norm(v)),)


def _log_tolerance(claims: Claims, R: Matrix) -> tuple[Bound]:
    chord = norm(R - I3) / np.sqrt(2)  # 2 sin(θ/2), within a factor π/2 of θ.
    return (tolerances.small_rotation(claims, np.pi / 2 * chord),)


def _exp_cases() -> Iterator[Case]:
    sweep = rotations.angles() + rotations.angles_beyond_half_turn()
    return ((name, (v,)) for name, v in rotations.rotation_vectors(sweep))


def _nearest_log(got: Outputs, expected: Outputs, tolerance: Bounds) -> tuple[Outputs, Bounds]:
    """The same rotation the long way round is a fault of its own, which `log.principal` reports."""
    (v,), (bound,) = expected, tolerance
    angle, length = norm(v), norm(got[0])
    if angle >= np.pi - bound:
        # Within the tolerance of π, v and −v are rotations that differ by twice as much.
        return (v if got[0] @ v >= 0 else -v,), (2 * bound,)
    if not np.pi < length < 7:
        return expected, tolerance
    short = got[0] * (1 - 2 * np.pi / length)
    return (got[0] - (short - v),), (max(bound, _ROUNDING_OF_A_TURN),)


def _drifted(_: Claims) -> Iterator[DriftedCase]:
    return ((name, (R,), v, noise) for name, R, v, noise in rotations.drifted_rotations())


def _log_fact(_: Arguments, got: Outputs, expected: Outputs) -> str:
    return _angles(norm(expected[0]), norm(got[0]))


def _angles(right: float, got: float) -> str:
    is_telling = abs(got - right) > 0.05 * right and got <= 3.2
    return f"an angle of {number(right, 3)} comes out as {number(got, 3)}" if is_telling else ""


_EXP_MIXUPS = (
    mixups.TRANSPOSED,
    mixups.slight_inaccuracy,
    *(mixups.in_zone("small", one, "0/0: v is divided by its length") for one in mixups.NO_ANSWER),
    mixups.in_zone(
        "small",
        "wrong",
        "a branch for small angles returns I, or too few terms; the forms sin θ/θ and "
        "2 sin²(θ/2) need no threshold",
    ),
    mixups.in_zone("beyond", "wrong", "the angle is clipped, or wrapped with a short value of π"),
)
_LOG_MIXUPS = (
    mixups.TRANSPOSED,
    mixups.slight_inaccuracy,
    *(
        mixups.in_zone(zone, symptom, "0/0 where sin θ = 0, or an arccosine of more than 1")
        for zone in ("small", "half turn")
        for symptom in mixups.NO_ANSWER
    ),
    mixups.in_zone(
        "half turn",
        "wrong",
        "R − Rᵀ vanishes at a half turn, and the branch for it is missing, or loses the axis; "
        "take the axis from the largest row of R + Rᵀ − 2 cos θ I",
        least_error=0.1,
    ),
    mixups.in_zone(
        "half turn",
        "wrong",
        "near π the angle comes from an arccosine or is snapped to π, or the axis comes from "
        "square roots or R − Rᵀ; use atan2, and the largest row of R + Rᵀ − 2 cos θ I",
    ),
    mixups.in_zone(
        "small",
        "wrong",
        "near I the axis is lost, as an eigenvector's is; take v from R − Rᵀ",
        least_error=0.4,  # More than any angle in the zone.
    ),
    mixups.in_zone(
        "small",
        "wrong",
        "an arccosine of the trace, or a threshold below which the angle counts as zero; "
        "atan2(‖R − Rᵀ‖, tr R − 1) needs neither",
    ),
)


EXP = FunctionSpec(
    name="exp",
    position=10,
    arguments=(RotationVector("v"),),
    outputs=(Attitude("R"),),
    returns="R = exp S(v)",
    is_of_paper=True,
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "rotation", "small_angles", "batches"),
    inputs=Inputs(
        ordinary=(TILT,),
        hard_cases=_exp_cases,
        build=lambda source, _: (builders.rotation_vector(source),),
        samples=60,
        neighbour=lambda arguments, rng, _: (rotations.nearby_vector(arguments[0], rng),),
        search_share=1,
    ),
    truth=Truth(
        oracles=(Oracle("exp", reference_impl.exp),),
        tolerance=_exp_tolerance,
    ),
    diagnosis=Diagnosis(
        zones=rotation_zones(norm),
        fact=lambda v, got, _: (
            _angles(norm(v[0]), rotations.angle_of(got[0])) if norm(v[0]) < 3 else ""
        ),
        mixups=_EXP_MIXUPS,
    ),
)
LOG = FunctionSpec(
    name="log",
    position=20,
    arguments=(Attitude("R"),),
    outputs=(RotationVector("v"),),
    returns="v with exp S(v) = R and ‖v‖ ≤ π",
    is_of_paper=True,
    claims=("precision", "accuracy", "batches", "drift"),
    checks=("generated", "oracle", "principal", "inverts_exp", "drifted", "batches"),
    inputs=Inputs(
        ordinary=(TILTED,),
        hard_cases=lambda: ((name, (R,)) for name, R in rotations.rotations(rotations.angles())),
        drifted=_drifted,
        build=lambda source, _: (builders.rotation(source),),
        samples=60,
        neighbour=lambda arguments, rng, _: (rotations.nearby_rotation(arguments[0], rng),),
        search_share=1,
    ),
    truth=Truth(
        oracles=(Oracle("log", reference_impl.log),),
        tolerance=_log_tolerance,
        nearest=_nearest_log,
    ),
    diagnosis=Diagnosis(
        zones=rotation_zones(rotations.angle_of),
        fact=_log_fact,
        mixups=_LOG_MIXUPS,
    ),
)
SPECS = (EXP, LOG)
