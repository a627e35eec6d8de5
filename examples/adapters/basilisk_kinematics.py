"""Rotations by Basilisk's `RigidBodyKinematics`, and tracking errors by its flight software.

Basilisk's direction cosine matrix takes inertial vectors to the body frame, so it is Rᵀ.

so3check check examples/adapters/basilisk_kinematics.py
"""

from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError
from Basilisk.utilities import RigidBodyKinematics as kinematics
from numpy.typing import NDArray

Array = NDArray[np.float64]

INTRINSIC = [a + b + c for a in "XYZ" for b in "XYZ" for c in "XYZ" if a != b != c]
DECLARES = {
    "from_quaternion": {},
    "to_quaternion": {},
    "from_euler": {"sequences": INTRINSIC},
    "to_euler": {"sequences": INTRINSIC},
    "quaternion_multiply": {},
    "from_mrp": {},
    "to_mrp": {},
    "attitude_error": {"length": "mrp"},
    "rate_error": {},
}
DIGITS = str.maketrans("XYZ", "123")

quaternion_multiply = kinematics.addEP


def exp(v: Array) -> Array:
    return np.asarray(kinematics.PRV2C(v)).T


def log(R: Array) -> Array:
    return np.asarray(kinematics.C2PRV(R.T))


def from_quaternion(q: Array) -> Array:
    return np.asarray(kinematics.EP2C(q)).T


def to_quaternion(R: Array) -> Array:
    return np.asarray(kinematics.C2EP(R.T))


def from_euler(sequence: str, angles: Array) -> Array:
    return np.asarray(getattr(kinematics, f"euler{sequence.translate(DIGITS)}2C")(angles)).T


def to_euler(sequence: str, R: Array) -> Array:
    return np.asarray(getattr(kinematics, f"C2Euler{sequence.translate(DIGITS)}")(R.T))


def from_mrp(sigma: Array) -> Array:
    return np.asarray(kinematics.MRP2C(sigma)).T


def to_mrp(R: Array) -> Array:
    return np.asarray(kinematics.C2MRP(R.T))


def attitude_error(q: Array, q_desired: Array) -> Array:
    return np.asarray(4 * np.array(_guidance(q, np.zeros(3), q_desired, np.zeros(3)).sigma_BR))


def rate_error(q: Array, Omega: Array, q_desired: Array, Omega_desired: Array) -> Array:
    return np.array(_guidance(q, Omega, q_desired, Omega_desired).omega_BR_B)


def _guidance(q: Array, Omega: Array, q_desired: Array, Omega_desired: Array) -> Any:
    """Run the C module `attTrackingError` once, and return its message."""
    navigation, reference = messaging.NavAttMsgPayload(), messaging.AttRefMsgPayload()
    navigation.sigma_BN, navigation.omega_BN_B = kinematics.EP2MRP(q), Omega
    reference.sigma_RN = kinematics.EP2MRP(q_desired)
    # The module takes the desired rate in the inertial frame.
    reference.omega_RN_N = from_quaternion(q_desired) @ Omega_desired
    messages = messaging.NavAttMsg().write(navigation), messaging.AttRefMsg().write(reference)
    module = attTrackingError.attTrackingError()
    module.attNavInMsg.subscribeTo(messages[0])
    module.attRefInMsg.subscribeTo(messages[1])
    module.SelfInit()
    module.Reset(0)
    module.UpdateState(0)
    return module.attGuidOutMsg.read()
