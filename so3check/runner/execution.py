"""Run one check: first its fixed inputs, and then those that Hypothesis generates."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import hypothesis
import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis.configuration import set_hypothesis_home_dir

from so3check import locations
from so3check.candidates.connection import Connection
from so3check.diagnosis import evidence
from so3check.diagnosis.causes import require_an_answer
from so3check.errors import own_failures_as_usage_errors
from so3check.functions import FUNCTIONS
from so3check.results import CheckResult
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import Declaration
from so3check.testing.profiles import PROFILES
from so3check.testing.trials import Unsupported

# For each candidate, the functions that have been asked for an ordinary answer.
_probed: WeakKeyDictionary[Connection, set[str]] = WeakKeyDictionary()


class _StopShrinking(BaseException):
    """Ends Hypothesis's run at once. It would take an `Exception` for one more failure."""


def load_hypothesis_profile(name: str, *, derandomize: bool) -> None:
    """Register each of our profiles with Hypothesis as "so3check-NAME", and load one of them."""
    if locations.IS_CHECKOUT:
        # Hypothesis scans a checkout's source on every run, unless it finds its cache again.
        set_hypothesis_home_dir(Path(locations.ROOT, ".hypothesis"))
    for profile in PROFILES.values():
        settings.register_profile(
            f"so3check-{profile.name}",
            parent=settings.get_profile("default"),  # Hypothesis has other defaults on CI servers.
            max_examples=profile.examples,
            derandomize=derandomize,
            database=None,  # A run depends on no earlier run.
            deadline=None,  # Each call of the candidate has a time limit of its own.
            phases=(Phase.explicit, Phase.generate, Phase.target, Phase.shrink),
            report_multiple_bugs=False,
            # The `candidate` fixture is meant to collect the evidence of all of a test's inputs.
            suppress_health_check=(HealthCheck.function_scoped_fixture, HealthCheck.too_slow),
        )
    settings.load_profile(f"so3check-{name}")


def run_check(test: Any, arguments: dict[str, Any], check: Declaration, seed: int) -> CheckResult:
    """Run one check on `arguments["candidate"]`, and return its result."""
    candidate: Candidate = arguments["candidate"]
    result, connection, started = candidate.result, candidate.connection, time.perf_counter()
    if reason := check.why_unsupported(connection.declares.claims):
        result.status, result.reason = "unsupported", reason
        return result
    # Wild answers overflow, and the comparisons catch NaN.
    with own_failures_as_usage_errors(f" in the check {result.id}"), np.errstate(all="ignore"):
        # A solution takes long, so `solve` is asked for one only after it has refused something.
        for name in check.functions:
            if FUNCTIONS[name].truth.oracles and name not in _probed.setdefault(connection, set()):
                _probed[connection].add(name)
                require_an_answer(candidate, FUNCTIONS[name])
        try:
            if hypothesis.is_hypothesis_test(test):
                _run_property(test, arguments, check, seed)
            else:
                candidate.attempt(partial(test, **arguments))
        except Unsupported as reason:
            if not candidate.failed:
                result.status, result.reason = "unsupported", str(reason)
                return result
        if not result.cases and not candidate.failed:
            raise RuntimeError("it tried no input; does it call candidate.begin_case()?")
        for name in connection.never_answered:
            connection.close()  # A refusal may have spoiled this process.
            require_an_answer(candidate, FUNCTIONS[name])
        evidence.conclude(candidate)
    connection.take_output()
    result.seconds = time.perf_counter() - started
    return result


def _run_property(test: Any, arguments: dict[str, Any], check: Declaration, seed: int) -> None:
    """Run a `@given` test. Its failures are kept by the candidate, and are not raised."""
    candidate: Candidate = arguments["candidate"]
    law = test.hypothesis.inner_test
    if check.fixed_inputs:
        candidate.for_each(check.fixed_inputs(candidate), lambda given: law(**arguments, **given))
    if candidate.failed:
        return
    # With a seed of its own, a check meets the same inputs whichever others run, and wherever.
    hypothesis.seed(f"{seed} {check.id}")(test)
    test.hypothesis.inner_test = _recording(candidate, law)
    try:
        with suppress(_StopShrinking):
            test(**arguments)
    except Exception:
        # The failure stands even if Hypothesis could not repeat it, and so called the test flaky.
        if not candidate.failed:
            raise
    finally:
        test.hypothesis.inner_test = law


def _recording(candidate: Candidate, law: Callable[..., None]) -> Callable[..., None]:
    """Wrap a test's body, so that each input becomes a trial and shrinking has a limit."""
    share = candidate.function.cost_share if candidate.result.functions else 1
    shrinks_left = round(share * candidate.profile.shrinks)

    @wraps(law)
    def record(*args: Any, **inputs: Any) -> None:
        nonlocal shrinks_left
        if candidate.failed:
            if shrinks_left == 0 or candidate.is_finished:
                raise _StopShrinking
            shrinks_left -= 1
        candidate.begin_case()
        try:
            passed = candidate.attempt(partial(law, *args, **inputs))
        except Exception:  # `assume` has rejected this input, so it does not count as a case.
            candidate.discard_case()
            raise
        if not passed:
            raise AssertionError(candidate.result.id)

    return record
