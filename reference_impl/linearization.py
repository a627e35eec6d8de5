"""The variational model of one step (paper, III-B).

Attitudes vary as R exp S(ζ). With u = 0:

    ζ'  = 𝒜 ζ + ℬ δΠ
    δΠ' = 𝒞 ζ + 𝒟 δΠ
"""

import numpy as np

from reference_impl.arrays import Matrix, T, Vector, apply, trace_complement
from reference_impl.bodies import Body
from reference_impl.dynamics import gravity_direction
from reference_impl.implicit import relative_attitude
from reference_impl.so3 import hat


def free_linearization(body: Body, h: float, Pi: Vector, F: Matrix) -> tuple[Matrix, Matrix]:
    """Return the terms without gravity: ℬ, with δF = F S(ℬ δΠ), and E, with δ(Fᵀ Π) = E δΠ.

    ℬ = h Fᵀ (tr(F J_d) I − F J_d)⁻¹
    E = Fᵀ + S(Fᵀ Π) ℬ
    """
    B = h * T(F) @ np.linalg.inv(trace_complement(F @ body.J_d))
    return B, T(F) + hat(apply(T(F), Pi)) @ B


def linearize(body: Body, h: float, R: Matrix, Pi: Vector) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """Return 𝒜, ℬ, 𝒞 and 𝒟, equations (10) and (11).

    𝒜 = Fᵀ
    𝒞 = h m g S(ρ) S(Γ') Fᵀ
    𝒟 = Fᵀ + S(Fᵀ Π) ℬ + h m g S(ρ) S(Γ') ℬ
    """
    F = relative_attitude(body, h, Pi)
    B, E = free_linearization(body, h, Pi, F)
    gravity = h * hat(body.mg_rho) @ hat(gravity_direction(R @ F))
    return T(F), B, gravity @ T(F), E + gravity @ B
