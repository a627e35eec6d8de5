"""One step of the variational integrator, and its derivative."""

from functools import lru_cache

from mpmath import mpf, workdps

from so3check.oracles.algebra import (
    ZERO,
    Matrix,
    Numbers,
    Vector,
    add,
    apply,
    multiply,
    real,
    scale,
    trace,
    transpose,
    vector,
)
from so3check.oracles.bodies import Body, Pendulum, needed_digits
from so3check.oracles.differences import Point, jacobian
from so3check.oracles.implicit import ImplicitEquation
from so3check.oracles.rotations import nearest_rotation


class Integrator:
    """The discrete equations of motion of one body and step length, at the working precision."""

    def __init__(self, body: Body, h: Numbers) -> None:
        self.pendulum = Pendulum(body)
        self.h = real(h)
        if self.h <= 0:
            raise ValueError("h must be positive")
        # Dividing J_d by h makes the equation's p the momentum itself.
        self.equation = ImplicitEquation(tuple(scale(1 / self.h, row) for row in self.pendulum.J_d))
        # A derivative by the attitude asks for the same root again and again.
        self.root = lru_cache(maxsize=1)(self.equation.solve)
        self.momentum_per_radian = trace(self.pendulum.J) / self.h

    def kick(self, R: Matrix, Pi: Vector, u: Vector, duration: mpf) -> Vector:
        return add(Pi, scale(duration, self.pendulum.moment(R[2], u)))

    def step(self, R: Matrix, Pi: Vector, u: Vector, duration: mpf) -> Point:
        """Turn the body, then let the moment act for the duration."""
        F = self.root(Pi)
        R = multiply(R, F)
        return R, self.kick(R, apply(transpose(F), Pi), u, duration)


# Each function below works at twice the digits needed: the root loses up to half of them toward
# the edge, and so does a difference.


def relative_attitude(body: Body, h: Numbers, Pi: Numbers, *, digits: int = 50) -> Matrix:
    """F with h S(Π) = F J_d − J_d Fᵀ, on the branch through I; NoSolution beyond its edge."""
    with workdps(2 * needed_digits(digits, body, h, Pi)):
        return Integrator(body, h).equation.solve(vector(Pi))


def step(body: Body, h: Numbers, R: Numbers, Pi: Numbers, u: Numbers, *, digits: int = 50) -> Point:
    """R′ = R F and Π′ = Fᵀ Π + h (m g ρ × Γ′ + Γ′ × u)."""
    with workdps(2 * needed_digits(digits, body, h, Pi, u)):
        integrator = Integrator(body, h)
        return integrator.step(nearest_rotation(R), vector(Pi), vector(u), integrator.h)


def symmetric_step(
    body: Body, h: Numbers, R: Numbers, Pi: Numbers, u: Numbers, *, digits: int = 50
) -> Point:
    """Half the moment, the rotation, and half the moment, with the same u in both halves."""
    with workdps(2 * needed_digits(digits, body, h, Pi, u)):
        integrator = Integrator(body, h)
        R, u, half = nearest_rotation(R), vector(u), integrator.h / 2
        return integrator.step(R, integrator.kick(R, vector(Pi), u, half), u, half)


def linearize(
    body: Body, h: Numbers, R: Numbers, Pi: Numbers, *, digits: int = 50
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """(𝒜, ℬ, 𝒞, 𝒟): (ζ′, δΠ′) by (ζ, δΠ), from differences of the step with u = 0."""
    needed = needed_digits(digits, body, h, Pi)
    with workdps(2 * needed):
        integrator = Integrator(body, h)

        def advance(point: Point) -> Point:
            return integrator.step(*point, ZERO, integrator.h)

        start = nearest_rotation(R), vector(Pi)
        angle = mpf(10) ** -needed
        steps = [angle] * 3 + [angle * integrator.momentum_per_radian] * 3
        rows = jacobian(advance, start, advance(start), dict(enumerate(steps)))
    A, B, C, D = (tuple(row[j : j + 3] for row in rows[i : i + 3]) for i in (0, 3) for j in (0, 3))
    return A, B, C, D
