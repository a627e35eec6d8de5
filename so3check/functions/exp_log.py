"""The exponential and the logarithm."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import reference_impl
from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import hat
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
from so3check.spec.mixups import Approximation, Probe
from so3check.spec.quantities import Attitude, RotationVector
from so3check.spec.tolerances import Bound, Bounds, norm
from so3check.spec.zones import rotation_zones
from so3check.text import number

# A small rotation that is given the long way round has an angle near 2π, and so this round-off.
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
    """Return the right answer that is nearest to the candidate's, and its tolerance.

    The right rotation with an angle above π is accepted here, because `log.principal` reports it.
    """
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


def _with_angle(angle: Callable[[Matrix], float], probe: Probe) -> Vector:
    """Return the right axis with another angle, and the sign that the candidate chose."""
    (v,), _ = _nearest_log(probe.got, probe.truth, probe.bounds)
    return np.asarray(v / (norm(v) or 1) * angle(*probe.arguments))


def _arccos(R: Matrix) -> float:
    return float(np.arccos(np.clip((np.trace(R) - 1) / 2, -1, 1)))


def _textbook_log(angle_of: Callable[[Matrix], float], is_unit: bool, probe: Probe) -> Vector:
    """Return the angle times the axis from R − Rᵀ, which is divided by its length or by 2 sin θ."""
    (R,) = probe.arguments
    skew, angle = (R - R.T)[[2, 0, 1], [1, 2, 0]], angle_of(R)
    return np.asarray(angle * skew / ((norm(skew) if is_unit else 2 * np.sin(angle)) or 1))


def _angle_by_arccos(probe: Probe) -> str | None:
    """Name an arccosine. Right beside 0 and π it acts like a threshold, so ask further out too."""
    v, wrong = probe.truth[0], partial(_with_angle, _arccos)
    if not mixups.fits(probe, wrong):
        return None
    axis = v / norm(v) if v.any() else I3[0]
    angles = (gap if norm(v) < np.pi / 2 else np.pi - gap for gap in (1e-4, 1e-5, 1e-6))
    if not any(mixups.fits(probe.on((reference_impl.exp(x * axis),)), wrong) for x in angles):
        return None
    return Approximation(
        "The angle comes from an arccosine of the trace, which loses half its digits near 0 and "
        "π. Use atan2(‖R − Rᵀ‖/√2, tr R − 1)."
    )


def _axis_from_skew_part(probe: Probe) -> str | None:
    models = (
        partial(_textbook_log, angle, is_unit)
        for angle in (_arccos, rotations.angle_of)
        for is_unit in (True, False)
    )
    if norm(probe.truth[0]) < np.pi / 2 or not any(mixups.fits(probe, one) for one in models):
        return None
    return Approximation(
        "The axis comes from R − Rᵀ, which vanishes at a half turn. Near π, take it from the "
        "largest row of R + Rᵀ − 2 cos θ I."
    )


def _snapped_to_pi(probe: Probe) -> Vector:
    return _with_angle(lambda _: np.pi, probe)


def _rodrigues_terms(v: Vector) -> dict[str, Matrix]:
    angle, S = norm(v), hat(v / (norm(v) or 1))
    return {
        "sin θ S(n)": np.sin(angle) * S,
        "(1 − cos θ) S(n)²": 2 * np.sin(angle / 2) ** 2 * S @ S,
    }


_EXP_MIXUPS = (
    mixups.TRANSPOSED,
    mixups.wrong_term(_rodrigues_terms),
    mixups.at_failure(
        mixups.misread(
            "Angles above π are clipped to π. The exponential takes a vector of any length.",
            "v",
            lambda v: v * min(1, np.pi / (norm(v) or 1)),
        )
    ),
    mixups.slight_inaccuracy,
    *(
        mixups.in_zone(
            "small",
            symptom,
            "Dividing v by its length gives 0/0 when v is zero, or so small that its square "
            "underflows. The coefficients sin θ/θ and (1 − cos θ)/θ² have finite limits there.",
        )
        for symptom in mixups.NO_ANSWER
    ),
    mixups.in_zone(
        "small",
        "wrong",
        "so3check expects a small rotation to be right relative to its angle. Rodrigues' formula "
        "with sin θ/θ and 2 sin²(θ/2) achieves that. If an absolute error of this size is enough "
        'for you, declare it as the "accuracy".',
    ),
    mixups.in_zone(
        "beyond",
        "wrong",
        "The sine and cosine take any angle, so v needs no clipping or wrapping. Wrapping by a "
        "rounded 2π adds an error with each turn.",
    ),
)
_LOG_MIXUPS = (
    mixups.TRANSPOSED,
    mixups.at_failure(_angle_by_arccos),
    mixups.at_failure(
        mixups.resembles(
            Approximation("Near a half turn, the angle is returned as exactly π."), _snapped_to_pi
        )
    ),
    mixups.at_failure(_axis_from_skew_part),
    mixups.slight_inaccuracy,
    *(
        mixups.in_zone(
            zone,
            symptom,
            "sin θ is zero at 0 and π, so dividing by it gives 0/0. Round-off can also take the "
            "argument of an arccosine just beyond ±1.",
        )
        for zone in ("small", "half turn")
        for symptom in mixups.NO_ANSWER
    ),
    mixups.in_zone(
        "half turn",
        "wrong",
        "Near a half turn, R − Rᵀ vanishes and an arccosine loses digits. A sound method takes the "
        "angle from atan2, the axis from the largest row of R + Rᵀ − 2 cos θ I, and only the "
        "axis's sign from R − Rᵀ.",
    ),
    mixups.in_zone(
        "small",
        "wrong",
        "Near the identity, a sound method takes the axis from R − Rᵀ and the angle from "
        "atan2(‖R − Rᵀ‖/√2, tr R − 1). It needs no threshold.",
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
