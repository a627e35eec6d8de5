"""Newton's method on the necessary conditions of all steps at once.

A shot from λ₀ magnifies errors exponentially over a long horizon, or near the inverted state.
Here every Rₖ, Πₖ and λₖ is an unknown, so no error is carried further than one step. The
linearised conditions are the paper's; solved together, they form a boundary value problem.
"""

import numpy as np

from reference_impl.arrays import Array, T, apply, join, outer
from reference_impl.dynamics import moment, vertical_momentum_gradient
from reference_impl.flow import Trajectory
from reference_impl.implicit import relative_attitude
from reference_impl.jacobians import extremal_jacobians
from reference_impl.multipliers import optimal_control, previous_multiplier
from reference_impl.problem import Problem
from reference_impl.search.boundary_value import BoundaryValueProblem, pairwise_products
from reference_impl.so3 import difference, exp

# Both keep the system regular, and are too small to slow Newton's method where it already is.
# The first is for where Ξ loses rank, as at rest; the second for a cost that is flat in some
# direction, as an axisymmetric body's is. They assume the natural units of `units.py`.
TARGET_REGULARISATION, STATE_REGULARISATION = 1e-13, 1e-8


class Iterate:
    """A guess at the whole extremal, and the residuals of the necessary conditions there."""

    def __init__(self, problem: Problem, trajectory: Trajectory) -> None:
        self.problem, self.trajectory = problem, trajectory
        body, h = problem.body, problem.h
        R, Pi, lam = trajectory.R, trajectory.Pi, trajectory.lam

        self.F = F = relative_attitude(body, h, Pi[:-1])
        R_next = R[:-1] @ F
        Pi_next = apply(T(F), Pi[:-1]) + h * moment(body, R_next, optimal_control(R_next, lam))
        lam_before = previous_multiplier(body, h, R[:-1], Pi[:-1], F, lam)

        # Rows 2k: the step to k+1. Rows 2k+1: the multiplier equation, and last the target.
        self.residuals = np.empty((2 * problem.N, 6))
        self.residuals[0::2] = difference(R_next, Pi_next, R[1:], Pi[1:])
        self.residuals[1:-1:2] = lam[:-1] - lam_before[1:]
        miss = difference(R[-1], Pi[-1], problem.R_target, problem.Pi_target)
        # As in Ξ, the equation for π₃ is dropped: it holds by itself.
        gauge = vertical_momentum_gradient(R[-1], Pi[-1])
        self.along_gauge = outer(gauge, gauge) / (gauge @ gauge)
        self.residuals[-1] = miss - self.along_gauge @ miss
        # Not `np.linalg.norm`, which would wake the BLAS threads for so long a vector.
        self.error = float(np.sqrt(np.sum(self.residuals**2)))

    def after_newton_step(self) -> "Iterate":
        """Return the iterate after one step of Newton's method."""
        R, Pi, lam = self.trajectory.R, self.trajectory.Pi, self.trajectory.lam
        x, dlam = self._newton_step()
        return Iterate(self.problem, Trajectory(R @ exp(x[:, :3]), Pi + x[:, 3:], lam + dlam))

    def _newton_step(self) -> tuple[Array, Array]:
        """Solve the linearised conditions for x₀…x_N and δλ₀…δλ_{N−1}.

        A¹¹ₖ xₖ + A¹²ₖ δλₖ − xₖ₊₁ = residual,   −δλₖ₋₁ + A²¹ₖ xₖ + A¹¹ₖᵀ δλₖ = residual.
        """
        p, path = self.problem, self.trajectory
        A11, A12, A21 = extremal_jacobians(p.body, p.h, path.R[:-1], path.Pi[:-1], self.F, path.lam)
        I6 = np.eye(6)
        # Solved for (xₖ₊₁, δλₖ) in terms of (xₖ, δλₖ₋₁). The second equation also defines δλ₋₁.
        Phi, f = np.empty((p.N, 12, 12)), np.zeros((p.N, 12))
        Phi[:, 6:, 6:] = inverse = np.linalg.inv(T(A11))
        Phi[:, 6:, :6] = -inverse @ (A21 + STATE_REGULARISATION * p.h * I6)
        Phi[:, :6] = A12 @ Phi[:, 6:]
        Phi[:, :6, :6] += A11
        f[1:, 6:] = apply(inverse[1:], self.residuals[1:-1:2])
        f[:, :6] = apply(A12, f[:, 6:]) - self.residuals[0::2]
        # In place of the dropped equation, the last multiplier keeps its gauge.
        end = join(I6, -self.along_gauge - TARGET_REGULARISATION * I6)
        z = BoundaryValueProblem(pairwise_products(Phi), end).solve(f, self.residuals[-1])
        return z[:, :6], z[1:, 6:]
