"""Right quaternion algebra, tracking errors, MRPs, alignment and inertia, written to be broken."""

from math import atan2, hypot, tan

import numpy as np

from tests.power.baseline import I3, hat
from tests.power.baseline_rotations import from_quaternion, to_quaternion

DECLARES = {}
# The number of axes of each function's first array.
AXES = dict.fromkeys(("quaternion_multiply", "quaternion_rotate", "attitude_error"), 1)
AXES |= {"rate_error": 1, "from_mrp": 1, "to_mrp": 2, "align_vectors": 2, "transform_inertia": 2}
PARTNERS = ("from_quaternion", "quaternion_multiply", "attitude_error", "from_mrp")
OFFERED_AS = {name: name for name in AXES}
OFFERED_AS |= {"chord_error": "attitude_error", "align_two": "align_vectors"}
OFFERED_AS |= {f"stacked_{name}": name for name in AXES}
SCHEMES = {
    name: {function: {"batches": name.startswith("stacked")}}
    for name, function in OFFERED_AS.items()
}
SCHEMES["chord_error"] = {"attitude_error": {"length": "chord"}}
SCHEMES["align_two"] = {"align_vectors": {"two_vectors": True}}


def inverse(q):
    return q * [1, -1, -1, -1]


def unit(v):
    return v / hypot(*v)


def quaternion_multiply(p, q):
    (a, b, c, d), (w, x, y, z) = p, q
    scalar = a * w - b * x - c * y - d * z
    across = np.array([c * z - d * y, d * x - b * z, b * y - c * x])
    return np.array([scalar, *(a * q[1:] + w * p[1:] + across)])


def quaternion_rotate(q, v):
    t = 2 * hat(q[1:]) @ v
    return v + q[0] * t + hat(q[1:]) @ t


def error_quaternion(q, q_desired):
    delta = quaternion_multiply(inverse(q_desired), q)
    return -delta if delta[0] < 0 else delta


def attitude_error(q, q_desired):
    cosine, *axis = error_quaternion(q, q_desired)
    sine = hypot(*axis)
    return np.array(axis) * (2 * atan2(sine, cosine) / sine if sine > 0 else 2)


def chord_error(q, q_desired):
    return 2 * error_quaternion(q, q_desired)[1:]


def rate_error(q, Omega, q_desired, Omega_desired):
    to_body = from_quaternion(q).T @ from_quaternion(q_desired)
    return Omega - to_body @ Omega_desired


def from_mrp(sigma):
    square, S = sigma @ sigma, hat(sigma)
    return I3 + (8 * S @ S + 4 * (1 - square) * S) / (1 + square) ** 2


def to_mrp(R):
    q = to_quaternion(R)
    sigma = q[1:] / (1 + q[0])
    return -sigma / (sigma @ sigma) if sigma @ sigma > 1 else sigma


def align_vectors(inertial, body, weights):
    B = (inertial.T * weights) @ body
    U, _, Vt = np.linalg.svd(B)
    handedness = np.sign(np.linalg.det(U @ Vt))
    return U @ np.diag([1, 1, handedness]) @ Vt


def triad(rows):
    first, second = rows
    normal = unit(np.cross(first, second))
    return np.array([first, np.cross(normal, first), normal])


def align_two(inertial, body, weights):
    """Blend the two TRIAD solutions in the plane of the vectors, which is optimal."""
    A, B = triad(inertial), triad(body)
    misfit = atan2(*(A @ inertial[1])[1::-1]) - atan2(*(B @ body[1])[1::-1])
    turn = np.angle(weights[0] + weights[1] * np.exp(1j * misfit))
    return A.T @ from_mrp(tan(turn / 4) * I3[2]) @ B


def plain_quest(B):
    """Solve for the Gibbs vector, which is infinite at a half turn. Only faults call this."""
    z, S = (B - B.T)[[2, 0, 1], [1, 2, 0]], B + B.T - np.trace(B) * I3
    K = np.block([[np.trace(B), z], [z[:, None], S]])
    gibbs = np.linalg.solve(np.linalg.eigvalsh(K)[-1] * I3 - S, z)
    return from_quaternion(unit(np.array([1, *gibbs])))


def transform_inertia(m, J, R, offset):
    shift = m * (offset @ offset * I3 - np.outer(offset, offset))
    return R @ J @ R.T + shift


def stacked(function, axes):
    """Answer one member after another. A single input's first array has so many axes."""

    def either(*arguments):
        arrays = [x for x in arguments if np.ndim(x)]
        if arrays[0].ndim == axes:
            return function(*arguments)
        members = [[x[n] if np.ndim(x) else x for x in arguments] for n in range(len(arrays[0]))]
        return np.array([function(*member) for member in members])

    return either


globals().update({f"stacked_{name}": stacked(globals()[name], n) for name, n in AXES.items()})
