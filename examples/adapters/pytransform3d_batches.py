"""Rotations by pytransform3d's `batch_rotations`, which has code of its own for each.

so3check check examples/adapters/pytransform3d_batches.py
"""

import numpy as np
from numpy.typing import NDArray
from pytransform3d import batch_rotations

Array = NDArray[np.float64]

DECLARES = {
    "exp": {"batches": True},
    "log": {"batches": True},
    "from_quaternion": {"batches": True},
    "to_quaternion": {"batches": True},
    "quaternion_multiply": {"batches": True},
}

exp = batch_rotations.matrices_from_compact_axis_angles
from_quaternion = batch_rotations.matrices_from_quaternions
to_quaternion = batch_rotations.quaternions_from_matrices
quaternion_multiply = batch_rotations.batch_concatenate_quaternions


def log(R: Array) -> Array:
    axis_and_angle = batch_rotations.axis_angles_from_matrices(R)
    return np.asarray(axis_and_angle[..., :3] * axis_and_angle[..., 3:])
