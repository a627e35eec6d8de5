"""A solved problem, checked by running its controls through the integrator."""

from dataclasses import dataclass

import numpy as np

from reference_impl.arrays import Array, Vector
from reference_impl.flow import Trajectory
from reference_impl.integrator import simulate
from reference_impl.problem import Problem, cost
from reference_impl.so3 import difference


@dataclass(frozen=True)
class Trial:
    """One point of a convergence history. `outer` marks those that were accepted."""

    error: float
    outer: bool


@dataclass(frozen=True, eq=False)
class Solution:
    """Controls that meet the necessary conditions, and the motion that they produce."""

    u: Array  # u₁ … u_N
    cost: float
    R: Array  # R₀ … R_N
    Pi: Array  # Π₀ … Π_N
    lam0: Vector  # Unique only up to the gauge.
    attitude_error: float  # ‖logm(R_targetᵀ R_N)‖
    momentum_error: float  # ‖Π_target − Π_N‖
    history: tuple[Trial, ...]


def replay(p: Problem, extremal: Trajectory, history: list[Trial]) -> Solution:
    u = extremal.u
    R, Pi = simulate(p.body, p.h, p.R0, p.Pi0, u)
    miss = difference(R[-1], Pi[-1], p.R_target, p.Pi_target)
    attitude, momentum = (float(np.linalg.norm(part)) for part in (miss[:3], miss[3:]))
    return Solution(u, cost(p.h, u), R, Pi, extremal.lam[0], attitude, momentum, tuple(history))
