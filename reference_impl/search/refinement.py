"""Refine a rough trajectory into an extremal that meets the target, on any grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reference_impl.arrays import Array, T
from reference_impl.errors import NoConvergence, So3Error
from reference_impl.flow import Trajectory
from reference_impl.problem import Problem
from reference_impl.search.descent import as_trajectory, descend
from reference_impl.search.multiple_shooting import Iterate
from reference_impl.search.starts import fix_ends
from reference_impl.so3 import exp, log
from reference_impl.solution import Trial

# Errors, relative to the multipliers. Newton's method doubles the digits, so a step from the
# first mostly reaches round-off; it goes on for as long as it gains a digit.
NEAR_ROOT, DIVERGED = 1e-10, 100
MAX_ITERATIONS = 20
# Enough for the descent to converge in a shallow valley.
DESCENT_ITERATIONS = 100
# Beyond this a grid is too fine to show another minimum, and the descent loses digits as N⁴.
MAX_DESCENT_STEPS = 2000


class Extremal(NamedTuple):
    """A converged trajectory, and the errors of the iteration that led to it."""

    trajectory: Trajectory
    history: list[Trial]


def with_steps(problem: Problem, N: int) -> Problem:
    """Return the same manoeuvre in N steps."""
    return problem if N == problem.N else replace(problem, h=problem.T / N, N=N)


def refine_minimum(problem: Problem, guess: Trajectory) -> Extremal:
    """Run Newton's method. Whenever it fails, descend on a grid twice as fine and try again."""
    while True:
        try:
            return converge(problem, guess)
        except So3Error:
            if len(guess.lam) >= min(problem.N, MAX_DESCENT_STEPS):
                raise
        finer = with_steps(problem, min(2 * len(guess.lam), problem.N))
        paths = fix_ends(finer, resample(guess, finer.N).R[None])
        paths, torques = descend(finer, paths, DESCENT_ITERATIONS)
        guess = as_trajectory(finer, paths[0], torques[0])


def converge(problem: Problem, guess: Trajectory) -> Extremal:
    """Solve the necessary conditions by Newton's method, from a guess on a grid of any size.

    It takes full steps. In a shallow curved valley a line search would only creep, and a guess
    that is too far off is better left to the descent.
    """
    scale = max(1.0, float(np.abs(guess.lam).max()))
    round_off = 4 * np.finfo(float).eps * np.sqrt(problem.N) * scale
    history = []
    with np.errstate(all="ignore"):
        iterate = Iterate(problem, resample(guess, problem.N))
        for _ in range(MAX_ITERATIONS):
            history.append(Trial(iterate.error, outer=True))
            if not iterate.error <= DIVERGED * scale:
                break
            iterate, before = iterate.after_newton_step(), iterate.error
            near_root = max(before, iterate.error) <= NEAR_ROOT * scale
            if near_root and (iterate.error <= round_off or iterate.error > before / 10):
                return Extremal(iterate.trajectory, [*history, Trial(iterate.error, outer=True)])
    raise NoConvergence(f"Newton's method left the error at {iterate.error:.3g}")


def resample(path: Trajectory, N: int) -> Trajectory:
    """Interpolate to a grid of N steps: R along geodesics, Π and λ along straight lines."""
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
