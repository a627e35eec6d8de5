"""A motion under given controls, and the dimensionless coordinates in which it is varied.

A variation is taken in the inertial frame:

    R → exp S(θ) R,    π → π + P p,    u → u + U √N Rᵀ y,    with π = R Π.

No control changes π₃, so p₃ = 0 and a state's variation x = (θ, p₁, p₂) has five entries. With the
factor √N, the Euclidean norm of all y is the root mean square of δu / U.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reference_impl.arrays import Array, Matrix, T, Vector, apply, apply_inverse, join
from reference_impl.integrator import simulate, step
from reference_impl.problem import Problem
from reference_impl.so3 import exp, log

# Takes (p₁, p₂) to (p₁, p₂, 0).
HORIZONTAL = np.eye(3, 2)


@dataclass(frozen=True, eq=False)
class Motion:
    """R₀…R_N and Π₀…Π_N under u₁…u_N, with the units of momentum P and of moment U."""

    problem: Problem
    R: Array
    Pi: Array
    u: Array
    P: float
    U: float

    @cached_property
    def pi(self) -> Array:
        """The inertial momenta π₀…π_N, in units of P."""
        return apply(self.R, self.Pi) / self.P

    def as_variation(self, du: Array) -> Array:
        """Convert a change δu of the controls to the dimensionless y."""
        return np.asarray(apply(self.R[1:], du) / (self.U * np.sqrt(len(du))))

    def terminal_residual(self) -> Vector:
        """Return the (θ, p) that leads from the target to the last state, p₃ included."""
        return self._between(self.problem.R_target, self.problem.Pi_target, self.R[-1], self.Pi[-1])

    def defects(self) -> Array:
        """Return the x that leads from each state to where the step before it really ends."""
        reached = step(self.problem.body, self.problem.h, self.R[:-1], self.Pi[:-1], self.u)
        return self._between(self.R[1:], self.Pi[1:], *reached)[:, :5]

    def varied(self, x: Array, y: Array) -> "Motion":
        """Apply the variations x₁…x_N and y₁…y_N. The result has defects of second order."""
        x = np.vstack([np.zeros(5), x])
        R = self.R @ exp(apply(T(self.R), x[:, :3]))
        # R₀ may be a rotation to eight digits only, and π₃ must stay exactly what it was.
        Pi = apply_inverse(R, self.P * (self.pi + x[:, 3:] @ HORIZONTAL.T))
        u = self.u + self.U * np.sqrt(len(y)) * apply(T(self.R[1:]), y)
        return replace(self, R=R, Pi=Pi, u=u)

    def _between(self, R: Matrix, Pi: Vector, R_other: Matrix, Pi_other: Vector) -> Vector:
        """Return the (θ, p) that leads from the first state to the other."""
        return join(log(R_other @ T(R)), (apply(R_other, Pi_other) - apply(R, Pi)) / self.P)


def replay(problem: Problem, u: Array) -> Motion:
    """Run the controls through the integrator, from the start of the problem."""
    return scaled_motion(problem, *simulate(problem.body, problem.h, problem.R0, problem.Pi0, u), u)


def scaled_motion(problem: Problem, R: Array, Pi: Array, u: Array) -> Motion:
    """Attach the units P and U to the states that the controls produce.

    P depends on the problem alone, so wrong controls cannot shrink their own terminal error.
    """
    body = problem.body
    weight = float(np.linalg.norm(body.mg_rho))
    swing = float(np.sqrt(weight * np.trace(body.J) / 3))  # The momentum of a swing of one radian.
    P = max(problem.momentum_scale, swing)
    U = P / problem.T + weight + float(np.linalg.norm(u) / np.sqrt(problem.N))
    return Motion(problem, R, Pi, u, P, U)
