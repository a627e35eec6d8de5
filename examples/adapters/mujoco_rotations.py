"""Rotations by MuJoCo's `mju_` functions, and their `mjd_` derivatives.

so3check check examples/adapters/mujoco_rotations.py
"""

import mujoco
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

INTRINSIC = [a + b + c for a in "XYZ" for b in "XYZ" for c in "XYZ" if a != b != c]
DECLARES = {
    "from_quaternion": {},
    "to_quaternion": {},
    "from_euler": {"sequences": INTRINSIC + [sequence.lower() for sequence in INTRINSIC]},
    "exp_jacobian": {},
    "log_jacobian": {},
    "quaternion_multiply": {},
    "quaternion_rotate": {},
    "attitude_error": {},
    "integrate_rate": {"order": 4, "constant_rate": True},  # exact, so of any order
}


def from_quaternion(q: Array) -> Array:
    R = np.empty(9)
    mujoco.mju_quat2Mat(R, q)
    return R.reshape(3, 3)


def to_quaternion(R: Array) -> Array:
    q = np.empty(4)
    mujoco.mju_mat2Quat(q, R.ravel())
    return q


def integrate_rate(h: float, R: Array, Omega_start: Array, _Omega_end: Array) -> Array:
    q = to_quaternion(R)
    mujoco.mju_quatIntegrate(q, Omega_start, h)
    return from_quaternion(q)


def exp(v: Array) -> Array:
    return integrate_rate(1, np.eye(3), v, v)


def log(R: Array) -> Array:
    v = np.empty(3)
    mujoco.mju_quat2Vel(v, to_quaternion(R), 1)
    return v


def from_euler(sequence: str, angles: Array) -> Array:
    q = np.empty(4)
    mujoco.mju_euler2Quat(q, angles, sequence.swapcase())  # Its lower case is intrinsic.
    return from_quaternion(q)


def exp_jacobian(v: Array) -> Array:
    by_velocity = np.empty(9)
    mujoco.mjd_quatIntegrate(v, 1, np.empty(9), by_velocity, np.empty(3))
    return by_velocity.reshape(3, 3)


def log_jacobian(R: Array) -> Array:
    by_first = np.empty((3, 3))
    mujoco.mjd_subQuat(to_quaternion(R), np.array([1.0, 0, 0, 0]), by_first, None)
    return by_first


def quaternion_multiply(p: Array, q: Array) -> Array:
    product = np.empty(4)
    mujoco.mju_mulQuat(product, p, q)
    return product


def quaternion_rotate(q: Array, v: Array) -> Array:
    rotated = np.empty(3)
    mujoco.mju_rotVecQuat(rotated, v, q)
    return rotated


def attitude_error(q: Array, q_desired: Array) -> Array:
    error = np.empty(3)
    mujoco.mju_subQuat(error, q, q_desired)
    return error
