"""The first-order and second-order conditions for a minimum."""

from collections.abc import Callable

import numpy as np

from reference_impl.arrays import Array
from so3check.certificate.least_squares import Projection
from so3check.certificate.motion import Motion
from so3check.certificate.result import SMALL_CONTROL, NoVerdict
from so3check.certificate.variations import Variations

# An eigenvalue lies within this of the answer. It is far below 1/√(3N), the share that a random
# start has of the lowest eigenvector, so the iteration does not stop before it has seen that one.
EIGENVALUE_RESIDUAL = 1e-8
MAX_LANCZOS_STEPS = 5000
# Up to this order, all the dense eigenproblems together take less time than importing SciPy.
MAX_DENSE_ORDER = 100


def relative_to_controls(motion: Motion, y: Array) -> float:
    """Return the size of a change y of the controls, relative to their own size."""
    size = float(np.linalg.norm(motion.as_variation(motion.u)))
    return float(np.linalg.norm(y)) / max(size, SMALL_CONTROL)


class Optimality:
    """Estimates a motion's multipliers by least squares, and measures how optimal it is."""

    def __init__(self, motion: Motion) -> None:
        self._variations = Variations(motion)
        self._project = Projection(self._variations)
        self.rank = self._project.rank
        gradient = motion.as_variation(motion.u)
        _, residual, lam = self._project(gradient)
        self._lam = -lam  # The residual is the gradient of cost + Σ λᵀ x.
        self._shape = gradient.shape
        self.stationarity = relative_to_controls(motion, residual)

    def lowest_eigenvalue(self) -> float:
        """Return the lowest eigenvalue of the reduced Hessian, relative to the cost's Hessian.

        The reduced Hessian is that of the Lagrangian, on the null space of the constraints.
        The cost's Hessian is I, and the dynamics add a matrix K. Projected, K gains the eigenvalue
        0 off the null space. That hides nothing: a change of u along Γ is in the null space and
        moves no state, so K's lowest eigenvalue there is at most 0.
        """
        curvature = self._variations.curvature(self._lam)

        def projected(v: Array) -> Array:
            x, y, _ = self._project(v)
            by_x, by_y = curvature.times(x, y)
            return self._project(by_y, by_x)[1]

        return 1 + lowest_by_lanczos(projected, self._shape)


def lowest_by_lanczos(operator: Callable[[Array], Array], shape: tuple[int, ...]) -> float:
    """Return the lowest eigenvalue of a symmetric operator, by the Lanczos iteration.

    Only two vectors are kept. Their loss of orthogonality repeats eigenvalues and invents none.
    """
    v = np.random.default_rng(0).standard_normal(shape)
    v /= np.linalg.norm(v)
    previous = np.zeros(shape)
    alphas: list[float] = []
    betas: list[float] = []
    for _ in range(MAX_LANCZOS_STEPS):
        w = operator(v) - previous
        alphas.append(float(np.vdot(v, w)))
        w -= alphas[-1] * v
        beta = float(np.linalg.norm(w))
        if not np.isfinite(beta):
            raise NoVerdict("the certificate has no verdict: the curvature of the cost overflows")
        lowest, weight = _lowest_of_tridiagonal(alphas, betas)
        if beta * weight <= EIGENVALUE_RESIDUAL * max(1, -lowest):
            return lowest
        betas.append(beta)
        previous, v = beta * v, w / beta
    raise NoVerdict(
        f"the certificate has no verdict: its lowest eigenvalue has not settled in "
        f"{MAX_LANCZOS_STEPS} steps of the Lanczos iteration"
    )


def _lowest_of_tridiagonal(diagonal: list[float], off_diagonal: list[float]) -> tuple[float, float]:
    """Return the lowest eigenvalue, and the size of its eigenvector's last entry."""
    if len(diagonal) <= MAX_DENSE_ORDER:
        values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(off_diagonal, -1))
    else:
        from scipy.linalg import eigh_tridiagonal

        values, vectors = eigh_tridiagonal(diagonal, off_diagonal, select="i", select_range=(0, 0))
    return float(values[0]), float(abs(vectors[-1, 0]))
