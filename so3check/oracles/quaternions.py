"""Hamilton quaternions, with the scalar first. An input may have any nonzero length."""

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
    """Convert a quaternion to the rotation matrix whose columns are q e q⁻¹ for the axes e.

    Parameters
    ----------
    q : (4,) array_like
        A nonzero Hamilton quaternion, with the scalar first. It is normalised.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3, 3) tuple of mpf
        The rotation matrix.
    """
    with workdps(guarded(digits)):
        lost = spread(unit(vector(q, 4)))
    with workdps(guarded(digits) + 2 * lost):
        q = unit(vector(q, 4))
        return transpose(product(product(q, (mpf(0), *e)), conjugate(q))[1:] for e in IDENTITY)


def to_quaternion(R: Numbers, *, digits: int = 50) -> Vector:
    """Convert a rotation matrix to a quaternion, through its logarithm.

    Parameters
    ----------
    R : (3, 3) array_like
        The matrix, which is replaced by the nearest rotation.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (4,) tuple of mpf
        The unit Hamilton quaternion, with the scalar first and at least 0.
    """
    with workdps(guarded(digits)):
        lost = decades(norm(axial(matrix(R))))
    # Near a half turn the scalar is tiny and needs these extra digits, which `log` also provides.
    with workdps(guarded(digits) + lost):
        half = scale(0.5, log(R, digits=digits))
        angle = norm(half)
        return (max(cos_sin(angle)[0], mpf(0)), *scale(sinc(angle), half))


def slerp(q0: Numbers, q1: Numbers, t: Numbers, *, digits: int = 50) -> Vector:
    """Interpolate at constant speed along the great circle from q₀ to the nearer of ±q₁.

    Parameters
    ----------
    q0, q1 : (4,) array_like
        Nonzero quaternions, which are normalised. If ±q₁ are equally near, the arc ends at q₁.
    t : number
        The fraction of the arc: 0 at its start and 1 at its end.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (4,) tuple of mpf
        The unit quaternion at t.
    """
    with workdps(guarded(digits)):
        lost = spread([*unit(vector(q0, 4)), *unit(vector(q1, 4)), real(t)])
    with workdps(2 * guarded(digits) + lost):
        # Choose the sign before normalising, whose rounding could break an exact tie.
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
