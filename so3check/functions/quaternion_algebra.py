"""The product of two quaternions, and the rotation of a vector by one."""

import itertools
import random
from collections.abc import Iterator

import numpy as np

from reference_impl.arrays import I3, Vector
from so3check.functions.quaternions import (
    CONJUGATE,
    Quaternion,
    angle_between,
    from_quaternion,
    generated_quaternion,
    length_fact,
    nearby_quaternion,
    nearer_sign,
    product,
    quaternion_of,
)
from so3check.spec import mixups, rotations
from so3check.spec.builders import Source
from so3check.spec.claims import Claims
from so3check.spec.curated import SPIN, TILT, ZERO, unit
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
from so3check.spec.mixups import Probe
from so3check.spec.quantities import BodyVector, Quantity
from so3check.spec.tolerances import Bound, norm, rounding, underflow
from so3check.spec.zones import Zone, rotation_zones
from so3check.text import number

BASIS = np.eye(4)  # 1, i, j and k.
ONE = BASIS[0]
# Two attitudes with nothing special about them, 1.6 rad apart. Their dot product is positive.
FIRST, SECOND = quaternion_of(TILT), quaternion_of(np.array([-0.4, 0.7, 1.1]))
# Lengths range over this many decades on each side of one, so their squares are finite in float32.
DECADES = 15

SCALAR_LAST = mixups.misread(
    "The scalar comes last, as in SciPy and ROS. The contract has (w, x, y, z).",
    Quaternion,
    lambda q: np.roll(q, 1),
    lambda q: np.roll(q, -1),
)


def rotate(q: Vector, v: Vector) -> Vector:
    return np.asarray(from_quaternion(q) @ v)


def relative_bound(claims: Claims, size: float) -> tuple[Bound]:
    """Return the tolerance of a sum of a few terms that have this size together.

    The sum may cancel, so round-off and a declared accuracy are both relative to its terms.
    """
    return ((rounding(claims) + (claims.accuracy or 0)) * size + underflow(claims),)


def random_unit(rng: random.Random, size: int) -> Vector:
    """Return a unit vector or quaternion, with every direction equally likely."""
    return unit(*(rng.gauss(0, 1) for _ in range(size)))


def swept_quaternions(rng: random.Random) -> Iterator[tuple[str, Vector]]:
    """Yield turns by tiny angles up to a half turn, about random axes and with either sign."""
    for angle in rotations.few_angles():
        sign, q = rng.choice((1, -1)), quaternion_of(angle * random_unit(rng, 3))
        yield f"{rotations.angle_name(angle)} rad{', negated' * (sign < 0)}", sign * q


def generated_vector(source: Source) -> Vector:
    """Return a vector of an ordinary length, of any other length, or zero."""
    ordinary, extreme = source.magnitude(-2, 2), source.magnitude(-DECADES, DECADES)
    return source.pick(1.0, ordinary, ordinary, ordinary, extreme, 0.0) * source.direction() + 0.0


def _product_cases() -> Iterator[Case]:
    rng = random.Random("quaternion_multiply")
    for (left, p), (right, q) in itertools.product(zip("1ijk", BASIS, strict=True), repeat=2):
        yield f"{left} times {right}", (p, q)
    for sign, words in ((1, ""), (-1, ", negated")):
        yield f"a quaternion times itself{words}", (FIRST, sign * FIRST)
        yield f"a quaternion times its inverse{words}", (FIRST, sign * CONJUGATE * FIRST)
    for k, (name, turn) in enumerate(swept_quaternions(rng)):
        other = random_unit(rng, 4)
        yield (
            (f"p turns by {name}", (turn, other))
            if k % 2
            else (f"q turns by {name}", (other, turn))
        )
        if k % 2:
            yield f"p q turns by {name}", (other, product(CONJUGATE * other, turn))


def _nearby_factors(arguments: Arguments, rng: random.Random, _: Claims) -> Arguments:
    p, q = arguments
    return (nearby_quaternion(p, rng), q) if rng.random() < 0.5 else (p, nearby_quaternion(q, rng))


def _wrong_signs() -> Iterator[Mixup]:
    """Yield the slips in the sign of one component of the cross product, or of one term."""

    def slip(hint: str, terms: list[tuple[int, int]]) -> Mixup:
        def wrong(probe: Probe) -> Vector:
            p, q = probe.arguments
            negated = sum(p[i] * q[j] * product(BASIS[i], BASIS[j]) for i, j in terms)
            # The candidate may normalise its product.
            return unit(*product(p, q) - 2 * negated) * norm(probe.got[0])

        return mixups.resembles(hint, wrong)

    for name, i, j in (("x", 2, 3), ("y", 3, 1), ("z", 1, 2)):
        yield slip(
            f"The cross product has the wrong sign in its {name} component.", [(i, j), (j, i)]
        )
    yield slip(
        "The dot product of the vector parts is added to the scalar. It must be subtracted.",
        [(1, 1), (2, 2), (3, 3)],
    )
    for i, j in itertools.product(range(4), repeat=2):
        component = "wxyz"[np.abs(product(BASIS[i], BASIS[j])).argmax()]
        term = f"p.{'wxyz'[i]} q.{'wxyz'[j]}"
        yield slip(f"The term {term} has the wrong sign in the {component} component.", [(i, j)])


_JPL_PRODUCT = (
    "It returns q p. This is the JPL product, in which i j = −k: the cross product has the "
    "opposite sign to Hamilton's, or the factors are swapped."
)
_PRODUCT_MIXUPS = (
    mixups.resembles(_JPL_PRODUCT, lambda probe: product(*probe.arguments[::-1])),
    SCALAR_LAST,
    mixups.misread(
        "This is the JPL product, with the scalar last. The contract has Hamilton's (w, x, y, z).",
        Quaternion,
        lambda q: CONJUGATE * np.roll(q, 1),
        lambda q: np.roll(CONJUGATE * q, -1),
    ),
    mixups.misread("It returns p⁻¹ q: the first factor is conjugated.", "p", CONJUGATE.__mul__),
    mixups.misread("It returns p q⁻¹: the second factor is conjugated.", "q", CONJUGATE.__mul__),
    *_wrong_signs(),
    mixups.slight_inaccuracy,
)


def _rotation_cases() -> Iterator[Case]:
    rng = random.Random("quaternion_rotate")
    for k, (name, angle) in itertools.product(range(3), (("quarter", np.pi / 2), ("half", np.pi))):
        q = quaternion_of(angle * I3[k]).round(16)
        yield f"a {name} turn about e{k + 1}", (q, np.array([1.0, 2, 3]))
    yield "the identity", (ONE, SPIN)
    yield "the identity, negated", (-ONE, SPIN)
    yield "the zero vector", (FIRST, ZERO)
    yield "a vector along the axis", (FIRST, TILT)
    for k in range(-DECADES, DECADES + 1):
        yield f"a vector of length 1e{k}", (random_unit(rng, 4), 10.0**k * random_unit(rng, 3))
    for k in range(1, 14, 2):
        yield f"a vector of length 1 + 1e-{k}", (FIRST, (1 + 10.0**-k) * SPIN)
    for name, q in swept_quaternions(rng):
        yield f"a turn by {name}", (q, rng.uniform(0.2, 5) * random_unit(rng, 3))


def _generated_rotation(source: Source, _: Domain) -> Arguments:
    return generated_quaternion(source), generated_vector(source)


def _stretch_fact(arguments: Arguments, got: Outputs, expected: Outputs) -> str:
    before, after = norm(arguments[1]), norm(got[0])
    if abs(after - before) <= max(norm(got[0] - expected[0]) / 4, before / 1000):
        return ""
    return f"a vector of length {number(before, 4)} comes out with length {number(after, 4)}"


def _without_factor_two(probe: Probe) -> Vector:
    return np.asarray((probe.arguments[1] + probe.truth[0]) / 2)


def _rotation_terms(q: Vector, v: Vector) -> dict[str, Vector]:
    across = 2 * np.cross(q[1:], v)
    return {
        "v of v + 2 w u × v + 2 u × (u × v)": v,
        "2 w u × v, where q = (w, u),": q[0] * across,
        "2 u × (u × v), where q = (w, u),": np.cross(q[1:], across),
    }


_NORMALISED = mixups.resembles(
    "The vector loses its length, and comes out as a unit vector. Do not normalise v, or the "
    "quaternion products that hold it.",
    lambda probe: probe.truth[0] / norm(probe.truth[0]),
)
_ROTATION_MIXUPS = (
    mixups.misread(
        "It rotates by the inverse, and returns Rᵀ v = q⁻¹ v q, as the JPL convention and a change "
        "of frame do. The contract has R v = q v q⁻¹.",
        Quaternion,
        CONJUGATE.__mul__,
    ),
    SCALAR_LAST,
    mixups.misread(
        "This is the JPL convention: the scalar comes last, and it rotates by the inverse.",
        Quaternion,
        lambda q: CONJUGATE * np.roll(q, 1),
    ),
    _NORMALISED,
    mixups.resembles(
        "It returns the vector part of q v, without the last factor of q v q⁻¹.",
        lambda probe: product(probe.arguments[0], np.array([0, *probe.arguments[1]]))[1:],
    ),
    mixups.resembles(
        "The factor 2 is missing in v + 2 w u × v + 2 u × (u × v).", _without_factor_two
    ),
    mixups.wrong_term(_rotation_terms),
    mixups.slight_inaccuracy,
    mixups.at_failure(_NORMALISED),
)

QUATERNION_MULTIPLY = FunctionSpec(
    name="quaternion_multiply",
    position=200,
    arguments=(Quaternion("p"), Quaternion("q")),
    outputs=(Quaternion("product"),),
    returns="Hamilton's product p q, of either sign",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "unit", "matrices", "batches"),
    cost_share=0.5,
    inputs=Inputs(
        ordinary=(FIRST, SECOND),
        hard_cases=_product_cases,
        build=lambda source, _: (generated_quaternion(source), generated_quaternion(source)),
        samples=10,
        neighbour=_nearby_factors,
        search_share=0.2,
    ),
    truth=Truth(
        oracles=(Oracle("quaternion_multiply", product),),
        # Each component is a sum of four terms that are smaller than one.
        tolerance=lambda claims, *_: (rounding(claims),),
        nearest=nearer_sign,
    ),
    diagnosis=Diagnosis(
        zones=(
            Zone(
                "small",
                "where a factor turns by less than {} rad",
                lambda p, q: min(angle_between(p, ONE), angle_between(q, ONE)),
                0.3,
                at_zero="where a factor is the identity",
                is_landmark=True,
            ),
            Zone(
                "half turn",
                "where the product is within {} of a half turn",
                lambda p, q: 2 * abs(product(p, q)[0]),
                0.3,
                at_zero="where the product is a half turn",
                is_landmark=True,
            ),
        ),
        fact=length_fact,
        mixups=_PRODUCT_MIXUPS,
    ),
)
QUATERNION_ROTATE = FunctionSpec(
    name="quaternion_rotate",
    position=210,
    arguments=(Quaternion("q"), BodyVector("v")),
    outputs=(Quantity("rotated", (3,)),),
    returns="R v, for a vector of any length",
    claims=("precision", "accuracy", "batches"),
    checks=("generated", "oracle", "length", "matrix", "composition", "batches"),
    cost_share=0.5,
    inputs=Inputs(
        ordinary=(FIRST, np.array([1.1, 2.3, -0.6])),
        hard_cases=_rotation_cases,
        build=_generated_rotation,
        samples=10,
        neighbour=lambda arguments, rng, _: (nearby_quaternion(arguments[0], rng), arguments[1]),
        search_share=0.2,
    ),
    truth=Truth(
        oracles=(Oracle("quaternion_rotate", rotate),),
        tolerance=lambda claims, _, v: relative_bound(claims, norm(v)),
        sizes=lambda arguments, _: (norm(arguments[1]),),
    ),
    diagnosis=Diagnosis(
        zones=(
            *rotation_zones(lambda q, _: angle_between(q, ONE)),
            Zone(
                "short vector",
                "for vectors shorter than {}",
                lambda _, v: norm(v),
                0.1,
                False,
                "at v = 0",
            ),
            Zone("long vector", "for vectors longer than {}", lambda _, v: norm(v), 10, above=True),
        ),
        fact=_stretch_fact,
        mixups=_ROTATION_MIXUPS,
    ),
)
SPECS = (QUATERNION_MULTIPLY, QUATERNION_ROTATE)
