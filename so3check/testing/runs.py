"""Many steps of a candidate's integrator."""

import numpy as np

from reference_impl import Body
from reference_impl.arrays import Array, Matrix, Vector
from so3check.testing.candidate import Candidate


def run(
    candidate: Candidate, body: Body, h: float, R0: Matrix, Pi0: Vector, controls: Array
) -> tuple[Array, Array]:
    """R₀…R_N and Π₀…Π_N, as the candidate returns them."""
    R, Pi = [R0], [Pi0]
    for u in controls:
        R_next, Pi_next = candidate.step(body, h, nearest_rotation(R[-1]), Pi[-1], u)
        R.append(R_next)
        Pi.append(Pi_next)
    return np.array(R), np.array(Pi)


def nearest_rotation(R: Array) -> Array:
    """A candidate is handed this in place of its own answer, which it may rightly refuse."""
    left, _, right = np.linalg.svd(R)
    return np.asarray(left @ right)
