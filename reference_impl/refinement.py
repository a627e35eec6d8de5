"""From a rough trajectory to an extremal that meets the target, on any grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reference_impl.arrays import Array, T
from reference_impl.descent import as_trajectory, descend
from reference_impl.errors import NoConvergence, So3Error
from reference_impl.flow import Trajectory
from reference_impl.multiple_shooting import Chain
from reference_impl.problem import Problem
from reference_impl.so3 import exp, log
from reference_impl.solution import Trial
from reference_impl.starts import pin_ends

# Errors, relative to the multipliers. Newton's method doubles the digits, so a step from the
# first mostly reaches round-off; it goes on for as long as it gains a digit.
NEARLY_THERE, DIVERGED = 1e-10, 100
MAX_ITERATIONS = 20
# Enough for the descent to settle in a shallow valley.
SETTLING_ITERATIONS = 100
# Beyond this a grid is too fine to change the picture, and the descent loses digits as N⁴.
FINEST_DESCENT = 2000


class Extremal(NamedTuple):
    trajectory: Trajectory
    history: list[Trial]


def with_steps(problem: Problem, N: int) -> Problem:
    """The same manoeuvre in N steps."""
    return problem if N == problem.N else replace(problem, h=problem.T / N, N=N)


def refine_minimum(problem: Problem, guess: Trajectory) -> Extremal:
    """Newton's method; and while the guess is beyond its reach, descent on a grid twice as fine."""
    while True:
        try:
            return converge(problem, guess)
        except So3Error:
            if len(guess.lam) >= min(problem.N, FINEST_DESCENT):
                raise
        finer = with_steps(problem, min(2 * len(guess.lam), problem.N))
        paths = pin_ends(finer, resample(guess, finer.N).R[None])
        paths, torques = descend(finer, paths, SETTLING_ITERATIONS)
        guess = as_trajectory(finer, paths[0], torques[0])


def converge(problem: Problem, guess: Trajectory) -> Extremal:
    """Newton's method on the necessary conditions, from a guess on a grid of any size.

    Its steps are whole. In a shallow curved valley a line search would only creep, and a guess
    that is too far off is better left to the descent.
    """
    scale = max(1.0, float(np.abs(guess.lam).max()))
    round_off = 4 * np.finfo(float).eps * np.sqrt(problem.N) * scale
    history = []
    with np.errstate(all="ignore"):
        chain = Chain(problem, resample(guess, problem.N))
        for _ in range(MAX_ITERATIONS):
            history.append(Trial(chain.error, outer=True))
            if not chain.error <= DIVERGED * scale:
                break
            chain, before = chain.improved(), chain.error
            nearly_there = max(before, chain.error) <= NEARLY_THERE * scale
            if nearly_there and (chain.error <= round_off or chain.error > before / 10):
                return Extremal(chain.trajectory, [*history, Trial(chain.error, outer=True)])
    raise NoConvergence(f"Newton's method left the error at {chain.error:.3g}")


def resample(path: Trajectory, N: int) -> Trajectory:
    """The trajectory on a grid of N steps: R along geodesics, Π and λ along straight lines."""
    n = len(path.lam)
    if n == N:
        return path
    place = np.linspace(0, n, N + 1)
    k = np.minimum(place.astype(int), n - 1)
    turn = log(T(path.R[:-1]) @ path.R[1:])
    R = path.R[k] @ exp((place - k)[:, None] * turn[k])
    return Trajectory(R, _interpolate(path.Pi, N + 1), _interpolate(path.lam, N))


def _interpolate(rows: Array, count: int) -> Array:
    old, new = np.linspace(0, 1, len(rows)), np.linspace(0, 1, count)
    return np.stack([np.interp(new, old, column) for column in rows.T], axis=1)
