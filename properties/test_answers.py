"""Each function's answers, beside the truth."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reference_impl
from reference_impl.arrays import Array
from so3check import oracles
from so3check.candidates.contract import FUNCTIONS
from so3check.candidates.errors import CandidateError
from so3check.gate.declaration import VARIATIONAL, check
from so3check.gate.strategies import calls
from so3check.gate.subject import Subject, Violation
from so3check.laws.answers import nearest_allowed
from so3check.reports.model import Series
from so3check.stored.vectors import Vector, oracle_of, vectors_for

MAPS = ("exp", "log")
QUICK_ORACLES = (*MAPS, "relative_attitude", "step", "linearize")
SLOW_ORACLES = ("extremal", "sensitivity", "geometric_phase")


@check("{function}.generated", "definition", schemes=VARIATIONAL)
@pytest.mark.parametrize("function", QUICK_ORACLES)
@given(data=st.data())
def test_agrees_with_the_oracle(candidate: Subject, function: str, data: st.DataObject) -> None:
    """The answer to a generated input is the oracle's, computed to 50 digits.

    Catches: any wrong term, sign, transpose or parameter, and shows it on a plain input.
    """
    arguments = data.draw(calls(function))
    got = candidate.call(function, *arguments)
    truth = getattr(oracles, oracle_of(function, candidate.claims))(*arguments)
    outputs = truth if len(FUNCTIONS[function].outputs) > 1 else [truth]
    expected = tuple(np.array(output, dtype=float) for output in outputs)
    candidate.expect_result(function, got, expected, candidate.tolerance(function, *arguments))


@check("{function}.generated", "definition", weight=0.6)
@pytest.mark.parametrize("function", SLOW_ORACLES)
@given(data=st.data())
def test_agrees_with_the_reference(candidate: Subject, function: str, data: st.DataObject) -> None:
    """The answer to a generated input is the reference's, which the oracles vouch for.

    Catches: any wrong term, sign, transpose, index or parameter, and shows it on a plain input.
    """
    arguments = data.draw(calls(function))
    got = candidate.call(function, *arguments)
    expected = getattr(reference_impl, function)(*arguments)
    candidate.expect_result(function, got, expected, candidate.tolerance(function, *arguments))


@check("{function}.oracle", "definition", schemes=VARIATIONAL)
@pytest.mark.parametrize("function", QUICK_ORACLES + SLOW_ORACLES)
def test_agrees_with_the_stored_truth(candidate: Subject, function: str) -> None:
    """The answers to curated hard cases, and to a fixed sample, are the oracle's stored ones.

    Catches: thresholds, dead bands, clipping, 0/0 at rest, and lost digits at tiny angles, at half
    turns, and in unusual units.
    """
    vectors = iter(vectors_for(function, candidate.claims))
    add_point = _plot_against_angle(candidate, function) if function in MAPS else None
    try:
        for vector in candidate.each(vectors, lambda vector: vector.name):
            got = candidate.call(function, *vector.arguments)
            tolerance = candidate.tolerance(function, *vector.arguments)
            if add_point:
                add_point(vector, got)
            candidate.expect_result(function, got, vector.result, tolerance)
    except Violation:
        # The plot goes on over all the angles, but these calls are no part of the evidence.
        if add_point:
            for vector in vectors:
                with suppress(CandidateError):
                    add_point(vector, candidate.process.call(function, *vector.arguments))
        raise


def _plot_against_angle(candidate: Subject, function: str) -> Callable[[Vector, Array], None]:
    """An empty plot, and the function that adds an answer to it."""
    from_zero: list[list[float]] = []
    from_half_turn: list[list[float]] = []
    curves = {"angle from 0": from_zero, "angle from π": from_half_turn}
    title = f"Error of {function} against the angle"
    candidate.plot(Series(title, "radians", "error / tolerance", True, curves, scatter=True))

    def add_point(vector: Vector, got: Array) -> None:
        angle = float(np.hypot.reduce(vector.arguments[0] if function == "exp" else vector.result))
        tolerance = candidate.tolerance(function, *vector.arguments)
        (expected,), (bound,) = nearest_allowed(function, got, vector.result, tolerance)
        ratio = min(float(np.abs(got - expected).max() / bound), 1e300)
        if 1e-20 < angle <= np.pi / 2:
            from_zero.append([angle, ratio])
        elif np.pi / 2 < angle <= np.pi:
            from_half_turn.append([max(np.pi - angle, 1e-16), ratio])

    return add_point
