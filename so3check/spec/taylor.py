"""The motion of a free body by Taylor's method in float64: quick, and good to round-off."""

from math import ceil

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import hat
from so3check.spec.spins import Spin

# Over this turn the terms fall at least as fast as its powers.
LONGEST_TURN, MOST_TERMS, NEGLIGIBLE = 0.5, 60, 1e-18
_GENERATORS = hat(I3).reshape(3, 9)  # Ω ↦ S(Ω)


def follow(
    J: Matrix, h: float, R: Matrix, Pi: Vector, torque: Vector, gyroscopic: float = 1.0
) -> tuple[Matrix, Vector]:
    """(R, Π) after the time h. Each row y of the two obeys ẏ = y × Ω, and Π gains the torque."""
    turn = h * Spin(J, h, R, Pi, torque).speed
    count = max(1, ceil(turn / LONGEST_TURN))
    to_turn = h / count * np.linalg.solve(J, _GENERATORS)
    terms, turns = np.empty((MOST_TERMS, 4, 3)), np.empty((MOST_TERMS, 3, 3))
    terms[0] = np.vstack([R, Pi])
    for _ in range(count):
        for n in range(1, MOST_TERMS):
            turns[n - 1] = (terms[n - 1, 3] @ to_turn).reshape(3, 3)
            terms[n] = (terms[:n] @ turns[n - 1 :: -1]).sum(axis=0) / n
            terms[n, 3] *= gyroscopic
            if n == 1:
                terms[1, 3] += h / count * torque
            # Three terms, since from rest the series skips powers.
            elif n > 3 and np.abs(terms[n - 2 : n + 1, :3]).max() < NEGLIGIBLE:
                break
        terms[0] = terms[n::-1].sum(axis=0)
    return terms[0, :3], terms[0, 3]
