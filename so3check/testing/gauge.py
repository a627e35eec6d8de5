"""The direction of λ₀ that the symmetry leaves free."""

import numpy as np

from reference_impl.arrays import Vector
from reference_impl.dynamics import vertical_momentum_gradient
from reference_impl.flow import extremal_flow
from so3check.spec.builders import Shot, smallest_moment


def gauge_direction(shot: Shot) -> Vector:
    """The gradient of π₃ at step 1, scaled to the size that generated multipliers have."""
    first = extremal_flow(*shot._replace(N=1))
    size = smallest_moment(shot.body) / (max(shot.N, 4) * shot.h) ** 2
    return np.asarray(size * vertical_momentum_gradient(first.R[1], first.Pi[1]))
