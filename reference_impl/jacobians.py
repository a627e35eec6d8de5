"""The linearised necessary conditions (paper, III-C), derived in docs/method.md.

With x = (ζ, δΠ):

    xₖ₊₁  = A¹¹ₖ xₖ + A¹²ₖ δλₖ
    δλₖ₋₁ = A²¹ₖ xₖ + A¹¹ₖᵀ δλₖ
"""

import numpy as np

from reference_impl.arrays import Matrix, T, Vector, apply, outer
from reference_impl.bodies import Body
from reference_impl.dynamics import gravity_direction
from reference_impl.linearization import free_linearization
from reference_impl.multipliers import moment_term, optimal_control
from reference_impl.so3 import cross
from reference_impl.so3 import hat as S


def extremal_jacobians(
    body: Body, h: float, R: Matrix, Pi: Vector, F: Matrix, lam: Vector
) -> tuple[Matrix, Matrix, Matrix]:
    """Return A¹¹, A¹² and A²¹ of the step that starts at (R, Π) with the multiplier λ."""
    B, E = free_linearization(body, h, Pi, F)
    R_next = R @ F
    lam1, lam2 = lam[..., :3], lam[..., 3:]
    S_Gamma, S_lam2 = S(gravity_direction(R_next)), S(lam2)
    w = body.mg_rho - optimal_control(R_next, lam)

    # The impulse h w × Γ' varies by G ζ' + h S(Γ')² δλ², where ζ' = Fᵀ ζ + ℬ δΠ.
    G = h * (S(w) - S_Gamma @ S_lam2) @ S_Gamma
    A11 = np.block([[T(F), B], [G @ T(F), E + G @ B]])
    A12 = np.zeros_like(A11)
    A12[..., 3:, 3:] = h * S_Gamma @ S_Gamma

    # The multiplier equation is λ¹_before = F a and λ²_before = F λ² + ℬᵀ b.
    p = apply(T(F), Pi)
    a = lam1 + moment_term(body, h, R_next, lam2)
    b = a + cross(lam2, p)
    # At fixed λ, a varies by H ζ'. At fixed b, ℬᵀ b varies by ℬᵀ Q ℬ δΠ.
    H = -h * (S(cross(w, lam2)) + S_Gamma @ S_lam2 @ S_lam2) @ S_Gamma
    z = apply(T(B @ F), b)
    Q = outer(z, p) + T(F) @ body.J_d @ S(z) / h - S(b)
    A21 = np.block(
        [
            [F @ H @ T(F), F @ (H - S(a)) @ B],
            [T(B) @ H @ T(F), T(B) @ ((H + Q) @ B + S_lam2 @ E) - F @ S_lam2 @ B],
        ]
    )
    return A11, A12, A21
