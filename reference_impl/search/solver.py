"""Find optimal controls without a guess: search a coarse grid, and refine the best results."""

from __future__ import annotations  # So that annotations do not import numpy.random.

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from math import isclose

import numpy as np

from reference_impl import validation
from reference_impl.errors import NoConvergence, So3Error
from reference_impl.implicit import relative_attitude
from reference_impl.problem import Problem, cost
from reference_impl.search import coarse
from reference_impl.search.refinement import Extremal, converge, refine_minimum
from reference_impl.search.units import Units
from reference_impl.solution import Solution, replay

# A coarse grid may misjudge costs by a few per cent, so the next best minima are refined too.
COST_MARGIN, MAX_REFINED = 1.1, 5
# Half the digits. Run without feedback, an unstable motion magnifies round-off beyond any bound.
MAX_TERMINAL_ERROR = 1e-8
# Converged extremals whose costs agree this well are symmetric copies.
SAME_COST = 1e-8


def solve_problem(problem: Problem, seed: int = 0) -> Solution:
    """Find the cheapest solution of a problem, without a guess.

    Parameters
    ----------
    problem : Problem
        The manoeuvre to solve.
    seed : int, optional
        The seed of the random starts. The same seed gives the same result.

    Returns
    -------
    Solution
        The cheapest local minimum found. It is not proved to be the global one.

    Raises
    ------
    StepTooLarge
        If h is too large for the first step.
    NoConvergence
        If no solution is found, or if the best one is too unstable to replay.
    """
    relative_attitude(problem.body, problem.h, problem.Pi0)  # Raises if h is too large to start.
    units = Units.natural_for(problem)
    natural = units.express(problem)
    rng = np.random.default_rng(validation.count("seed", seed, least=0))
    for grid in coarse.coarse_problems(natural):
        if (best := _cheapest_extremal(natural, grid, rng)) is not None:
            return _replayed(problem, units, best)
    raise NoConvergence(
        "no start converged to a solution: the target may be out of reach in "
        f"{problem.N} steps of {problem.h:g}; try more and smaller steps, or another seed"
    )


def stationary_solutions(problem: Problem, seed: int = 0) -> list[Solution]:
    """Find stationary solutions of a problem, saddles as well as minima.

    It raises the same errors as `solve_problem`.

    Parameters
    ----------
    problem : Problem
        The manoeuvre to solve.
    seed : int, optional
        The seed of the random starts. The same seed gives the same result.

    Returns
    -------
    list of Solution
        One solution of each cost that was found, cheapest first. There may be others.
    """
    return sorted(distinct_solutions(problem, seed), key=lambda solution: solution.cost)


def distinct_solutions(problem: Problem, seed: int = 0) -> Iterator[Solution]:
    """Yield the solution of `solve_problem`, and then each other stationary one as it is found."""
    best = solve_problem(problem, seed)
    yield best
    units = Units.natural_for(problem)
    natural = units.express(problem)
    grid = next(coarse.coarse_problems(natural))
    tried: list[float] = []
    found = [best.cost]
    for guess in coarse.stationary_points(grid, np.random.default_rng(seed)):
        if _is_new(estimate := cost(grid.h, guess.u), tried):
            tried.append(estimate)
            with suppress(So3Error):
                solution = _replayed(problem, units, converge(natural, guess))
                if _is_new(solution.cost, found):
                    found.append(solution.cost)
                    yield solution


def _cheapest_extremal(
    problem: Problem, grid: Problem, rng: np.random.Generator
) -> Extremal | None:
    """Refine the coarse grid's best minima, and return the cheapest result."""
    found: list[Extremal] = []
    worth_refining = np.inf
    with suppress(So3Error), np.errstate(all="ignore"):  # The grid may be too coarse to coast on.
        for guess in islice(coarse.minima(grid, rng), MAX_REFINED):
            estimate = cost(grid.h, guess.u)
            if estimate > worth_refining:
                continue
            with suppress(So3Error):
                found.append(refine_minimum(problem, guess))
                refined = cost(problem.h, found[-1].trajectory.u)
                worth_refining = min(worth_refining, COST_MARGIN * max(estimate, refined))
    return min(found, key=lambda extremal: cost(problem.h, extremal.trajectory.u), default=None)


def _replayed(problem: Problem, units: Units, extremal: Extremal) -> Solution:
    """Convert an extremal to the problem's units, and check that its replay meets the target."""
    solution = replay(problem, units.restore(extremal.trajectory), extremal.history)
    miss = np.hypot(solution.attitude_error, solution.momentum_error / units.momentum)
    if not miss <= MAX_TERMINAL_ERROR:
        raise NoConvergence(
            f"the best motion found is too unstable to run without feedback: round-off alone makes "
            f"its controls miss the target by {miss:.1e}; shorten the manoeuvre, or split it"
        )
    return solution


def _is_new(value: float, known: list[float]) -> bool:
    # The absolute part merges the costs of coasting, which are zero but for round-off.
    return not any(isclose(value, other, rel_tol=SAME_COST, abs_tol=1e-24) for other in known)
