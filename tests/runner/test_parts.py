"""The small parts of a run, each on its own."""

import numpy as np
import pytest
from hypothesis import given

import reference_impl
from so3check.errors import UsageError
from so3check.functions import FUNCTIONS
from so3check.results import CheckResult
from so3check.runner.settings import select
from so3check.spec import builders
from so3check.spec.builders import Source
from so3check.spec.claims import Claims
from so3check.spec.domain import Domain, edge
from so3check.testing.candidate import Candidate
from so3check.testing.convergence import ErrorAtStep, expect_order
from so3check.testing.profiles import PROFILES
from so3check.testing.strategies import motions
from so3check.testing.trials import Violation

IDS = ["exp.oracle", "log.inverts_exp", "solve.case_i", "solve.case_ii"]


@pytest.fixture
def candidate():
    result = CheckResult("id", "", "", "", [])
    return Candidate(None, PROFILES["quick"], result)


@pytest.mark.parametrize(
    ("expression", "chosen"),
    [
        ("", IDS),
        ("EXP", IDS[:2]),
        ("solve.case_i", IDS[2:3]),
        ("exp and not log", IDS[:1]),
        ("not (exp or case_ii)", IDS[2:3]),
    ],
)
def test_selection(expression, chosen):
    assert select(expression, IDS) == chosen


@pytest.mark.parametrize("expression", ["exp log", "(exp", "and", "()", "(" * 500 + "exp"])
def test_a_malformed_selection_is_refused(expression):
    with pytest.raises(UsageError, match="cannot read -k"):
        select(expression, IDS)


@pytest.mark.parametrize("wild", [np.nan, np.inf])
def test_what_is_not_a_number_always_fails(candidate, wild):
    with pytest.raises(Violation):
        candidate.expect("x", [0, wild], [0, 0], 1e300)
    with pytest.raises(Violation):
        candidate.expect_at_most("x", wild, 0, 1e300)
    with pytest.raises(Violation):
        candidate.expect_at_least("x", -wild, 0, 1e300)
    with pytest.raises(ValueError, match="no finite tolerance"):
        candidate.expect("x", 1, 0, wild)


def test_the_worst_error_over_tolerance_is_kept(candidate):
    candidate.expect("x", [1, 2.5], [1, 2], [0, 2])
    candidate.expect("x", 1, 1.1, 1)
    assert candidate.result.error_over_tolerance == 0.25


@pytest.mark.parametrize(
    ("slope", "passes"), [(2.1, True), (1.8, False), (2.2, False), (-2, False)]
)
def test_the_slope_is_signed_and_held_to_its_window(candidate, slope, passes):
    rungs = [ErrorAtStep(h, h**slope, 1e-14) for h in 0.05 / 2.0 ** np.arange(40)]
    if passes:
        expect_order(candidate, rungs, 2, exactly=True)
        assert candidate.result.notes == ["order 2.10"]
    else:
        with pytest.raises(Violation):
            expect_order(candidate, rungs, 2, exactly=True)


@given(motions())
def test_the_edge_in_closed_form_is_where_the_root_ends(motion):
    direction = motion.R[0]
    Pi = edge(motion.body, direction) / motion.h * direction
    reference_impl.relative_attitude(motion.body, motion.h, 0.99999 * Pi)
    with pytest.raises(reference_impl.StepTooLarge):
        reference_impl.relative_attitude(motion.body, motion.h, 1.00001 * Pi)


@pytest.mark.parametrize("claims", [Claims(), Claims(precision="float32"), Claims(tolerance=1e-6)])
def test_generated_bodies_are_real_and_within_the_domain(claims):
    source, domain = Source.seeded("bodies"), Domain.of(claims)
    bodies = [builders.body(source, domain) for _ in range(300)]
    assert all(map(domain.admits, bodies))
    for body in bodies:
        assert np.linalg.eigvalsh(body.J_d - body.m * np.outer(body.rho, body.rho))[0] > 0
    assert max(np.linalg.cond(body.J) for body in bodies) > domain.max_condition / 5
    assert np.ptp([np.log10(np.trace(body.J)) for body in bodies]) > 5


@pytest.mark.parametrize("function", ["step", "extremal", "geometric_phase"])
def test_generated_inputs_have_an_answer(function):
    source = Source.seeded(f"answers of {function}")
    for _ in range(300):
        answer = getattr(reference_impl, function)(
            *FUNCTIONS[function].inputs.build(source, Domain())
        )
        assert np.isfinite(answer if function == "geometric_phase" else answer[1]).all()
