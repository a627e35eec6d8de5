"""Rotations by AHRS's `DCM` and `Quaternion`, with their default methods.

`to_axisangle` takes an arccosine with no clipping, and divides R − Rᵀ by sin θ. `to_angles` takes
an arcsine with no clipping, and has no branch for gimbal lock.

so3check check examples/adapters/ahrs_rotations.py
"""

import math

import numpy as np
from ahrs import DCM, Quaternion
from ahrs.common import quaternion
from numpy.typing import NDArray

Array = NDArray[np.float64]

INTRINSIC = [a + b + c for a in "XYZ" for b in "XYZ" for c in "XYZ" if a != b != c]
DECLARES = {
    "from_quaternion": {"batches": True},
    "to_quaternion": {},
    "slerp": {},
    "from_euler": {"sequences": INTRINSIC},
    "to_euler": {"sequences": ["xyz"]},
    "quaternion_multiply": {},
    "quaternion_rotate": {},
}

from_quaternion = DCM.from_quaternion


def exp(v: Array) -> Array:
    angle = math.hypot(*v)
    return np.asarray(DCM(axang=(v / angle if angle else [1.0, 0, 0], angle)))


def log(R: Array) -> Array:
    axis, angle = DCM(R).to_axisangle()
    return np.asarray(angle * axis)


def to_quaternion(R: Array) -> Array:
    return np.asarray(DCM(R).to_quaternion())


def slerp(q0: Array, q1: Array, t: float) -> Array:
    return np.asarray(quaternion.slerp(q0, q1, np.array([t]))[0])


def from_euler(sequence: str, angles: Array) -> Array:
    return np.asarray(DCM(euler=(sequence, angles.tolist())))


def to_euler(_sequence: str, R: Array) -> Array:
    return np.asarray(Quaternion(dcm=R).to_angles())


def quaternion_multiply(p: Array, q: Array) -> Array:
    return np.asarray(Quaternion(p).product(q))


def quaternion_rotate(q: Array, v: Array) -> Array:
    return np.asarray(Quaternion(q).rotate(v))
