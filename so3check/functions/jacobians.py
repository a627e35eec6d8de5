"""The right Jacobians of the exponential and the logarithm."""

from collections.abc import Iterator
from math import cos, hypot

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import exp, hat, log
from so3check.spec import builders, mixups, rotations, slips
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
from so3check.spec.probe import Probe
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
    """Return the matrix that keeps v, and scales the plane perpendicular to it by `factor`."""
    axis = v / (hypot(*v) or 1)
    return np.asarray(factor * I3 + (1 - factor) * np.outer(axis, axis))


JACOBIAN = BodyMatrix("jacobian")


def _vector_cases() -> Iterator[Case]:
    sweep = rotations.few_angles() + rotations.angles_beyond_half_turn()
    return ((name, (v,)) for name, v in rotations.rotation_vectors(sweep))


def _to_either_branch(arguments: Arguments, got: Outputs, expected: Outputs) -> float:
    """Return the error of a Jacobian of log, allowing for its transpose near a half turn.

    At a half turn, −v is a logarithm too, and its Jacobian is 𝒥ᵀ. At a small distance from a half
    turn, 𝒥ᵀ counts as an error of that distance.
    """
    error = JACOBIAN.error(got[0], expected[0], None)
    if (gap := np.pi - rotations.angle_of(arguments[0])) > ACCURACY_CAP:
        return error
    return min(error, max(gap, JACOBIAN.error(got[0], expected[0].T, None)))


def _transpose_is_right(arguments: Arguments, _: Outputs, tolerance: Bounds) -> dict[str, bool]:
    return {"or_transposed": bool(np.pi - rotations.angle_of(arguments[0]) <= tolerance[0])}


def _fact(_: Arguments, got: Outputs, expected: Outputs) -> str:
    return "" if got[0].any() else "it is zero"


def _with_cancelling_cosine(probe: Probe) -> Matrix:
    (v,), (jacobian,) = probe.arguments, probe.truth
    angle = norm(v)
    return np.asarray(jacobian + (sinc(angle / 2) ** 2 / 2 - (1 - cos(angle)) / angle**2) * hat(v))


def _terms(jacobian: Matrix) -> dict[str, Matrix]:
    """Split either Jacobian, which is I + a S(v) + b S(v)², into its last two terms."""
    skew = (jacobian - jacobian.T) / 2
    return {"in S(v)": skew, "in S(v)²": jacobian - I3 - skew}


_OF_EXP = (
    mixups.wrong_term(lambda v: _terms(exp_jacobian(v))),
    slips.finite_differences(
        lambda probe, d: log(exp(probe.arguments[0]).T @ exp(probe.arguments[0] + d)),
        lambda outputs: outputs[0],
        lambda probe: probe.arguments[0],
    ),
    mixups.at_failure(
        mixups.resembles(
            mixups.Approximation(
                "1 − cos θ is computed as written, and cancels at small angles. Write it as "
                "2 sin²(θ/2)."
            ),
            _with_cancelling_cosine,
        )
    ),
)
_OF_LOG = slips.finite_differences(
    lambda probe, d: log(probe.arguments[0] @ exp(d)),
    lambda outputs: outputs[0],
    lambda _: np.zeros(3),
    exact_rows=slice(3),
)
_MIXUPS = (
    mixups.resembles(
        "It returns the left Jacobian, which is for a turn in the inertial frame. The right "
        "Jacobian is its transpose.",
        lambda probe: probe.truth[0].T,
    ),
    mixups.resembles(
        "It returns the inverse, so the Jacobians of exp and log are mixed up.",
        lambda probe: np.linalg.inv(probe.truth[0]),
    ),
    mixups.resembles("The Jacobian is taken for I, which is right only at 0.", lambda _: I3),
    mixups.slight_inaccuracy,
    *(
        mixups.in_zone(
            zone,
            symptom,
            "The closed forms divide 0 by 0 here, and a norm or an arccosine has no finite slope. "
            "With automatic differentiation, even a branch that `where` does not take needs a "
            "safe argument.",
        )
        for zone in ("small", "half turn")
        for symptom in mixups.NO_ANSWER
    ),
    *(
        mixups.in_zone(
            zone,
            "wrong",
            "If a Jacobian comes from differentiating exp or log, each special branch of those "
            "must be right in its slope as well as its value. A constant has no slope.",
            least_error=0.1,
        )
        for zone in ("small", "half turn")
    ),
    mixups.in_zone(
        "small",
        "wrong",
        "At small angles 1 − cos θ cancels, and a short series is accurate only very near 0. The "
        "forms 2 sin²(θ/2) and cot(θ/2) avoid both problems.",
    ),
    mixups.in_zone(
        "half turn",
        "wrong",
        "Near π, (1 + cos θ)/sin θ cancels, and cot(θ/2) does not. The Jacobian also inherits any "
        "error of the logarithm there.",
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
        # This is the tolerance of exp, because a candidate may get the Jacobian by differentiating
        # exp.
        tolerance=lambda claims, v: (large_rotation(claims, norm(v)),),
    ),
    diagnosis=Diagnosis(
        zones=rotation_zones(norm),
        fact=_fact,
        mixups=(*_MIXUPS, *_OF_EXP),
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
        # This follows the tolerance of log, since no entry changes faster than v does.
        tolerance=lambda claims, R: (large_rotation(claims, rotations.angle_of(R)),),
        distance=_to_either_branch,
        export=_transpose_is_right,
    ),
    diagnosis=Diagnosis(
        builds_on=("log",),
        zones=rotation_zones(rotations.angle_of),
        fact=_fact,
        mixups=(*_MIXUPS, mixups.wrong_term(lambda R: _terms(log_jacobian(R))), _OF_LOG),
    ),
)
SPECS = (EXP_JACOBIAN, LOG_JACOBIAN)
