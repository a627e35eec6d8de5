"""Read a body's constants at the working precision, and choose that precision."""

from typing import NamedTuple, Protocol

from mpmath import mpf, workdps

from so3check.oracles.algebra import (
    HALF,
    IDENTITY,
    ZERO,
    Matrix,
    Numbers,
    Vector,
    add,
    cross,
    decades,
    determinant,
    guarded,
    inverse,
    matrix,
    norm,
    real,
    scale,
    spread,
    subtract,
    trace,
    transpose,
    vector,
)


class Body(Protocol):
    @property
    def m(self) -> Numbers: ...
    @property
    def g(self) -> Numbers: ...
    @property
    def J(self) -> Numbers: ...
    @property
    def rho(self) -> Numbers: ...


class FreeBody(NamedTuple):
    """A body on which gravity has no moment."""

    J: Numbers
    m: Numbers = 0
    g: Numbers = 0
    rho: Numbers = ZERO


class Pendulum:
    """The constants of the equations of motion."""

    def __init__(self, body: Body) -> None:
        given = matrix(body.J)
        # A J turned into another frame in float64 is symmetric only to round-off.
        J = tuple(scale(HALF, row) for row in map(add, given, transpose(given)))
        if min(J[0][0], J[0][0] * J[1][1] - J[0][1] ** 2, determinant(J)) <= 0:
            raise ValueError("J must be positive definite")
        self.J: Matrix = J
        self.J_d: Matrix = tuple(map(subtract, (scale(trace(J) / 2, e) for e in IDENTITY), J))
        self.mg_rho: Vector = scale(real(body.m) * real(body.g), vector(body.rho))

    def moment(self, Gamma: Vector, u: Vector) -> Vector:
        """Return the moment m g ρ × Γ + Γ × u."""
        return cross(subtract(self.mg_rho, u), Gamma)

    def axisymmetric_moments(self) -> tuple[mpf, mpf]:
        A, C = self.J[0][0], self.J[2][2]
        if self.J != ((A, 0, 0), (0, A, 0), (0, 0, C)):
            raise ValueError("this closed form needs J = diag(A, A, C)")
        return A, C

    def condition_digits(self) -> int:
        """Return the digits that an ill-conditioned J can cost, about log₁₀ (cond J)²."""
        return 2 * decades(trace(self.J) * trace(inverse(self.J)))

    def angles(self, h: mpf, Pi: Vector, u: Vector, lam1: Vector = ZERO) -> Vector:
        """Estimate the angle through which each of Π, gravity, u and λ¹ turns the body in h."""
        angle_per_momentum = abs(h) / trace(self.J)
        moments = (norm(self.mg_rho), norm(u), norm(lam1) * angle_per_momentum)
        return scale(angle_per_momentum, (norm(Pi), *scale(abs(h), moments)))


def needed_digits(
    digits: int, body: Body, h: Numbers, Pi: Numbers, u: Numbers = ZERO, lam1: Numbers = ZERO
) -> int:
    """Return the precision that keeps even the smallest term of a step accurate, in any units."""
    with workdps(guarded(digits)):
        pendulum = Pendulum(body)
        angles = pendulum.angles(real(h), vector(Pi), vector(u), vector(lam1))
        return guarded(digits) + spread(angles) + pendulum.condition_digits()
