"""Each function on inputs with exact zeros, equal values, symmetry and odd sizes."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from so3check.spec.function import Arguments, Case
from so3check.spec.probe import with_test_step
from so3check.spec.structure import structured_cases
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.search import expect_model_answer, magnify_failure

# The float64 model is the truth here. A smaller error may be its own, and so measures nothing.
MODEL_ERROR = 1e-13


@check("{function}.structure", "definition", where=lambda function: bool(function.truth.oracles))
def test_structured_inputs(candidate: Candidate, function: str) -> None:
    """{function} is right on inputs with exact zeros, equal values, symmetry and unusual counts.

    Catches: a wrong shortcut for a special case, such as a diagonal J, a zero angle or g = 0; a
    zero that is taken to mean "not set"; a remainder that is dropped when work is done in blocks; a
    shortcut that is also taken for inputs that only nearly have its structure.
    """
    candidate.for_each(_cases(candidate), partial(_judge, candidate))
    magnify_failure(candidate)


def _cases(candidate: Candidate) -> Iterator[Case]:
    spec, claims, most = candidate.function, candidate.claims, candidate.profile.structured
    cases = structured_cases(spec, claims, large=most is None)
    for name, given in islice(cases, most and round(most * spec.cost_share)):
        arguments = with_test_step(spec, claims, given)
        if claims.scheme == "generic" or spec.admits(candidate.domain, arguments):
            yield name, arguments


def _judge(candidate: Candidate, arguments: Arguments) -> None:
    try:
        expect_model_answer(candidate, arguments)
    finally:
        error = candidate.trial.error
        candidate.trial.is_measured = error is None or error > MODEL_ERROR
