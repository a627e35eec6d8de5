"""The variational integrator and its extremals, for many states at once, one to a column."""

from typing import Protocol

import numpy as np

from .algebra import (
    CROSS,
    HAMILTON,
    TINY,
    Array,
    cross,
    dot,
    from_vector,
    multiply,
    normalize,
    product,
    to_matrix,
    vertical,
)

# The residual of the implicit equation sums a dozen rounded terms of size ‖J‖ ‖v‖.
ROUND_OFF = 16 * float(np.finfo(float).eps)
# Newton's corrections halve even at a double root. If they shrink more slowly than this, the
# iterate may be on its way to another branch.
CONTRACTION = 0.6
# By then corrections that contract have fallen from one radian to round-off.
MAX_CORRECTIONS = 80
SMALLEST_LOAD_STEP = 2.0**-40


class Body(Protocol):
    m: float
    g: float
    J: Array
    rho: Array


class Pendulum:
    """A body and a step size.

    With F the rotation of the quaternion (w, v), h S(Π) = F J_d − J_d Fᵀ reads
    h Π = G(w, v) = 2 (w J v + v × J v). K is the derivative of G along F exp S(ξ).
    """

    def __init__(self, body: Body, h: float) -> None:
        self.h = h
        self.J = np.array(body.J, dtype=float)
        self.weight = body.m * body.g * np.array(body.rho, dtype=float)[:, None]
        self.G = np.zeros((3, 4, 4))
        self.G[:, 0, 1:] = 2 * self.J
        self.G[:, 1:, 1:] = 2 * CROSS @ self.J
        symmetric = (self.G + self.G.swapaxes(1, 2)) / 2
        self.K = np.einsum("iam,mbj->ijab", symmetric, HAMILTON[:, :, 1:])
        self.noise = ROUND_OFF * np.trace(self.J)

    def jacobian(self, f: Array) -> Array:
        """K, with the columns' axis first, as np.linalg wants it."""
        return product(self.K, f, f).transpose(2, 0, 1)

    def newton(self, load: Array, f: Array) -> Array:
        """Solve G(f) = load in exponential coordinates about each iterate; NaN where lost."""
        bound = np.ones(load.shape[1])
        finished = np.zeros(load.shape[1], dtype=bool)
        for _ in range(MAX_CORRECTIONS):
            residual = load - product(self.G, f, f)
            xi = np.linalg.solve(self.jacobian(f), residual.T[:, :, None])[:, :, 0].T
            finished |= abs(residual.real).max(0) <= self.noise * abs(f[1:]).max(0) + TINY
            size = abs(xi.real).max(0)
            lost = ~(finished | (size <= bound))
            # The correction after the real part has settled makes the imaginary part exact.
            f = multiply(f, from_vector(xi))
            f[:, lost] = np.nan
            finished |= lost
            if finished.all():
                break
            bound = CONTRACTION * size
        return np.where(finished, f, np.nan)

    def relative_attitude(self, Pi: Array) -> Array:
        """Follow the root from F = I as the load grows from 0 to h Π."""
        f = np.eye(4, 1).repeat(Pi.shape[1], axis=1)
        reached, increment = 0.0, 1.0
        while reached < 1:
            if increment < SMALLEST_LOAD_STEP:
                raise ArithmeticError(
                    f"the step has no solution on the branch through I, which ends near "
                    f"h = {reached * self.h:.3g}"
                )
            fraction = min(1.0, reached + increment)
            trial = self.newton(fraction * self.h * Pi, f)
            if np.isfinite(trial).all() and (np.linalg.det(self.jacobian(trial.real)) > 0).all():
                f, reached = trial, fraction
            else:
                increment /= 2
        return normalize(f)

    def step(self, q: Array, Pi: Array, u: Array) -> tuple[Array, Array]:
        f = self.relative_attitude(Pi)
        q = normalize(multiply(q, f))
        return q, dot(to_matrix(f), Pi[:, None]) + self.h * cross(self.weight - u, vertical(q))

    def extremal(
        self, N: int, q: Array, Pi: Array, lam: Array, *, strict: bool
    ) -> tuple[Array, Array, Array]:
        """Return q_N, Π_N and u (N × 3 × columns) for each column of λ₀.

        Where Newton's iteration from the last step's root is lost, a strict flow follows the
        branch anew from I, or raises. Otherwise that column turns to NaN and the rest go on.
        """
        lam1, lam2 = lam[:3], lam[3:]
        Pi = np.broadcast_to(Pi, lam2.shape)
        f = self.relative_attitude(Pi)
        controls = np.empty((N, *lam2.shape), dtype=lam.dtype)
        for k in range(N):
            if k > 0:
                f = normalize(self.newton(self.h * Pi, f))
                if strict and not np.isfinite(f).all():
                    f = self.relative_attitude(Pi)
            F = to_matrix(f)
            q = normalize(multiply(q, f))
            Gamma = vertical(q)
            Pi = dot(F, Pi[:, None])
            if k > 0:
                lam1 = dot(F, lam1[:, None])
                lam2 = self._next_lam2(f, F, Pi, lam1, lam2)
            controls[k] = cross(Gamma, lam2)
            lever = self.weight - controls[k]
            if k > 0:
                lam1 = lam1 - self.h * cross(Gamma, cross(lever, lam2))
            Pi = Pi + self.h * cross(lever, Gamma)
        return q, Pi, controls

    def _next_lam2(self, f: Array, F: Array, FT_Pi: Array, FT_lam1: Array, lam2: Array) -> Array:
        """Solve (F − ℬᵀ S(FᵀΠ)) x = λ² − ℬᵀ Fᵀλ¹, with ℬ = h K⁻¹."""
        B = self.h * np.linalg.inv(self.jacobian(f)).transpose(1, 2, 0)
        # Row i of ℬᵀ S(p) is (column i of ℬ) × p.
        rows = cross(B.reshape(3, -1), np.tile(FT_Pi, 3)).reshape(B.shape)
        matrix = F.transpose(2, 0, 1) - rows.transpose(2, 1, 0)
        right = lam2 - dot(B, FT_lam1[:, None])
        return np.linalg.solve(matrix, right.T[:, :, None])[:, :, 0].T
