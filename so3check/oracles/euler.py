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
    """Convert Euler angles to a rotation matrix.

    Parameters
    ----------
    sequence : str
        Three axes. As in SciPy, "ZYX" is intrinsic and "zyx" is extrinsic.
    angles : (3,) array_like
        The angles in rad, in the order of the sequence.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3, 3) tuple of mpf
        The rotation matrix.
    """
    axes, order = _intrinsic(sequence)
    with workdps(guarded(digits)):
        lost = spread(vector(angles))
    with workdps(guarded(digits) + 2 * lost):
        return multiply(*map(about_axis, axes, vector(angles)[order]))


def to_euler(sequence: str, R: Numbers, *, digits: int = 50) -> Vector:
    """Convert a rotation matrix to Euler angles.

    Parameters
    ----------
    sequence : str
        Three axes. As in SciPy, "ZYX" is intrinsic and "zyx" is extrinsic.
    R : (3, 3) array_like
        The matrix, which is replaced by the nearest rotation.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3,) tuple of mpf
        The angles in rad. The first and third are in [−π, π]. The second is in [0, π] if the first
        and third axes are the same, and otherwise in [−π/2, π/2]. At gimbal lock the third is zero.
    """
    (i, j, last), order = _intrinsic(sequence)
    k, parity = 3 - i - j, 1 if (j - i) % 3 == 1 else -1
    with workdps(guarded(digits)):
        resolved = guarded(digits) + spread([x for row in matrix(R) for x in row])
    # At a distance of 10⁻ᵈ from gimbal lock, the first and third angles lose d digits.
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
    """Return the axes and the order of the angles. Extrinsic is intrinsic in reverse."""
    if not re.fullmatch("[XYZ]{3}|[xyz]{3}", sequence) or sequence[1] in sequence[::2]:
        raise ValueError(f"{sequence!r} is not an Euler sequence, such as 'ZYX' or 'zxz'")
    order = slice(None, None, 1 if sequence.isupper() else -1)
    return ["XYZ".index(axis) for axis in sequence.upper()[order]], order
