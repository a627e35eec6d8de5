"""The ways in which a log's numbers can be read, and the rotations that they then stand for.

Quaternions here are Hamilton's, with the scalar last as in SciPy, one to a row.
"""

import math
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from so3check.files.source import Floats

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
ANGLE_UNITS = {"rad": 1.0, "deg": math.pi / 180}
RATE_UNITS = {"rad/s": 1.0, "deg/s": math.pi / 180}
DIRECTIONS = ("body-to-inertial", "inertial-to-body")
RATE_FRAMES = ("body", "inertial")
_SEQUENCES = [a + b + c for a, b, c in product("ZYX", repeat=3) if a != b != c]
_SEQUENCES.sort(key=lambda sequence: sequence[0] == sequence[2])
_ANGLE_FORMS = dict.fromkeys(["ZYX", "xyz", "rotvec", *_SEQUENCES, *map(str.lower, _SEQUENCES)])
# By the number of columns. Among readings that fit equally well, the earlier one is chosen.
FORMS = {
    4: ("wxyz", "xyzw"),
    9: ("matrix",),
    3: (*_ANGLE_FORMS, "mrp"),
}
CHOICES = {
    "form": tuple(form for forms in FORMS.values() for form in forms),
    "direction": DIRECTIONS,
    "rate_frame": RATE_FRAMES,
    "time_unit": tuple(TIME_UNITS),
    "angle_unit": tuple(ANGLE_UNITS),
    "rate_unit": tuple(RATE_UNITS),
}
# Every way to swap and negate three axes, the identity first.
SIGNED_PERMUTATIONS = [
    np.diag(signs) @ np.eye(3)[list(order)]
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
]


class Conventions(NamedTuple):
    """One reading of a log. Each field has the values of the flag of that name."""

    form: str
    direction: str
    rate_frame: str
    time_unit: str
    angle_unit: str
    rate_unit: str

    @property
    def has_angles(self) -> bool:
        return self.form in _ANGLE_FORMS

    @property
    def radians_per_unit(self) -> float:
        """The turn that a change of 1 in an angle or a Rodrigues parameter makes, at most."""
        return ANGLE_UNITS[self.angle_unit] if self.has_angles else 4 if self.form == "mrp" else 1

    def differences(self, other: "Conventions") -> list[str]:
        return [name for name in self._fields if getattr(self, name) != getattr(other, name)]


def lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def cross(a: Floats, b: Floats) -> Floats:
    """Return a × b for each row. Unlike `numpy.cross`, this does not copy its arguments."""
    result = np.empty(np.broadcast_shapes(a.shape, b.shape))
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        result[..., i] = a[..., j] * b[..., k] - a[..., k] * b[..., j]
    return result


def quaternions(values: Floats, form: str, angle_unit: str) -> Floats:
    """Convert attitudes as they are logged to unit quaternions.

    SciPy's `from_euler` and `from_matrix` each take longer than reading the whole log, and
    `from_matrix` treats imperfect matrices differently in each release.
    """
    if form in FORMS[4]:
        q = values[:, [1, 2, 3, 0]] if form == "wxyz" else values
        return np.asarray(q / lengths(q)[:, None])
    if form == "matrix":
        return _from_matrices(values.reshape(-1, 3, 3))
    if form == "mrp":
        squares = lengths(values)[:, None] ** 2
        return np.asarray(np.hstack([2 * values, 1 - squares]) / (1 + squares))
    angles = values * ANGLE_UNITS[angle_unit]
    if form == "rotvec":
        half = lengths(angles)[:, None] / 2
        return np.hstack([angles / 2 * np.sinc(half / np.pi), np.cos(half)])
    factors = np.zeros((3, len(values), 4))
    for factor, axis, angle in zip(factors, form.lower(), angles.T, strict=True):
        factor[:, "xyz".index(axis)], factor[:, 3] = np.sin(angle / 2), np.cos(angle / 2)
    first, second, third = factors if form.isupper() else factors[::-1]
    return multiply(multiply(first, second), third)


def _from_matrices(R: Floats) -> Floats:
    """Take the longest row of 4 q qᵀ, whose entries are linear in those of R."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = R.transpose(1, 2, 0)
    outer = np.array(
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    row = outer[np.einsum("iin->in", outer).argmax(axis=0), :, np.arange(len(R))]
    # One step of the power method gives the nearest rotation, whichever row was taken.
    q = np.einsum("ijn,nj->ni", outer, row)
    return np.asarray(q / lengths(q)[:, None])


def multiply(p: Floats, q: Floats) -> Floats:
    (a, b, c, d), (x, y, z, w) = p.T, q.T
    return np.column_stack(
        [
            d * x + a * w + b * z - c * y,
            d * y + b * w + c * x - a * z,
            d * z + c * w + a * y - b * x,
            d * w - a * x - b * y - c * z,
        ]
    )


def inverse(q: Floats) -> Floats:
    return np.asarray(q * [-1.0, -1.0, -1.0, 1.0])


def rotate(q: Floats, vectors: Floats) -> Floats:
    """Return R v for each row. The quaternions need not have length 1."""
    twice = cross(q[:, :3], vectors)
    twice *= 2 / np.einsum("ij,ij->i", q, q)[:, None]
    result = cross(q[:, :3], twice)
    result += vectors
    twice *= q[:, 3:]
    result += twice
    return result


def turns(before: Floats, after: Floats, frame: str = "body") -> Floats:
    """Return the rotation vector from each attitude to the next, in the given frame."""
    pair = (inverse(before), after) if frame == "body" else (after, inverse(before))
    q = multiply(*pair)
    sine = np.maximum(lengths(q[:, :3]), 1e-300)
    factor = np.copysign(2 * np.arctan2(sine, np.abs(q[:, 3])) / sine, q[:, 3])
    return np.asarray(q[:, :3] * factor[:, None])


def defects(values: Floats) -> Floats:
    """Return how far each quaternion's length is from 1, or each RᵀR from the identity."""
    if values.shape[1] == 4:
        return np.abs(lengths(values) - 1)
    if values.shape[1] == 3:
        return np.zeros(len(values))
    x, y, z = (values[:, at::3] for at in range(3))
    pairs = ((x, x), (y, y), (z, z), (x, y), (x, z), (y, z))
    worst = np.max([np.abs(np.einsum("ij,ij->i", a, b) - (a is b)) for a, b in pairs], axis=0)
    is_reflection = np.einsum("ij,ij->i", cross(x, y), z) < 0
    return np.asarray(np.where(is_reflection, np.maximum(worst, 2), worst))


def spell_axes(matrix: Floats) -> str:
    """Write a signed permutation as the components that it picks, such as (y, −x, z)."""
    parts = ["−" * int(row.sum() < 0) + "xyz"[int(np.abs(row).argmax())] for row in matrix]
    return f"({', '.join(parts)})"
