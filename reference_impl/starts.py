"""Seeded guesses at the path from the start to the target."""

import numpy as np

from reference_impl.arrays import E3, Array
from reference_impl.implicit import relative_attitude
from reference_impl.problem import Problem
from reference_impl.so3 import exp, log

HARMONICS = 4


def random_paths(p: Problem, count: int, rng: np.random.Generator) -> Array:
    """Smooth paths R₀…R_N, of shape (count, N + 1, 3, 3), that meet both ends.

    Each is a steady turn that blends the spins of the two ends, bent to reach the target, with a
    random wobble on top. Some go once more about the vertical, which no small change can undo.
    """
    s = np.linspace(0, 1, p.N + 1)[:, None]
    ramp = s * s * (3 - 2 * s)
    spin0, spin_target = p.body.J_inverse @ p.Pi0, p.body.J_inverse @ p.Pi_target
    base = p.R0 @ exp(p.T * (s - s * s / 2) * spin0) @ exp(p.T * s * s / 2 * spin_target)
    base = exp(ramp * log(p.R_target @ base[-1].T)) @ base

    turns = np.resize([0, 0, 0, 0, 1, -1], count)[:, None, None]
    waves = np.sin(np.pi * s) * np.sin(np.pi * s * np.arange(1, HARMONICS + 1))
    amplitude = 10 ** rng.uniform(-1, 0, (count, 1, 1))
    wobble = amplitude * waves @ rng.standard_normal((count, HARMONICS, 3))
    R = exp(2 * np.pi * turns * ramp * E3) @ exp(wobble) @ base
    R[:, 1] = p.R0 @ relative_attitude(p.body, p.h, p.Pi0)
    R[:, 0], R[:, -1] = p.R0, p.R_target
    return np.asarray(R)
