"""Hard Euler angles. They are stored for two sequences, and relabelled exactly for the others."""

import random
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import cycle, product

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import exp
from so3check.spec import builders, rotations
from so3check.spec.conversions import from_euler, intrinsic, middle_from_pole
from so3check.spec.sources import Source

POLES = {"ZYX": (np.pi / 2, -np.pi / 2), "ZXZ": (0.0, np.pi)}
# Every sequence gets the cases whose names begin so.
ESSENTIAL = ("gimbal lock", "general")


def stored_as(sequence: str) -> str:
    return "ZXZ" if sequence[0] == sequence[2] else "ZYX"


@cache
def _relabelling(sequence: str) -> tuple[Matrix, Vector]:
    """The rotation that takes the stored sequence's axes to this one's, and each angle's sign."""
    (i, j, _), _ = intrinsic(sequence)
    stored, _ = intrinsic(stored_as(sequence))
    P = np.zeros((3, 3))
    P[[i, j, 3 - i - j], [stored[0], stored[1], 3 - stored[0] - stored[1]]] = 1
    P[:, 1] *= round(np.linalg.det(P))
    return P, P.sum(axis=0)[stored]


def relabelled(sequence: str, value: Vector | Matrix) -> Vector | Matrix:
    """Angles or a matrix of the stored sequence, for this one. No number is rounded."""
    P, signs = _relabelling(sequence)
    return P @ value @ P.T if value.ndim == 2 else (signs * value)[intrinsic(sequence)[1]]


def _outer(rng: random.Random) -> float:
    """Far from 0 and π, where a wrong sign would not show."""
    return round(rng.uniform(0.2, 2.9), 2) * rng.choice((1, -1))


def hard_angles(sequence: str, per_decade: int) -> Iterator[tuple[str, Vector]]:
    rng = random.Random(sequence)

    def around(middle: float) -> Vector:
        return np.array([_outer(rng), middle, _outer(rng)])

    yield "general angles", np.array([0.3, 1.0, -0.7])
    for pole in POLES[sequence]:
        yield "gimbal lock", np.array([0.3, pole, -0.7])
        yield "gimbal lock, with large outer angles", np.array([-2.9, pole, -1.8])
    for pole in POLES[sequence]:
        for k in range(1, 15 * per_decade + 1):
            offset = 10 ** (-k / per_decade)
            yield f"{offset:.2g} from gimbal lock", around(pole + rng.choice((1, -1)) * offset)
    for k in range(2, 30):
        offset, place = 10 ** (-k / 2), k % 3
        for label, landmark in (("0", 0.0), ("π", np.pi) if k % 2 else ("π/2", np.pi / 2)):
            angles = around(rng.uniform(0.4, 1.2))
            angles[place] = (landmark - offset) * rng.choice((1, -1))
            yield f"an angle {offset:.2g} from {label}", angles
    for size in (1e-3, 1e-6, 1e-9, 1e-200):
        yield f"all angles near {size:g}", size * around(1.0)
    for k in range(24):
        yield f"sample {k}", around(_outer(rng))


def hard_matrices(sequence: str) -> Iterator[tuple[str, Matrix]]:
    """Made through a quaternion, so that a small entry is rounded as much as a large one."""
    for name, angles in hard_angles(sequence, per_decade=4):
        yield name, from_euler(sequence, angles)
    (i, j, last), _ = intrinsic(sequence)
    for pole in POLES[sequence]:
        R = exp(1.1 * I3[i]) @ np.round(exp(pole * I3[j])) @ exp(-0.4 * I3[last])
        R[i, last] = np.round(R[i, last])
        yield "gimbal lock, with exact zeros", R.copy()
        R[i, last] *= 1 + 4e-16
        yield "gimbal lock, with an entry rounded beyond 1", R
    yield from rotations.cube_rotations()


def drifted_matrices(sequences: Sequence[str]) -> Iterator[tuple[str, str, Matrix, Matrix, float]]:
    """The name, the sequence, a matrix off SO(3), the rotation that it came from, and the noise."""
    rng, in_turn = random.Random("drift"), cycle(sequences)
    for noise, side, power in product(rotations.NOISES, (0, 1), (np.inf, 1, 0.5)):
        sequence, offset = next(in_turn), noise**power
        pole = POLES[stored_as(sequence)][side]
        R = from_euler(sequence, np.array([_outer(rng), pole - offset, _outer(rng)]))
        place = f"{offset:.2g} from gimbal lock" if offset else "gimbal lock"
        for how, drifted in (("grown", R * (1 + noise)), *rotations.drifts(R, noise, rng)[1:]):
            yield f"{place}, {how} by {noise:g}", sequence, drifted, R, noise
    for name, drifted, v, noise in list(rotations.drifted_rotations())[::4]:
        yield name, next(in_turn), drifted, exp(v), noise


def generated(source: Source, sequences: Sequence[str]) -> tuple[str, Vector]:
    """Each angle is ordinary, or at or near a multiple of π/2."""
    sequence = source.pick(*sequences)
    angles = np.array([source.pick(1, -1) * builders.angle(source) for _ in range(3)])
    return sequence, angles + np.pi / 2 * np.array([0, source.pick(0, 1, -1), 0])


def nearby_angles(sequence: str, angles: Vector, rng: random.Random) -> Vector:
    """A move of the search: of one angle to or from its landmark, or of an outer one anywhere."""
    angles, move = angles.copy(), rng.random()
    factor = 10 ** rng.gauss(0, rng.choice((1.0, 0.3, 0.1, 0.01)))
    if move < 0.45:
        offset = middle_from_pole(sequence, angles)
        angles[1] += np.clip((offset or 1e-15) * factor, -np.pi / 2, np.pi / 2) - offset
    elif move < 0.7:
        offsets = angles - np.pi / 2 * np.round(angles / (np.pi / 2))
        k = np.abs(offsets).argmin()
        angles[k] += np.clip((offsets[k] or 1e-15) * factor, -1, 1) - offsets[k]
    else:
        angles[rng.choice((0, 2))] = rng.uniform(-np.pi, np.pi)
    return angles
