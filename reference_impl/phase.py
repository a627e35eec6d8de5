"""The geometric phase, equation (3): the yaw that a closed loop of Γ produces when π₃ = 0."""

from functools import cache

import numpy as np

from reference_impl.arrays import Array, Matrix, Vector, apply, dot, length
from reference_impl.bodies import Body
from reference_impl.errors import InvalidInput
from reference_impl.so3 import cross, exp, vee

# Rounding tilts the great arc between two points by eps/sin(angle): half the digits at this sine.
ANTIPODAL_SINE = 1e-8
# The integrand's poles lie at least 1/√cond(J) off the real axis. On panels no wider than that,
# Gauss–Legendre gains a factor of 17 or more with each point, so 14 points reach round-off.
GAUSS_POINTS = 14
# cond J of a rod 100,000 times as long as it is thick. Beyond it, the panels would fill the memory.
MAX_CONDITION = 1e10


def phase_density(body: Body, Gamma: Vector) -> Array:
    """Return the integrand, (2 ‖JΓ‖² − tr(J) ΓᵀJΓ) / (ΓᵀJΓ)². The whole sphere gives −4π."""
    J_Gamma = apply(body.J, Gamma)
    inertia = dot(Gamma, J_Gamma)
    density = (2 * dot(J_Gamma, J_Gamma) - np.trace(body.J) * inertia) / inertia**2
    return np.asarray(density[..., 0])


def geometric_phase(body: Body, Gamma: Array) -> float:
    """Integrate the density over the surface inside a loop of great arcs, into [−π, π].

    Stokes' theorem turns it into an integral along the loop, which needs no inside, so the loop
    may cross itself. While Γ turns about n at unit rate, Γᵀ J Ω = π₃ = 0 fixes the body's rate:

        Ω = −n + Γ (nᵀ J Γ) / (Γᵀ J Γ)

    The first term rolls the body along the arcs, and the second spins it about the vertical.
    """
    following = np.roll(Gamma, -1, axis=0)
    normal = cross(Gamma, following - Gamma)  # The difference keeps short arcs accurate.
    sine, cosine = length(normal), dot(Gamma, following)
    opposite = np.flatnonzero((sine < ANTIPODAL_SINE) & (cosine < 0))
    if opposite.size:
        raise InvalidInput(
            f"row {opposite[0]} of Gamma and the next are opposite: no one great arc joins them"
        )
    n, angle = normal / np.where(sine > 0, sine, 1), np.arctan2(sine, cosine)
    phase = _rolling_yaw(Gamma[0], exp(-angle * n)) + _spin(body.J, Gamma, n, angle)
    return float(np.arctan2(np.sin(phase), np.cos(phase)))


def _rolling_yaw(Gamma0: Vector, rolls: Array) -> float:
    """Multiply the rolls, and return the angle by which their product turns about Γ₀."""
    Q = np.eye(3)
    for roll in rolls:
        Q = Q @ roll
    return float(np.arctan2(Gamma0 @ vee(Q - Q.T), np.trace(Q) - 1))


def _spin(J: Matrix, Gamma: Array, n: Array, angle: Array) -> float:
    """Integrate nᵀJΓ / ΓᵀJΓ along all arcs, each cut into equal panels."""
    if (condition := np.linalg.cond(J)) > MAX_CONDITION:
        raise InvalidInput(f"the phase needs cond J ≤ {MAX_CONDITION:g}, not {condition:.3g}")
    panels = np.ceil(angle[:, 0] * np.sqrt(condition)).astype(int)
    arc = np.repeat(np.arange(len(Gamma)), panels)
    place = np.arange(len(arc)) - (np.cumsum(panels) - panels)[arc]
    width = angle[arc] / panels[arc, None]

    nodes, weights = _gauss_legendre()
    t = width * (place[:, None] + (1 + nodes[:, None, None]) / 2)
    points = np.cos(t) * Gamma[arc] + np.sin(t) * cross(n, Gamma)[arc]
    rate = dot(n[arc], points @ J) / dot(points, points @ J)
    return float(np.sum(weights[:, None, None] * rate * width / 2))


@cache
def _gauss_legendre() -> tuple[Array, Array]:
    """Return the nodes and weights of the quadrature rule on [−1, 1]."""
    return np.polynomial.legendre.leggauss(GAUSS_POINTS)
