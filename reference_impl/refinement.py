"""From a rough trajectory to an extremal that meets the target, on any grid."""

from dataclasses import replace

import numpy as np

from reference_impl.armijo import Trial, newton_armijo
from reference_impl.arrays import Array, T
from reference_impl.flow import Trajectory
from reference_impl.multiple_shooting import Chain
from reference_impl.problem import Problem
from reference_impl.so3 import exp, log

# Newton doubles the digits, so one more step from this error reaches round-off.
NEARLY_THERE = 1e-10
MAX_ITERATIONS = 20


def with_steps(problem: Problem, N: int) -> Problem:
    """The same manoeuvre in N steps."""
    return problem if N == problem.N else replace(problem, h=problem.T / N, N=N)


def converge(problem: Problem, guess: Trajectory) -> tuple[Trajectory, list[Trial]]:
    """Solve the necessary conditions to round-off, from a guess on a grid of any size."""
    chain = Chain(problem, resample(guess, problem.N))
    scale = max(1.0, float(np.abs(guess.lam).max()))
    chain, history = newton_armijo(chain, NEARLY_THERE * scale, MAX_ITERATIONS)
    polished = chain.newton_line()(1.0)
    if polished.error < chain.error:
        return polished.trajectory, [*history, Trial(polished.error, outer=True)]
    return chain.trajectory, history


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
