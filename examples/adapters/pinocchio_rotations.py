"""Rotations and inertias by Pinocchio, whose quaternions are Eigen's.

so3check check examples/adapters/pinocchio_rotations.py
"""

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

Array = NDArray[np.float64]

DECLARES = {
    "from_quaternion": {},
    "to_quaternion": {},
    "slerp": {},
    "from_euler": {"sequences": ["xyz"]},
    "to_euler": {"sequences": ["xyz"]},
    "exp_jacobian": {},
    "log_jacobian": {},
    "transform_inertia": {},
}

exp, log = pin.exp3, pin.log3
exp_jacobian, log_jacobian = pin.Jexp3, pin.Jlog3


def from_quaternion(q: Array) -> Array:
    return np.array(pin.Quaternion(*q).matrix())


def to_quaternion(R: Array) -> Array:
    q = pin.Quaternion(R)
    return np.array([q.w, q.x, q.y, q.z])


def slerp(q0: Array, q1: Array, t: float) -> Array:
    q = pin.Quaternion(*q0).slerp(t, pin.Quaternion(*q1))
    return np.array([q.w, q.x, q.y, q.z])


def from_euler(_sequence: str, angles: Array) -> Array:
    return np.asarray(pin.rpy.rpyToMatrix(angles))


def to_euler(_sequence: str, R: Array) -> Array:
    return np.asarray(pin.rpy.matrixToRpy(R))


def transform_inertia(m: float, J: Array, R: Array, offset: Array) -> Array:
    moved = pin.SE3(R, offset).act(pin.Inertia(m, np.zeros(3), J))
    return np.array(moved.matrix()[3:, 3:])  # The angular block of the spatial inertia.
