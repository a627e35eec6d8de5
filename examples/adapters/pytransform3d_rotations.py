"""Rotations by pytransform3d's `rotations`.

Within 1e-6 of π the axis of log is a square root of the diagonal, so an entry near 0 keeps half
its digits.

so3check check examples/adapters/pytransform3d_rotations.py
"""

import numpy as np
from numpy.typing import NDArray
from pytransform3d import rotations

Array = NDArray[np.float64]

INTRINSIC = [a + b + c for a in "XYZ" for b in "XYZ" for c in "XYZ" if a != b != c]
SEQUENCES = INTRINSIC + [sequence.lower() for sequence in INTRINSIC]
DECLARES = {
    "from_quaternion": {},
    "to_quaternion": {},
    "slerp": {},
    "from_euler": {"sequences": SEQUENCES},
    "to_euler": {"sequences": SEQUENCES},
    "exp_jacobian": {},
    "log_jacobian": {},
    "integrate_rate": {"order": 2},
    "quaternion_multiply": {},
    "quaternion_rotate": {},
    "attitude_error": {},
    "from_mrp": {},
    "to_mrp": {},
}

exp = rotations.matrix_from_compact_axis_angle
log = rotations.compact_axis_angle_from_matrix
from_quaternion = rotations.matrix_from_quaternion
to_quaternion = rotations.quaternion_from_matrix
quaternion_multiply = rotations.concatenate_quaternions
quaternion_rotate = rotations.q_prod_vector


def slerp(q0: Array, q1: Array, t: float) -> Array:
    return np.asarray(rotations.quaternion_slerp(q0, q1, t, shortest_path=True))


def from_euler(sequence: str, angles: Array) -> Array:
    axes = map("xyz".index, sequence.lower())
    return np.asarray(rotations.matrix_from_euler(angles, *axes, extrinsic=sequence.islower()))


def to_euler(sequence: str, R: Array) -> Array:
    axes = map("xyz".index, sequence.lower())
    return np.asarray(rotations.euler_from_matrix(R, *axes, extrinsic=sequence.islower()))


# The right Jacobian is the transpose of the left.
def exp_jacobian(v: Array) -> Array:
    return np.asarray(rotations.left_jacobian_SO3(v)).T


def log_jacobian(R: Array) -> Array:
    return np.asarray(rotations.left_jacobian_SO3_inv(log(R))).T


def integrate_rate(h: float, R: Array, Omega_start: Array, Omega_end: Array) -> Array:
    # The library takes rates in the fixed frame, and that of Rᵀ is −Ω.
    rates = -np.array([Omega_start, Omega_end])
    path = rotations.quaternion_integrate(rates, to_quaternion(R.T), h)
    return np.asarray(from_quaternion(path[-1])).T


def attitude_error(q: Array, q_desired: Array) -> Array:
    # The difference of a and b is the axis and the angle of a b⁻¹.
    difference = rotations.quaternion_diff(rotations.q_conj(q_desired), rotations.q_conj(q))
    return np.asarray(difference[:3] * difference[3])


def from_mrp(sigma: Array) -> Array:
    return np.asarray(from_quaternion(rotations.quaternion_from_mrp(sigma)))


def to_mrp(R: Array) -> Array:
    return np.asarray(rotations.mrp_from_quaternion(to_quaternion(R)))
