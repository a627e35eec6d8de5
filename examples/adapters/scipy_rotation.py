"""Rotations by SciPy's `Rotation` and `Slerp`.

so3check check examples/adapters/scipy_rotation.py
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation, Slerp

Array = NDArray[np.float64]

INTRINSIC = [a + b + c for a in "XYZ" for b in "XYZ" for c in "XYZ" if a != b != c]
SEQUENCES = INTRINSIC + [sequence.lower() for sequence in INTRINSIC]
DECLARES = {
    "exp": {"batches": True},
    "log": {"batches": True},
    "from_quaternion": {"batches": True},
    "to_quaternion": {"batches": True},
    "slerp": {},
    "from_euler": {"batches": True, "sequences": SEQUENCES},
    # Within 1e-7 of gimbal lock it sets the third angle to zero, which is off by twice that.
    "to_euler": {"batches": True, "sequences": SEQUENCES, "accuracy": 3e-7},
    "quaternion_multiply": {"batches": True},
    "quaternion_rotate": {"batches": True},
    "from_mrp": {"batches": True},
    "to_mrp": {"batches": True},
    "align_vectors": {},
}
# SciPy puts the scalar last.
XYZW, WXYZ = [1, 2, 3, 0], [3, 0, 1, 2]


def exp(v: Array) -> Array:
    return np.asarray(Rotation.from_rotvec(v).as_matrix())


def log(R: Array) -> Array:
    return np.asarray(Rotation.from_matrix(R).as_rotvec())


def from_quaternion(q: Array) -> Array:
    return np.asarray(Rotation.from_quat(q[..., XYZW]).as_matrix())


def to_quaternion(R: Array) -> Array:
    return np.asarray(Rotation.from_matrix(R).as_quat()[..., WXYZ])


def slerp(q0: Array, q1: Array, t: float) -> Array:
    ends = Rotation.from_quat([q0[XYZW], q1[XYZW]])
    return np.asarray(Slerp([0, 1], ends)(t).as_quat()[WXYZ])


def from_euler(sequence: str, angles: Array) -> Array:
    return np.asarray(Rotation.from_euler(sequence, angles).as_matrix())


def to_euler(sequence: str, R: Array) -> Array:
    return np.asarray(Rotation.from_matrix(R).as_euler(sequence))


def quaternion_multiply(p: Array, q: Array) -> Array:
    product = Rotation.from_quat(p[..., XYZW]) * Rotation.from_quat(q[..., XYZW])
    return np.asarray(product.as_quat()[..., WXYZ])


def quaternion_rotate(q: Array, v: Array) -> Array:
    return np.asarray(Rotation.from_quat(q[..., XYZW]).apply(v))


def from_mrp(sigma: Array) -> Array:
    return np.asarray(Rotation.from_mrp(sigma).as_matrix())


def to_mrp(R: Array) -> Array:
    return np.asarray(Rotation.from_matrix(R).as_mrp())


def align_vectors(inertial: Array, body: Array, weights: Array) -> Array:
    return np.asarray(Rotation.align_vectors(inertial, body, weights)[0].as_matrix())
