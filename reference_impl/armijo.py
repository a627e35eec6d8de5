"""The paper's shooting method (III-C): Newton–Armijo on the six numbers of λ₀."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from reference_impl import validation
from reference_impl.arrays import Vector, apply
from reference_impl.derivatives import (
    decomposed_sensitivity,
    inertial_transformation,
    pseudo_inverse,
    terminal_sensitivity,
)
from reference_impl.errors import NoConvergence, StepTooLarge
from reference_impl.flow import extremal_flow
from reference_impl.problem import Problem
from reference_impl.so3 import difference
from reference_impl.solution import Solution, Trial, replay

# The paper gives no α. This is the usual one: almost any decrease is accepted.
ALPHA = 1e-4
# c = 1, 1/10, … Below the last, the iteration is creeping toward a singular point.
STEP_SIZES = 10.0 ** -np.arange(7)


class Shot:
    """The extremal from one λ₀, and x′_N: the target minus what it reached, without π₃."""

    def __init__(self, problem: Problem, lam0: Vector) -> None:
        self.problem, self.lam0, p = problem, lam0, problem
        self.path = extremal_flow(p.body, p.h, p.N, p.R0, p.Pi0, lam0)
        self.end = self.path.R[-1], self.path.Pi[-1]
        x = difference(*self.end, p.R_target, p.Pi_target)
        self.miss = (inertial_transformation(*self.end) @ x)[:5]
        self.error = float(np.linalg.norm(self.miss))

    def newton_direction(self) -> Vector:
        """Return the change of λ₀ that Newton's method asks for: Ξ† x′_N, equation (21)."""
        Psi12 = terminal_sensitivity(self.problem.body, self.problem.h, self.path)
        return apply(pseudo_inverse(decomposed_sensitivity(Psi12, *self.end)), self.miss)


def shoot(
    problem: Problem, lam0: ArrayLike, tolerance: float = 1e-13, max_iterations: int = 100
) -> Solution:
    """Solve a problem by the paper's algorithm, from a guess at λ₀.

    Parameters
    ----------
    problem : Problem
        The manoeuvre to solve.
    lam0 : array_like, shape (6,) or (2, 3)
        The guess at (λ¹₀, λ²₀). λ¹ is in N² m² s, and λ² in N m.
    tolerance : float, optional
        The paper's ε_S: the iteration stops when ‖x′_N‖ is at most this. The norm mixes radians
        and kg m²/s.
    max_iterations : int, optional
        The largest number of Newton steps.

    Returns
    -------
    Solution
        A stationary solution, which may be a saddle.

    Raises
    ------
    NoConvergence
        If the iteration does not reach the tolerance.
    StepTooLarge
        If the extremal from the guess cannot be integrated.
    """
    tolerance = validation.number("tolerance", tolerance)
    max_iterations = validation.count("max_iterations", max_iterations, least=0)
    shot = Shot(problem, validation.multiplier("lam0", lam0))
    history = [Trial(shot.error, outer=True)]
    for _ in range(max_iterations):
        if shot.error <= tolerance:
            break
        shot = _line_search(shot, history)
    if not shot.error <= tolerance:
        raise NoConvergence(
            f"Newton–Armijo left the error at {shot.error:.3g} after {max_iterations} iterations"
        )
    return replay(problem, shot.path, history)


def _line_search(shot: Shot, history: list[Trial]) -> Shot:
    """Take the longest step c that lowers the error by the fraction 2αc: the inner loop."""
    direction = shot.newton_direction()
    for c in STEP_SIZES:
        # A long step may throw the body too fast for the integrator.
        with suppress(StepTooLarge), np.errstate(all="ignore"):
            trial = Shot(shot.problem, shot.lam0 + c * direction)
            accepted = bool(trial.error <= (1 - 2 * ALPHA * c) * shot.error)
            history.append(Trial(trial.error, outer=accepted))
            if accepted:
                return trial
    raise NoConvergence(f"Newton–Armijo found no step that lowers the error {shot.error:.3g}")
