"""The result of a solver, measured by running its controls through the integrator."""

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
    """Controls that meet the necessary conditions, and the motion that they produce.

    Attributes
    ----------
    u : ndarray, shape (N, 3)
        The controls u₁…u_N in the body frame, in N m.
    cost : float
        Σ (h/2) ‖u‖², in N² m² s.
    R : ndarray, shape (N + 1, 3, 3)
        The attitudes R₀…R_N that the integrator gives under these controls.
    Pi : ndarray, shape (N + 1, 3)
        The angular momenta Π₀…Π_N of the same run, in kg m²/s.
    lam0 : ndarray, shape (6,)
        The first multiplier (λ¹₀, λ²₀). It is unique only up to a multiple of the gradient of π₃.
    attitude_error : float
        The angle from R_N to the target, in radians.
    momentum_error : float
        ‖Π_target − Π_N‖, in kg m²/s.
    history : tuple of Trial
        The `error` at each point that the iteration tried. `outer` marks the accepted ones.
    """

    u: Array
    cost: float
    R: Array
    Pi: Array
    lam0: Vector
    attitude_error: float
    momentum_error: float
    history: tuple[Trial, ...]


def replay(p: Problem, extremal: Trajectory, history: list[Trial]) -> Solution:
    """Run an extremal's controls through the integrator, and report where they really lead."""
    u = extremal.u
    R, Pi = simulate(p.body, p.h, p.R0, p.Pi0, u)
    miss = difference(R[-1], Pi[-1], p.R_target, p.Pi_target)
    attitude, momentum = (float(np.linalg.norm(part)) for part in (miss[:3], miss[3:]))
    return Solution(u, cost(p.h, u), R, Pi, extremal.lam[0], attitude, momentum, tuple(history))
