"""`solve` from end to end, with no guess."""

from dataclasses import replace

import numpy as np
import pytest

from reference_impl import (
    BODIES,
    Body,
    NoConvergence,
    Problem,
    elliptical_cylinder,
    geometric_phase,
    paper_case,
    shoot,
    solve_problem,
    stationary_solutions,
)
from reference_impl.problem import cost
from reference_impl.so3 import exp, log
from so3check.baselines.branches import distance_up_to_symmetry, read_branch
from tests.reference.support import (
    E1,
    E3,
    I3,
    REST,
    assert_close,
    assert_on_target,
    general,
    known_extremal,
    yaw,
)

COSTS = {"i": 5.9120107034, "ii": 7.3218758134, "iii": 1.6184026510, "iv": 3.3793948854}
TEN_DECIMALS = 1e-10


@pytest.mark.parametrize("case", COSTS)
def test_the_four_cases_end_on_the_cheapest_known_branch(case):
    p = paper_case(case)
    solution = solve_problem(p)
    assert_close(solution.cost, COSTS[case], TEN_DECIMALS)
    assert_on_target(solution)
    # A terminal error of 1e-13 times cond Ξ, which is up to 6,000.
    assert distance_up_to_symmetry(read_branch(case), solution.u) < 1e-9
    phase = geometric_phase(p.body, solution.R[:-1, 2])
    assert np.degrees(np.linalg.norm(log(exp(-phase * E3) @ p.R_target))) < 0.001


@pytest.mark.parametrize(("case", "expected"), [("iii", 1.4646285669), ("iv", 3.0367345972)])
def test_body_B_as_printed_does_not_give_the_printed_costs(case, expected):
    solution = solve_problem(replace(paper_case(case), body=BODIES["B-printed"]))
    assert_close(solution.cost, expected, TEN_DECIMALS)
    assert_on_target(solution)


@pytest.mark.heavy
@pytest.mark.parametrize("case", COSTS)
def test_other_seeds_find_the_same_branch(case):
    costs = [solve_problem(paper_case(case, 50), seed).cost for seed in (1, 2, 3)]
    assert np.ptp(costs) < TEN_DECIMALS
    assert costs[0] == pytest.approx(COSTS[case], rel=0.006)  # The next branch is 1.5% away.


@pytest.mark.heavy
def test_shooting_from_three_digits_reaches_the_papers_saddle_in_case_iii():
    solution = shoot(paper_case("iii"), [4.37, -1.92, -1.10, 1.22, -3.11, -0.14])
    assert_close(solution.cost, 1.7369012704, TEN_DECIMALS)
    assert_on_target(solution)


def test_the_stationary_solutions_of_case_iii_hold_the_papers_saddle():
    solutions = stationary_solutions(paper_case("iii", 40))
    costs = [solution.cost for solution in solutions]
    assert costs[:2] == pytest.approx([COSTS["iii"], 1.7369012704], rel=0.006)
    assert np.diff(costs).min() > 1e-6
    for solution in solutions:
        assert_on_target(solution)


@pytest.mark.parametrize(("kg", "metre", "second"), [(1e3, 1e3, 1), (1e-6, 1, 1e3), (7, 0.3, 1e-4)])
def test_other_units_give_the_same_manoeuvre(kg, metre, second):
    p = paper_case("iii", 40)
    b, inertia = p.body, kg * metre**2
    body = Body(b.m * kg, b.g * metre / second**2, b.J * inertia, b.rho * metre)
    solution = solve_problem(replace(p, body=body, h=p.h * second))
    assert_close(solution.cost / (inertia**2 / second**3), solve_problem(p).cost, TEN_DECIMALS)
    assert solution.attitude_error < 1e-13


@pytest.mark.parametrize("N", [1, 2, 3])
def test_the_shortest_horizons_are_solved(N):
    p, path = known_extremal(N)
    solution = solve_problem(p)
    assert_on_target(solution)
    assert_close(solution.cost, cost(p.h, path.u), TEN_DECIMALS)


@pytest.mark.parametrize("N", [1, 2, 3])
def test_a_yaw_that_so_few_steps_cannot_make_is_an_error(N):
    with pytest.raises(NoConvergence, match="out of reach"):
        solve_problem(paper_case("i", N))


@pytest.mark.parametrize("N", [1, 2, 40])
def test_staying_at_rest_is_free(N):
    solution = solve_problem(yaw(BODIES["A"], 0, N))
    assert_on_target(solution)
    assert solution.cost < 1e-20


@pytest.mark.parametrize(
    "sizes",
    [pytest.param((0.3, 0.3, 0.8), id="axisymmetric"), pytest.param((0.02, 0.01, 1), id="rod")],
)
def test_a_degenerate_body_is_yawed_at_one_cost_from_any_seed(sizes):
    p = yaw(elliptical_cylinder(*sizes), np.pi / 2, 100)
    first, second = solve_problem(p, 0), solve_problem(p, 1)
    assert_on_target(first, 1e-13 * np.linalg.cond(p.body.J))
    assert first.cost == pytest.approx(second.cost, rel=1e-8)


def test_a_swing_up_ends_inverted_and_is_an_extremal():
    p = Problem(BODIES["A"], 0.01, 100, I3, REST, np.diag([1.0, -1, -1]), REST)
    solution = solve_problem(p)
    assert_on_target(solution, 1e-12)  # Near the top, round-off grows as exp(4.8 t).
    assert_close(shoot(p, solution.lam0, 1e-9, max_iterations=0).u, solution.u, 1e-8)


def test_a_motion_too_unstable_to_replay_is_an_error():
    A, Q = BODIES["A"], general().R
    body, top = Body(A.m, A.g, Q.T @ A.J @ Q, Q.T @ A.rho), exp(np.pi * E1) @ Q
    with pytest.raises(NoConvergence, match="too unstable"):
        solve_problem(Problem(body, 0.1, 50, top, REST, top, REST))
