"""Each function on inputs with exact zeros, equal values, symmetry and odd sizes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from so3check.spec import tolerances
from so3check.spec.builders import rate
from so3check.spec.function import Arguments, Case
from so3check.spec.limits import fit_to_limits
from so3check.spec.propagator import PropagatorSpec
from so3check.spec.structure import structured_cases
from so3check.spec.tolerances import Bounds
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.propagation import expect_step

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


def _cases(candidate: Candidate) -> Iterator[Case]:
    spec, claims, most = candidate.function, candidate.claims, candidate.profile.structured
    cases = structured_cases(spec, claims, large=most is None)
    for name, given in islice(cases, most and round(most * spec.cost_share)):
        arguments = spec.inputs.conform(given, claims)
        if isinstance(spec, PropagatorSpec):
            yield name, spec.arguments_for(claims, spec.to_spin(*arguments))
        elif claims.scheme == "generic":
            yield name, _with_short_step(candidate, arguments)
        elif spec.admits(candidate.domain, arguments):
            yield name, arguments


def _judge(candidate: Candidate, arguments: Arguments) -> None:
    try:
        if candidate.function.is_propagator:
            expect_step(candidate, arguments)
        else:
            truth = candidate.function.oracle(candidate.claims).model(*arguments)
            candidate.expect_right(arguments, truth, _tolerance(candidate, arguments))
    finally:
        error = candidate.trial.error
        candidate.trial.is_measured = error is None or error > MODEL_ERROR


def _model_order(candidate: Candidate) -> int:
    """A generic `step` is compared with the symmetric scheme, which is of order two."""
    return min(candidate.claims.order, 2)


def _with_short_step(candidate: Candidate, arguments: Arguments) -> Arguments:
    """Shorten a generic scheme's step until its truncation error is no larger than round-off."""
    body, h, R, Pi, u = arguments
    turn = tolerances.noise(candidate.claims, body) ** (1 / (_model_order(candidate) + 1))
    short = body, h / max(1, h * rate(body, Pi, u) / turn), R, Pi, u
    return fit_to_limits(candidate.function, short, candidate.claims.limits)


def _tolerance(candidate: Candidate, arguments: Arguments) -> Bounds:
    spec, claims = candidate.function, candidate.claims
    if claims.scheme != "generic":
        return spec.bounds(claims, arguments)
    body, h, _, Pi, u = arguments
    speed = rate(body, Pi, u)
    lower = replace(claims, order=_model_order(candidate))
    truncation = tolerances.local_error(lower, body, h * speed)
    attitude, momentum = spec.bounds(claims, arguments)
    return attitude + truncation, momentum + truncation * np.trace(body.J) * speed
