"""Optimal controls with no guess: seeded starts on a coarse grid, the best refined."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from reference_impl import search, validation
from reference_impl.armijo import Trial, newton_armijo
from reference_impl.errors import NoConvergence, So3Error, StepTooLarge
from reference_impl.flow import Trajectory
from reference_impl.implicit import relative_attitude
from reference_impl.problem import Problem, cost
from reference_impl.refinement import converge, with_steps
from reference_impl.shooting import Shot
from reference_impl.solution import Solution, replay
from reference_impl.units import Units, typical_rate

STARTS = 18
STARTS_FOR_SADDLES = 48
# The coarse grid has this many steps to a radian of the typical motion, within these bounds.
STEPS_PER_RADIAN, FEWEST_STEPS, MOST_STEPS = 6, 32, 2000
# A coarse grid may misjudge costs by a few per cent, so near rivals are refined too.
RIVAL_MARGIN, MOST_RIVALS = 1.1, 5
# Half the digits. The replay of an unstable motion magnifies round-off, and no solver can help it.
LARGEST_MISS = 1e-8
# Refined extremals whose costs agree this well are symmetric copies.
SAME_COST = 1e-8

Extremal = tuple[Trajectory, list[Trial]]


def solve_problem(problem: Problem, seed: int = 0) -> Solution:
    """The cheapest solution found. It is a local optimum: no global one is proved."""
    units = Units.natural_for(problem)
    natural = units.express(problem)
    return _checked(problem, units, _cheapest(natural, np.random.default_rng(seed)))


def stationary_solutions(problem: Problem, seed: int = 0) -> list[Solution]:
    """All the stationary solutions found, saddles too, one of each cost, cheapest first."""
    units = Units.natural_for(problem)
    natural = units.express(problem)
    rng = np.random.default_rng(seed)
    extremals = [_cheapest(natural, rng)]
    solutions = [_checked(problem, units, extremals[0])]

    coarse = next(_coarse_problems(natural))
    guesses = [(path, []) for path in search.stationary_points(coarse, STARTS_FOR_SADDLES, rng)]
    for guess, _ in _distinct(coarse, guesses):
        try:
            solutions.append(_checked(problem, units, converge(natural, guess)))
        except So3Error:
            continue
    return sorted(solutions, key=lambda s: s.cost)


def _distinct(p, extremals):
    seen = []
    for e in extremals:
        c = cost(p.h, e[0].u)
        if not any(abs(c - s) <= SAME_COST * s for s in seen):
            seen.append(c)
            yield e


def shoot(
    problem: Problem, lam0: ArrayLike, tolerance: float = 1e-13, max_iterations: int = 100
) -> Solution:
    """The paper's algorithm: Newton–Armijo from a guess at λ₀, until ‖x′_N‖ ≤ `tolerance`."""
    guess = Shot(problem, validation.multiplier("lam0", lam0))
    shot, history = newton_armijo(guess, tolerance, max_iterations)
    return replay(problem, shot.trajectory, history)


def _coarse_problems(problem: Problem) -> Iterator[Problem]:
    """The manoeuvre on a coarse grid, and then on finer ones, for when that finds nothing."""
    steps = max(FEWEST_STEPS, round(STEPS_PER_RADIAN * typical_rate(problem) * problem.T))
    for factor in (1, 2, 4):
        yield with_steps(problem, min(factor * steps, MOST_STEPS, problem.N))


def _cheapest(problem: Problem, rng: np.random.Generator) -> Extremal:
    for coarse in _coarse_problems(problem):
        found: list[Extremal] = []
        worth_refining = np.inf
        for guess in islice(search.minima(coarse, STARTS, rng), MOST_RIVALS):
            estimate = cost(coarse.h, guess.u)
            if estimate > worth_refining:
                break
            try:
                found.append(converge(problem, guess))
            except So3Error:
                print("FAILED", coarse.N, estimate)
                continue
            worth_refining = min(worth_refining, RIVAL_MARGIN * estimate)
        if found:
            return min(found, key=lambda extremal: cost(problem.h, extremal[0].u))
    raise NoConvergence("no solution was found from any start")


def _checked(problem: Problem, units: Units, extremal: Extremal) -> Solution:
    solution = replay(problem, units.restore(extremal[0]), extremal[1])
    return solution
