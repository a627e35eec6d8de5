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
    """exp S(v), as a plane rotation seen from a frame whose third axis is v."""
    return about(v, lambda angle: about_axis(2, angle), digits)


def about(v: Numbers, of_angle: Callable[[mpf], Matrix], digits: int) -> Matrix:
    """The matrix that is `of_angle(‖v‖)` in a frame whose third axis is v, and I for v = 0."""
    with workdps(guarded(digits)):
        lost = decades(norm(vector(v)))
    # Twice, so that the terms of second order in a tiny angle keep their digits too.
    with workdps(guarded(digits) + 2 * lost):
        v = vector(v)
        if not any(v):
            return IDENTITY
        frame = frame_along(v)
        return multiply(transpose(frame), of_angle(norm(v)), frame)


def log(R: Numbers, *, digits: int = 50) -> Vector:
    """The rotation vector, of length at most π, of the rotation nearest to R.

    The angle is the arccosine of the trace, and the axis spans R + Rᵀ − 2 cos θ I. Both lose
    half their digits near 0 or π, which the precision makes up for.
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
    """The orthogonal factor of the polar decomposition, by Newton's iteration X ← (X + X⁻ᵀ)/2."""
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
    """The rotation about a coordinate axis."""
    _, j, k = CYCLIC[axis]
    rows = [list(row) for row in IDENTITY]
    cosine, sine = cos_sin(angle)
    rows[j][j], rows[j][k], rows[k][j], rows[k][k] = cosine, -sine, sine, cosine
    return tuple(map(tuple, rows))


def frame_along(direction: Vector) -> Matrix:
    """A rotation whose third row points along the direction: I for e₃."""
    third = unit(direction)
    second = unit(cross(third, IDENTITY[min(range(3), key=lambda i: abs(third[i]))]))
    return cross(second, third), second, third


def exp_jacobian(v: Numbers, *, digits: int = 50) -> Matrix:
    """The mean of exp S(−sv) over 0 ≤ s ≤ 1, seen from a frame whose third axis is v."""
    return about(v, _mean_turn, digits)


def _mean_turn(angle: mpf) -> Matrix:
    cosine, sine = sinc(angle), sin(angle / 2) * sinc(angle / 2)
    return (cosine, sine, mpf(0)), (-sine, cosine, mpf(0)), IDENTITY[2]


def log_jacobian(R: Numbers, *, digits: int = 50) -> Matrix:
    """The inverse of `exp_jacobian` at log R. At a half turn, log's other sign gives 𝒥ᵀ."""
    v = log(R, digits=digits)
    with workdps(guarded(digits) + 2 * decades(norm(v))):
        return inverse(exp_jacobian(v, digits=digits))
