"""A shape for a body, of which only the mass, inertia and mass centre are known."""

from dataclasses import dataclass

import numpy as np

from reference_impl.arrays import E3, Array, Matrix, Vector
from reference_impl.bodies import Body

# A plate or a needle is drawn at least this thick, as a share of its reach from the pivot.
_THINNEST = 0.02
# Far above round-off, and far below what the eye can see.
_SLIGHT = 1e-9


@dataclass(frozen=True)
class Cylinder:
    """A solid elliptical cylinder in the body's frame."""

    centre: Vector
    axes: Matrix  # A rotation. Its columns are along the two semi-axes, and the length.
    half_sizes: Vector
    faithful: bool  # Whether it has the body's inertia.

    def points(self, unit: Array) -> Array:
        """Map points of the unit cylinder x² + y² ≤ 1, |z| ≤ 1 onto this solid."""
        return np.asarray(self.centre + (unit * self.half_sizes) @ self.axes.T)

    def normals(self, unit: Array) -> Array:
        """Map normals of the unit cylinder to those of this solid."""
        normals = (unit / self.half_sizes) @ self.axes.T
        return np.asarray(normals / np.linalg.norm(normals, axis=-1, keepdims=True))

    def attachment(self) -> tuple[Vector, Vector]:
        """Return where a rod from the pivot enters the solid (or the pivot), and the normal."""
        pivot = -self.centre @ self.axes / self.half_sizes
        radial, axial = np.hypot(pivot[0], pivot[1]), abs(pivot[2])
        normal = pivot * [1, 1, 0] if radial > axial else np.copysign(1, pivot[2]) * E3
        return self.points(pivot / max(radial, axial, 1)), self.normals(normal)


def equivalent_cylinder(body: Body) -> Cylinder:
    """The uniform cylinder with the body's m, J and ρ whose length lies most nearly along ρ.

    About the mass centre, the means of x², y² and z² over it are a²/4, b²/4 and (length/2)²/3.
    """
    rho_rho = np.outer(body.rho, body.rho)
    reach_squared = max(np.trace(body.J_d) / body.m, np.trace(rho_rho))
    # Equal moments leave the axes undetermined. The small added term aligns one of them with ρ.
    means, axes = np.linalg.eigh(body.J_d / body.m - (1 + _SLIGHT) * rho_rho)
    direction = body.rho if body.rho.any() else E3
    along = int(np.argmax(np.abs(direction @ axes)))
    order = [*(k for k in (2, 1, 0) if k != along), along]
    means, axes = means[order], axes[:, order]
    # The sign of an eigenvector is arbitrary. Fix it, so that the two colours never swap.
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), range(3)])
    axes[:, 1] = np.cross(axes[:, 2], axes[:, 0])

    half_sizes = np.sqrt(np.maximum([4, 4, 3] * np.abs(means), _THINNEST**2 * reach_squared))
    faithful = bool(means.min() >= -2 * _SLIGHT * reach_squared)
    return Cylinder(body.rho, axes, half_sizes, faithful)
