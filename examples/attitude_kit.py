"""Everyday attitude code in NumPy: conversions, tracking errors, alignment, integrators and more.

    so3check check examples/attitude_kit.py

Quaternions are Hamilton's, with the scalar first. The rotation functions are accurate to round-off
without a threshold, and take arrays stacked along leading axes.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_INTRINSIC = [a + b + c for a, b, c in product("XYZ", repeat=3) if a != b != c]
SEQUENCES = _INTRINSIC + [sequence.lower() for sequence in _INTRINSIC]

DECLARES = {
    "exp": {"batches": True},
    "log": {"batches": True},
    "from_quaternion": {"batches": True},
    "to_quaternion": {"batches": True},
    "slerp": {"batches": True},
    "from_euler": {"batches": True, "sequences": SEQUENCES},
    "to_euler": {"batches": True, "sequences": SEQUENCES},
    "exp_jacobian": {"batches": True},
    "log_jacobian": {"batches": True},
    "quaternion_multiply": {"batches": True},
    "quaternion_rotate": {"batches": True},
    "attitude_error": {"batches": True},
    "rate_error": {"batches": True},
    "from_mrp": {"batches": True},
    "to_mrp": {"batches": True},
    "align_vectors": {"batches": True},
    "transform_inertia": {"batches": True},
    "propagate": {"order": 4},
    "integrate_rate": {"order": 4},
}

_I = np.eye(3)
_CONJUGATE = np.array([1.0, -1, -1, -1])
_GENERATORS = np.cross(_I[None, :], _I[:, None]).reshape(3, 9)  # S(e₁), S(e₂), S(e₃), flattened


def exp(v: Array) -> Array:
    """exp S(v), through the quaternion (cos θ/2, sin θ/2 · v/θ)."""
    half = _norm(v) / 2
    return from_quaternion(np.concatenate([np.cos(half), _sinc(half) * v / 2], axis=-1))


def log(R: Array) -> Array:
    """The rotation vector, of length at most π."""
    return _rotation_vector(to_quaternion(R))


def from_quaternion(q: Array) -> Array:
    """R = I + 2 (w S + S²) / ‖q‖², where S is the cross-product matrix of the vector part."""
    S = _hat(q[..., 1:])
    return np.asarray(_I + 2 * (q[..., :1, None] * S + S @ S) / _dot(q, q)[..., None])


def to_quaternion(R: Array) -> Array:
    """The quaternion of the rotation nearest to R, with w ≥ 0.

    It is the leading eigenvector of K, which is 4 q qᵀ on SO(3). K's largest row is off it by as
    much as R is off SO(3), and each product with K multiplies the error by that much again.
    """
    trace = np.trace(R, axis1=-2, axis2=-1)[..., None, None]
    K = np.empty((*R.shape[:-2], 4, 4))
    K[..., :1, :1] = 1 + trace
    K[..., 0, 1:] = K[..., 1:, 0] = R.reshape(*R.shape[:-2], 9) @ _GENERATORS.T
    K[..., 1:, 1:] = R + np.swapaxes(R, -1, -2) + (1 - trace) * _I
    largest = np.argmax(np.diagonal(K, axis1=-2, axis2=-1), axis=-1)
    q = (np.take_along_axis(K, largest[..., None, None], axis=-2) @ K @ K @ K)[..., 0, :]
    return q / np.copysign(_norm(q), q[..., :1])


def slerp(q0: Array, q1: Array, t: float | Array) -> Array:
    """(sin (1 − t)φ · q₀ + sin tφ · q₁) / sin φ, with q₁'s sign chosen to make φ ≤ π/2."""
    q1 = np.where(_dot(q0, q1) < 0, -q1, q1)
    phi = 2 * np.arctan2(_norm(q1 - q0), _norm(q1 + q0))
    s = np.asarray(t)[..., None]
    q = (1 - s) * _sinc((1 - s) * phi) * q0 + s * _sinc(s * phi) * q1
    return np.asarray(q / _norm(q))


def from_euler(sequence: str, angles: Array) -> Array:
    """The product of three turns: about the body's axes for "ZYX", about fixed axes for "zyx"."""
    axes, order = _intrinsic(sequence)
    turns = exp(angles[..., order, None] * _I[axes])
    return turns[..., 0, :, :] @ turns[..., 1, :, :] @ turns[..., 2, :, :]


def to_euler(sequence: str, R: Array) -> Array:
    """Angles (a, b, c) that give R, with a and c in [−π, π].

    For a sequence such as XYX, q is the pair of complex numbers cos b/2 · exp i(a + c)/2 and
    sin b/2 · exp i(a − c)/2. At gimbal lock one vanishes, and then its argument does not matter.
    """
    (i, j, last), order = _intrinsic(sequence)
    parity = 1 if (j - i) % 3 == 1 else -1
    q = to_quaternion(R)
    plus = q[..., 0] + 1j * q[..., 1 + i]
    minus = q[..., 1 + j] + 1j * parity * q[..., 4 - i - j]
    if last == i:
        middle, sense = 2 * np.arctan2(abs(minus), abs(plus)), 1
    else:
        # A further quarter turn about the middle axis makes XYZ into XYX.
        sine = 2 * (plus * minus.conj()).real
        plus, minus = plus - minus, plus + minus
        middle, sense = np.arctan2(sine, abs(plus * minus)), -parity
    half_sum, half_difference = np.angle(plus), np.angle(minus)
    angles = np.stack(
        [half_sum + half_difference, middle, sense * (half_sum - half_difference)], -1
    )
    return np.asarray(angles - 2 * np.pi * np.round(angles / (2 * np.pi)))[..., order]


def exp_jacobian(v: Array) -> Array:
    """The right Jacobian: exp S(v + δ) = exp S(v) exp S(𝒥δ), to first order."""
    theta = _norm(v)
    return _across(v, _sinc(theta)) - _hat(_sinc(theta / 2) ** 2 * v / 2)


def log_jacobian(R: Array) -> Array:
    """The inverse of the right Jacobian: log(R exp S(ζ)) = log R + 𝒥ζ, to first order."""
    v = log(R)
    half = _norm(v) / 2
    return _across(v, np.cos(half) / _sinc(half)) + _hat(v / 2)


def quaternion_multiply(p: Array, q: Array) -> Array:
    """Hamilton's product, in which i j = k."""
    (a, u), (b, v) = np.split(p, [1], axis=-1), np.split(q, [1], axis=-1)
    return np.concatenate([a * b - _dot(u, v), a * v + b * u + _apply(_hat(u), v)], axis=-1)


def quaternion_rotate(q: Array, v: Array) -> Array:
    """R v, which takes v from the body frame to the inertial frame."""
    return _apply(from_quaternion(q), v)


def attitude_error(q: Array, q_desired: Array) -> Array:
    """The rotation vector of R_dᵀR, the short way round."""
    error = quaternion_multiply(_CONJUGATE * q_desired, q)
    # np.sign would make the error vanish at a half turn.
    return _rotation_vector(np.where(error[..., :1] < 0, -error, error))


def rate_error(q: Array, Omega: Array, q_desired: Array, Omega_desired: Array) -> Array:
    """Ω − RᵀR_d Ω_d, in the body frame."""
    return Omega - quaternion_rotate(quaternion_multiply(_CONJUGATE * q, q_desired), Omega_desired)


def from_mrp(sigma: Array) -> Array:
    """R of modified Rodrigues parameters, whose quaternion lies along (1 − ‖σ‖², 2σ)."""
    return from_quaternion(np.concatenate([1 - _dot(sigma, sigma), 2 * sigma], axis=-1))


def to_mrp(R: Array) -> Array:
    """The modified Rodrigues parameters. The quaternion has w ≥ 0, so ‖σ‖ ≤ 1."""
    q = to_quaternion(R)
    return np.asarray(q[..., 1:] / (1 + q[..., :1]))


def align_vectors(inertial: Array, body: Array, weights: Array) -> Array:
    """The rotation that best takes the rows of `body` to those of `inertial`, by the SVD."""
    U, _, Vt = np.linalg.svd(np.einsum("...n,...ni,...nj->...ij", weights, inertial, body))
    # Where U Vᵀ is a reflection, the direction that matters least is reversed.
    U[..., 2] *= np.sign(np.linalg.det(U @ Vt))[..., None]
    return np.asarray(U @ Vt)


def transform_inertia(m: float, J: Array, R: Array, offset: Array) -> Array:
    """A part's inertia, turned by R and taken about a point at the offset from its mass centre."""
    return np.asarray(R @ J @ np.swapaxes(R, -1, -2) - m * _hat(offset) @ _hat(offset))


def propagate(J: Array, h: float, R: Array, Pi: Array, torque: Array) -> tuple[Array, Array]:
    """One step of Munthe-Kaas's method: classical Runge–Kutta on (v, Π), with R′ = R exp S(v)."""
    J_inverse = np.linalg.inv(J)

    def change(state: Array) -> Array:
        S, turn = _hat(state[0]), h * (J_inverse @ state[1])
        v_change = turn + S @ (turn / 2 + S @ turn / 12)
        return np.array([v_change, _hat(state[1]) @ turn + h * torque])

    start = np.array([np.zeros(3), Pi])
    k1 = change(start)
    k2 = change(start + k1 / 2)
    k3 = change(start + k2 / 2)
    k4 = change(start + k3)
    v, Pi_next = start + (k1 + 2 * k2 + 2 * k3 + k4) / 6
    return R @ exp(v), Pi_next


def integrate_rate(h: float, R: Array, Omega_start: Array, Omega_end: Array) -> Array:
    """Magnus's series to fourth order: the mean rate, and the coning term."""
    start, end = h * Omega_start, h * Omega_end
    return R @ exp((start + end) / 2 + _hat(start) @ end / 12)


def _hat(v: Array) -> Array:
    return (v @ _GENERATORS).reshape(*v.shape[:-1], 3, 3)


def _apply(M: Array, v: Array) -> Array:
    return np.asarray((M @ v[..., None])[..., 0])


def _rotation_vector(q: Array) -> Array:
    half = np.arctan2(_norm(q[..., 1:]), q[..., :1])
    return 2 * q[..., 1:] / _sinc(half)


def _dot(a: Array, b: Array) -> Array:
    return np.asarray((a * b).sum(axis=-1, keepdims=True))


def _norm(a: Array) -> Array:
    """Free of underflow, unlike the root of a sum of squares."""
    return np.asarray(np.hypot.reduce(a, axis=-1, keepdims=True))


def _sinc(x: Array) -> Array:
    return np.asarray(np.divide(np.sin(x), x, out=np.ones_like(x), where=x != 0))


def _across(v: Array, factor: Array) -> Array:
    """The matrix that keeps v, and scales the plane at right angles to it by the factor."""
    length = _norm(v)
    axis = v / np.where(length == 0, 1, length)
    along = axis[..., :, None] * axis[..., None, :]
    return np.asarray(factor[..., None] * _I + (1 - factor[..., None]) * along)


def _intrinsic(sequence: str) -> tuple[list[int], slice]:
    """The axes and the order of the angles: an extrinsic sequence is an intrinsic one reversed."""
    if sequence not in SEQUENCES:
        raise ValueError(f"{sequence!r} is not an Euler sequence, such as 'ZYX' or 'zxz'")
    order = slice(None, None, 1 if sequence.isupper() else -1)
    return ["XYZ".index(axis) for axis in sequence.upper()[order]], order
