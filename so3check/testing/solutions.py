"""Replay and certify the controls that a candidate's `solve` returns."""

from typing import NamedTuple

from reference_impl import Problem
from reference_impl.arrays import Array
from so3check.certificate import Certificate, Thresholds, certify
from so3check.results import Failure
from so3check.spec import tolerances
from so3check.testing.candidate import Candidate
from so3check.testing.trials import Violation


class Answer(NamedTuple):
    u: Array
    certificate: Certificate
    cost_tolerance: float


def feasible_answer(candidate: Candidate, problem: Problem, amplification: float) -> Answer:
    """Call the candidate's `solve`, and require that its controls reach the target.

    `amplification` comes from the known solution. If it came from the candidate's, an unstable
    motion would widen its own tolerance.
    """
    u = candidate.solve(*problem.arguments)
    allowed_error = tolerances.terminal_miss(
        candidate.claims, problem.body, problem.N, amplification
    )
    residual = tolerances.stationarity(candidate.claims, problem.N)
    certificate = certify(problem, u, Thresholds(feasibility=allowed_error, stationarity=residual))
    candidate.result.certificates.append(certificate.as_json())
    if certificate.terminal_error is None:
        raise Violation(Failure(f"the controls do not reach the target. {certificate.reason}"))
    candidate.trial.is_measured, candidate.trial.error = True, certificate.terminal_error
    try:
        candidate.expect_at_most("the terminal error", certificate.terminal_error, 0, allowed_error)
    except Violation as violation:
        violation.failure.fact = "its controls miss the target by that much"
        raise
    relative = tolerances.relative_cost(certificate.terminal_error, residual)
    return Answer(u, certificate, relative * certificate.cost)


def expect_stationary(candidate: Candidate, certificate: Certificate) -> None:
    residual, limit = certificate.stationarity, certificate.thresholds.stationarity
    assert residual is not None
    assert limit is not None
    what = "the controls reach the target but are not stationary: their first-order residual"
    candidate.expect_at_most(what, residual, 0, limit)


def another_branch(certificate: Certificate, known_costs: list[float]) -> Violation:
    message = (
        f"the controls are feasible and stationary ({certificate.verdict}), but on another "
        "stationary branch, which costs more than the cheapest known"
    )
    return Violation(Failure(message, expected=known_costs, got=certificate.cost))
