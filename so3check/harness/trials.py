"""The evidence of a check: each input that it tried, and how that went."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from unittest import SkipTest

from so3check.candidates.connection import Call
from so3check.candidates.errors import (
    Breakdown,
    CandidateError,
    NotCalled,
    NotFinite,
    Refusal,
    Timeout,
)
from so3check.records.function import Arguments, Outputs
from so3check.records.quantities import Quantity
from so3check.results import Failure


class Violation(AssertionError):
    """The candidate broke a law."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.message)
        self.failure = failure


class Unsupported(SkipTest):
    """The check does not apply to this candidate. pytest and Hypothesis take it as a skip."""


@dataclass(eq=False)
class Trial:
    name: str | None
    calls: list[tuple[str, Arguments]] = field(default_factory=list)  # The first and the latest.
    # Where the answer was held against the truth: its error in physical terms, in which output.
    error: float | None = None
    output: Quantity | None = None
    got: Outputs = ()
    expected: Outputs = ()
    is_measured: bool = False  # Whether it counts toward the function's largest error.
    failure: Failure | None = None
    # Of a failure: what tries it again, and the calls that its process had had by then.
    repeat: Callable[[], Any] | None = None
    history: list[Call] = field(default_factory=list)
    earlier_calls: int = 0

    @property
    def function(self) -> str:
        return self.calls[-1][0]

    @property
    def arguments(self) -> Arguments:
        return self.calls[-1][1]


def failure_of(error: Violation | CandidateError) -> Failure:
    match error:
        case Violation():
            return error.failure
        case Refusal():
            message = f"the candidate refused an input that has an answer: {error}"
            return Failure(message, traceback=error.traceback, symptom="refusal")
        case NotFinite():
            return Failure(str(error), symptom="not finite")
        case NotCalled():
            return Failure(str(error), symptom="not run")
        case Timeout():
            return Failure(str(error), symptom="hang")
        case Breakdown():
            return Failure(str(error), symptom="crash")
    return Failure(str(error), symptom="bad reply")
