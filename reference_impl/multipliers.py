"""The optimality condition (16) and the multiplier equation (17).

λₖ = (λ¹ₖ, λ²ₖ) belongs to the step from k to k+1. Below, `lam` is the multiplier of the step
that starts at (R, Π), and `lam_before` that of the step that ended there.
"""

import numpy as np

from reference_impl.arrays import (
    Matrix,
    T,
    Vector,
    apply,
    apply_inverse,
    join,
    length,
    outer,
    trace_complement,
)
from reference_impl.bodies import Body
from reference_impl.dynamics import gravity_direction
from reference_impl.errors import NoConvergence
from reference_impl.linearization import free_linearization, linearize
from reference_impl.so3 import cross

MAX_ITERATIONS = 100


def optimal_control(R_next: Matrix, lam: Vector) -> Vector:
    """Return u = Γ' × λ², equation (16)."""
    return cross(gravity_direction(R_next), lam[..., 3:])


def moment_term(body: Body, h: float, R_next: Matrix, lam2: Vector) -> Vector:
    """Return h Γ' × ((m g ρ − u) × λ²), which gravity and the control add to equation (17)."""
    Gamma = gravity_direction(R_next)
    return h * cross(Gamma, cross(body.mg_rho - cross(Gamma, lam2), lam2))


def previous_multiplier(
    body: Body, h: float, R: Matrix, Pi: Vector, F: Matrix, lam: Vector
) -> Vector:
    """Return λ_before from λ, by equation (17) with its terms regrouped.

    λ¹_before = F a
    λ²_before = ℬᵀ a + Eᵀ λ²,  with a = λ¹ + `moment_term`
    """
    B, E = free_linearization(body, h, Pi, F)
    a = lam[..., :3] + moment_term(body, h, R @ F, lam[..., 3:])
    return join(apply(F, a), apply(T(B), a) + apply(T(E), lam[..., 3:]))


def next_multiplier(
    body: Body, h: float, R: Matrix, Pi: Vector, F: Matrix, lam_before: Vector
) -> Vector:
    """Solve equation (17) for λ in closed form: first a, then λ², and then λ¹.

    K F λ² = Kᵀ λ²_before − h λ¹_before,  with K = tr(F J_d) I − F J_d
    """
    lam1_before, lam2_before = lam_before[..., :3], lam_before[..., 3:]
    a = apply(T(F), lam1_before)
    K = trace_complement(F @ body.J_d)
    lam2 = apply_inverse(K @ F, apply(T(K), lam2_before) - h * lam1_before)
    return join(a - moment_term(body, h, R @ F, lam2), lam2)


def next_multiplier_by_iteration(
    body: Body, h: float, R: Matrix, Pi: Vector, F: Matrix, lam_before: Vector
) -> Vector:
    """Solve equation (17) as printed, by the paper's fixed-point iteration, for one state.

    λ_before = ⎡ 𝒜ᵀ   𝒞ᵀ − h F u Γ'ᵀ  ⎤ λ
               ⎣ ℬᵀ   𝒟ᵀ − h ℬᵀ u Γ'ᵀ ⎦

    As the closed form shows, λ² does not depend on u, so only round-off keeps this from settling
    in two passes.
    """
    A, B, C, D = linearize(body, h, R, Pi)
    lam = lam_before
    for _ in range(MAX_ITERATIONS):
        control = h * outer(optimal_control(R @ F, lam), gravity_direction(R @ F))
        matrix = np.block([[A.T, C.T - F @ control], [B.T, D.T - B.T @ control]])
        lam, previous = apply_inverse(matrix, lam_before), lam
        # λ² is a sum of λ²_before and ℬᵀλ¹_before, and carries the rounding of both.
        noise = np.finfo(float).eps * (length(lam[3:]) + length(np.abs(B.T) @ np.abs(lam[:3])))
        if length(lam[3:] - previous[3:]) <= 16 * noise:
            return lam
    raise NoConvergence(f"the multiplier equation did not settle in {MAX_ITERATIONS} iterations")
