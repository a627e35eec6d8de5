"""The first and second derivatives of every step of a motion, for any controls.

The paper's 𝒜, ℬ, 𝒞, 𝒟 hold for u = 0, and its multiplier equation for u ⊥ Γ. Controls that are
yet to be judged satisfy neither. In the inertial frame a step is a turn and then a kick:

    h S(π) = Y − Yᵀ,  with Y = R' J_d Rᵀ
    π' = π + e₃ × w,  with w = h R' (u − m g ρ)

docs/certificate.md derives the formulas below from these two.
"""

from dataclasses import dataclass

import numpy as np

from reference_impl.arrays import E3, I3, Array, T, apply, dot, trace_complement
from reference_impl.so3 import hat
from so3check.certificate.motion import HORIZONTAL, Motion

# Takes w to the two entries of e₃ × w that are not zero.
KICK = hat(E3)[:2]


@dataclass(frozen=True, eq=False)
class Curvature:
    """The quadratic form Σ xₖᵀ Qₖ xₖ + 2 cₖᵀ (θₖ × yₖ), over k = 1…N."""

    Q: Array
    c: Array

    def times(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Multiply (x, y) by the symmetric matrix of the form."""
        by_x = np.einsum("kij,kj->ki", self.Q, x)
        by_x[:, :3] += np.cross(y, self.c)
        return by_x, np.cross(self.c, x[:, :3])


class Variations:
    """The linearisation x' = A x + B y of each of the N steps, and its second-order terms."""

    def __init__(self, motion: Motion) -> None:
        body, h, N = motion.problem.body, motion.problem.h, motion.problem.N
        R, R_next = motion.R[:-1], motion.R[1:]
        self._pi = motion.pi[:-1]
        self._w = h / motion.P * apply(R_next, motion.u - body.mg_rho)
        self._Y = R_next @ (body.J_d / (h * motion.P)) @ T(R)
        self._M = np.linalg.inv(trace_complement(self._Y))
        self._gain = h / motion.P * motion.U * np.sqrt(N)

        self.A = np.tile(np.eye(5), (N, 1, 1))
        self.A[:, :3] += self._turn()
        self.A[:, 3:] -= KICK @ hat(self._w) @ self.A[:, :3]
        self.B = np.vstack([np.zeros((3, 3)), self._gain * KICK])

    def _turn(self) -> Array:
        """Return the matrix that takes x to η = M (π × θ + p), the growth of θ in the step."""
        return np.concatenate([self._M @ hat(self._pi), self._M[..., :2]], axis=-1)

    def curvature(self, lam: Array) -> Curvature:
        """Return the Hessian of Σ λₖᵀ xₖ, with each xₖ as a function of xₖ₋₁ and yₖ."""
        c = lam[:, 3:] @ KICK
        a = lam[:, :3] + np.cross(self._w, c)  # θ' also acts through the kick.
        m = apply(T(self._M), a)
        turn, S_m = self._turn(), hat(m)

        of_turn = T(turn) @ (self._Y @ S_m + dot(m, self._pi)[..., None] * I3) @ turn
        of_turn[:, :3] -= hat(a) @ turn
        of_turn[:, :3, :3] += S_m @ hat(self._pi)
        of_turn[:, :3, 3:] += 2 * S_m @ HORIZONTAL

        Q = np.zeros_like(of_turn)
        Q[:-1] = of_turn[1:]  # A turn depends on the state before it, and x₀ = 0.
        Q[:, :3, :3] += hat(c) @ hat(self._w)
        return Curvature((Q + T(Q)) / 2, self._gain * c)
