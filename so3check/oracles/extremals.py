"""Extremals from the stationarity of the augmented cost, and their derivatives.

Write the step as xₖ₊₁ = f(xₖ, uₖ₊₁), with x = (R, Π), and let λₖ multiply f(xₖ, uₖ₊₁) − xₖ₊₁. The
augmented cost is stationary in xₖ when

    λₖ₋₁ · δxₖ = λₖ · δxₖ₊₁

for every variation of step k with its control fixed. Both momenta of a step are explicit functions
of its two attitudes. So perturbing each attitude about three axes gives all six conditions, by
finite differences.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from mpmath import fdot, mpf, workdps

from so3check.oracles.algebra import (
    IDENTITY,
    Matrix,
    Numbers,
    Vector,
    apply,
    cross,
    decades,
    inverse,
    multiply,
    subtract,
    transpose,
    vector,
)
from so3check.oracles.bodies import Body, needed_digits
from so3check.oracles.differences import Point, jacobian, turned
from so3check.oracles.integrator import Integrator
from so3check.oracles.rotations import nearest_rotation


class Stage(NamedTuple):
    """The result of step k: Rₖ₊₁, Πₖ₊₁, uₖ₊₁ and λₖ."""

    R: Matrix
    Pi: Vector
    u: Vector
    lam: Vector


class ExtremalFlow:
    """Integrates the necessary conditions for N steps from a start (R₀, (Π₀, λ¹₀, λ²₀))."""

    def __init__(self, body: Body, h: Numbers, N: int, needed: int) -> None:
        self.integrator = Integrator(body, h)
        self.N = N
        self.angle = mpf(10) ** -needed
        # The difference steps for ζ, Π, λ¹ and λ². Each changes one step's rotation by about
        # `self.angle`.
        momentum, h = self.integrator.momentum_per_radian, self.integrator.h
        units = (1, momentum, momentum**2 / h, momentum / h)
        self.steps = dict(enumerate(self.angle * unit for unit in units for _ in range(3)))

    def run(self, start: Point) -> list[Stage]:
        return list(islice(self._stages(start), self.N))

    def sensitivity(self, start: Point, last: Stage) -> Matrix:
        """Return Ψ¹², given the last stage of the run from this start."""
        steps = {index: self.steps[index] for index in range(6, 12)}
        return jacobian(lambda point: self.run(point)[-1][:2], start, last[:2], steps)

    def transition(self, start: Point) -> Matrix:
        def end(point: Point) -> Point:
            last, beyond = islice(self._stages(point), self.N - 1, self.N + 1)
            return last.R, last.Pi + beyond.lam

        return jacobian(end, start, end(start), self.steps)

    def _stages(self, start: Point) -> Iterator[Stage]:
        integrator = self.integrator
        R, Pi, lam = start[0], start[1][:3], start[1][3:]
        F = integrator.equation.solve(Pi)
        R = multiply(R, F)
        while True:
            u = _stationary_control(R, lam[3:])
            Pi = integrator.kick(R, apply(transpose(F), Pi), u, integrator.h)
            yield Stage(R, Pi, u, lam)
            F = integrator.equation.solve(Pi)
            R = multiply(R, F)
            lam = self._next_multiplier(F, R, lam)

    def _next_multiplier(self, F: Matrix, R_next: Matrix, lam: Vector) -> Vector:
        """Return λₖ from λₖ₋₁, for the step whose rotation F ends at R_next."""
        integrator, angle = self.integrator, self.angle
        lam1, lam2 = lam[:3], lam[3:]
        Pi, carried = self._momenta(F)

        # Perturbing the first attitude changes neither the second attitude nor the moment.
        rows, right_side = [], []
        for axis in range(3):
            varied_Pi, varied = self._momenta(transpose(turned(transpose(F), axis, angle)))
            rows.append(subtract(varied, carried))
            right_side.append(angle * lam1[axis] + fdot(lam2, subtract(varied_Pi, Pi)))
        lam2_next = apply(inverse(tuple(rows)), tuple(right_side))

        u = _stationary_control(R_next, lam2_next)
        Pi_next = integrator.kick(R_next, carried, u, integrator.h)
        lam1_next = []
        for axis in range(3):
            varied_Pi, varied = self._momenta(turned(F, axis, angle))
            varied = integrator.kick(turned(R_next, axis, angle), varied, u, integrator.h)
            before = fdot(lam2, subtract(varied_Pi, Pi))
            lam1_next.append((before - fdot(lam2_next, subtract(varied, Pi_next))) / angle)
        return (*lam1_next, *lam2_next)

    def _momenta(self, F: Matrix) -> tuple[Vector, Vector]:
        """Return the Π whose step turns the body by F, and Fᵀ Π."""
        Pi = self.integrator.equation.impulse(F)
        return Pi, apply(transpose(F), Pi)


def _stationary_control(R: Matrix, lam2: Vector) -> Vector:
    """Return the u at which ‖u‖²/2 + λ² · (Γ × u) is stationary."""
    return tuple([-fdot(lam2, cross(R[2], e)) for e in IDENTITY])


def flow_digits(digits: int, body: Body, h: Numbers, N: int, Pi0: Numbers, lam0: Numbers) -> int:
    """Return the working precision for an extremal of N steps.

    It is that of one step plus log₁₀ N³, since λ¹₀ reaches the last attitude through three nested
    sums over the steps.
    """
    if N < 1:
        raise ValueError(f"N must be at least 1, not {N}")
    lam0 = vector(lam0, 6)
    return needed_digits(digits, body, h, Pi0, lam0[3:], lam0[:3]) + decades(mpf(N) ** 3)


def read_start(R0: Numbers, Pi0: Numbers, lam0: Numbers) -> Point:
    return nearest_rotation(R0), vector(Pi0) + vector(lam0, 6)


def extremal(
    body: Body, h: Numbers, N: int, R0: Numbers, Pi0: Numbers, lam0: Numbers, *, digits: int = 50
) -> tuple[Matrix, Vector, Matrix]:
    """Integrate the discrete necessary conditions for optimality from an initial multiplier.

    Parameters
    ----------
    body : Body
        Any object with `m` in kg, `g` in m/s², `J` (3, 3) in kg m² and `rho` (3,) in m.
    h : number
        The time step in s, which must be positive.
    N : int
        The number of steps, at least 1.
    R0 : (3, 3) array_like
        The initial attitude.
    Pi0 : (3,) array_like
        The initial angular momentum in the body frame, in kg m²/s.
    lam0 : (6,) array_like
        The initial multiplier (λ¹₀, λ²₀). λ¹ is in (N m)² s and λ² in N m.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    R_N : (3, 3) tuple of mpf
        The final attitude.
    Pi_N : (3,) tuple of mpf
        The final angular momentum in the body frame, in kg m²/s.
    u : (N, 3) tuple of mpf
        The controls u₁…u_N, in N m.
    """
    needed = flow_digits(digits, body, h, N, Pi0, lam0)
    with workdps(2 * needed):
        stages = ExtremalFlow(body, h, N, needed).run(read_start(R0, Pi0, lam0))
    return stages[-1].R, stages[-1].Pi, tuple(stage.u for stage in stages)


def sensitivity(
    body: Body, h: Numbers, N: int, R0: Numbers, Pi0: Numbers, lam0: Numbers, *, digits: int = 50
) -> Matrix:
    """Differentiate the final state of an extremal with respect to its initial multiplier.

    Parameters
    ----------
    body, h, N, R0, Pi0, lam0, digits
        As for `extremal`.

    Returns
    -------
    (6, 6) tuple of mpf
        Ψ¹², which maps δλ₀ to (ζ_N, δΠ_N). ζ is in rad, and perturbs R to R exp S(ζ).
    """
    needed = flow_digits(digits, body, h, N, Pi0, lam0)
    with workdps(3 * needed):  # differences of differences
        flow, start = ExtremalFlow(body, h, N, needed), read_start(R0, Pi0, lam0)
        return flow.sensitivity(start, flow.run(start)[-1])


def transition(
    body: Body, h: Numbers, N: int, R0: Numbers, Pi0: Numbers, lam0: Numbers, *, digits: int = 50
) -> Matrix:
    """Differentiate the final state and multiplier of an extremal with respect to the initial ones.

    Parameters
    ----------
    body, h, N, R0, Pi0, lam0, digits
        As for `extremal`.

    Returns
    -------
    (12, 12) tuple of mpf
        Ψ, which maps (ζ₀, δΠ₀, δλ₀) to (ζ_N, δΠ_N, δλ_N). ζ is in rad, and perturbs R to R exp
        S(ζ). λ_N is the multiplier of the step after the last.
    """
    needed = flow_digits(digits, body, h, N, Pi0, lam0)
    with workdps(3 * needed):
        return ExtremalFlow(body, h, N, needed).transition(read_start(R0, Pi0, lam0))
