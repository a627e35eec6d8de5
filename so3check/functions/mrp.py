"""Modified Rodrigues parameters, σ = tan θ/4 times the axis: to and from a matrix.

σ and its shadow, −σ/‖σ‖², stand for the same attitude. One of the two has ‖σ‖ ≤ 1.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from math import atan, pi, tan
from typing import Any

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import hat, log
from so3check.functions.quaternion_algebra import random_unit
from so3check.functions.quaternions import angle_between, from_quaternion, quaternion_of
from so3check.spec import builders, mixups, rotations
from so3check.spec.builders import Source
from so3check.spec.claims import Claims
from so3check.spec.curated import TILT, TILTED, ZERO
from so3check.spec.domain import Domain
from so3check.spec.function import (
    Arguments,
    Case,
    Diagnosis,
    DriftedCase,
    FunctionSpec,
    Inputs,
    Mixup,
    Oracle,
    Outputs,
    Truth,
)
from so3check.spec.mixups import Probe
from so3check.spec.quantities import Attitude, Quantity, Shape
from so3check.spec.structure import Factor, factors_of, rotation_factors
from so3check.spec.tolerances import Bounds, norm, rounding
from so3check.spec.zones import Zone, above_round_off, rotation_zones

# The usual formula for R contains ‖σ‖⁴, which must not overflow.
LONGEST = {"float64": 1e31, "float32": 2e8}


def mrp_of(v: Vector) -> Vector:
    """Return the parameters of a rotation vector that is shorter than a whole turn."""
    return np.asarray(v * (tan(norm(v) / 4) / (norm(v) or 1)))


def vector_of_mrp(sigma: Vector) -> Vector:
    """Return the rotation vector, which is shorter than a whole turn."""
    return np.asarray(sigma * (4 * atan(norm(sigma)) / (norm(sigma) or 1)))


def shadow(sigma: Vector) -> Vector:
    return np.asarray(-sigma / norm(sigma) / norm(sigma) + 0.0)


def quaternion_of_mrp(sigma: Vector) -> Vector:
    return quaternion_of(vector_of_mrp(sigma))


def from_mrp(sigma: Vector) -> Matrix:
    return from_quaternion(quaternion_of_mrp(sigma))


def to_mrp(R: Matrix) -> Vector:
    return mrp_of(log(R))


@dataclass(frozen=True)
class Mrp(Quantity):
    """Modified Rodrigues parameters."""

    shape: Shape = (3,)
    unit = "rad"

    def error(self, got: Any, expected: Any, size: float | None) -> float:
        """Return the angle between the two attitudes, which is zero for a shadow."""
        return angle_between(quaternion_of_mrp(got), quaternion_of_mrp(expected))

    def excess(self, value: Any) -> float:
        return max(0.0, 4 * atan(norm(value)) - pi)


@factors_of.register
def _(kind: Mrp, claims: Claims) -> list[Factor]:
    in_shadow = {"in the shadow set": lambda sigma: shadow(sigma) if sigma.any() else sigma}
    return [*rotation_factors(vector_of_mrp, mrp_of), Factor(in_shadow, common=1)]


_SIGMA = Mrp("sigma")


def _tolerance(claims: Claims, *_: object) -> Bounds:
    """Return plain round-off, since R is well-conditioned in σ of any length, and σ in R."""
    return (rounding(claims),)


def _sigma_cases() -> Iterator[Case]:
    rng = random.Random("from_mrp")
    yield "σ = 0", (ZERO,)
    for length in (0.5, 1.0, -1.0, 2.0):
        yield from ((f"σ = {length:g} e{k + 1}", (length * I3[k] + 0.0,)) for k in range(3))
    yield "σ = (1, 1, 1)", (np.ones(3),)
    for angle in rotations.few_angles():
        sigma, name = mrp_of(angle * random_unit(rng, 3)), rotations.angle_name(angle)
        yield f"angle {name}", (sigma,)
        if norm(sigma) > 1 / LONGEST["float64"]:
            yield f"the shadow of angle {name}", (shadow(sigma),)
    yield "‖σ‖ = 1e30", (1e30 * random_unit(rng, 3),)


def _is_in_range(arguments: Arguments, claims: Claims) -> bool:
    return norm(arguments[0]) < LONGEST[claims.precision]


def _in_either_set(sigma: Vector, is_shadow: bool, claims: Claims) -> Arguments:
    is_possible = norm(sigma) > 1 / LONGEST[claims.precision]
    return (shadow(sigma) if is_shadow and is_possible else sigma,)


def _generated_sigma(source: Source, domain: Domain) -> Arguments:
    sigma = mrp_of(builders.angle(source) * source.direction())
    return _in_either_set(sigma, source.pick(False, False, True), domain.claims)


def _nearby_sigma(arguments: Arguments, rng: random.Random, claims: Claims) -> Arguments:
    (sigma,) = arguments
    is_shadow = norm(sigma) > 1
    v = vector_of_mrp(shadow(sigma) if is_shadow else sigma)
    return _in_either_set(mrp_of(rotations.nearby_vector(v, rng)), is_shadow, claims)


def _drifted(_: Claims) -> Iterator[DriftedCase]:
    for name, R, v, noise in rotations.drifted_rotations():
        yield name, (R,), mrp_of(v), noise


def _export(_: Arguments, expected: Outputs, tolerance: Bounds) -> dict[str, bool]:
    """Allow either sign at a half turn, where the shadow of σ is −σ."""
    return {"either_sign": bool(2 * (1 - norm(expected[0])) <= tolerance[0])}


def _wrong_shadow(inverse: Mixup) -> Mixup:
    """Name a switch of the wrong sign, if the failure is the inverse of the right rotation."""

    def mixup(probe: Probe) -> str | None:
        return mixups.at_failure(inverse)(probe) if probe.is_within(probe.claims) else None

    return mixup


def _matrix_terms(sigma: Vector) -> dict[str, Matrix]:
    square, S = sigma @ sigma, hat(sigma)
    return {
        "4 (1 − ‖σ‖²) S(σ)/(1 + ‖σ‖²)²": 4 * (1 - square) * S / (1 + square) ** 2,
        "8 S(σ)²/(1 + ‖σ‖²)²": 8 * S @ S / (1 + square) ** 2,
    }


_OF_MATRIX = (
    mixups.wrong_term(_matrix_terms),
    mixups.resembles(
        "The denominator is 1 + ‖σ‖². It must be the square of that.",
        lambda probe: I3 + (probe.truth[0] - I3) * (1 + norm(probe.arguments[0]) ** 2),
    ),
    mixups.at_failure(
        mixups.misread(
            "A σ that is longer than 1 is scaled to length 1. Its shadow is −σ/‖σ‖², and the "
            "formula for R holds for either.",
            Mrp,
            lambda sigma: sigma / max(1, norm(sigma)),
        )
    ),
)
_AT_HALF_TURN = tuple(
    mixups.in_zone(
        "half turn",
        symptom,
        "The quaternion's scalar vanishes at a half turn, so it is no safe divisor. A sound method "
        "computes the quaternion's largest component first, and then σ = u/(1 + w) with w ≥ 0.",
    )
    for symptom in ("wrong", *mixups.NO_ANSWER)
)


def _gibbs_of(sigma: Vector) -> Vector:
    return np.asarray(2 * sigma / (1 - sigma @ sigma))


_CONVENTIONS = (
    mixups.misread(
        "σ is negated, or R is transposed, as a direction cosine matrix is. The contract's R takes "
        "vectors from the body frame to the inertial frame.",
        Mrp,
        np.negative,
        np.negative,
    ),
    mixups.misread(
        "These are the classical Rodrigues parameters, of length tan θ/2. The modified ones have "
        "the length tan θ/4.",
        Mrp,
        lambda gibbs: mrp_of(vector_of_mrp(gibbs) / 2),
        _gibbs_of,
    ),
    mixups.misread(
        "The parameters are scaled to the length 4 tan θ/4. The contract has tan θ/4.",
        Mrp,
        lambda sigma: sigma / 4,
        lambda sigma: 4 * sigma,
    ),
    mixups.slight_inaccuracy,
    _wrong_shadow(
        mixups.misread(
            "The switch to the shadow set has the wrong sign, and gives the inverse rotation. "
            "The shadow of σ is −σ/‖σ‖².",
            Mrp,
            np.negative,
            np.negative,
        )
    ),
)
_LENGTH_ZONES = (
    Zone("small", "for ‖σ‖ below {}", norm, 0.07, False, "at σ = 0", True),
    Zone(
        "half turn",
        "for ‖σ‖ within {} of 1",
        lambda sigma: above_round_off(abs(norm(sigma) - 1)),
        0.15,
        at_zero="at ‖σ‖ = 1",
        is_landmark=True,
    ),
    Zone("shadow", "for ‖σ‖ above {}", norm, 1, above=True),
)

FROM_MRP = FunctionSpec(
    name="from_mrp",
    position=240,
    arguments=(_SIGMA,),
    outputs=(Attitude("R"),),
    returns="R, of modified Rodrigues parameters of any length",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "rotation", "shadow", "quaternion", "batches"),
    cost_share=0.5,
    inputs=Inputs(
        ordinary=(mrp_of(TILT),),
        hard_cases=_sigma_cases,
        has_one_answer=_is_in_range,
        build=_generated_sigma,
        samples=10,
        neighbour=_nearby_sigma,
        search_share=0.3,
    ),
    truth=Truth(oracles=(Oracle("from_mrp", from_mrp),), tolerance=_tolerance),
    diagnosis=Diagnosis(zones=_LENGTH_ZONES, mixups=(*_CONVENTIONS, *_OF_MATRIX)),
)
TO_MRP = FunctionSpec(
    name="to_mrp",
    position=250,
    arguments=(Attitude("R"),),
    outputs=(_SIGMA,),
    returns="the modified Rodrigues parameters σ of R, with ‖σ‖ ≤ 1",
    claims=("precision", "accuracy", "batches", "drift"),
    checks=("generated", "oracle", "principal", "drifted", "inverts_from_mrp", "batches"),
    cost_share=0.5,
    inputs=Inputs(
        ordinary=(TILTED,),
        hard_cases=lambda: ((name, (R,)) for name, R in rotations.branching_rotations()),
        drifted=_drifted,
        build=lambda source, _: (builders.rotation(source),),
        samples=10,
        neighbour=lambda arguments, rng, _: (rotations.nearby_rotation(arguments[0], rng),),
        search_share=0.5,
    ),
    truth=Truth(
        oracles=(Oracle("to_mrp", to_mrp),),
        tolerance=_tolerance,
        # A shadow has the right attitude, so only `to_mrp.principal` fails it.
        distance=lambda _, got, expected: _SIGMA.error(got[0], expected[0], None),
        export=_export,
    ),
    diagnosis=Diagnosis(
        zones=(
            *rotation_zones(rotations.angle_of),
            Zone("obtuse", "at angles above {} rad", rotations.angle_of, np.pi / 2, above=True),
        ),
        mixups=(*_CONVENTIONS, *_AT_HALF_TURN),
    ),
)
SPECS = (FROM_MRP, TO_MRP)
