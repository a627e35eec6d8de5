from dataclasses import replace

import numpy as np
import pytest

from reference_impl import exp, paper_case
from so3check.certificate import Thresholds, certify
from so3check.certificate.result import DATA_ERROR, MAX_TERMINAL_ERROR
from tests.certificate.manoeuvres import general, near_inverted, paper_branch, reached_by, saved


def yawed(problem, angle):
    return replace(problem, R_target=exp([0, 0, angle]) @ problem.R_target)


def test_the_errors_are_those_of_the_replay():
    problem, u = paper_branch("i")
    problem = replace(yawed(problem, 0.25), Pi_target=[0.3, 0.4, 0])
    certificate = certify(problem, u)
    assert certificate.verdict == "infeasible"
    assert certificate.attitude_error == pytest.approx(0.25)
    assert certificate.momentum_error == pytest.approx(0.5)
    swing = np.sqrt(9.81 * 0.3 * 0.58 / 3)
    assert certificate.terminal_error == pytest.approx(np.hypot(0.25, 0.5 / swing))
    assert certificate.stationarity is certificate.lowest_eigenvalue is None
    assert "sensitive" not in certificate.reason


@pytest.mark.parametrize(
    "spoil",
    [lambda u: u * (1 + 1e-5), lambda u: np.roll(u, 1, axis=0), lambda u: saved(u, "%.3f")],
    ids=["scaled", "one step late", "three decimals"],
)
def test_slightly_wrong_controls_are_infeasible(spoil):
    problem, u = paper_branch("iv")
    assert certify(problem, spoil(u)).verdict == "infeasible"


@pytest.mark.parametrize("seed", range(8))
def test_the_worst_rounding_to_eight_digits_is_forgiven(seed):
    problem, u = general(seed, N=40, T=1.5)
    assert certify(problem, u * (1 + 5e-8)).verdict == certify(problem, u).verdict != "infeasible"


@pytest.mark.parametrize("form", ["%.7e", "%.8f"])
def test_a_sensitive_problem_keeps_its_verdict_in_eight_digits(form):
    problem, u = near_inverted()
    exact, rounded = certify(problem, u), certify(problem, saved(u, form))
    assert rounded.terminal_error > 10 * DATA_ERROR
    assert exact.verdict == rounded.verdict == "minimum"
    # The replay strays by the terminal error, but the figures are those of the unrounded motion.
    assert rounded.stationarity < DATA_ERROR
    assert rounded.lowest_eigenvalue == pytest.approx(exact.lowest_eigenvalue, abs=DATA_ERROR)


def test_instability_does_not_excuse_a_miss_in_a_stable_direction():
    problem, u = near_inverted()
    certificate = certify(yawed(problem, 1e-4), u)
    assert certificate.terminal_error < MAX_TERMINAL_ERROR < DATA_ERROR * certificate.amplification
    assert certificate.verdict == "infeasible"
    assert certificate.thresholds.feasibility < certificate.terminal_error


def test_the_correction_does_not_repair_controls_that_are_not_stationary():
    problem, u = near_inverted()
    idle = 1e-4 * certify(problem, u).R[1:, 2]
    assert certify(problem, saved(u + idle)).verdict == "not-stationary"


def test_a_large_miss_is_infeasible_even_where_rounding_explains_it():
    problem, u = near_inverted()
    certificate = certify(problem, u * (1 + DATA_ERROR))
    assert certificate.verdict == "infeasible"
    assert certificate.thresholds.feasibility == MAX_TERMINAL_ERROR
    assert "too sensitive" in certificate.reason
    assert certify(problem, u * (1 + DATA_ERROR), Thresholds(feasibility=0.1)).verdict == "minimum"


@pytest.mark.parametrize(("T", "overflows"), [(20, False), (400, True)])
def test_no_digits_are_lost_on_an_unstable_horizon(T, overflows):
    inverted = np.diag([1.0, -1, -1])
    problem = replace(paper_case("i", 10 * T), h=0.1, R0=inverted, R_target=inverted)
    certificate = certify(problem, np.zeros((problem.N, 3)))
    assert certificate.verdict == "minimum"
    assert certificate.amplification > 1e30
    assert (certificate.as_json()["amplification"] is None) == overflows


@pytest.mark.parametrize("N", [7, 8])
def test_amplification_bounds_what_an_error_in_the_controls_does(N):
    problem, u = general(3, N)
    growth, size = certify(problem, u).amplification, 1e-6
    misses = []
    for change in np.random.default_rng(0).normal(size=(20, N, 3)):
        change *= size * np.linalg.norm(u) / np.linalg.norm(change)
        misses.append(certify(problem, u + change).terminal_error)
    # A random change has the share 1/√(3N) in the worst direction, and u is a third of its unit.
    assert growth * size / 30 < max(misses) <= growth * size


def test_exact_controls_for_a_nearby_target_pass_a_looser_threshold():
    problem, u = paper_branch("ii")
    problem = yawed(problem, 1e-3)
    assert certify(problem, u).verdict == "infeasible"
    assert certify(problem, u, Thresholds(feasibility=2e-3)).verdict == "minimum"


def test_a_step_with_no_solution_is_infeasible():
    certificate = certify(paper_case("i", 50), np.tile([1e3, 0, 0], (50, 1)))
    assert certificate.verdict == "infeasible"
    assert "no solution" in certificate.reason
    assert certificate.cost == pytest.approx(5e5)
    assert certificate.terminal_error is certificate.R is None


def test_feasible_controls_need_not_be_stationary():
    problem, u = general(0, N=30)
    u = u * (1 + 1e-3 * np.sin(np.arange(30)))[:, None]
    assert certify(reached_by(problem, u), u).verdict == "not-stationary"
