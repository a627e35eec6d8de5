"""Search a coarse grid for extremals, from seeded random starts."""

from __future__ import annotations  # So that annotations do not import numpy.random.

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from reference_impl.arrays import Array
from reference_impl.errors import So3Error
from reference_impl.flow import Trajectory
from reference_impl.problem import Problem
from reference_impl.search.descent import as_trajectory, descend, merit
from reference_impl.search.refinement import (
    DESCENT_ITERATIONS,
    MAX_DESCENT_STEPS,
    converge,
    with_steps,
)
from reference_impl.search.starts import random_paths
from reference_impl.search.units import typical_rate

# A longer motion needs more steps, and has more local minima. Both go by its length in radians.
STEPS_PER_RADIAN, MIN_STEPS = 6, 32
STARTS_PER_RADIAN, MIN_STARTS = 4, 18
# A bound on steps × starts, and so on time and memory.
MAX_NODES = 12_000
# Enough to tell the promising starts from the rest.
SCREENING_ITERATIONS = 25
# Converged paths whose costs agree this well are copies of one branch.
SAME_BRANCH = 1e-3


def coarse_problems(problem: Problem) -> Iterator[Problem]:
    """Yield the manoeuvre on a coarse grid, and then on finer ones in case that fails."""
    steps = max(MIN_STEPS, round(STEPS_PER_RADIAN * typical_rate(problem) * problem.T))
    for factor in (1, 2, 4):
        yield with_steps(problem, min(factor * steps, MAX_DESCENT_STEPS, problem.N))


def minima(problem: Problem, rng: np.random.Generator) -> Iterator[Trajectory]:
    """Yield guesses at distinct local minima, cheapest first, from the best third of starts."""
    R, torque = descend(problem, _starts(problem, rng), SCREENING_ITERATIONS)
    promising = np.argsort(merit(problem, R, torque))[: len(R) // 3]
    R, torque = descend(problem, R[promising], DESCENT_ITERATIONS)
    costs = merit(problem, R, torque)
    last = -np.inf
    for index in np.argsort(costs):
        if costs[index] > last * (1 + SAME_BRANCH):
            with suppress(So3Error):  # The path may turn too far in one step for the integrator.
                yield as_trajectory(problem, R[index], torque[index])
                last = costs[index]


def stationary_points(problem: Problem, rng: np.random.Generator) -> Iterator[Trajectory]:
    """Yield extremals of any kind. The same one may come more than once.

    Descent runs past saddles, while Newton's method is drawn to them as much as to minima. So
    here the descent is cut short, after fewer and fewer steps, and Newton's method takes over.
    """
    for iterations in (24, 16, 10, 6):
        with suppress(So3Error):  # The grid may be too coarse to coast on.
            for R, torque in zip(*descend(problem, _starts(problem, rng), iterations), strict=True):
                with suppress(So3Error):
                    yield converge(problem, as_trajectory(problem, R, torque)).trajectory


def _starts(problem: Problem, rng: np.random.Generator) -> Array:
    """Return random paths, more of them for a longer motion."""
    count = max(MIN_STARTS, round(STARTS_PER_RADIAN * typical_rate(problem) * problem.T))
    return random_paths(problem, min(count, MAX_NODES // problem.N), rng)
