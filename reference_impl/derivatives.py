"""The sensitivity derivatives Ψ, and their decomposition by the symmetry (paper, III-C)."""

import numpy as np

from reference_impl.arrays import Array, Matrix, T, Vector
from reference_impl.bodies import Body
from reference_impl.flow import Trajectory
from reference_impl.implicit import relative_attitude
from reference_impl.jacobians import extremal_jacobians
from reference_impl.so3 import hat


def transition_matrices(body: Body, h: float, extremal: Trajectory) -> Array:
    """Return Ψ₀ … Ψ_N, each 12×12, with (xₖ, δλₖ) = Ψₖ (x₀, δλ₀).

    N steps do not fix λ_N, so the lower half of the last matrix is NaN. For the paper's whole Ψ,
    run the flow one step further and take the last but one.
    """
    R, Pi, lam = extremal.R[:-1], extremal.Pi[:-1], extremal.lam
    A11, A12, A21 = extremal_jacobians(body, h, R, Pi, relative_attitude(body, h, Pi), lam)
    A11_inverse_T = np.linalg.inv(T(A11))
    Psi = np.full((len(lam) + 1, 12, 12), np.nan)
    Psi[0] = np.eye(12)
    x, dlam = Psi[:, :6], Psi[:, 6:]
    for k in range(len(lam)):
        if k > 0:
            dlam[k] = A11_inverse_T[k] @ (dlam[k - 1] - A21[k] @ x[k])
        x[k + 1] = A11[k] @ x[k] + A12[k] @ dlam[k]
    return Psi


def terminal_sensitivity(body: Body, h: float, extremal: Trajectory) -> Matrix:
    """Return Ψ¹², with x_N = Ψ¹² δλ₀, equation (18)."""
    return transition_matrices(body, h, extremal)[-1, :6, 6:].copy()


def inertial_transformation(R: Matrix, Pi: Vector) -> Matrix:
    """Return the matrix that takes (ζ, δΠ) to (ζ, δπ), where π = R Π, equation (20).

    δπ = R (δΠ − S(Π) ζ). As π₃ is conserved, it makes the last row of Ψ¹² vanish.
    """
    return np.block([[np.eye(3), np.zeros((3, 3))], [-R @ hat(Pi), R]])


def decomposed_sensitivity(Psi12: Matrix, R: Matrix, Pi: Vector) -> Matrix:
    """Return Ξ, the first five rows of the transformed Ψ¹²."""
    return (inertial_transformation(R, Pi) @ Psi12)[:5]


def pseudo_inverse(Xi: Matrix) -> Matrix:
    """Return Ξ† = Ξᵀ (Ξ Ξᵀ)⁻¹, equation (21), by the SVD: Ξ Ξᵀ would square the condition."""
    return np.linalg.pinv(Xi)
