"""Vectors and unit quaternions (w, x, y, z), one to a column, real or complex.

Nothing here conjugates a complex number or takes its modulus, so a tiny imaginary part
travels through as a derivative.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The imaginary step: its square is lost beside any real part, yet it is far from underflow.
IMAGINARY_STEP = 2.0**-300
TINY = float(np.finfo(float).tiny)

# Products are tables: component i of the product of a and b is Σ table[i, j, k] a[j] b[k].
CROSS = np.cross(np.eye(3)[:, None], np.eye(3))
HAMILTON = np.zeros((4, 4, 4))
HAMILTON[:, 0, :] = HAMILTON[:, :, 0] = np.eye(4)
HAMILTON[0, 1:, 1:] = -np.eye(3)
HAMILTON[1:, 1:, 1:] = CROSS
CONJUGATE = np.array([[1.0], [-1.0], [-1.0], [-1.0]])
# The rotation matrix is a quadratic form: its column j is q e_j q*.
ROTATION = np.einsum("imb,maj->ijab", HAMILTON[1:], HAMILTON[:, :, 1:]) * CONJUGATE.T


def product(table: Array, a: Array, b: Array) -> Array:
    """Apply a table, whose last two axes take a and b, to every column."""
    pairs = (a[:, None] * b).reshape(len(a) * len(b), -1)
    result: Array = table.reshape(-1, len(pairs)) @ pairs
    return result.reshape(*table.shape[:-2], -1)


def cross(a: Array, b: Array) -> Array:
    return product(CROSS, a, b)


def multiply(p: Array, q: Array) -> Array:
    return product(HAMILTON, p, q)


def dot(a: Array, b: Array) -> Array:
    """Sum over the first axis. With a matrix Aᵀ[j, i] for a and b[:, None], this is A b."""
    result: Array = np.add.reduce(a * b)
    return result


def normalize(q: Array) -> Array:
    result: Array = q / np.sqrt(dot(q, q))
    return result


def to_matrix(q: Array) -> Array:
    return product(ROTATION, q, q)


def rotate(q: Array, v: Array) -> Array:
    return dot(to_matrix(q).swapaxes(0, 1), v[:, None])


def vertical(q: Array) -> Array:
    """Γ = Rᵀ e₃."""
    return product(ROTATION[2], q, q)


def from_vector(v: Array) -> Array:
    """The quaternion of the rotation by ‖v‖ about v."""
    # TINY avoids 0/0, and changes only angles at which sin(θ/2)/θ is exactly 1/2.
    angle = np.sqrt(dot(v, v) + TINY)
    half = angle / 2
    return np.concatenate([np.cos(half)[None], np.sin(half) / angle * v])


def from_matrix(R: Array) -> Array:
    """The column with w ≥ 0 for one real rotation matrix, by Shepperd's choice of pivot."""
    trace = np.trace(R)
    outer = np.empty((4, 4))  # 4 q qᵀ
    outer[0, 0] = 1 + trace
    outer[0, 1:] = outer[1:, 0] = R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]
    outer[1:, 1:] = R + R.T + (1 - trace) * np.eye(3)
    q = normalize(outer[:, [np.argmax(np.diag(outer))]])
    return -q if q[0, 0] < 0 else q


def perturbation(q: Array, Pi: Array) -> Array:
    """The derivatives (ζ, δΠ) that a complex step has left in each column of a state."""
    zeta = 2 * multiply(CONJUGATE * q.real, q.imag)[1:]
    derivatives: Array = np.concatenate([zeta, Pi.imag]) / IMAGINARY_STEP
    return derivatives
