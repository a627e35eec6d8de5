"""Gauss–Newton descent from any guess at the attitudes, by inverse dynamics.

Newton's method needs a guess near a solution. This does not, and nothing in it is implicit or
unstable: a path R₀…R_N gives its inertial momenta, and the torques that it needs, outright.

    h S(πₖ) = Mₖ − Mₖᵀ,  with Mₖ = Rₖ₊₁ J_d Rₖᵀ          (equation (4), turned by Rₖ)
    τₖ = (πₖ − πₖ₋₁)/h − m g Rₖρ × e₃                     (equation (6), turned by Rₖ)

The control supplies the horizontal part of τ, which has the length of u. So the problem is least
squares on that part, with the vertical part held at zero: Gauss–Newton with constraints.
Paths come in stacks of shape (starts, N + 1, 3, 3).
"""

import numpy as np

from reference_impl.arrays import (
    E3,
    I3,
    Array,
    T,
    apply,
    apply_inverse,
    dot,
    join,
    outer,
    trace_complement,
)
from reference_impl.flow import Trajectory
from reference_impl.implicit import relative_attitude
from reference_impl.linearization import free_linearization
from reference_impl.problem import Problem
from reference_impl.search.boundary_value import BoundaryValueProblem, pairwise_products
from reference_impl.so3 import cross, exp, vee

# How far a step may turn any attitude, in radians: about where the linear model stops holding.
TRUST_ANGLE = 0.5
# A path whose step is below this is well within the reach of Newton's method.
CONVERGED_ANGLE = 1e-4
# A step's size changes by at most this factor from one iteration to the next.
SIZE_CHANGE = 4
# The vertical torques sum to zero by themselves, so one constraint is redundant and the system
# would be singular. A vertical torque is therefore allowed, at 1/SLACK times the cost.
SLACK = 1e-8
# The end is held by so stiff a spring, which keeps the system regular where nothing can move it.
END_COMPLIANCE = 1e-13
# Products of such entries leave a step eight digits, and the descent corrects its own errors.
MAX_GROWTH = 1e4


def descend(problem: Problem, R: Array, iterations: int) -> tuple[Array, Array]:
    """Improve the paths, and return them with their torques.

    The third entry of each torque holds the multiplier of the constraint on the vertical torque.
    """
    R = R.copy()
    torque = np.zeros((len(R), problem.N, 3))
    moving = np.arange(len(R))
    size, previous = np.ones(len(R)), np.zeros(R.shape[:-1])
    for _ in range(iterations):
        with np.errstate(all="ignore"):  # A singular step gives NaN, which ends that path.
            eta, torque[moving] = _gauss_newton_step(problem, R[moving])
        longest = np.linalg.norm(eta, axis=-1).max(axis=1)
        size = _step_size(size, previous, eta)
        size = np.minimum(size, TRUST_ANGLE / np.maximum(longest, CONVERGED_ANGLE))
        R[moving] = exp(size[:, None, None] * eta) @ R[moving]
        unconverged = longest > CONVERGED_ANGLE
        moving, size, previous = moving[unconverged], size[unconverged], eta[unconverged]
        if not moving.size:
            break
    return R, torque


def _step_size(size: Array, previous: Array, eta: Array) -> Array:
    """Estimate the best size of the next step, from how much the last one left undone.

    Gauss–Newton leaves out the constraints' curvature, so it may overshoot or creep. If a step of
    size c left the share s of itself still to do, c/(1 − s) would have done it all.
    """
    left = np.sum(eta * previous, axis=(1, 2)) / (np.sum(previous**2, axis=(1, 2)) + 1e-300)
    return np.asarray(size / np.clip(1 - left, 1 / SIZE_CHANGE, SIZE_CHANGE))


def inverse_dynamics(p: Problem, R: Array) -> tuple[Array, Array, Array]:
    """Return M₀…M_{N−1}, π₀…π_N and τ₁…τ_N of the paths."""
    M = R[..., 1:, :, :] @ p.body.J_d @ T(R[..., :-1, :, :])
    pi = np.empty(R.shape[:-1])
    pi[..., :-1, :], pi[..., -1, :] = vee(M - T(M)) / p.h, p.R_target @ p.Pi_target
    weight = apply(R[..., 1:, :, :], p.body.mg_rho)
    return M, pi, np.diff(pi, axis=-2) / p.h - cross(weight, E3)


def merit(p: Problem, R: Array, torque: Array) -> Array:
    """Return each path's cost, plus its remaining vertical torque times the multiplier.

    A path that jumps a right angle or more in one step has left the branch through F = I.
    """
    tau = inverse_dynamics(p, R)[2]
    penalty = np.abs(tau[..., 2] * torque[..., 2]).sum(axis=-1)
    jumps = np.sum(R[:, 1:] * R[:, :-1], axis=(-2, -1)).min(axis=-1) <= 1  # tr F = 1 + 2 cos θ
    return np.where(jumps, np.inf, p.h * (np.sum(tau**2, axis=(-2, -1)) / 2 + penalty))


def _gauss_newton_step(p: Problem, R: Array) -> tuple[Array, Array]:
    """Return the η that turns each attitude to exp S(η) R, and the predicted torques r.

    With δτ = L η it solves  L η − W r = −τ  and  Lᵀ r = 0,  where W = diag(1, 1, SLACK). Both are
    recurrences in time. With K = tr(M) I − M, P = h K⁻¹ and G = −S(e₃) S(m g R′ρ) they read

        η′ = P (Kᵀη/h + δπ)      δπ′ = δπ + h (W r′ − G η′ − τ′)
        r′ = r − P s              s′ = KᵀP s/h + h Gᵀr′

    for a further unknown s. Both η and δπ vanish at both ends.
    """
    M, _, tau = (part.swapaxes(0, 1) for part in inverse_dynamics(p, R))
    K = trace_complement(M) / p.h
    P = _inverse(K)
    impulse = p.h * (R[:, 1:] @ p.body.mg_rho).swapaxes(0, 1)
    hG = impulse[..., 2, None, None] * I3 - outer(impulse, E3)
    hW = p.h * np.array([[1], [1], [SLACK]])

    eta, pi, r, s = (slice(at, at + 3) for at in (0, 3, 6, 9))
    Phi = np.zeros((*tau.shape[:2], 12, 12))
    Phi[..., eta, eta], Phi[..., eta, pi] = P @ T(K), P
    Phi[..., r, r], Phi[..., r, s] = I3, -P
    Phi[..., pi, :6], Phi[..., pi, 6:] = -hG @ Phi[..., eta, :6], hW * Phi[..., r, 6:]
    Phi[..., pi, pi] += I3
    Phi[..., s, r], Phi[..., s, s] = T(hG), (T(K) - T(hG)) @ P
    f = np.zeros(Phi.shape[:-1])
    f[..., pi] = -p.h * tau

    end = np.eye(6, 12)
    end[eta, s] = END_COMPLIANCE * I3
    system = BoundaryValueProblem(pairwise_products(Phi, MAX_GROWTH), end)
    z = system.solve(f, np.zeros((len(R), 6))).swapaxes(0, 1)
    z[:, [1, -1], eta] = 0  # Π₀ fixes R₁, and R_N is the target: not even round-off may move them.
    return z[..., eta], z[:, 1:, r]


def _inverse(K: Array) -> Array:
    """Invert 3×3 matrices by cofactors. A singular one gives NaN, and does not stop the rest."""
    cofactors = np.cross(K[..., [1, 2, 0], :], K[..., [2, 0, 1], :])
    return np.asarray(T(cofactors) / dot(K[..., 0, :], cofactors[..., 0, :])[..., None])


def as_trajectory(p: Problem, R: Array, torque: Array) -> Trajectory:
    """Add to one path the momenta and multipliers that it implies, for Newton's method."""
    Pi = apply(T(R), inverse_dynamics(p, R)[1])
    Pi[0] = p.Pi0
    # Γ × u = Γ × (Γ × λ²) is minus the horizontal part of λ², and equation (17) then gives λ¹.
    lam2 = -apply(T(R[1:]), torque)
    F = relative_attitude(p.body, p.h, Pi[1:-1])
    B, E = free_linearization(p.body, p.h, Pi[1:-1], F)
    lam1 = np.zeros_like(lam2)
    lam1[:-1] = apply(F, apply_inverse(T(B), lam2[:-1] - apply(T(E), lam2[1:])))
    lam1[-1] = lam1[max(p.N - 2, 0)]
    return Trajectory(R, Pi, join(lam1, lam2))
