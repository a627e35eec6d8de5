"""The two independent solvers, judged by replaying their controls."""

import importlib
import importlib.util

import numpy as np
import pytest

import reference_impl as reference
from reference_impl import Body, paper_case

# IPOPT stops at 1e-10, and the shooting accepts no more than 1e-11.
MISS = 1e-10


@pytest.fixture(params=["quaternion", pytest.param("casadi_ipopt", marks=pytest.mark.heavy)])
def solve(request, need):
    need(request.param == "quaternion" or importlib.util.find_spec("casadi"), "CasADi")
    return importlib.import_module(f"examples.{request.param}").solve


def replay(body, h, R, Pi, controls):
    for u in controls:
        R, Pi = reference.step(body, h, R, Pi, u)
    return R, Pi


@pytest.mark.heavy
def test_case_iii_reaches_the_minimum(solve):
    """The checks would also accept the saddle here. In the other cases they need the minimum."""
    case = paper_case("iii")
    u = solve(case.body, case.h, case.N, case.R0, case.Pi0, case.R_target, case.Pi_target)
    R, Pi = replay(case.body, case.h, case.R0, case.Pi0, u)
    assert max(abs(R - case.R_target).max(), abs(Pi - case.Pi_target).max()) < MISS
    assert case.h / 2 * np.sum(u**2) == pytest.approx(1.6184026510, abs=1e-9)


@pytest.mark.parametrize(
    ("inertia", "T", "N"), [(1e-8, 1e-4, 40), (1e6, 30.0, 25), (1.0, 0.1, 2), (1.0, 0.1, 1)]
)
def test_a_general_problem_is_solved_in_any_units(solve, inertia, T, N):
    rng = np.random.default_rng(N)
    axes, R0 = (reference.exp(rng.normal(size=3)) for _ in range(2))
    J = inertia * axes @ np.diag([2.0, 3.0, 4.0]) @ axes.T
    body = Body(inertia, 1 / T**2, (J + J.T) / 2, rng.normal(size=3))
    h, momentum = T / N, inertia / T
    Pi0 = momentum * rng.normal(size=3) / 2
    lam0 = momentum / T * np.repeat([momentum, 1], 3) * rng.normal(size=6) / 2
    R_target, Pi_target, known = reference.extremal(body, h, N, R0, Pi0, lam0)
    u = solve(body, h, N, R0, Pi0, R_target, Pi_target)
    R, Pi = replay(body, h, R0, Pi0, u)
    assert max(abs(R - R_target).max(), abs(Pi - Pi_target).max() / momentum) < MISS
    assert np.sum(u**2) <= np.sum(known**2) * (1 + 100 * MISS)


def test_another_vertical_momentum_is_refused(solve):
    case = paper_case("i")
    with pytest.raises(ValueError, match="unreachable"):
        solve(case.body, case.h, case.N, case.R0, case.Pi0, case.R_target, np.array([0, 0, 1e-6]))


def test_a_yaw_in_two_steps_is_refused(solve):
    case = paper_case("i")
    with pytest.raises(ArithmeticError, match="none of"):
        solve(case.body, case.h, 2, case.R0, case.Pi0, case.R_target, case.Pi_target)
