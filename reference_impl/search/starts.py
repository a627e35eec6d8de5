"""Seeded guesses at the path from the start to the target."""

from __future__ import annotations  # So that annotations do not import numpy.random.

import numpy as np

from reference_impl.arrays import E3, Array, T
from reference_impl.implicit import relative_attitude
from reference_impl.integrator import simulate
from reference_impl.problem import Problem
from reference_impl.so3 import exp, log

HARMONICS = 4
# Whole turns about the vertical, which no small change of a path can add or undo.
EXTRA_TURNS = (0, 0, 0, 0, 1, -1)


def random_paths(p: Problem, count: int, rng: np.random.Generator) -> Array:
    """Return random paths R₀…R_N that meet both ends, of shape (count, N + 1, 3, 3).

    Coasting is free, so each path coasts away from the start and into the target. The two arcs
    are bent to meet at a random time, and a random perturbation is added.
    """
    no_control = np.zeros((p.N, 3))
    outward = simulate(p.body, p.h, p.R0, p.Pi0, no_control)[0]
    inward = simulate(p.body, p.h, p.R_target, -p.Pi_target, no_control)[0][::-1]

    s = np.linspace(0, 1, p.N + 1)[:, None]
    ramp = s * s * (3 - 2 * s)
    meeting = rng.integers(p.N + 1, size=count)
    arrived = np.arange(p.N + 1)[:, None] > meeting[:, None, None]
    gap = log(inward[meeting] @ T(outward[meeting]))[:, None]
    R = exp((ramp - arrived) * gap) @ np.where(arrived[..., None], inward, outward)

    turns = np.resize(EXTRA_TURNS, count)[:, None, None]
    waves = np.sin(np.pi * s) * np.sin(np.pi * s * np.arange(1, HARMONICS + 1))
    # A slender body gains a radian of yaw from a cone as narrow as 1/√cond(J).
    narrowest = 0.2 / np.sqrt(np.linalg.cond(p.body.J))
    amplitude = narrowest ** rng.uniform(size=(count, 1, 1))
    perturbation = amplitude * waves @ rng.standard_normal((count, HARMONICS, 3))
    return fix_ends(p, exp(2 * np.pi * turns * ramp * E3) @ exp(perturbation) @ R)


def fix_ends(p: Problem, paths: Array) -> Array:
    """Set the attitudes that no control can choose: R₀, R₁ (which Π₀ fixes) and R_N."""
    paths[:, 0], paths[:, 1] = p.R0, p.R0 @ relative_attitude(p.body, p.h, p.Pi0)
    paths[:, -1] = p.R_target
    return paths
