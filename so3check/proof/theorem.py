"""Existence, uniqueness and index of an extremal. The proof rests on all of this.

With A the Jacobian of the drift at x, an extremal and its multipliers λ obey

    λ′ = A⁻ᵀ λ,    τ = −(λ′₄, λ′₅),    x′ = drift(x) + h (0, 0, 0, τ₁, τ₂).

This is a map Φ of z = (x, λ). The unknown is λ₀, and the equation is x_N = target.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import arb

from so3check.proof import NotProvedError
from so3check.proof.balls import (
    Balls,
    bound,
    exact,
    identity,
    inverse,
    midpoints,
    negative_eigenvalues,
)
from so3check.proof.step import ExactProblem, dot


class Stage(NamedTuple):
    """One step of Φ, enclosed for all z in some balls."""

    z_next: Balls
    jacobian: Balls  # Of Φ.
    A: Balls
    Q: Balls  # The Hessian of λ′·drift(x) by x, with λ′ held fixed.


class Extremal(NamedTuple):
    """Enclosures of the one extremal whose λ₀ is in the box."""

    u: Balls
    cost: arb
    A: list[Balls]
    Q: list[Balls]


def advance(problem: ExactProblem, k: int, z: Balls) -> Balls:
    """Enclose Φ(z)."""
    drift, A = problem.expand(k, z[:5], order=1)
    return _with_control(problem, drift, z[5:] @ inverse(A, "a step's Jacobian"))


def linearize(problem: ExactProblem, k: int, z: Balls) -> Stage:
    """Enclose Φ(z) and its Jacobian. From λ = Aᵀλ′ follows δλ′ = A⁻ᵀ (δλ − Q δx)."""
    drift, A, hessians = problem.expand(k, z[:5], order=2)
    A_inverse = inverse(A, "a step's Jacobian")
    lam = z[5:] @ A_inverse
    Q = hessians @ lam
    d_drift = np.hstack([A, exact(np.zeros((5, 5)))])
    d_lam = np.hstack([-A_inverse.T @ Q, A_inverse.T])
    return Stage(_with_control(problem, drift, lam), _with_control(problem, d_drift, d_lam), A, Q)


def _with_control(problem: ExactProblem, drift: Balls, lam: Balls) -> Balls:
    """Form (x′, λ′). This is linear, so it serves for derivatives too."""
    return np.concatenate([drift[:3], drift[3:] - lam[3:] * problem.h, lam])


def enclose_extremal(
    problem: ExactProblem, centre: Balls, radius: arb, report: Callable[[int], None]
) -> Extremal:
    """Prove that exactly one extremal has its λ₀ within `radius` of `centre`, in every entry."""
    centre, radius = midpoints(centre), radius.mid()  # The box is defined by exact numbers.
    # This radius is rounded up, so the offsets cover the box. The final test uses the exact one.
    offsets = np.full(5, arb(0, radius))
    # Throughout, `from_centre` encloses zₖ for λ₀ = centre. For every λ₀ in the box, `from_box`
    # encloses zₖ, and `sensitivity` encloses its derivative by λ₀.
    from_centre = np.concatenate([problem.start, centre])
    sensitivity = identity(10)[:, 5:]
    from_box = from_centre + sensitivity @ offsets
    A, Q, u, cost = [], [], [], arb(0)
    for k in range(problem.N):
        report(k)
        stage = linearize(problem, k, from_box)
        # The mean-value form. It holds since `from_box` is convex and contains `from_centre`.
        point = midpoints(from_centre)
        from_centre = advance(problem, k, point) + stage.jacobian @ (from_centre - point)
        sensitivity = stage.jacobian @ sensitivity
        from_box = from_centre + sensitivity @ offsets

        tau = -from_box[8:]
        A.append(stage.A)
        Q.append(stage.Q)
        u.append(problem.control(k + 1, from_box[:3], tau))
        cost += problem.h / 2 * dot(tau, tau)[0]

    # Krawczyk's test, which holds for any matrix C.
    miss, slope = from_centre[:5] - problem.target, sensitivity[:5]
    C = midpoints(inverse(midpoints(slope), "the shooting problem"))
    image = -C @ miss + (identity(5) - C @ slope) @ offsets
    if not bound(image) < radius:
        raise NotProvedError("Krawczyk's test fails")
    return Extremal(np.array(u), cost, A, Q)


def eigenvalues_below(problem: ExactProblem, extremal: Extremal, level: float) -> int:
    """Count the Hessian's eigenvalues below `level`, and prove that none equals it.

    The Hessian is Σ h ‖δτ‖² + δxᵀQ δx on the constraints δx_N = 0, and its eigenvalues are relative
    to the first term. Let W be the Hessian less `level` times that term. Riccati's recursion
    completes the squares from the end, which gives W = Σ wᵀ pivot w in new variables w. With
    δx_N = D w, the count is W's number of negative eigenvalues, less that of D W⁻¹ Dᵀ.
    """
    h = problem.h
    P = exact(np.zeros((5, 5)))  # The part of W that the present δx determines.
    to_end = identity(5)  # δx_N by the present δx, with all later w zero.
    schur = exact(np.zeros((5, 5)))  # D W⁻¹ Dᵀ
    negative = 0
    for A, Q in zip(reversed(extremal.A), reversed(extremal.Q), strict=True):
        pivot = (identity(2) * (1 - arb(level)) + P[3:, 3:] * h) * h
        negative += negative_eigenvalues(pivot)
        pivot_inverse = inverse(pivot, "a pivot of the Hessian")
        end_by_w = to_end[:, 3:] * h
        gain = pivot_inverse @ P[3:] * h  # w = δτ + gain A δx
        schur = schur + end_by_w @ pivot_inverse @ end_by_w.T
        to_end = (to_end - end_by_w @ gain) @ A
        P = Q + A.T @ (P - P[:, 3:] @ gain * h) @ A
    return negative - negative_eigenvalues(schur)
