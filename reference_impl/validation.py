"""Convert arguments to floats and arrays, or raise `InvalidInput` with the cause."""

import math
from collections.abc import Sized

import numpy as np
from numpy.typing import ArrayLike

from reference_impl.arrays import I3, Array, Matrix, Vector
from reference_impl.errors import InvalidInput

# Admits a rotation or a unit vector made in float32, and the drift of any run in float64.
MANIFOLD_TOLERANCE = 1e-6
# Q diag(J) Qᵀ in float64 is symmetric to a few places; a typing mistake is far above this.
SYMMETRY_TOLERANCE = 1e-12


def array(name: str, value: ArrayLike, *shape: int) -> Array:
    """Return a finite float64 copy of the given shape, where −1 stands for any length."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise InvalidInput(f"{name} has rows of unequal length") from None
    if given.dtype.kind not in "fiu":
        raise InvalidInput(f"{name} must hold real numbers, not {given.dtype.name}")
    if given.shape != shape and not _fits(given.shape, shape):
        wanted = str(shape).replace("-1", "n")
        raise InvalidInput(f"{name} must have shape {wanted}, not {given.shape}")
    if np.count_nonzero(np.isfinite(given)) < given.size:
        raise InvalidInput(f"{name} must be finite, but holds NaN or infinity")
    return given.astype(float)


def _fits(given: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    return len(given) == len(wanted) and all(
        length in (-1, size) for length, size in zip(wanted, given, strict=True)
    )


def vector(name: str, value: ArrayLike) -> Vector:
    return array(name, value, 3)


def number(name: str, value: float) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    return float(array(name, value))


def positive(name: str, value: float) -> float:
    if number(name, value) <= 0:
        raise InvalidInput(f"{name} must be positive, not {value}")
    return float(value)


def count(name: str, value: int, least: int = 1) -> int:
    if number(name, value) < least or value != int(value):
        raise InvalidInput(f"{name} must be a whole number of at least {least}, not {value}")
    return int(value)


def rotation(name: str, value: ArrayLike) -> Matrix:
    R = array(name, value, 3, 3)
    with np.errstate(all="ignore"):
        defect = np.abs(R.T @ R - I3).max()
    if not defect <= MANIFOLD_TOLERANCE:
        raise InvalidInput(f"{name} is not a rotation: RᵀR differs from I by {defect:.3g}")
    if np.linalg.det(R) < 0:
        raise InvalidInput(f"{name} is not a rotation but a reflection: its determinant is −1")
    return R


def inertia(name: str, value: ArrayLike) -> Matrix:
    J = array(name, value, 3, 3)
    asymmetry = np.abs(J - J.T).max()
    if asymmetry > SYMMETRY_TOLERANCE * np.abs(J).max():
        raise InvalidInput(f"{name} is not symmetric: it differs from Jᵀ by {asymmetry:.3g}")
    lowest = np.linalg.eigvalsh(J)[0]
    if lowest <= 0:
        raise InvalidInput(f"{name} is not positive definite: it has the eigenvalue {lowest:.3g}")
    return np.asarray((J + J.T) / 2)


def multiplier(name: str, value: ArrayLike) -> Vector:
    """Return λ as six numbers. It may also be given as the pair (λ¹, λ²)."""
    is_pair = isinstance(value, Sized) and np.iterable(value) and len(value) == 2
    return array(name, value, *((2, 3) if is_pair else (6,))).ravel()


def unit_vectors(name: str, value: ArrayLike) -> Array:
    """Return the rows normalised, if each is already close to unit length."""
    rows = array(name, value, -1, 3)
    if len(rows) == 0:
        raise InvalidInput(f"{name} has no rows")
    lengths = np.linalg.norm(rows, axis=1)
    worst = np.abs(lengths - 1).argmax()
    if abs(lengths[worst] - 1) > MANIFOLD_TOLERANCE:
        raise InvalidInput(f"row {worst} of {name} has length {lengths[worst]:.9g}, not 1")
    return np.asarray(rows / lengths[:, None])
