"""Hamilton's quaternions, with the scalar first. One that is given may have any length but zero."""

from mpmath import atan2, cos_sin, fdot, mpf, sinc, workdps

from so3check.oracles.algebra import (
    IDENTITY,
    Matrix,
    Numbers,
    Vector,
    add,
    axial,
    cross,
    decades,
    guarded,
    matrix,
    norm,
    real,
    scale,
    spread,
    subtract,
    transpose,
    unit,
    vector,
)
from so3check.oracles.rotations import log


def from_quaternion(q: Numbers, *, digits: int = 50) -> Matrix:
    """The matrix whose columns are q e q⁻¹, for the three axes e."""
    with workdps(guarded(digits)):
        lost = spread(unit(vector(q, 4)))
    with workdps(guarded(digits) + 2 * lost):
        q = unit(vector(q, 4))
        return transpose(product(product(q, (mpf(0), *e)), conjugate(q))[1:] for e in IDENTITY)


def to_quaternion(R: Numbers, *, digits: int = 50) -> Vector:
    """The quaternion of the rotation nearest to R, from its logarithm. Its scalar is at least 0."""
    with workdps(guarded(digits)):
        lost = decades(norm(axial(matrix(R))))
    # The logarithm brings these digits, which a tiny scalar needs next to a half turn.
    with workdps(guarded(digits) + lost):
        half = scale(0.5, log(R, digits=digits))
        angle = norm(half)
        return (max(cos_sin(angle)[0], mpf(0)), *scale(sinc(angle), half))


def slerp(q0: Numbers, q1: Numbers, t: Numbers, *, digits: int = 50) -> Vector:
    """The point at t on the great circle from q₀ to the nearer of ±q₁; to q₁ if they tie."""
    with workdps(guarded(digits)):
        lost = spread([*unit(vector(q0, 4)), *unit(vector(q1, 4)), real(t)])
    with workdps(2 * guarded(digits) + lost):
        # Taken before the rounding of the normalisation, so that a tie is seen as one.
        side = -1 if fdot(vector(q0, 4), vector(q1, 4)) < 0 else 1
        start, end = unit(vector(q0, 4)), scale(side, unit(vector(q1, 4)))
        across = subtract(end, scale(fdot(start, end), start))
        if not any(across):
            return start
        cosine, sine = cos_sin(real(t) * atan2(norm(across), fdot(start, end)))
        return add(scale(cosine, start), scale(sine, unit(across)))


def product(p: Vector, q: Vector) -> Vector:
    imaginary = add(add(scale(p[0], q[1:]), scale(q[0], p[1:])), cross(p[1:], q[1:]))
    return (p[0] * q[0] - fdot(p[1:], q[1:]), *imaginary)


def conjugate(q: Vector) -> Vector:
    return (q[0], *scale(-1, q[1:]))
