"""Quaternion algebra, tracking errors and modified Rodrigues parameters.

Quaternions are Hamilton's, with the scalar first. An input may have any nonzero length.
"""

from mpmath import atan2, fdot, mpf, sin, tan, workdps

from so3check.oracles.algebra import (
    IDENTITY,
    ZERO,
    Matrix,
    Numbers,
    Vector,
    add,
    cross,
    guarded,
    inverse,
    multiply,
    norm,
    scale,
    spread,
    subtract,
    transpose,
    unit,
    vector,
)
from so3check.oracles.quaternions import conjugate, product
from so3check.oracles.rotations import log

_LENGTHS = {
    "angle": lambda angle: angle,
    "sine": sin,
    "chord": lambda angle: 2 * sin(angle / 2),
    "mrp": lambda angle: 4 * tan(angle / 4),
}


def quaternion_multiply(p: Numbers, q: Numbers, *, digits: int = 50) -> Vector:
    """Return the unit quaternion along the product p q."""
    with workdps(2 * guarded(digits)):
        return unit(product(vector(p, 4), vector(q, 4)))


def quaternion_rotate(q: Numbers, v: Numbers, *, digits: int = 50) -> Vector:
    """Return the vector part of q v q⁻¹."""
    with workdps(2 * guarded(digits)):
        return _rotated(vector(q, 4), vector(v))


def attitude_error(
    q: Numbers, q_desired: Numbers, length: str = "angle", *, digits: int = 50
) -> Vector:
    """Return the axis of q_desired⁻¹ q, times a function of its angle θ ≤ π.

    `length` names that function: "angle" is θ, "sine" is sin θ, "chord" is 2 sin θ/2, and "mrp" is
    4 tan θ/4. At a half turn, the opposite vector is right too.
    """
    if length not in _LENGTHS:
        raise ValueError(f"the length must be one of {', '.join(_LENGTHS)}, not {length!r}")
    with workdps(2 * guarded(digits)):
        # The inputs are not normalised first, so that a zero error or a half turn stays exact.
        scalar, *axis = unit(product(conjugate(vector(q_desired, 4)), vector(q, 4)))
        if not any(axis) or (length == "sine" and not scalar):
            return ZERO
        size = _LENGTHS[length](2 * atan2(norm(tuple(axis)), abs(scalar)))
        return scale(-size if scalar < 0 else size, unit(tuple(axis)))


def rate_error(
    q: Numbers, Omega: Numbers, q_desired: Numbers, Omega_desired: Numbers, *, digits: int = 50
) -> Vector:
    """Return Ω − RᵀR_d Ω_d, with Ω_d rotated by the quaternion q⁻¹ q_desired."""
    # The product of three quaternions and a vector in float64 is exact at this precision.
    with workdps(3 * guarded(digits)):
        to_body = product(conjugate(vector(q, 4)), vector(q_desired, 4))
        return subtract(vector(Omega), _rotated(to_body, vector(Omega_desired)))


def from_mrp(sigma: Numbers, *, digits: int = 50) -> Matrix:
    """Return R as the square of Cayley's transform (I + S(σ)) (I − S(σ))⁻¹."""
    with workdps(guarded(digits)):
        lost = spread(vector(sigma))
    # The terms of the determinant, 1 + ‖σ‖², are as large as ‖σ‖³.
    with workdps(guarded(digits) + 3 * lost):
        plus = transpose(add(e, cross(vector(sigma), e)) for e in IDENTITY)
        half_way = multiply(plus, inverse(transpose(plus)))
        return multiply(half_way, half_way)


def to_mrp(R: Numbers, *, digits: int = 50) -> Vector:
    """Return tan θ/4 times the axis of the rotation nearest to R, from its logarithm."""
    v = log(R, digits=digits)
    with workdps(guarded(digits)):
        return scale(tan(norm(v) / 4), unit(v)) if any(v) else ZERO


def _rotated(q: Vector, v: Vector) -> Vector:
    if not any(q):
        raise ValueError("the zero quaternion is no rotation")
    return tuple(x / fdot(q, q) for x in product(product(q, (mpf(0), *v)), conjugate(q))[1:])
