"""Refine a solution of the boundary-value problem from float64 to any number of digits."""

from collections.abc import Callable
from dataclasses import dataclass

import mpmath
from mpmath import fdot, mpf, nstr, workdps

from so3check.oracles.algebra import (
    Matrix,
    Numbers,
    Vector,
    add,
    apply,
    cross,
    matrix,
    multiply,
    norm,
    scale,
    subtract,
    transpose,
    vector,
)
from so3check.oracles.bodies import Body
from so3check.oracles.extremals import ExtremalFlow, Stage, flow_digits, read_start
from so3check.oracles.implicit import NoSolution
from so3check.oracles.rotations import log, nearest_rotation

# λ₀ is less accurate than the terminal state by a factor of cond Ξ, so iterate for extra digits.
CONDITION_DIGITS = 5
# A fresh Ψ¹² costs six runs. An old one is kept while each run gains at least three digits.
GOOD_CONTRACTION = 1e-3
MAX_ITERATIONS = 60


@dataclass(frozen=True)
class Refined:
    """A high-precision solution, as returned by `refine`.

    Attributes
    ----------
    lam0 : (6,) tuple of mpf
        The initial multiplier. It is not unique, and the other fields do not depend on the choice.
    cost : mpf
        The cost (h/2) Σ ‖uₖ‖², in (N m)² s.
    u : (N, 3) tuple of mpf
        The controls u₁…u_N, in N m.
    terminal_error : mpf
        The norm of all six components of (log(R_Nᵀ R_target), Π_target − Π_N).
    sixth_row_norm : mpf
        The norm of ∂π₃/∂λ₀, the last row of the inertially transformed Ψ¹². In theory it is zero.
    sixth_row_bound : mpf
        The largest `sixth_row_norm` that round-off explains: 10^−digits times the norm of ∂π/∂λ₀.
    """

    lam0: Vector
    cost: mpf
    u: Matrix
    terminal_error: mpf
    sixth_row_norm: mpf
    sixth_row_bound: mpf


def refine(
    body: Body,
    h: Numbers,
    N: int,
    R0: Numbers,
    Pi0: Numbers,
    R_target: Numbers,
    Pi_target: Numbers,
    lam0: Numbers,
    sensitivity_guess: Numbers | None = None,
    *,
    digits: int = 50,
    progress: Callable[[str], object] = lambda message: None,
) -> Refined:
    """Refine an approximate solution by Newton's method on the five free terminal conditions.

    Parameters
    ----------
    body, h, N, R0, Pi0
        As for `extremal`.
    R_target : (3, 3) array_like
        The target attitude.
    Pi_target : (3,) array_like
        The target angular momentum in the body frame, in kg m²/s. If the target's vertical momentum
        π₃ differs from the start's, the difference remains in the terminal error.
    lam0 : (6,) array_like
        An initial multiplier close to a solution.
    sensitivity_guess : (6, 6) array_like, optional
        An approximate Ψ¹², such as one in float64. It only saves time.
    digits : int, default 50
        The number of correct decimal digits.
    progress : callable, optional
        Called with a line of text after each iteration.

    Returns
    -------
    Refined
        The solution and its residuals.

    Raises
    ------
    NoSolution
        If the iteration does not converge from `lam0`.
    """
    needed = flow_digits(digits, body, h, N, Pi0, lam0)
    with workdps(3 * needed):
        flow = ExtremalFlow(body, h, N, needed)
        R_target, Pi_target = nearest_rotation(R_target), vector(Pi_target)
        momentum_unit = flow.integrator.momentum_per_radian / N
        Psi12 = None if sensitivity_guess is None else matrix(sensitivity_guess, 6)
        lam0, previous_error, fresh = vector(lam0, 6), mpmath.inf, False
        for _ in range(MAX_ITERATIONS):
            start = read_start(R0, Pi0, lam0)
            stages = flow.run(start)
            last = stages[-1]
            zeta = log(multiply(transpose(last.R), R_target), digits=needed)
            delta_pi = subtract(apply(R_target, Pi_target), apply(last.R, last.Pi))[:2]
            error = norm(zeta + scale(1 / momentum_unit, delta_pi))
            progress(f"terminal error {nstr(error, 2)}")
            if error < mpf(10) ** -(digits + CONDITION_DIGITS):
                break
            if fresh and error >= previous_error:
                raise NoSolution("λ₀ is too far from a solution for Newton's iteration")
            fresh = Psi12 is None or error > GOOD_CONTRACTION * previous_error
            if Psi12 is None or fresh:
                Psi12 = flow.sensitivity(start, last)
            lam0 = add(lam0, _least_norm(_inertial(Psi12, last)[:5], zeta + delta_pi))
            previous_error = error
        else:
            raise NoSolution(f"no convergence in {MAX_ITERATIONS} iterations")

        progress("computing the sixth row of Ψ¹² by finite differences")
        momentum_rows = _inertial(flow.sensitivity(start, last), last)[3:]
        u = tuple(stage.u for stage in stages)
        return Refined(
            lam0=lam0,
            cost=flow.integrator.h / 2 * sum(fdot(row, row) for row in u),
            u=u,
            terminal_error=norm(zeta + subtract(Pi_target, last.Pi)),
            sixth_row_norm=norm(momentum_rows[2]),
            sixth_row_bound=norm(sum(momentum_rows, ())) / 10**digits,
        )


def _inertial(Psi12: Matrix, last: Stage) -> Matrix:
    """Replace the rows of δΠ by those of δ(RΠ) = R (δΠ + ζ × Π)."""
    return transpose(
        column[:3] + apply(last.R, add(column[3:], cross(column[:3], last.Pi)))
        for column in transpose(Psi12)
    )


def _least_norm(Xi: Matrix, residual: Vector) -> Vector:
    try:
        weights = mpmath.lu_solve(multiply(Xi, transpose(Xi)), residual)
    except ZeroDivisionError:
        raise NoSolution("Ξ has less than full rank at this λ₀") from None
    return apply(transpose(Xi), tuple(weights))
