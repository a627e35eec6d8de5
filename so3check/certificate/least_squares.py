"""Least squares under the linearised dynamics, by one factorisation.

A sweep forward or backward in time loses as many digits as the motion amplifies. So the steps are
multiplied out only for a motion that amplifies little. For any other, all states and multipliers
are solved for at once, with pivoting.
"""

import numpy as np

from reference_impl.arrays import Array, T, join
from reference_impl.search.boundary_value import (
    MAX_GROWTH,
    BoundaryValueProblem,
    is_bounded,
    pairwise_products,
)
from so3check.certificate.result import DATA_ERROR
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
        self._system = _Products.if_accurate(A, self.B) or _BandMatrix(A, self.B)

    def solve(self, f: Array, g: "Array | float" = 0, d: "Array | float" = 0) -> Array:
        """Return the rows (λₖ, xₖ) of the solution for the given f, g and d."""
        rhs = np.empty((self.N, 10))
        rhs[:, :5], rhs[:, 5:] = f @ self.B.T + d, -g
        return self._system.solve(rhs)

    def unpack(self, f: Array, z: Array) -> tuple[Array, Array, Array]:
        """Split the rows that `solve` returns into x, y and λ."""
        return z[:, 5:], f - z[:, :5] @ self.B, z[:, :5]


class Projection:
    """Projects on the null space of the linearised dynamics and the terminal constraints.

    This is `LeastSquares` with the end fixed. `rank` counts the independent terminal constraints.
    There are five at a normal point.
    """

    def __init__(self, variations: Variations) -> None:
        self._free_end = free_end = LeastSquares(variations)
        no_control, g = np.zeros((free_end.N, 3)), np.zeros((free_end.N, 5))
        # The response to a unit g at one entry of x_N is that constraint's gradient, in the inner
        # product of ‖y‖² + ‖x_N‖². Its length is below one however unstable the motion is.
        responses = np.empty((5, free_end.N, 10))
        gradients = np.empty((3 * free_end.N + 5, 5))
        for i, unit in enumerate(np.eye(5)):
            g[-1] = unit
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
        """Return the x, y and λ that minimise ½ ‖y − f‖² − Σ gₖᵀ xₖ with x_N = 0."""
        z = self._free_end.solve(f, g)
        z -= np.tensordot(self._orthonormal @ z[-1, 5:], self._responses, 1)
        return self._free_end.unpack(f, z)


class _Products:
    """Solves the equations as steps from (xₖ₋₁, μₖ₋₁) to (xₖ, μₖ), where μₖ = λₖ + gₖ.

    This needs only NumPy, and importing SciPy takes longer than a whole certificate.
    """

    def __init__(self, levels: list[Array]) -> None:
        self._steps = BoundaryValueProblem(levels, join(np.eye(5), -np.eye(5)))

    @classmethod
    def if_accurate(cls, A: Array, B: Array) -> "_Products | None":
        """Multiply the steps out, or return None if that would lose too many digits."""
        if not is_bounded(A, MAX_GROWTH):
            return None
        Phi = np.zeros((len(A), 10, 10))
        Phi[:, :5, :5], Phi[:, 5:, 5:] = A, np.linalg.inv(T(A))
        Phi[:, :5, 5:] = -B @ B.T @ Phi[:, 5:, 5:]
        levels = pairwise_products(Phi)
        is_accurate = len(levels[-1]) == 1 and is_bounded(levels[-1], MAX_GROWTH**2)
        return cls(levels) if is_accurate else None

    def solve(self, rhs: Array) -> Array:
        minus_g = rhs[:, 5:]
        z = self._steps.solve(join(rhs[:, :5], -minus_g), np.zeros(5))[1:]
        return join(z[:, 5:] + minus_g, z[:, :5])


class _BandMatrix:
    """Solves the equations as one band matrix, which is accurate however they are scaled."""

    def __init__(self, A: Array, B: Array) -> None:
        from scipy.linalg import lapack

        N = len(A)
        # LAPACK keeps entry (i, j) at [j, diagonal + i − j], below WIDTH rows of working space.
        diagonal = 2 * WIDTH
        bands = np.zeros((N, 10, 3 * WIDTH + 1))
        bands[:, :5, diagonal] = np.diag(B @ B.T)
        bands[:, :5, diagonal + 5] = bands[:, 5:, diagonal - 5] = 1
        bands[-1, 5:, diagonal] = -1
        for j in range(5):
            top = diagonal - j
            bands[1:, j, top - 5 : top] = -A[1:, j, :]
            bands[:-1, 5 + j, top + 5 : top + 10] = -A[1:, :, j]
        self._lu, self._pivots, _ = lapack.dgbtrf(
            bands.reshape(10 * N, -1).T, WIDTH, WIDTH, overwrite_ab=True
        )

    def solve(self, rhs: Array) -> Array:
        from scipy.linalg import lapack

        z, _ = lapack.dgbtrs(self._lu, WIDTH, WIDTH, rhs.ravel(), self._pivots, overwrite_b=True)
        return np.asarray(z).reshape(rhs.shape)
