"""The Lie group variational integrator (paper, II-C)."""

import numpy as np

from reference_impl.arrays import Array, Matrix, T, Vector, apply
from reference_impl.bodies import Body
from reference_impl.dynamics import moment
from reference_impl.implicit import relative_attitude


def step(body: Body, h: float, R: Matrix, Pi: Vector, u: Vector) -> tuple[Matrix, Vector]:
    """Advance (R, Π) by one step, equations (4) to (6). The scheme is of first order.

    R' = R F
    Π' = Fᵀ Π + h (m g ρ × Γ' + Γ' × u),  with Γ' = R'ᵀ e₃
    """
    F = relative_attitude(body, h, Pi)
    R_next = R @ F
    return R_next, apply(T(F), Pi) + h * moment(body, R_next, u)


def symmetric_step(body: Body, h: float, R: Matrix, Pi: Vector, u: Vector) -> tuple[Matrix, Vector]:
    """Advance (R, Π) by the second-order form: half a moment, the rotation, half a moment.

    It is `step` in other variables: Π(paper) = Π(symmetric) + (h/2) M.
    """
    Pi_half = Pi + h / 2 * moment(body, R, u)
    F = relative_attitude(body, h, Pi_half)
    R_next = R @ F
    return R_next, apply(T(F), Pi_half) + h / 2 * moment(body, R_next, u)


def simulate(body: Body, h: float, R0: Matrix, Pi0: Vector, u: Array) -> tuple[Array, Array]:
    """Return R₀…R_N and Π₀…Π_N under the controls u₁…u_N. Time is the first axis."""
    R = np.empty((len(u) + 1, *R0.shape))
    Pi = np.empty((len(u) + 1, *Pi0.shape))
    R[0], Pi[0] = R0, Pi0
    for k, u_next in enumerate(u):
        R[k + 1], Pi[k + 1] = step(body, h, R[k], Pi[k], u_next)
    return R, Pi
