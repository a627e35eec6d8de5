"""The `candidate` fixture: the candidate's functions, and the comparisons that judge them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pytest
from numpy.typing import ArrayLike

from so3check.baselines.vectors import readable_name
from so3check.candidates.connection import Connection
from so3check.candidates.errors import Breakdown, CandidateError, NotCalled, NotFinite, Refusal
from so3check.functions import FUNCTIONS
from so3check.results import BREAKDOWNS, CheckResult, Failure, Series
from so3check.spec import limits
from so3check.spec.claims import Claims
from so3check.spec.domain import Domain
from so3check.spec.function import Arguments, FunctionSpec, as_outputs
from so3check.spec.tolerances import Bounds
from so3check.testing.profiles import Profile
from so3check.testing.trials import Comparison, Trial, Unsupported, Violation, failure_of

Item = TypeVar("Item")

# An output above this counts as infinite. It is far above any right answer, and a law can still
# multiply four such numbers without overflow.
OVERFLOW = 1e70


class Candidate:
    """A candidate during one check. `candidate.step(...)` calls it, and so for every function."""

    def __init__(self, connection: Connection, profile: Profile, result: CheckResult) -> None:
        self.connection, self.profile, self.result = connection, profile, result
        own = result.functions[0] if result.functions else None
        self.claims = self.claims_of(own) if own and own in connection.functions else Claims()
        self.domain = Domain.of(self.claims)
        self.trials: list[Trial] = []
        self.failed: list[Trial] = []
        self.trial = Trial(None)

    def __getattr__(self, function: str) -> Callable[..., Any]:
        if function not in FUNCTIONS:
            raise AttributeError(function)
        return partial(self.call, function)

    @property
    def function(self) -> FunctionSpec:
        """The spec of the function that the check is about."""
        return FUNCTIONS[self.result.functions[0]]

    def claims_of(self, function: str) -> Claims:
        return self.connection.declares.claims[function]

    def call(self, function: str, *args: Any) -> Any:
        """Call the candidate. An input beyond its limits is sent in other units that fit them."""
        if function not in self.connection.functions:
            raise Unsupported(f"the candidate has no {function}")
        spec, allowed = FUNCTIONS[function], self.claims_of(function).limits
        if allowed is None or limits.is_within(spec, args, allowed):
            return self._send(function, args)
        if (rescaled := limits.rescaled(spec, args, allowed)) is None:
            raise Unsupported("its inputs cannot be brought within the declared limits")
        pairs = zip(spec.outputs, as_outputs(self._send(function, rescaled[0])), strict=True)
        outputs = tuple(kind.changed(value, rescaled[1]) for kind, value in pairs)
        return outputs if len(outputs) > 1 else outputs[0]

    def can_take(self, arguments: Arguments) -> bool:
        """Whether some units bring this input of the check's function within its limits."""
        allowed = self.claims.limits
        return allowed is None or limits.rescaled(self.function, arguments, allowed) is not None

    def call_for_effect(self, function: str, *args: Any) -> bool:
        """Make a call and ignore its result. Return whether the process is still alive."""
        try:
            self.connection.call(function, *args)
        except CandidateError as error:
            return not isinstance(error, Breakdown)
        return True

    def _send(self, function: str, args: Arguments) -> Any:
        self.trial.calls[1:] = [(function, args)]
        try:
            result = self.connection.call(function, *args)
        except NotCalled:
            self.trial.calls.clear()
            raise
        for output in as_outputs(result):
            if np.vdot(output, output) > OVERFLOW**2:
                size = np.abs(output).max()
                raise NotFinite(f"{function} returned {size:.3g}, which is as good as infinite")
        return result

    def begin_case(self, name: str | None = None) -> None:
        self.result.cases += 1
        self.trial = Trial(name and readable_name(name))
        self.trials.append(self.trial)

    def discard_case(self) -> None:
        """Take back the latest `begin_case`."""
        self.result.cases -= 1
        self.trials.pop()

    def each(self, items: Iterable[Item], name: Callable[[Item], str]) -> Iterator[Item]:
        """Yield inputs that belong together, each as a named case. A failure ends the check."""
        for item in items:
            self.begin_case(name(item))
            yield item

    def for_each(self, cases: Iterable[tuple[str, Item]], judge: Callable[[Item], Any]) -> None:
        """Judge named inputs that are independent, and go on after a failure."""
        for name, item in cases:
            if self.is_finished:
                return
            self.begin_case(name)
            self.attempt(partial(judge, item))

    @property
    def is_finished(self) -> bool:
        """Whether to try no more inputs: each further hang or crash would cost seconds."""
        last = self.failed[-1].failure if self.failed else None
        return last is not None and (last.symptom in BREAKDOWNS or self.profile.stops_at_failure)

    def attempt(self, judge: Callable[[], Any]) -> bool:
        """Run `judge`, and return whether it passed. A failure is kept in the current trial."""
        history = self.connection.history
        earlier_calls = len(history)
        try:
            judge()
        except (AssertionError, pytest.fail.Exception, CandidateError) as error:
            trial = self.trial
            trial.failure, trial.repeat = failure_of(error), judge
            trial.history, trial.earlier_calls = history, earlier_calls
            trial.failure.output = self.connection.take_output()
            self.failed.append(trial)
            return False
        return True

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """Keep whatever is tried in the block out of the check's result."""
        kept = self.result, self.trials, self.failed, self.trial
        self.result = replace(
            self.result, notes=[], certificates=[], series=[], highlights=[], warnings=[]
        )
        self.trials, self.failed, self.trial = [], [], Trial(None)
        try:
            yield
        finally:
            self.result, self.trials, self.failed, self.trial = kept

    def tolerance(self, function: str, *args: Any) -> Bounds:
        """Return the bound on each entry of each output, including a declared accuracy.

        An error of one radian moves no entry by more than two.
        """
        claims = self.claims_of(function)
        bounds = FUNCTIONS[function].bounds(claims, args)
        return tuple(bound + 2 * claims.accuracy for bound in bounds) if claims.accuracy else bounds

    def expect(self, what: str, got: ArrayLike, expected: ArrayLike, tolerance: ArrayLike) -> None:
        """Fail unless every entry is within its tolerance."""
        self._judge(Comparison.of(what, got, expected, tolerance))

    def expect_at_most(self, what: str, got: float, bound: float, tolerance: float) -> None:
        excess = np.maximum(got - bound, 0)
        self._judge(Comparison(f"{what} is too large", excess, tolerance, got, bound))

    def expect_at_least(self, what: str, got: float, bound: float, tolerance: float) -> None:
        shortfall = np.maximum(bound - got, 0)
        self._judge(Comparison(f"{what} is too small", shortfall, tolerance, got, bound))

    def expect_result(self, function: str, got: Any, expected: Any, tolerance: Bounds) -> None:
        """Compare all the outputs of a function."""
        spec, outputs = FUNCTIONS[function], as_outputs(got)
        allowed = spec.truth.nearest(outputs, as_outputs(expected), tolerance)
        for output in zip(spec.output_names, outputs, *allowed, strict=True):
            self.expect(*output)

    def expect_right(
        self, arguments: Arguments, truth: Any, tolerance: Bounds = (), *, measured: bool = True
    ) -> None:
        """Call the check's function, measure its error in physical terms, and judge it.

        It must be within the tolerance, which is the spec's by default, or its declared accuracy.
        """
        spec, trial = self.function, self.trial
        trial.is_measured = measured
        got = as_outputs(self.call(spec.name, *arguments))
        tolerance = tolerance or spec.bounds(self.claims, arguments)
        trial.got, trial.expected = got, as_outputs(truth)
        trial.error, trial.output = spec.error(arguments, got, trial.expected, tolerance)
        if spec.truth.distance:
            most = max(float(tolerance[0]), self.claims.accuracy or 0)
            message, error = f"the value of {trial.output.name} is wrong", np.float64(trial.error)
            self._judge(Comparison(message, error, most, got[0], truth))
            return
        allowed = spec.truth.nearest(got, trial.expected, tolerance)
        comparisons = [
            Comparison.of(*one) for one in zip(spec.output_names, got, *allowed, strict=True)
        ]
        ratios = [comparison.ratio for comparison in comparisons]
        worst = comparisons[ratios.index(max(ratios))]
        if self.claims.accuracy and trial.error / self.claims.accuracy < max(ratios):
            worst = replace(worst, errors=np.float64(trial.error), tolerance=self.claims.accuracy)
        elif max(ratios) > 1:  # Report the error of an output that fails.
            failing = [ratio > 1 for ratio in ratios]
            trial.error, trial.output = spec.error(
                arguments, got, trial.expected, tolerance, failing
            )
            worst = comparisons[spec.outputs.index(trial.output)]
        self._judge(worst)

    def measure(self, arguments: Arguments, got: Any, truth: Any) -> None:
        """Record the error of this answer in physical terms, in case a law fails on it."""
        trial = self.trial
        trial.got, trial.expected = as_outputs(got), as_outputs(truth)
        trial.error, trial.output = self.function.error(arguments, trial.got, trial.expected, ())

    def expect_refusal(self, why: str, function: str, *args: Any, advice: str = "") -> None:
        try:
            answer = self.call(function, *args)
        except Refusal:
            return
        got = next(iter(FUNCTIONS[function].encode_result(answer).values()))
        message = f"{function} made up an answer, although {why}"
        failure = Failure(message, expected="an exception", got=got, symptom="made up")
        raise Violation(replace(failure, advice=[advice] if advice else []))

    def note(self, text: str, *, highlight: bool = False) -> None:
        """Add a measurement to the report. A highlight is shown in the summary too."""
        self.result.notes.append(text)
        if highlight:
            self.result.highlights.append(text)

    def warn(self, text: str) -> None:
        """Put a warning on the verdict's line. It does not fail the check."""
        self.result.warnings.append(text)

    def plot(self, series: Series) -> None:
        """Add curves to the report. They may be filled later, and are kept if the check fails."""
        self.result.series.append(series)

    def _judge(self, comparison: Comparison) -> None:
        ratio = comparison.ratio
        self.result.error_over_tolerance = max(self.result.error_over_tolerance or 0.0, ratio)
        if ratio > 1:
            raise Violation(comparison.failure())
