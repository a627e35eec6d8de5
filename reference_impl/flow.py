"""The extremal flow: the necessary conditions (13) to (17), run forward from λ₀."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from reference_impl.arrays import Array, Matrix, T, Vector, apply
from reference_impl.bodies import Body
from reference_impl.dynamics import moment
from reference_impl.implicit import relative_attitude
from reference_impl.multipliers import next_multiplier, optimal_control

MultiplierEquation: TypeAlias = Callable[[Body, float, Matrix, Vector, Matrix, Vector], Vector]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """States and multipliers of N steps. Time is the first axis."""

    R: Array  # R₀ … R_N
    Pi: Array  # Π₀ … Π_N
    lam: Array  # λ₀ … λ_{N−1}

    @property
    def u(self) -> Array:
        """The controls u₁…u_N."""
        return optimal_control(self.R[1:], self.lam)


def extremal_flow(
    body: Body,
    h: float,
    N: int,
    R0: Matrix,
    Pi0: Vector,
    lam0: Vector,
    multiplier_equation: MultiplierEquation = next_multiplier,
) -> Trajectory:
    """Return the trajectory that satisfies the necessary conditions and starts with λ₀."""
    R = np.empty((N + 1, *lam0.shape[:-1], 3, 3))
    Pi = np.empty(R.shape[:-1])
    lam = np.empty((N, *lam0.shape))
    R[0], Pi[0], lam[0] = R0, Pi0, lam0
    for k in range(N):
        F = relative_attitude(body, h, Pi[k])
        if k > 0:  # λ₀ is given.
            lam[k] = multiplier_equation(body, h, R[k], Pi[k], F, lam[k - 1])
        R[k + 1] = R[k] @ F
        u = optimal_control(R[k + 1], lam[k])
        Pi[k + 1] = apply(T(F), Pi[k]) + h * moment(body, R[k + 1], u)
    return Trajectory(R, Pi, lam)
