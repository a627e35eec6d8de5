"""The geometric phase as a line integral: the yaw of the motion that keeps π₃ = 0."""

import math

import numpy as np

from .algebra import Array, cross, dot, from_vector, multiply, normalize

# On panels no longer than the distance to the integrand's poles, 16 nodes leave about 1e-20.
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def holonomy(J: Array, Gamma: Array) -> float:
    """The yaw, in [−π, π], after Γ has run along great arcs through the columns and back.

    On an arc with unit normal n, Ω = −n + s Γ for each radian, and π₃ = 0 gives
    s = Γᵀ J n / Γᵀ J Γ. The spins s add up to a yaw. So do the turns about n, once the loop
    has closed.
    """
    start = normalize(Gamma)
    end = np.roll(start, -1, axis=1)
    normal = cross(start, end - start)  # the difference keeps short arcs accurate
    sine, cosine = np.sqrt(dot(normal, normal)), dot(start, end)
    if np.any((sine <= 4 * np.finfo(float).eps) & (cosine < 0)):
        raise ValueError("no single great arc joins opposite points")
    normal /= np.where(sine > 0, sine, 1)
    length = np.arctan2(sine, cosine)

    turn = np.eye(4, 1)
    for arc in from_vector(-length * normal).T:
        turn = multiply(turn, arc[:, None])
    yaw = 2 * math.atan2(start[:, 0] @ turn[1:, 0], turn[0, 0])
    return math.remainder(yaw + _spin(J, start, normal, length), math.tau)


def _spin(J: Array, start: Array, normal: Array, length: Array) -> float:
    """∫ s over all arcs. The poles of s lie at least 1/√cond J from the real axis."""
    panels = np.ceil(length * np.sqrt(np.linalg.cond(J))).astype(int).clip(min=1)
    arc = np.repeat(np.arange(len(panels)), panels)
    index = np.arange(len(arc)) - (np.cumsum(panels) - panels)[arc]
    width = (length / panels)[arc]
    start, normal = start[:, arc], normal[:, arc]
    tangent = cross(normal, start)
    total = 0.0
    for node, weight in zip(NODES, WEIGHTS, strict=True):
        angle = width * (index + (1 + node) / 2)
        Gamma = np.cos(angle) * start + np.sin(angle) * tangent
        J_Gamma = J @ Gamma
        total += weight / 2 * np.sum(width * dot(J_Gamma, normal) / dot(J_Gamma, Gamma))
    return total
