"""A candidate for so3check. Replace the bodies of exp and log by calls to your own code.

Offer only the functions that your code has, and delete the others. The end of this file lists them
all. Where there is no answer, raise an exception. Leave the arguments unchanged. Printing is
harmless.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

# A function outside the paper is judged only if it has a key here, as in "slerp": {}. Claims for
# one function stand under that key, as in "to_euler": {"sequences": ["ZYX"]}.
DECLARES = {"scheme": "paper", "precision": "float64"}


def exp(v: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rotation by the angle ‖v‖ about v."""
    x, y, z = v
    S = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    angle = math.hypot(x, y, z)
    # The half angle avoids 1 - cos(angle), which cancels when the angle is small.
    R: NDArray[np.float64] = np.eye(3) + _sinc(angle) * S + _sinc(angle / 2) ** 2 / 2 * (S @ S)
    return R


def log(R: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rotation vector of R, of length at most π."""
    sine_axis = np.array([R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]]) / 2
    cosine = (np.trace(R) - 1) / 2
    angle = math.atan2(math.hypot(*sine_axis), cosine)
    if cosine > 0:
        return np.array(sine_axis / _sinc(angle))
    # Toward a half turn the sine vanishes, but the symmetric part still holds the axis.
    outer = (R + R.T) / 2 - cosine * np.eye(3)
    axis: NDArray[np.float64] = outer[np.argmax(np.diag(outer))]
    return math.copysign(angle, axis @ sine_axis) / math.hypot(*axis) * axis


def _sinc(x: float) -> float:
    return math.sin(x) / x if x else 1.0


# For reference, these are the functions that you may offer. Any one of them is enough.
# Those down to geometric_phase are the paper's, and their `body` has m, g, J and rho.
# The scheme of step is "paper", "symmetric", or "generic" with an "order".
#
# begin signature table
#   exp(v)                                           -> R
#   log(R)                                           -> v
#   relative_attitude(body, h, Pi)                   -> F
#   step(body, h, R, Pi, u)                          -> R_next, Pi_next
#   linearize(body, h, R, Pi)                        -> A, B, C, D
#   extremal(body, h, N, R0, Pi0, lam0)              -> R_N, Pi_N, u
#   sensitivity(body, h, N, R0, Pi0, lam0)           -> Psi12
#   solve(body, h, N, R0, Pi0, R_target, Pi_target)  -> u
#   geometric_phase(body, Gamma)                     -> phase
#   propagate(J, h, R, Pi, torque)                   -> R_next, Pi_next
#   integrate_rate(h, R, Omega_start, Omega_end)     -> R_next
#   from_quaternion(q)                               -> R
#   to_quaternion(R)                                 -> q
#   slerp(q0, q1, t)                                 -> q
#   from_euler(sequence, angles)                     -> R
#   to_euler(sequence, R)                            -> angles
#   exp_jacobian(v)                                  -> jacobian
#   log_jacobian(R)                                  -> jacobian
#   quaternion_multiply(p, q)                        -> product
#   quaternion_rotate(q, v)                          -> rotated
#   attitude_error(q, q_desired)                     -> error
#   rate_error(q, Omega, q_desired, Omega_desired)   -> error
#   from_mrp(sigma)                                  -> R
#   to_mrp(R)                                        -> sigma
#   align_vectors(inertial, body, weights)           -> R
#   transform_inertia(m, J, R, offset)               -> inertia
# end signature table
