"""How the solver chooses, retries and refuses. test_manoeuvres.py has what it can solve."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from reference_impl import BODIES, NoConvergence, StepTooLarge, solve_problem, stationary_solutions
from reference_impl.search import coarse, solver
from reference_impl.search.refinement import Extremal
from reference_impl.search.units import Units
from tests.reference.support import E1, assert_close, assert_on_target, known_extremal, yaw

STILL = yaw(BODIES["A"], 0, 2, T=4)  # With h = 2, the cost is Σ‖u‖².


def costing(value, refined=None):
    """A guess with this cost. It converges to the cost `refined`, or not at all."""
    return SimpleNamespace(u=np.sqrt([value]), refined=refined)


def stub_refinement(monkeypatch, name):
    attempts = []

    def refine(problem, guess):
        attempts.append(guess)
        if guess.refined is None:
            raise NoConvergence
        return Extremal(costing(guess.refined), [])

    monkeypatch.setattr(solver, name, refine)
    return attempts


def all_distinct(*arguments):
    return list(solver.distinct_solutions(*arguments))


def test_a_known_extremal_is_found_again():
    p, path = known_extremal(6)
    solution = solve_problem(p)
    assert_on_target(solution)
    assert_close(solution.u, path.u, 1e-10)  # The terminal error, times ‖Ξ†‖ < 1e3.
    assert solution.history[-1].error < solution.history[0].error


@pytest.mark.parametrize(
    ("guesses", "refined", "cheapest"),
    [
        pytest.param([(10, 10.3), (10.5, 10.1), (14, 1)], [0, 1], 10.1, id="the second best wins"),
        pytest.param([(10, 20), (21, 21), (30, 1)], [0, 1], 20, id="the estimate was low"),
        pytest.param([(10, 5), (10.5, 4)], [0, 1], 4, id="the estimate was high"),
        pytest.param([(10, None), (30, 30)], [0, 1], 30, id="the first fails"),
        pytest.param([(10, 10), (30, 1), (10.2, 9)], [0, 2], 9, id="out of order"),
    ],
)
def test_the_best_minima_are_refined_and_the_cheapest_wins(monkeypatch, guesses, refined, cheapest):
    guesses = [costing(*guess) for guess in guesses]
    monkeypatch.setattr(coarse, "minima", lambda problem, rng: iter(guesses))
    attempts = stub_refinement(monkeypatch, "refine_minimum")
    best = solver._cheapest_extremal(STILL, STILL, None)
    assert_close(best.trajectory.u**2, [cheapest])
    assert attempts == [guesses[index] for index in refined]


@pytest.mark.filterwarnings("error")
def test_every_grid_gets_a_bounded_effort_and_the_failure_says_what_to_try(monkeypatch):
    grids = []

    def minima(problem, rng):
        grids.append(problem)
        return [costing(np.float64(0) / 0)] * 99

    monkeypatch.setattr(coarse, "minima", minima)
    attempts = stub_refinement(monkeypatch, "refine_minimum")
    with pytest.raises(NoConvergence, match=r"no start converged.* 2 steps of 2; try more"):
        solve_problem(STILL)
    assert len(grids) > 1
    assert len(attempts) == len(grids) * solver.MAX_REFINED


def test_a_start_too_fast_for_the_step_is_blamed_in_the_callers_units():
    with pytest.raises(StepTooLarge, match=r"h = 2 .* at most 0.00928"):
        solve_problem(replace(STILL, Pi0=14 * E1))


@pytest.mark.parametrize("solve", [solve_problem, stationary_solutions, all_distinct])
def test_the_seed_alone_decides_the_starts(monkeypatch, solve):
    draws = []

    def record(problem, rng):
        draws.append(rng.random())
        return []

    monkeypatch.setattr(coarse, "stationary_points", record)
    monkeypatch.setattr(solver, "_cheapest_extremal", lambda _, *given: record(*given))
    monkeypatch.setattr(solver, "_replayed", lambda *_: SimpleNamespace(cost=1))
    for given, seed in (((), 0), ((7,), 7)):
        draws.clear()
        solve(STILL, *given)
        assert set(draws) == {np.random.default_rng(seed).random()}


@pytest.mark.parametrize(("attitude", "momentum"), [(2, 0), (0, 2), (np.nan, 0)])
def test_controls_that_miss_the_target_when_replayed_are_refused(monkeypatch, attitude, momentum):
    units, extremal = Units(time=1, inertia=1024), Extremal(known_extremal(2)[1], [])

    def replayed(share):
        miss = share * solver.MAX_TERMINAL_ERROR
        errors = {"attitude_error": attitude * miss, "momentum_error": 1024 * momentum * miss}
        monkeypatch.setattr(solver, "replay", lambda *_: SimpleNamespace(**errors))
        return solver._replayed(STILL, units, extremal)

    with pytest.raises(NoConvergence, match=r"too unstable.*miss the target by .*shorten"):
        replayed(1)
    if not np.isnan(attitude):
        assert replayed(0.25)


def test_stationary_solutions_are_one_of_each_cost_and_cheapest_first(monkeypatch):
    pairs = [
        (5, 6),
        (5 * (1 + solver.SAME_COST / 2), 9),
        (4, None),
        (3, 2 + 1e-12),
        (1, 1),
        (7, 6),
        (8, 6.001),
    ]
    guesses = [costing(*pair) for pair in pairs]
    monkeypatch.setattr(solver, "solve_problem", lambda problem, seed: SimpleNamespace(cost=2))
    monkeypatch.setattr(coarse, "stationary_points", lambda problem, rng: guesses)
    attempts = stub_refinement(monkeypatch, "converge")
    monkeypatch.setattr(
        solver, "_replayed", lambda _, __, found: SimpleNamespace(cost=found.trajectory.u[0] ** 2)
    )
    assert_close([s.cost for s in stationary_solutions(STILL)], [1, 2, 6, 6.001])
    assert len(attempts) == len(guesses) - 1


def test_costs_of_coasting_are_one_and_small_costs_are_not():
    assert not solver._is_new(1e-28, [1, 3e-30])
    assert solver._is_new(1e-12, [1, 2e-12])


def test_a_second_stationary_solution_is_on_target_too():
    solutions = solver.distinct_solutions(yaw(BODIES["A"], np.pi / 2, 10))
    best, other = next(solutions), next(solutions)
    assert best.cost < other.cost
    assert_on_target(other)


def test_a_negative_seed_is_refused():
    with pytest.raises(ValueError, match="seed must be a whole number of at least 0"):
        solve_problem(known_extremal(3)[0], seed=-1)


def test_a_grid_too_coarse_to_coast_on_is_passed_over(monkeypatch):
    def too_coarse(*_):
        raise StepTooLarge

    monkeypatch.setattr(coarse, "minima", too_coarse)
    assert solver._cheapest_extremal(STILL, STILL, None) is None
