"""The right Jacobians of the exponential and the logarithm."""

from collections.abc import Iterator
from math import cos, hypot

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import hat, log
from so3check.spec import builders, mixups, rotations
from so3check.spec.claims import ACCURACY_CAP
from so3check.spec.curated import TILT, TILTED
from so3check.spec.function import (
    Arguments,
    Case,
    Diagnosis,
    FunctionSpec,
    Inputs,
    Oracle,
    Outputs,
    Truth,
)
from so3check.spec.quantities import Attitude, BodyMatrix, RotationVector, sinc
from so3check.spec.tolerances import Bounds, large_rotation, norm
from so3check.spec.zones import rotation_zones


def exp_jacobian(v: Vector) -> Matrix:
    angle = hypot(*v)
    return _across(v, sinc(angle)) - hat(sinc(angle / 2) ** 2 / 2 * v)


def log_jacobian(R: Matrix) -> Matrix:
    v = log(R)
    half = hypot(*v) / 2
    return _across(v, cos(half) / sinc(half)) + hat(v / 2)


def _across(v: Vector, factor: float) -> Matrix:
    """Keeps v, and scales the plane at right angles to it."""
    axis = v / (hypot(*v) or 1)
    return np.asarray(factor * I3 + (1 - factor) * np.outer(axis, axis))


JACOBIAN = BodyMatrix("jacobian")


def _vector_cases() -> Iterator[Case]:
    sweep = rotations.few_angles() + rotations.angles_beyond_half_turn()
    return ((name, (v,)) for name, v in rotations.rotation_vectors(sweep))


def _to_either_branch(arguments: Arguments, got: Outputs, expected: Outputs) -> float:
    """At a half turn, −v gives 𝒥ᵀ. Beside one, that is right for an R which is off by the gap."""
    error = JACOBIAN.error(got[0], expected[0], None)
    if (gap := np.pi - rotations.angle_of(arguments[0])) > ACCURACY_CAP:
        return error
    return min(error, max(gap, JACOBIAN.error(got[0], expected[0].T, None)))


def _transpose_is_right(arguments: Arguments, _: Outputs, tolerance: Bounds) -> dict[str, bool]:
    return {"or_transposed": bool(np.pi - rotations.angle_of(arguments[0]) <= tolerance[0])}


def _fact(_: Arguments, got: Outputs, expected: Outputs) -> str:
    return "" if got[0].any() else "it is zero"


_MIXUPS = (
    mixups.resembles(
        "this is the left Jacobian, for a turn in the inertial frame; the right one is its "
        "transpose",
        lambda probe: probe.truth[0].T,
    ),
    mixups.resembles(
        "this is the inverse: the Jacobians of exp and log are mixed up",
        lambda probe: np.linalg.inv(probe.truth[0]),
    ),
    mixups.resembles("the Jacobian is taken for I, which it is only at 0", lambda _: I3),
    mixups.slight_inaccuracy,
    *(
        mixups.in_zone(
            zone,
            symptom,
            "0/0, or the slope of a norm or an arccosine at its end; automatic differentiation "
            "meets it even in a branch that `where` does not take, so give that a safe argument",
        )
        for zone in ("small", "half turn")
        for symptom in mixups.NO_ANSWER
    ),
    *(
        mixups.in_zone(
            zone,
            "wrong",
            "a special branch returns a constant, or is right in value and not in slope, so that "
            "differentiating it loses the gradient",
            least_error=0.1,
        )
        for zone in ("small", "half turn")
    ),
    mixups.in_zone(
        "small",
        "wrong",
        "1 − cos θ cancels above the threshold of a series, or the series has too few terms below "
        "it; write 2 sin²(θ/2), and cot(θ/2)",
    ),
    mixups.in_zone(
        "half turn",
        "wrong",
        "(1 + cos θ)/sin θ cancels near π, or the logarithm loses digits there; write cot(θ/2)",
    ),
)

EXP_JACOBIAN = FunctionSpec(
    name="exp_jacobian",
    position=170,
    arguments=(RotationVector("v"),),
    outputs=(JACOBIAN,),
    returns="the 3×3 𝒥 with exp S(v + δ) = exp S(v) exp S(𝒥δ), to first order",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "batches"),
    inputs=Inputs(
        ordinary=(TILT,),
        hard_cases=_vector_cases,
        build=lambda source, _: (builders.rotation_vector(source),),
        samples=10,
        neighbour=lambda arguments, rng, _: (rotations.nearby_vector(arguments[0], rng),),
        search_share=0.6,
    ),
    truth=Truth(
        oracles=(Oracle("exp_jacobian", exp_jacobian),),
        # That of exp, from which differentiation takes it.
        tolerance=lambda claims, v: (large_rotation(claims, norm(v)),),
    ),
    diagnosis=Diagnosis(
        zones=rotation_zones(norm),
        fact=_fact,
        mixups=_MIXUPS,
    ),
)
LOG_JACOBIAN = FunctionSpec(
    name="log_jacobian",
    position=180,
    arguments=(Attitude("R"),),
    outputs=(JACOBIAN,),
    returns="the 3×3 𝒥 with log(R exp S(ζ)) = log R + 𝒥ζ, to first order",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "batches"),
    inputs=Inputs(
        ordinary=(TILTED,),
        hard_cases=lambda: (
            (name, (R,)) for name, R in rotations.rotations(rotations.few_angles())
        ),
        build=lambda source, _: (builders.rotation(source),),
        samples=10,
        neighbour=lambda arguments, rng, _: (rotations.nearby_rotation(arguments[0], rng),),
        search_share=0.6,
    ),
    truth=Truth(
        oracles=(Oracle("log_jacobian", log_jacobian),),
        # That of log, since no entry changes faster than v does.
        tolerance=lambda claims, R: (large_rotation(claims, rotations.angle_of(R)),),
        distance=_to_either_branch,
        export=_transpose_is_right,
    ),
    diagnosis=Diagnosis(
        builds_on=("log",),
        zones=rotation_zones(rotations.angle_of),
        fact=_fact,
        mixups=_MIXUPS,
    ),
)
SPECS = (EXP_JACOBIAN, LOG_JACOBIAN)
