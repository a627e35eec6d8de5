"""The search of a coarse grid for extremals, from seeded starts."""

from collections.abc import Iterator

import numpy as np

from reference_impl.arrays import Array
from reference_impl.descent import as_trajectory, descend
from reference_impl.errors import So3Error
from reference_impl.flow import Trajectory
from reference_impl.problem import Problem, cost
from reference_impl.refinement import converge
from reference_impl.starts import random_paths

# Enough to tell the promising starts from the rest, and then to settle in a shallow valley.
FIRST_ITERATIONS, FURTHER_ITERATIONS = 25, 100
# Settled paths whose costs agree this well are copies of one branch.
SAME_BRANCH = 1e-3


def minima(problem: Problem, starts: int, rng: np.random.Generator) -> Iterator[Trajectory]:
    """Guesses at distinct local minima, cheapest first, from the better half of the starts."""
    R, torque = descend(problem, random_paths(problem, starts, rng), FIRST_ITERATIONS)
    promising = np.argsort(_costs(problem, torque))[: starts // 2]
    R, torque = descend(problem, R[promising], FURTHER_ITERATIONS)
    costs = _costs(problem, torque)
    last = -np.inf
    for index in np.argsort(costs):
        if costs[index] > last * (1 + SAME_BRANCH):
            try:
                yield as_trajectory(problem, R[index], torque[index])
            except So3Error:
                continue  # The path turns too far in one step to be a motion of the integrator.
            last = costs[index]


def stationary_points(
    problem: Problem, starts: int, rng: np.random.Generator
) -> Iterator[Trajectory]:
    """Extremals of any kind, with repeats.

    Descent runs past saddles, and Newton's method is drawn to them as much as to minima. So here
    the descent is cut short, and Newton's method takes over.
    """
    R = random_paths(problem, starts, rng)
    for iterations in (FIRST_ITERATIONS // 2, FIRST_ITERATIONS // 2):
        R, torque = descend(problem, R, iterations)
        for path, path_torque in zip(R, torque, strict=True):
            try:
                yield converge(problem, as_trajectory(problem, path, path_torque))[0]
            except So3Error:
                continue


def _costs(problem: Problem, torque: Array) -> Array:
    return np.array([cost(problem.h, path_torque[:, :2]) for path_torque in torque])
