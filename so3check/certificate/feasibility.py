"""The feasibility test's tools, which decide whether rounding explains a miss of the target."""

import numpy as np

from reference_impl.arrays import T
from reference_impl.errors import StepTooLarge
from so3check.certificate.least_squares import LeastSquares
from so3check.certificate.motion import Motion
from so3check.certificate.result import DATA_ERROR
from so3check.certificate.variations import Variations

# The iteration gains at least two digits a step from a miss of 0.01, the largest by default.
MAX_CORRECTIONS = 12


def amplification(variations: Variations) -> float:
    """Return the largest terminal error that unit errors in target, controls and states cause.

    The size is that of ‖y‖ for the controls, and N times the error of each step for the states.
    The Gramian of these errors is summed over pairs of steps, pairs of pairs, and so on.
    """
    A, B = variations.A, variations.B
    gramian = np.broadcast_to(B @ B.T + np.eye(5) / len(A), A.shape)
    while len(A) > 1:
        paired = len(A) - len(A) % 2
        first, second = slice(0, paired, 2), slice(1, paired, 2)
        joined = A[second] @ gramian[first] @ T(A[second]) + gramian[second]
        gramian = np.concatenate([joined, gramian[paired:]])
        A = np.concatenate([A[second] @ A[first], A[paired:]])
    if not np.isfinite(gramian).all():
        return np.inf
    return float(np.sqrt(1 + np.linalg.eigvalsh(gramian[0])[-1]))


def backward_error(replayed: Motion, other: Motion) -> float:
    """Return how far the controls and the target must move for `other` to be exact."""
    change = replayed.as_variation(other.u - replayed.u)
    return float(np.hypot(np.linalg.norm(change), np.linalg.norm(other.terminal_residual())))


def nearest_exact(replayed: Motion) -> Motion:
    """Find the motion of least backward error by Gauss–Newton, or else return the replay.

    All states are corrected at once. Another replay would amplify its own round-off again.
    """
    motion = replayed
    g = np.zeros((len(replayed.u), 5))
    try:
        for _ in range(MAX_CORRECTIONS):
            f = motion.as_variation(replayed.u - motion.u)
            g[-1] = -motion.terminal_residual()[:5]
            system = LeastSquares(Variations(motion))
            x, y, _ = system.unpack(f, system.solve(f, g, motion.defects()))
            del system  # The largest array by far: never hold two.
            motion = motion.varied(x, y)
            if np.abs(x).max() <= DATA_ERROR:  # What is left is of second order in that.
                return motion
    except (StepTooLarge, np.linalg.LinAlgError):
        pass
    return replayed
