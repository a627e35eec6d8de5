"""A body read at the working precision, and the precision that its units call for."""

from typing import Protocol

from mpmath import mpf, workdps

from so3check.oracles.algebra import (
    IDENTITY,
    ZERO,
    Matrix,
    Numbers,
    Vector,
    add,
    cross,
    determinant,
    inverse,
    matrix,
    norm,
    real,
    scale,
    subtract,
    trace,
    transpose,
    vector,
)
from so3check.oracles.precision import decades, guarded


class Body(Protocol):
    @property
    def m(self) -> Numbers: ...
    @property
    def g(self) -> Numbers: ...
    @property
    def J(self) -> Numbers: ...
    @property
    def rho(self) -> Numbers: ...


class Pendulum:
    """The constants of the equations of motion."""

    def __init__(self, body: Body) -> None:
        given = matrix(body.J)
        # A J turned into another frame in float64 is symmetric only to round-off.
        J = tuple(scale(0.5, row) for row in map(add, given, transpose(given)))
        if min(J[0][0], J[0][0] * J[1][1] - J[0][1] ** 2, determinant(J)) <= 0:
            raise ValueError("J must be positive definite")
        self.J: Matrix = J
        self.J_d: Matrix = tuple(map(subtract, (scale(trace(J) / 2, e) for e in IDENTITY), J))
        self.mg_rho: Vector = scale(real(body.m) * real(body.g), vector(body.rho))

    def moment(self, Gamma: Vector, u: Vector) -> Vector:
        """m g ρ × Γ + Γ × u."""
        return cross(subtract(self.mg_rho, u), Gamma)

    def condition(self) -> mpf:
        """Between cond J and nine times that."""
        return trace(self.J) * trace(inverse(self.J))


def needed_digits(
    digits: int, body: Body, h: Numbers, Pi: Numbers, u: Numbers = ZERO, lam1: Numbers = ZERO
) -> int:
    """The digits that keep every term of a step of length h accurate, whatever the units.

    Each term is measured by the angle through which it turns the body. The one furthest from a
    radian decides, and the spread of the moments of inertia adds to it.
    """
    with workdps(guarded(digits)):
        pendulum = Pendulum(body)
        h = real(h)
        angle_per_momentum = h / trace(pendulum.J)
        momenta = (
            norm(vector(Pi)),
            h * norm(pendulum.mg_rho),
            h * norm(vector(u)),
            h * norm(vector(lam1)) * angle_per_momentum,
        )
        spread = max(decades(momentum * angle_per_momentum) for momentum in momenta)
        return guarded(digits) + spread + 2 * decades(pendulum.condition())
