"""The paper's shooting method (III-C): Newton–Armijo on the six numbers of λ₀."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from reference_impl import validation
from reference_impl.armijo import newton_armijo
from reference_impl.arrays import Vector
from reference_impl.derivatives import (
    decomposed_sensitivity,
    inertial_transformation,
    pseudo_inverse,
    terminal_sensitivity,
)
from reference_impl.flow import extremal_flow
from reference_impl.problem import Problem
from reference_impl.so3 import difference
from reference_impl.solution import Solution, replay


def shoot(
    problem: Problem, lam0: ArrayLike, tolerance: float = 1e-13, max_iterations: int = 100
) -> Solution:
    """The paper's algorithm, from a guess at λ₀ until ‖x′_N‖ ≤ `tolerance`."""
    guess = Shot(problem, validation.multiplier("lam0", lam0))
    shot, history = newton_armijo(guess, tolerance, max_iterations)
    return replay(problem, shot.trajectory, history)


class Shot:
    """The extremal from one λ₀, and x′_N: by how much it misses the target."""

    def __init__(self, problem: Problem, lam0: Vector) -> None:
        self.problem = p = problem
        self.trajectory = extremal_flow(p.body, p.h, p.N, p.R0, p.Pi0, lam0)
        R, Pi = self.trajectory.R[-1], self.trajectory.Pi[-1]
        x = difference(R, Pi, p.R_target, p.Pi_target)
        self.miss = (inertial_transformation(R, Pi) @ x)[:5]
        self.error = float(np.linalg.norm(self.miss))

    def newton_line(self) -> Callable[[float], "Shot"]:
        """c ↦ the shot from λ₀ + c Ξ† x′_N"""
        path = self.trajectory
        Psi12 = terminal_sensitivity(self.problem.body, self.problem.h, path)
        Xi = decomposed_sensitivity(Psi12, path.R[-1], path.Pi[-1])
        direction = pseudo_inverse(Xi) @ self.miss
        return lambda c: Shot(self.problem, path.lam[0] + c * direction)
