from dataclasses import replace

import numpy as np
import pytest

from reference_impl import Body, NoConvergence, Problem, exp, paper_case
from so3check.certificate import Thresholds, certify, optimality
from tests.certificate import dense
from tests.certificate.manoeuvres import (
    REST,
    axisymmetric_yaw,
    general,
    paper_branch,
    reached_by,
    saved,
)


@pytest.mark.parametrize("form", ["%.17g", "%.7e", "%.8f"])
@pytest.mark.parametrize(
    ("branch", "verdict", "eigenvalue"),
    [
        ("i", "minimum", 0.589),
        ("ii", "minimum", 0.532),
        ("iii", "minimum", 0.068),
        ("iii, the paper's", "saddle", -0.075),
        ("iv", "minimum", 0.015),
        ("iv, the next", "saddle", -0.015),
    ],
)
def test_kinds_of_the_papers_cases(branch, verdict, eigenvalue, form):
    problem, u = paper_branch(branch)
    certificate = certify(problem, saved(u, form))
    assert certificate.verdict == verdict
    assert certificate.passed == (verdict == "minimum")
    assert round(certificate.lowest_eigenvalue, 3) == eigenvalue


@pytest.mark.parametrize(("seed", "N"), [(1, 3), (2, 4), *((seed, 8) for seed in range(6))])
def test_eigenvalue_agrees_with_a_dense_hessian(seed, N):
    problem, u = general(seed, N)
    assert abs(problem.R0[2] @ problem.Pi0) > 0.01
    certificate = certify(problem, u)
    _, eigenvalues = dense.residual_and_eigenvalues(problem, u)
    assert certificate.lowest_eigenvalue == pytest.approx(eigenvalues[0], abs=dense.ACCURACY)


@pytest.mark.parametrize("seed", range(4))
def test_both_figures_agree_with_dense_matrices_far_from_an_extremal(seed):
    """There u has a part along Γ, and the paper's multiplier equation does not hold."""
    problem, u = general(seed, N=8)
    u = u + np.random.default_rng(seed).normal(size=u.shape)
    problem = reached_by(problem, u)
    residual, eigenvalues = dense.residual_and_eigenvalues(problem, u)
    assert certify(problem, u).verdict == "not-stationary"
    certificate = certify(problem, u, Thresholds(stationarity=1))
    assert certificate.stationarity == pytest.approx(residual, abs=dense.ACCURACY)
    assert certificate.lowest_eigenvalue == pytest.approx(eigenvalues[0], abs=dense.ACCURACY)


def test_a_part_along_gamma_moves_nothing_and_is_all_residual():
    problem, u = paper_branch("i")
    idle = 1e-3 * certify(problem, u).R[1:, 2]
    certificate = certify(problem, u + idle)
    assert certificate.verdict == "not-stationary"
    assert certificate.stationarity >= np.linalg.norm(idle) / np.linalg.norm(u + idle)
    assert certificate.lowest_eigenvalue is None


@pytest.mark.parametrize("form", ["%.17g", "%.7e", "%.8f"])
@pytest.mark.parametrize(("loops", "verdict"), [(1, "degenerate"), (2, "saddle")])
def test_a_flat_direction_is_degenerate_unless_another_falls(loops, verdict, form):
    problem, u = axisymmetric_yaw(loops)
    _, eigenvalues = dense.residual_and_eigenvalues(problem, u)
    assert np.abs(eigenvalues).min() < dense.ACCURACY
    certificate = certify(problem, saved(u, form))
    assert certificate.verdict == verdict
    assert certificate.lowest_eigenvalue == pytest.approx(eigenvalues[0], abs=dense.ACCURACY)


def test_a_symmetry_survives_a_problem_saved_with_eight_digits_in_other_axes():
    p, u = axisymmetric_yaw(1)
    Q = exp([0.4, -1.1, 0.7])
    J = Q.T @ p.body.J @ Q
    body = Body(p.body.m, p.body.g, saved((J + J.T) / 2), saved(p.body.rho @ Q))
    problem = Problem(body, p.h, p.N, saved(p.R0 @ Q), REST, saved(p.R_target @ Q), REST)
    assert certify(problem, saved(u @ Q)).verdict == "degenerate"


def test_a_flat_direction_stays_flat_in_a_coarse_file():
    problem, u = axisymmetric_yaw(1)
    loose = Thresholds(feasibility=0.01, stationarity=0.01)
    assert certify(problem, saved(u, "%.3f"), loose).verdict == "degenerate"


@pytest.mark.parametrize("noise", [0, 1e-9])
@pytest.mark.parametrize("N", [1, 2, 3, 50])
def test_doing_nothing_is_a_minimum_though_the_constraints_lose_rank(N, noise):
    problem = replace(paper_case("i", N), h=0.02, R_target=np.eye(3))
    certificate = certify(problem, noise * np.random.default_rng(N).normal(size=(N, 3)))
    assert certificate.verdict == "minimum"
    assert certificate.lowest_eigenvalue == pytest.approx(1)


@pytest.mark.parametrize("N", [1, 2])
def test_the_only_motion_that_reaches_the_target_is_a_minimum(N):
    """Only the parts along Γ are free, and they add their own cost: the eigenvalue is 1."""
    problem, u = general(1, N, T=0.1 * N)
    certificate = certify(problem, saved(u))
    assert certificate.verdict == "minimum"
    assert certificate.lowest_eigenvalue == pytest.approx(1)
    assert certify(problem, u + 0.01 * certificate.R[1:, 2]).verdict == "not-stationary"


def test_a_saddle_at_an_abnormal_point_comes_with_a_caution():
    """Held level, the body needs the largest moment, and no first-order change can yaw it."""
    level = exp([np.pi / 2, 0, 0])
    problem = replace(paper_case("i", 50), R0=level, R_target=level, h=0.04)
    certificate = certify(problem, saved(np.tile(problem.body.mg_rho, (50, 1))))
    assert certificate.verdict == "saddle"
    assert "only 4 of the 5" in certificate.reason


def test_lanczos_finds_an_eigenvalue_hidden_beside_a_cluster_and_below_outliers():
    spectrum = np.concatenate([[-1e-3, 1e3, 10], np.zeros(10_000), 1 / np.arange(1, 100)])
    lowest = optimality.lowest_by_lanczos(lambda v: spectrum * v, spectrum.shape)
    assert lowest == pytest.approx(-1e-3, abs=optimality.EIGENVALUE_RESIDUAL)


def test_an_unsettled_eigenvalue_is_an_error_and_no_verdict(monkeypatch):
    monkeypatch.setattr(optimality, "MAX_LANCZOS_STEPS", 2)
    with pytest.raises(NoConvergence, match="eigenvalue"):
        certify(*paper_branch("iv, the next"))
