"""Euler angles, in radians. As in SciPy, "ZYX" is intrinsic and "zyx" extrinsic."""

import re

from mpmath import atan2, hypot, mpf, workdps

from so3check.oracles.algebra import (
    Matrix,
    Numbers,
    Vector,
    guarded,
    matrix,
    multiply,
    spread,
    vector,
)
from so3check.oracles.rotations import about_axis, nearest_rotation


def from_euler(sequence: str, angles: Numbers, *, digits: int = 50) -> Matrix:
    """The product of three turns about coordinate axes."""
    axes, order = _intrinsic(sequence)
    with workdps(guarded(digits)):
        lost = spread(vector(angles))
    with workdps(guarded(digits) + 2 * lost):
        return multiply(*map(about_axis, axes, vector(angles)[order]))


def to_euler(sequence: str, R: Numbers, *, digits: int = 50) -> Vector:
    """The angles of the rotation nearest to R. At gimbal lock the third is zero.

    The outer two are in [−π, π]. The middle one is in [0, π] if the outer axes are the same, and
    otherwise in [−π/2, π/2].
    """
    (i, j, last), order = _intrinsic(sequence)
    k, parity = 3 - i - j, 1 if (j - i) % 3 == 1 else -1
    with workdps(guarded(digits)):
        resolved = guarded(digits) + spread([x for row in matrix(R) for x in row])
    # The outer angles lose as many digits as the distance from gimbal lock has zeros.
    with workdps(resolved + guarded(digits) + digits):
        R = nearest_rotation(R)
        distance = hypot(R[j][last], R[k][last])
        if last == i:
            middle = atan2(distance, R[i][i])
            first, third = atan2(R[j][i], -parity * R[k][i]), atan2(R[i][j], parity * R[i][k])
        else:
            middle = atan2(parity * R[i][k], distance)
            first, third = atan2(-parity * R[j][k], R[k][k]), atan2(-parity * R[i][j], R[i][i])
        if distance * 10**resolved < 1:
            if sequence.isupper():
                first, third = atan2(parity * R[k][j], R[j][j]), mpf(0)
            else:
                sine = -parity * R[j][k] if last == i else parity * R[j][i]
                first, third = mpf(0), atan2(sine, R[j][j])
        return tuple([first, middle, third][order])


def _intrinsic(sequence: str) -> tuple[list[int], slice]:
    """The axes and the order of the angles: an extrinsic sequence is an intrinsic one reversed."""
    if not re.fullmatch("[XYZ]{3}|[xyz]{3}", sequence) or sequence[1] in sequence[::2]:
        raise ValueError(f"{sequence!r} is not an Euler sequence, such as 'ZYX' or 'zxz'")
    order = slice(None, None, 1 if sequence.isupper() else -1)
    return ["XYZ".index(axis) for axis in sequence.upper()[order]], order
