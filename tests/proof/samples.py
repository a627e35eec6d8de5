"""Extremals of a body with a full J, ρ off its axes and π₃ ≠ 0, one for each index."""

import numpy as np

from reference_impl import Body
from tests.certificate.manoeuvres import from_extremal

BODY = Body(1, 9.81, [[0.16, 0.01, 0], [0.01, 0.3, -0.02], [0, -0.02, 0.19]], [0.02, -0.01, 0.3])
# T, N and λ₀.
SHOTS = {
    0: (1.0, 10, [1, -1, -1, 0, 0, -1]),
    1: (2.0, 10, [1, -1, -1, 0, 0, -1]),
    2: (1.5, 10, [-2, -3, 2, -1, 0, 2]),
    3: (1.5, 12, [-5, -1, -3, -1, -8, -3]),
}


def of_index(index):
    T, N, lam0 = SHOTS[index]
    return from_extremal(BODY, T, N, np.eye(3), [0, 0, 0.1], lam0)
