"""Linear two-point boundary value problems, in time and memory linear in their length.

    zₖ₊₁ = Φₖ zₖ + fₖ  for k = 0…N−1,    the first half of z₀ is zero,    E z_N = e

Neighbouring steps are multiplied in pairs, then pairs of pairs, each level in one call of NumPy.
A product loses as many digits as it amplifies, so this goes on only while the entries are small.
The steps that are then left form a band matrix, which is factorised with pivoting.

Time is the first axis. Any further leading axes hold independent problems.
"""

import numpy as np

from reference_impl.arrays import Array, apply, apply_inverse, join

# No matrix with a larger entry is multiplied. A product then has a rounding error of about the
# square of this times ε at most, which leaves twelve digits.
MAX_GROWTH = 100.0


def is_bounded(matrices: Array, bound: float) -> bool:
    """Return whether every entry is at most `bound` in size. NaN is not."""
    return bool(matrices.max() <= bound and matrices.min() >= -bound)


def pairwise_products(Phi: Array, max_growth: float = MAX_GROWTH) -> list[Array]:
    """Return Φ₀…Φ_{N−1}, the products of pairs, of pairs of pairs, and so on while accurate."""
    levels = [Phi]
    while len(Phi) > 1 and is_bounded(Phi, max_growth):
        levels.append(Phi := _with_odd_step(Phi[1::2] @ Phi[:-1:2], Phi))
    return levels


class BoundaryValueProblem:
    """Factorises the problem given by E and the `pairwise_products` of Φ, for any f and e."""

    def __init__(self, levels: list[Array], E: Array) -> None:
        *self._levels, Phi = levels
        self._coarsest = _OneStep(Phi[0], E) if len(Phi) == 1 else _BandMatrix(Phi, E)

    def solve(self, f: Array, e: Array) -> Array:
        """Return z₀…z_N."""
        firsts = []
        for Phi in self._levels:
            firsts.append(f[:-1:2])
            f = _with_odd_step(apply(Phi[1::2], f[:-1:2]) + f[1::2], f)
        z = self._coarsest.solve(f, e)
        for Phi in reversed(self._levels):
            coarse, pairs = z, len(Phi) // 2
            z = np.empty((len(Phi) + 1, *z.shape[1:]))
            z[0::2], z[-1] = coarse[: pairs + 1], coarse[-1]
            z[1:-1:2] = apply(Phi[:-1:2], coarse[:pairs]) + firsts.pop()
        return z


def _with_odd_step(pairs: Array, steps: Array) -> Array:
    """Append the last step to the pairs, if the number of steps is odd."""
    return np.concatenate([pairs, steps[-1:]]) if len(steps) % 2 else pairs


class _OneStep:
    """Solves a problem of one step. This usual case avoids the slow import of SciPy."""

    def __init__(self, Phi: Array, E: Array) -> None:
        # The unknowns are the second half of z₀, and z₁.
        half, n = E.shape
        self._matrix = np.zeros((*Phi.shape[:-2], n + half, half + n))
        self._matrix[..., :n, :half], self._matrix[..., :n, half:] = -Phi[..., half:], np.eye(n)
        self._matrix[..., n:, half:] = E

    def solve(self, f: Array, e: Array) -> Array:
        try:
            z = join(np.zeros_like(e), apply_inverse(self._matrix, join(f[0], e)))
        except np.linalg.LinAlgError:  # As from the band matrix, and the iterations reject it.
            return np.full((2, *f.shape[1:]), np.nan)
        return np.stack([z[..., : f.shape[-1]], z[..., f.shape[-1] :]])


class _BandMatrix:
    """Solves several steps as a band matrix, with rows for the start, each step and the end."""

    def __init__(self, Phi: Array, E: Array) -> None:
        from scipy.linalg import lapack

        half, n = E.shape
        self._widths = below, above = n + half - 1, half
        # LAPACK keeps entry (i, j) at [j, diagonal + i − j], after `below` entries of workspace.
        diagonal = below + above
        bands = np.zeros((*Phi.shape[1:-2], len(Phi) + 1, n, diagonal + below + 1))
        bands[..., 0, :half, diagonal] = bands[..., 1:, :, diagonal - half] = 1
        for j in range(n):
            top = diagonal + half - j
            bands[..., :-1, j, top : top + n] = -np.moveaxis(Phi[..., j], 0, -2)
            bands[..., -1, j, top : top + half] = E[:, j]
        columns = bands.reshape(-1, bands.shape[-1]).T
        self._lu, self._pivots, _ = lapack.dgbtrf(columns, *self._widths, overwrite_ab=True)

    def solve(self, f: Array, e: Array) -> Array:
        from scipy.linalg import lapack

        rows = join(np.zeros_like(e), np.moveaxis(f, 0, -2).reshape(*e.shape[:-1], -1), e)
        z, _ = lapack.dgbtrs(self._lu, *self._widths, rows.ravel(), self._pivots)
        z = np.moveaxis(z.reshape(*e.shape[:-1], -1, f.shape[-1]), -2, 0)
        z[0, ..., : e.shape[-1]] = 0  # Exactly.
        return np.asarray(z)
