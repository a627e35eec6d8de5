"""Read an attitude in any of its forms, and bound the error that rounding has left in it."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

import reference_impl
from so3check.errors import UsageError
from so3check.files.documents import Section
from so3check.files.source import Floats

SPELLINGS = ("", "_rotvec", "_quat_wxyz", "_quat_xyzw")

# The worst-case round-off of a product of 100,000 rotations.
_ROUND_OFF = 1e-11
# Nine entries rounded to three decimals move a matrix by at most 1.5e-3.
_FARTHEST = 2e-3
# Numbers such as 0.5 count as exact if their last digit exceeds this share of the largest entry.
_COARSEST_ROUNDING = 2e-3


@dataclass(frozen=True)
class Attitude:
    """A rotation matrix, and a bound on the angle between it and the one that was meant."""

    R: Floats
    uncertainty: float = 0.0
    notices: tuple[str, ...] = ()


def attitude_from(section: Section, key: str) -> Attitude:
    if key.endswith("_rotvec"):
        return _from_rotation_vector(key, section.array(key, (3,)))
    if key.endswith("_quat_wxyz"):
        return _from_quaternion(key, section.array(key, (4,)))
    if key.endswith("_quat_xyzw"):
        return _from_quaternion(key, np.roll(section.array(key, (4,)), 1))
    return _from_matrix(key, section.array(key, (3, 3)))


def yawed(start: Attitude, degrees: float) -> Attitude:
    """Turn about the vertical. Right angles, as in the paper's cases, have no round-off."""
    angle = math.radians(math.remainder(degrees, 360))
    cos, sin = math.cos(angle), math.sin(angle)
    if degrees % 90 == 0:
        cos, sin = round(cos), round(sin)
    return Attitude(
        np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ start.R, start.uncertainty
    )


def rounding(values: Floats) -> float:
    """Bound each entry's error, assuming that it was rounded to the digits that it shows."""
    shown = [Decimal(repr(value)).normalize() for value in values.ravel().tolist() if value]
    if not shown:
        return 0.0
    largest = max(map(abs, shown))
    last_decimal = min(number.adjusted() - len(number.as_tuple().digits) + 1 for number in shown)
    last_digit = largest.adjusted() - max(len(number.as_tuple().digits) for number in shown) + 1
    halves = (10.0**last_decimal / 2, 10.0**last_digit / 2)
    return max((half for half in halves if half <= _COARSEST_ROUNDING * float(largest)), default=0)


def _from_matrix(key: str, typed: Floats) -> Attitude:
    U, stretches, Vt = np.linalg.svd(typed)
    distance = float(np.linalg.norm(stretches - 1))
    if distance > _FARTHEST:
        raise UsageError(
            f"{key} is not a rotation matrix: it is {distance:.2g} from the nearest orthogonal "
            "one. Check its entries and signs, and give at least four decimals"
        )
    if np.linalg.det(typed) < 0:
        raise UsageError(f"{key} is a reflection (its determinant is −1), not a rotation")
    if distance <= _ROUND_OFF:
        return Attitude(typed)
    notice = f"{key} was projected onto the nearest rotation, a change of {distance:.1e}"
    # Nine errors of e make a matrix of norm 3e, which turns by less than 3e.
    return Attitude(U @ Vt, 3 * max(rounding(typed), distance), (notice,))


def _from_quaternion(key: str, typed: Floats) -> Attitude:
    length = float(np.linalg.norm(typed))
    excess = abs(length - 1)
    if excess > _FARTHEST:
        raise UsageError(f"{key} is not a unit quaternion: its length is {length:.6g}")
    w, x, y, z = typed / length
    S = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    R = np.eye(3) + 2 * w * S + 2 * S @ S
    notice = f"{key} was scaled to length 1, a change of {excess:.1e}"
    # Four errors of e move a quaternion by 2e, and its rotation by twice that.
    return Attitude(R, 4 * max(rounding(typed), excess), (notice,) if excess > _ROUND_OFF else ())


def _from_rotation_vector(key: str, typed: Floats) -> Attitude:
    angle = float(np.linalg.norm(typed))
    if angle > 2 * math.pi + _FARTHEST:
        raise UsageError(f"{key} turns by {angle:.6g}, more than 2π: it must be in radians")
    return Attitude(reference_impl.exp(typed), math.sqrt(3) * rounding(typed))
