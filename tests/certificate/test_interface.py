import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from reference_impl import Body, Problem, paper_case, solve_problem
from so3check.certificate import Thresholds, certify
from so3check.certificate.verdict import certify_solution
from so3check.errors import UsageError
from tests.certificate.manoeuvres import (
    axisymmetric_yaw,
    general,
    near_inverted,
    paper_branch,
    saved,
)


@pytest.mark.parametrize(("kg", "metre", "second"), [(1e3, 1e3, 1e3), (1e-9, 1e-2, 1 / 3600)])
@pytest.mark.parametrize(
    "manoeuvre",
    [
        lambda: paper_branch("iv, the next"),
        lambda: axisymmetric_yaw(1),
        lambda: general(0, N=20),
        near_inverted,
    ],
    ids=["saddle", "degenerate", "general", "sensitive"],
)
def test_nothing_depends_on_the_units(manoeuvre, kg, metre, second):
    p, u = manoeuvre()
    inertia = kg * metre**2
    body = Body(p.body.m * kg, p.body.g * metre / second**2, p.body.J * inertia, p.body.rho * metre)
    Pi0, Pi_target = np.array([p.Pi0, p.Pi_target]) * inertia / second
    converted = Problem(body, p.h * second, p.N, p.R0, Pi0, p.R_target, Pi_target)
    for controls in (saved(u), u * (1 + 1e-4)):
        before, after = certify(p, controls), certify(converted, controls * inertia / second**2)
        assert after.verdict == before.verdict
        assert after.amplification == pytest.approx(before.amplification)
        round_off = p.N * np.finfo(float).eps * before.amplification
        assert after.terminal_error == pytest.approx(before.terminal_error, abs=round_off)
        assert after.lowest_eigenvalue == pytest.approx(before.lowest_eigenvalue, abs=1e-8)


def test_given_thresholds_are_applied_and_reported():
    problem, u = paper_branch("iv")
    u = saved(u)
    given = Thresholds(feasibility=1e-3, stationarity=1e-4, curvature=0.02)
    certificate = certify(problem, u, given)
    assert (certificate.verdict, certificate.thresholds) == ("degenerate", given)
    assert certify(problem, u, Thresholds(feasibility=1e-12)).verdict == "infeasible"
    assert certify(problem, u, Thresholds(stationarity=1e-12)).verdict == "not-stationary"


@pytest.mark.parametrize("value", [-1e-3, np.nan, np.inf, "1e-3"])
def test_a_bad_threshold_is_refused(value):
    with pytest.raises(UsageError, match="stationarity threshold"):
        Thresholds(stationarity=value)


@pytest.mark.parametrize(
    ("u", "cause"),
    [(np.zeros((5, 3)), r"shape \(4, 3\)"), (np.full((4, 3), np.nan), "finite"), (None, "real")],
)
def test_what_is_no_table_of_controls_is_refused(u, cause):
    with pytest.raises(UsageError, match=cause):
        certify(paper_case("i", 4), u)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [1e5, 1e20, 1e100, 1e153, 1e300])
@pytest.mark.parametrize("direction", [(0, 0, 1), (1, 0, 0), (1e-30, 0, 1)])
@pytest.mark.parametrize("N", [1, 2, 20])
def test_wild_controls_fail_with_valid_json(N, direction, size):
    problem = replace(paper_case("i", N), R_target=np.eye(3))
    certificate = certify(problem, size * np.tile(direction, (N, 1)))
    assert not certificate.passed
    assert json.loads(json.dumps(certificate.as_json(), allow_nan=False))["reason"]


def test_json_has_every_figure_and_the_certificate_has_the_trajectory():
    problem, u = paper_branch("i")
    given = u.copy()
    certificate = certify(problem, given)
    document = json.loads(json.dumps(certificate.as_json(), allow_nan=False))
    assert document.pop("thresholds") == vars(certificate.thresholds)
    assert document == {name: getattr(certificate, name) for name in document}
    assert set(vars(certificate)) - set(document) == {"thresholds", "R", "Pi"}
    assert None not in document.values()
    assert certificate.cost == pytest.approx(problem.h / 2 * np.sum(u**2))
    assert (certificate.R.shape, certificate.Pi.shape) == ((101, 3, 3), (101, 3))
    assert np.array_equal(given, u)


def test_a_solution_gets_exactly_the_certificate_of_its_controls():
    problem = general(0, N=20)[0]
    solution = solve_problem(problem)
    reused, replayed = certify_solution(problem, solution), certify(problem, solution.u)
    assert reused.as_json() == replayed.as_json()
    assert np.array_equal(reused.R, replayed.R)


def test_memory_is_a_few_kilobytes_a_step():
    problem, u = general(0, N=300)
    tracemalloc.start()
    try:
        assert certify(problem, u).verdict == "minimum"
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 5000 * problem.N
