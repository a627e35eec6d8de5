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
        # Differences with respect to the attitude need the same root many times.
        self.root = lru_cache(maxsize=1)(self.equation.solve)
        self.momentum_per_radian = trace(self.pendulum.J) / self.h

    def kick(self, R: Matrix, Pi: Vector, u: Vector, duration: mpf) -> Vector:
        return add(Pi, scale(duration, self.pendulum.moment(R[2], u)))

    def step(self, R: Matrix, Pi: Vector, u: Vector, duration: mpf) -> Point:
        """Rotate the body by F, then apply the moment for `duration`."""
        F = self.root(Pi)
        R = multiply(R, F)
        return R, self.kick(R, apply(transpose(F), Pi), u, duration)


# Each function below works at twice the digits needed. Near the limit of solvability the root loses
# up to half of them, and a finite difference always does.


def relative_attitude(body: Body, h: Numbers, Pi: Numbers, *, digits: int = 50) -> Matrix:
    """Solve h S(Π) = F J_d − J_d Fᵀ for the rotation F of one step.

    Parameters
    ----------
    body : Body
        Any object with `m` in kg, `g` in m/s², `J` (3, 3) in kg m² and `rho` (3,) in m.
    h : number
        The time step in s, which must be positive.
    Pi : (3,) array_like
        The initial angular momentum in the body frame, in kg m²/s.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3, 3) tuple of mpf
        F, on the branch through F = I.

    Raises
    ------
    NoSolution
        If h Π is too large to have a solution on that branch.
    """
    with workdps(2 * needed_digits(digits, body, h, Pi)):
        return Integrator(body, h).equation.solve(vector(Pi))


def step(body: Body, h: Numbers, R: Numbers, Pi: Numbers, u: Numbers, *, digits: int = 50) -> Point:
    """Take one step of the paper's integrator: R′ = R F, Π′ = Fᵀ Π + h (m g ρ × Γ′ + Γ′ × u).

    Parameters
    ----------
    body : Body
        Any object with `m` in kg, `g` in m/s², `J` (3, 3) in kg m² and `rho` (3,) in m.
    h : number
        The time step in s, which must be positive.
    R : (3, 3) array_like
        The initial attitude.
    Pi : (3,) array_like
        The initial angular momentum in the body frame, in kg m²/s.
    u : (3,) array_like
        The control in the body frame, in N m.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    R : (3, 3) tuple of mpf
        The final attitude.
    Pi : (3,) tuple of mpf
        The final angular momentum in the body frame, in kg m²/s.

    Raises
    ------
    NoSolution
        As for `relative_attitude`.
    """
    with workdps(2 * needed_digits(digits, body, h, Pi, u)):
        integrator = Integrator(body, h)
        return integrator.step(nearest_rotation(R), vector(Pi), vector(u), integrator.h)


def symmetric_step(
    body: Body, h: Numbers, R: Numbers, Pi: Numbers, u: Numbers, *, digits: int = 50
) -> Point:
    """Take one step of the symmetric integrator: half the moment, the rotation, the other half.

    Parameters
    ----------
    body, h, R, Pi, u, digits
        As for `step`. Both halves use the same u.

    Returns
    -------
    R : (3, 3) tuple of mpf
        The final attitude.
    Pi : (3,) tuple of mpf
        The final angular momentum in the body frame, in kg m²/s.
    """
    with workdps(2 * needed_digits(digits, body, h, Pi, u)):
        integrator = Integrator(body, h)
        R, u, half = nearest_rotation(R), vector(u), integrator.h / 2
        return integrator.step(R, integrator.kick(R, vector(Pi), u, half), u, half)


def linearize(
    body: Body, h: Numbers, R: Numbers, Pi: Numbers, *, digits: int = 50
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """Differentiate `step` at u = 0, by finite differences.

    Parameters
    ----------
    body, h, R, Pi, digits
        As for `step`.

    Returns
    -------
    A, B, C, D : (3, 3) tuple of mpf
        The blocks in ζ′ = 𝒜 ζ + ℬ δΠ and δΠ′ = 𝒞 ζ + 𝒟 δΠ. ζ is in rad, and perturbs R to R exp
        S(ζ).
    """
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
