"""The exponential and the logarithm of SO(3), their Jacobians, and the nearest rotation."""

from collections.abc import Callable

from mpmath import acos, cos_sin, fdot, mp, mpf, sin, sinc, workdps

from so3check.oracles.algebra import (
    CYCLIC,
    HALF,
    IDENTITY,
    ZERO,
    Matrix,
    Numbers,
    Vector,
    add,
    axial,
    cross,
    decades,
    determinant,
    guarded,
    inverse,
    matrix,
    multiply,
    norm,
    scale,
    subtract,
    trace,
    transpose,
    unit,
    vector,
)


def exp(v: Numbers, *, digits: int = 50) -> Matrix:
    """Compute exp S(v), as a plane rotation in a frame whose third axis is along v.

    Parameters
    ----------
    v : (3,) array_like
        The rotation vector in rad.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3, 3) tuple of mpf
        The rotation matrix.
    """
    return _in_frame_along(v, lambda angle: about_axis(2, angle), digits)


def _in_frame_along(v: Numbers, of_angle: Callable[[mpf], Matrix], digits: int) -> Matrix:
    """Return the matrix that is `of_angle(‖v‖)` in a frame with third axis v; I for v = 0."""
    with workdps(guarded(digits)):
        lost = decades(norm(vector(v)))
    # Add the lost digits twice, so that terms of second order in a tiny angle stay accurate.
    with workdps(guarded(digits) + 2 * lost):
        v = vector(v)
        if not any(v):
            return IDENTITY
        frame = frame_along(v)
        return multiply(transpose(frame), of_angle(norm(v)), frame)


def log(R: Numbers, *, digits: int = 50) -> Vector:
    """Compute the rotation vector of a rotation matrix.

    The angle θ comes from the arccosine of the trace, and the axis from a row of R + Rᵀ − 2 cos θ
    I. Both lose half their digits near 0 or π, so the working precision is doubled.

    Parameters
    ----------
    R : (3, 3) array_like
        The matrix, which is replaced by the nearest rotation.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3,) tuple of mpf
        The rotation vector in rad, of length at most π.
    """
    with workdps(guarded(digits)):
        lost = decades(norm(axial(matrix(R))))
    with workdps(2 * (guarded(digits) + lost)):
        symmetric = not any(axial(matrix(R)))
        R = nearest_rotation(R)
        cosine = (trace(R) - 1) / 2
        if symmetric and cosine > 0:
            return ZERO
        i = max(range(3), key=lambda i: R[i][i])
        axis = unit(subtract(add(R[i], transpose(R)[i]), scale(2 * cosine, IDENTITY[i])))
        angle = acos(max(cosine, -1))
        return scale(angle if symmetric or fdot(axis, axial(R)) > 0 else -angle, axis)


def nearest_rotation(rows: Numbers) -> Matrix:
    """Return the orthogonal polar factor, by Newton's iteration X ← (X + X⁻ᵀ)/2."""
    X = matrix(rows)
    if determinant(X) <= 0:
        raise ValueError("an attitude must have a positive determinant")
    while True:
        pairs = zip(X, transpose(inverse(X)), strict=True)
        steps = [scale(HALF, subtract(y, x)) for x, y in pairs]
        X = tuple(map(add, X, steps))
        if sum(fdot(step, step) for step in steps) < mp.eps:
            return X


def about_axis(axis: int, angle: mpf) -> Matrix:
    """Return the rotation about a coordinate axis."""
    _, j, k = CYCLIC[axis]
    rows = [list(row) for row in IDENTITY]
    cosine, sine = cos_sin(angle)
    rows[j][j], rows[j][k], rows[k][j], rows[k][k] = cosine, -sine, sine, cosine
    return tuple(map(tuple, rows))


def frame_along(direction: Vector) -> Matrix:
    """Return a rotation whose third row points along `direction`. For e₃ it is I."""
    third = unit(direction)
    second = unit(cross(third, IDENTITY[min(range(3), key=lambda i: abs(third[i]))]))
    return cross(second, third), second, third


def exp_jacobian(v: Numbers, *, digits: int = 50) -> Matrix:
    """Compute the right Jacobian of exp, as the mean of exp S(−sv) over 0 ≤ s ≤ 1.

    Parameters
    ----------
    v : (3,) array_like
        The rotation vector in rad.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3, 3) tuple of mpf
        The 𝒥 with exp S(v + δv) = exp S(v) exp S(𝒥 δv) to first order.
    """
    return _in_frame_along(v, _mean_rotation, digits)


def _mean_rotation(angle: mpf) -> Matrix:
    cosine, sine = sinc(angle), sin(angle / 2) * sinc(angle / 2)
    return (cosine, sine, mpf(0)), (-sine, cosine, mpf(0)), IDENTITY[2]


def log_jacobian(R: Numbers, *, digits: int = 50) -> Matrix:
    """Compute the right Jacobian of log, as the inverse of `exp_jacobian` at log R.

    Parameters
    ----------
    R : (3, 3) array_like
        The matrix, which is replaced by the nearest rotation.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3, 3) tuple of mpf
        The 𝒥 with log(R exp S(ζ)) = log R + 𝒥 ζ to first order. At a half turn, the other sign of
        log R gives 𝒥ᵀ.
    """
    v = log(R, digits=digits)
    with workdps(guarded(digits) + 2 * decades(norm(v))):
        return inverse(exp_jacobian(v, digits=digits))
