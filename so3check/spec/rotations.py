"""Hard rotations, each named for what makes it hard. Plain ones come first."""

import math
import random
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import exp, hat, log
from so3check.spec.curated import unit
from so3check.spec.tolerances import norm

_AXES = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0), (1, 1, 1), (1, 2, 2), (0, -3, 4), (-6, 2, -3)]
NOISES = (4e-6, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-12)


def angles() -> list[float]:
    """Return angles from 0 to π, so dense that no branch of an algorithm lies between two."""
    small = [10 ** (-k / 4) for k in range(1, 81)] + [10.0**-k for k in range(24, 301, 12)]
    near_half_turn = [np.pi - 10 ** (-k / 4) for k in range(2, 65)]
    return [k / 32 for k in range(1, 101)] + small + near_half_turn


def few_angles() -> list[float]:
    """Return fewer angles, for a function whose absolute error cannot show below 1e-16."""
    small = [10 ** (-k / 4) for k in range(1, 41)] + [10.0**-k for k in (*range(11, 17), 160, 300)]
    near_half_turn = [np.pi - 10 ** (-k / 3) for k in range(2, 46)]
    return [k / 8 for k in range(1, 25)] + small + near_half_turn


def angle_name(angle: float) -> str:
    return f"π − {np.pi - angle:.2g}" if 0 < np.pi - angle < 0.05 else f"{angle:.6g}"


def angle_of(R: Matrix) -> float:
    (a, b, c), (d, e, f), (g, h, i) = R.tolist()
    return math.atan2(math.hypot(h - f, c - g, d - b), a + e + i - 1)


def angles_beyond_half_turn() -> list[float]:
    return [np.pi + 1e-9, 3.5, 4.0, 5.0, 6.0, 2 * np.pi - 1e-7, 2 * np.pi, 7.0, 10.0, 30.0, 100.0]


def rotation_vectors(sweep: list[float]) -> Iterator[tuple[str, Vector]]:
    landmarks = [np.pi / 2, 2 * np.pi / 3, np.pi, np.pi - 0.03, 1e-8, 1e-9]
    pairs = [(0.0, _AXES[0]), *product(landmarks, _AXES)]
    pairs += [(angle, _AXES[5 + k % 3]) for k, angle in enumerate(sweep)]
    for angle, axis in pairs:
        yield f"angle {angle_name(angle)} about {axis}", angle * unit(*axis)


def rotations(sweep: list[float]) -> Iterator[tuple[str, Matrix]]:
    for axis in product((1, -1, 0), repeat=3):
        if axis > (0, 0, 0):
            n = np.array(axis, dtype=float)
            yield f"exact half turn about {axis}", 2 * np.outer(n, n) / (n @ n) - I3
    for name, v in rotation_vectors(sweep):
        yield name, exp(v)
    nudge = np.diag([9e-16, 0, 0])
    yield "angle 1e-9, with a trace rounded above 3", exp(1e-9 * I3[0]) + nudge
    yield "half turn, with a trace rounded below −1", np.diag([1.0, -1, -1]) - nudge


def cube_rotations() -> Iterator[tuple[str, Matrix]]:
    """Yield the 24 rotations whose entries are whole numbers."""
    for order, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        if np.linalg.det(R := I3[list(order)] * signs + 0.0) > 0:
            yield "axes onto axes", R


def branching_rotations() -> Iterator[tuple[str, Matrix]]:
    """Yield rotations with each quaternion component the largest, and on both sides of each tie."""
    yield from cube_rotations()
    yield from rotations(few_angles())
    for shift, signs, angle in product(range(3), product((1, -1), repeat=2), (2.2, -2.8)):
        axis = tuple(np.roll((6, 3 * signs[0], 2 * signs[1]), shift).tolist())
        yield f"angle {angle} about {axis}", exp(angle * unit(*axis))
    for shift, gap in product(range(3), (0, 1e-15, -1e-15, 1e-8, -1e-8)):
        for name, angle, axis in (
            ("two diagonal entries tie", 2.8, (1, gap - 1, 0.4)),
            ("two diagonal entries tie at a half turn", np.pi, (1, gap - 1, 0.4)),
            ("three diagonal entries tie", 2.8, (1, gap - 1, 1)),
            ("the trace is zero", 2 * np.pi / 3 + gap, (6, -3, 2)),
            ("the trace ties with an entry", 2 * np.arctan(7 / 6) + gap, (6, -3, 2)),
        ):
            yield name + f", to {gap:g}" * bool(gap), exp(angle * unit(*np.roll(axis, shift)))


def drifts(R: Matrix, noise: float, rng: random.Random) -> list[tuple[str, Matrix]]:
    scatter = np.reshape([rng.uniform(-1, 1) for _ in range(9)], (3, 3))
    return [
        ("one column stretched", R * [1 + noise, 1, 1]),
        ("shrunk", R * (1 - noise)),
        ("with noise", R + noise * scatter),
    ]


def drifted_rotations() -> Iterator[tuple[str, Matrix, Vector, float]]:
    """Yield matrices off SO(3), each with its original rotation vector and its noise."""
    rng = random.Random("drift")
    axes = [(0, 0, 1), (1, 0, 0), (1, 1, 1), (1, -1, 0), (-6, 2, -3)]
    for noise in NOISES:
        for k, angle in enumerate(
            (np.pi, np.pi, np.pi - noise, np.pi - 1e-3, 2.0, 1e-3, noise, 0.0)
        ):
            axis = axes[k if k < 2 else rng.randrange(len(axes))]
            for v in (angle * unit(*axis), *([angle * unit(*axes[rng.randrange(2, 5)])] * (k < 2))):
                R = exp(v) if angle < np.pi else I3 + 2 * hat(v / angle) @ hat(v / angle)
                for how, drifted in drifts(R, noise, rng):
                    yield f"angle {angle:.6g}, {how} by {noise:g}", drifted, v, noise


def nearby_rotation(R: Matrix, rng: random.Random) -> Matrix:
    return exp(nearby_vector(log(R), rng))


def nearby_vector(v: Vector, rng: random.Random) -> Vector:
    """Return a nearby vector for the search, with another axis or another distance from kπ."""
    angle = norm(v)
    axis = v / angle if angle else np.array([0.0, 0, 1])
    landmark = np.pi * round(angle / np.pi)
    offset = angle - landmark or -1e-15
    move, factor = rng.random(), 10 ** rng.gauss(0, rng.choice((1.0, 0.3, 0.1, 0.01)))
    if move < 0.35:
        offset = np.clip(offset * factor, -np.pi / 2, np.pi / 2)
    elif move < 0.55:
        axis = np.array([rng.gauss(0, 1) for _ in range(3)])
        # Branches that pick an axis go wrong where one or two of its parts are small.
        if move > 0.42:
            axis = np.sign(axis) * (1 + np.abs(axis) / 4)
            axis[rng.sample(range(3), rng.choice((1, 2, 2)))] *= abs(offset) ** rng.uniform(0.3, 1)
    else:
        axis = axis.copy()
        smallest = np.argsort(np.abs(axis))
        parts = rng.choice((smallest[:1], smallest[1:2], smallest[:2]))
        axis[parts] = (axis[parts] + (axis[parts] == 0) * 1e-9) * factor * rng.choice((1, 1, 1, -1))
    return np.asarray(abs(landmark + offset) * axis / norm(axis))
