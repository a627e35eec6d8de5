"""The paper's shooting method (III-C): Newton–Armijo on the six numbers of λ₀."""

from collections.abc import Callable

import numpy as np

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


class Shot:
    """The extremal from one λ₀, and x′_N: by how much it misses the target."""

    def __init__(self, problem: Problem, lam0: Vector) -> None:
        self.problem = p = problem
        self.trajectory = extremal_flow(p.body, p.h, p.N, p.R0, p.Pi0, lam0)
        R, Pi = self.trajectory.R[-1], self.trajectory.Pi[-1]
        self.miss = (inertial_transformation(R, Pi) @ difference(R, Pi, p.R_target, p.Pi_target))[:5]
        self.error = float(np.linalg.norm(self.miss))

    def newton_line(self) -> Callable[[float], "Shot"]:
        """c ↦ the shot from λ₀ + c Ξ† x′_N"""
        path = self.trajectory
        Psi12 = terminal_sensitivity(self.problem.body, self.problem.h, path)
        Xi = decomposed_sensitivity(Psi12, path.R[-1], path.Pi[-1])
        direction = pseudo_inverse(Xi) @ self.miss
        return lambda c: Shot(self.problem, path.lam[0] + c * direction)
