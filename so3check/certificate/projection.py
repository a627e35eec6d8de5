"""Least squares under the linearised dynamics, by one banded factorisation.

A sweep forward or backward in time loses as many digits as the motion amplifies. Solving for all
states and multipliers at once, with pivoting, does not.
"""

import numpy as np
import scipy  # It loads scipy.linalg on first use, which most runs of the gate never make.

from reference_impl.arrays import Array
from so3check.certificate.thresholds import DATA_ERROR
from so3check.certificate.variations import Variations

# With the unknowns in the order λ₁, x₁, λ₂, x₂, … no entry is further from the diagonal.
WIDTH = 9


class LeastSquares:
    """Minimises ½ ‖y − f‖² + ½ ‖x_N‖² − Σ gₖᵀ xₖ subject to xₖ = Aₖ xₖ₋₁ + B yₖ + dₖ, x₀ = 0.

    The end is weighted and not fixed, so there is one solution even where the controls cannot move
    it in every direction. With y = f − Bᵀ λ, that solution satisfies

        xₖ − Aₖ xₖ₋₁ + B Bᵀ λₖ = B fₖ + dₖ
        λₖ − Aₖ₊₁ᵀ λₖ₊₁ = −gₖ,   λ_N − x_N = −g_N
    """

    def __init__(self, variations: Variations) -> None:
        A, self.B = variations.A, variations.B
        self.N = len(A)
        # LAPACK keeps entry (i, j) at [j, diagonal + i − j], below WIDTH rows of working space.
        diagonal = 2 * WIDTH
        bands = np.zeros((self.N, 10, 3 * WIDTH + 1))
        bands[:, :5, diagonal] = np.diag(self.B @ self.B.T)
        bands[:, :5, diagonal + 5] = bands[:, 5:, diagonal - 5] = 1
        bands[-1, 5:, diagonal] = -1
        for j in range(5):
            top = diagonal - j
            bands[1:, j, top - 5 : top] = -A[1:, j, :]
            bands[:-1, 5 + j, top + 5 : top + 10] = -A[1:, :, j]
        self._lu, self._pivots, _ = scipy.linalg.lapack.dgbtrf(
            bands.reshape(10 * self.N, -1).T, WIDTH, WIDTH, overwrite_ab=True
        )

    def solve(self, f: Array, g: "Array | float" = 0, d: "Array | float" = 0) -> Array:
        """The rows (λₖ, xₖ)."""
        rhs = np.empty((self.N, 10))
        rhs[:, :5], rhs[:, 5:] = f @ self.B.T + d, -g
        z, _ = scipy.linalg.lapack.dgbtrs(
            self._lu, WIDTH, WIDTH, rhs.ravel(), self._pivots, overwrite_b=True
        )
        return np.asarray(z).reshape(self.N, 10)

    def unpack(self, f: Array, z: Array) -> tuple[Array, Array, Array]:
        """The x, y and λ of a solution."""
        return z[:, 5:], f - z[:, :5] @ self.B, z[:, :5]


class Projection:
    """The same least squares with the end fixed: the projection on the constraints' null space.

    `rank` counts the independent terminal constraints, five at a normal point.
    """

    def __init__(self, variations: Variations) -> None:
        self._free_end = free_end = LeastSquares(variations)
        no_control, g = np.zeros((free_end.N, 3)), np.zeros((free_end.N, 5))
        # The response to a pull on one entry of x_N is that constraint's gradient, in the inner
        # product of ‖y‖² + ‖x_N‖². Its length is below one however unstable the motion is.
        responses = np.empty((5, free_end.N, 10))
        gradients = np.empty((3 * free_end.N + 5, 5))
        for i, pull in enumerate(np.eye(5)):
            g[-1] = pull
            responses[i] = free_end.solve(no_control, g)
            x, y, _ = free_end.unpack(no_control, responses[i])
            gradients[:, i] = np.append(y, x[-1])
        _, sigma, directions = np.linalg.svd(gradients, full_matrices=False)
        # A gradient that an error in the data could have made would only fit noise.
        independent = sigma > DATA_ERROR
        self.rank = int(independent.sum())
        self._orthonormal = directions[independent] / sigma[independent, None]
        self._responses = np.tensordot(self._orthonormal, responses, 1)

    def __call__(self, f: Array, g: "Array | float" = 0) -> tuple[Array, Array, Array]:
        """The x, y and λ that minimise ½ ‖y − f‖² − Σ gₖᵀ xₖ with x_N = 0."""
        z = self._free_end.solve(f, g)
        z -= np.tensordot(self._orthonormal @ z[-1, 5:], self._responses, 1)
        return self._free_end.unpack(f, z)
