"""The 3D pendulum in continuous time, and what it conserves (paper, II-A and II-B)."""

from reference_impl.arrays import Array, Matrix, Vector, apply, dot, join
from reference_impl.bodies import Body
from reference_impl.so3 import cross, hat


def gravity_direction(R: Matrix) -> Vector:
    """Return Γ = Rᵀ e₃, which is the last row of R."""
    return R[..., 2, :]


def moment(body: Body, R: Matrix, u: Vector) -> Vector:
    """Return the moment of gravity and control: m g ρ × Γ + Γ × u = (m g ρ − u) × Γ."""
    return cross(body.mg_rho - u, gravity_direction(R))


def equations_of_motion(body: Body, R: Matrix, Pi: Vector, u: Vector) -> tuple[Matrix, Vector]:
    """Return the rates of (R, Π), equations (1) and (2).

    Ṙ = R S(Ω)
    Π̇ = Π × Ω + m g ρ × Γ + Γ × u,  with Ω = J⁻¹ Π
    """
    Omega = apply(body.J_inverse, Pi)
    return R @ hat(Omega), cross(Pi, Omega) + moment(body, R, u)


def energy(body: Body, R: Matrix, Pi: Vector) -> Array:
    """Return the energy, ½ Πᵀ J⁻¹ Π − m g e₃ᵀ R ρ. Gravity points along +e₃."""
    kinetic = dot(Pi, apply(body.J_inverse, Pi)) / 2
    return (kinetic - dot(gravity_direction(R), body.mg_rho))[..., 0]


def vertical_momentum(R: Matrix, Pi: Vector) -> Array:
    """Return π₃ = e₃ᵀ R Π, which neither gravity nor the control can change."""
    return dot(gravity_direction(R), Pi)[..., 0]


def vertical_momentum_gradient(R: Matrix, Pi: Vector) -> Vector:
    """Return (Π × Γ, Γ), the gradient of π₃ with respect to x = (ζ, δΠ).

    It is the gauge direction of the multipliers: adding it to λ changes neither u, R nor Π.
    """
    Gamma = gravity_direction(R)
    return join(cross(Pi, Gamma), Gamma)
