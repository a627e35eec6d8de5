"""Quaternions, Euler angles and the Jacobians in float64: to build inputs, and for the search."""

from functools import cache
from math import atan2, cos, hypot, pi, remainder, sin

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import hat, log

CONJUGATE = np.array([1.0, -1, -1, -1])


def product(p: Vector, q: Vector) -> Vector:
    w, x, y, z = p.tolist()
    return np.asarray(np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]]) @ q)


def quaternion_of(v: Vector) -> Vector:
    """Of a rotation vector. Beyond a half turn its scalar is negative."""
    half = hypot(*v) / 2
    return np.array([cos(half), *(sinc(half) / 2 * v)])


def vector_of(q: Vector) -> Vector:
    """The inverse of `quaternion_of`, of length up to 2π."""
    sine = hypot(*q[1:])
    return 2 * atan2(sine, q[0]) * (q[1:] / sine if sine else I3[2])


def angle_between(p: Vector, q: Vector) -> float:
    """Between their attitudes, from their chord: a length other than one counts too."""
    chord = min(hypot(*(p - q).tolist()), hypot(*(p + q).tolist()))
    return min(pi, 4 * float(np.arcsin(min(1.0, chord / 2))))


def from_quaternion(q: Vector) -> Matrix:
    S = hat(q[1:])
    return np.asarray(I3 + 2 * (q[0] * S + S @ S) / (q @ q))


def to_quaternion(R: Matrix) -> Vector:
    return quaternion_of(log(R))


def great_circle(q0: Vector, q1: Vector, t: float) -> Vector:
    """Whether or not it is the shorter arc between the attitudes."""
    return product(q0, quaternion_of(t * vector_of(product(CONJUGATE * q0, q1))))


def slerp(q0: Vector, q1: Vector, t: float) -> Vector:
    return great_circle(q0, -q1 if q0 @ q1 < 0 else q1, t)


@cache
def intrinsic(sequence: str) -> tuple[list[int], slice]:
    """The axes and the order of the angles: an extrinsic sequence is an intrinsic one reversed."""
    order = slice(None, None, 1 if sequence.isupper() else -1)
    return ["XYZ".index(axis) for axis in sequence.upper()[order]], order


def euler_quaternion(sequence: str, angles: Vector) -> Vector:
    axes, order = intrinsic(sequence)
    w, v = 1.0, [0.0, 0.0, 0.0]
    for i, angle in zip(axes, angles.tolist()[order], strict=True):
        c, s, j, k = cos(angle / 2), sin(angle / 2), (i + 1) % 3, (i + 2) % 3
        w, v[i] = c * w - s * v[i], c * v[i] + s * w
        v[j], v[k] = c * v[j] + s * v[k], c * v[k] - s * v[j]
    return np.array([w, *v])


def from_euler(sequence: str, angles: Vector) -> Matrix:
    return from_quaternion(euler_quaternion(sequence, angles))


def to_euler(sequence: str, R: Matrix) -> Vector:
    """The first angle from a column of R, and the others from what that turn leaves."""
    (i, j, last), order = intrinsic(sequence)
    k, parity = 3 - i - j, 1 if (j - i) % 3 == 1 else -1
    column, across = R[:, last], hypot(R[j, last], R[k, last])
    if last == i:
        first, middle = atan2(column[j], -parity * column[k]), atan2(across, column[i])
    else:
        first, middle = atan2(-parity * column[j], column[k]), atan2(parity * column[i], across)
    row = cos(first) * R[j] + parity * sin(first) * R[k]
    third = atan2(-parity * row[k] if last == i else parity * row[i], row[j])
    return np.array([first, middle, third][order])


def middle_from_pole(sequence: str, angles: Vector) -> float:
    """The signed distance of the middle angle from gimbal lock."""
    return remainder(angles[1] - (0 if sequence[0] == sequence[2] else pi / 2), pi)


def exp_jacobian(v: Vector) -> Matrix:
    angle = hypot(*v)
    return _across(v, sinc(angle)) - hat(sinc(angle / 2) ** 2 / 2 * v)


def log_jacobian(R: Matrix) -> Matrix:
    v = log(R)
    half = hypot(*v) / 2
    return _across(v, cos(half) / sinc(half)) + hat(v / 2)


def _across(v: Vector, factor: float) -> Matrix:
    """Keeps v, and scales the plane at right angles to it."""
    axis = v / (hypot(*v) or 1)
    return np.asarray(factor * I3 + (1 - factor) * np.outer(axis, axis))


def sinc(x: float) -> float:
    return sin(x) / x if x else 1.0
