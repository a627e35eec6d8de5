"""The evidence of a check: each input that it tried, and how the answer compared."""

import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest import SkipTest

import numpy as np
from numpy.typing import ArrayLike

from so3check.candidates.connection import Call
from so3check.candidates.errors import (
    Breakdown,
    CandidateError,
    NotCalled,
    NotFinite,
    Refusal,
    Timeout,
)
from so3check.locations import ROOT
from so3check.results import Failure
from so3check.spec.function import Arguments, Outputs
from so3check.spec.quantities import Quantity
from so3check.text import printable

# An oracle has over 30 digits more than any tolerance needs, so its rounding is below this share.
ORACLE_RESIDUE = 1e-30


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
    # If the answer was compared with the true one: its error in physical terms, and in which
    # output.
    error: float | None = None
    output: Quantity | None = None
    got: Outputs = ()
    expected: Outputs = ()
    is_measured: bool = False  # Whether it counts toward the function's largest error.
    failure: Failure | None = None
    # For a failure: a function that repeats it, and the calls that its process had received before.
    repeat: Callable[[], Any] | None = None
    history: list[Call] = field(default_factory=list)
    earlier_calls: int = 0

    @property
    def function(self) -> str:
        return self.calls[-1][0]

    @property
    def arguments(self) -> Arguments:
        return self.calls[-1][1]


def failure_of(error: BaseException) -> Failure:
    """Describe an error that a check raised. One that is a bug of so3check is raised again."""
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
        case CandidateError():
            return Failure(str(error), symptom="bad reply")
    frames = traceback.extract_tb(error.__traceback__)
    if _is_ours(Path(frames[-1].filename)):
        raise RuntimeError(f"an assertion failed: {frames[-1].line}") from error
    # The command's pytest does not rewrite assertions, so a plain one may have no message.
    return Failure(printable(str(error).strip() or f"this does not hold: {frames[-1].line}"))


def _is_ours(path: Path) -> bool:
    """Whether a file belongs to so3check or the reference, and is not a file of checks."""
    packages = (Path(ROOT, name) for name in ("so3check", "reference_impl"))
    return any(map(path.is_relative_to, packages)) and not path.name.startswith("test_")


@dataclass
class Comparison:
    message: str  # What to say if it fails.
    errors: Any
    tolerance: ArrayLike
    got: ArrayLike
    expected: ArrayLike
    ratio: float = field(init=False)  # The worst error over its tolerance; above one fails.

    def __post_init__(self) -> None:
        self.ratio = _finite(self._ratios().max())

    @classmethod
    def of(
        cls, what: str, got: ArrayLike, expected: ArrayLike, tolerance: ArrayLike
    ) -> "Comparison":
        return cls(f"{what} is wrong", np.abs(np.subtract(got, expected)), tolerance, got, expected)

    def failure(self) -> Failure:
        ratios, message = self._ratios(), self.message
        worst = int(ratios.argmax())  # NaN, if there is one.
        error, bound = (
            np.broadcast_to(x, ratios.shape).flat[worst] for x in (self.errors, self.tolerance)
        )
        if ratios.ndim:
            message += f", most of all at {[int(i) for i in np.unravel_index(worst, ratios.shape)]}"
        # Where the truth is 0, an oracle leaves a residue of its own rounding, such as 6e-62.
        is_residue = np.abs(self.expected) < ORACLE_RESIDUE * bound
        values = {
            "expected": _plain(np.where(is_residue, 0, self.expected)),
            "got": _plain(self.got),
        }
        return Failure(message, **values, error=_finite(error), tolerance=float(bound))

    def _ratios(self) -> Any:
        if not np.isfinite(self.tolerance).all():
            raise ValueError(f"a check has no finite tolerance, where it would say: {self.message}")
        with np.errstate(all="ignore"):
            return np.where(self.errors == 0, 0.0, self.errors / np.asarray(self.tolerance))


def _finite(value: float) -> float:
    """Replace NaN and infinity, which JSON lacks, by the largest float."""
    return float(value) if value < np.inf else sys.float_info.max


def _plain(value: ArrayLike) -> Any:
    array = np.asarray(value, dtype=float)
    return array.tolist() if np.isfinite(array).all() else str(array.tolist())
