"""A check on its generated inputs, and Hypothesis set up to shrink one that fails."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, wraps
from itertools import count, islice
from typing import Any

import hypothesis
import numpy as np
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.internal.conjecture import providers

from so3check.errors import own_failures_as_usage_errors
from so3check.functions import FUNCTIONS
from so3check.gate import evidence, generation
from so3check.gate.diagnosis import require_an_answer
from so3check.harness.candidate import Candidate
from so3check.harness.declaration import Declaration
from so3check.harness.trials import Unsupported
from so3check.results import CheckResult

Law = Callable[[], None]  # A test with its input.

FEWEST_EXAMPLES = 4  # The first is always the plainest input, which proves little.


class _StopSearch(BaseException):
    """Ends the search at once: Hypothesis takes any `Exception` for one more failure to shrink."""


@contextmanager
def repeatable_hypothesis() -> Iterator[None]:
    """Keep Hypothesis out of the user's folder, and its shrinking independent of what is imported.

    It also draws constants found in the source of local modules. Which modules are loaded differs
    between workers and selections, and no setting turns it off.
    """
    providers._get_local_constants = lambda: providers._local_constants
    with tempfile.TemporaryDirectory(prefix="so3check-") as home:
        set_hypothesis_home_dir(home)
        yield


def configure(test: Any) -> None:
    """Once for each test function. All is explicit, so the user's own profiles have no say."""
    hypothesis.settings(
        max_examples=2,  # The plainest input, and the one that failed.
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        backend=generation.BACKEND,
        derandomize=False,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        print_blob=False,
        verbosity=hypothesis.Verbosity.quiet,
        suppress_health_check=list(hypothesis.HealthCheck),
    )(test)
    # There is no database, and Hypothesis would parse the test's source to make a key for it.
    test._hypothesis_internal_database_key = None


def run_check(test: Any, arguments: dict[str, Any], check: Declaration, seed: int) -> CheckResult:
    """Run one check on `arguments["candidate"]`, and return its result."""
    candidate: Candidate = arguments["candidate"]
    result, connection, started = candidate.result, candidate.connection, time.perf_counter()
    if reason := check.why_unsupported(connection.declares.claims):
        result.status, result.reason = "unsupported", reason
        return result
    # Wild answers overflow, and the comparisons catch NaN.
    with own_failures_as_usage_errors(f" in the check {result.id}"), np.errstate(all="ignore"):
        try:
            _run_test(test, arguments, candidate, check, seed)
        except Unsupported as reason:
            if not candidate.failed:
                result.status, result.reason = "unsupported", str(reason)
                return result
        if not result.cases and not candidate.failed:
            raise RuntimeError("it tried no input")
        for name in connection.never_answered:
            connection.close()  # A refusal may have spoiled this process.
            require_an_answer(candidate, FUNCTIONS[name])
        evidence.conclude(candidate)
    connection.take_output()
    result.seconds = time.perf_counter() - started
    return result


def _run_test(
    test: Any, arguments: dict[str, Any], candidate: Candidate, declared: Declaration, seed: int
) -> None:
    if not hasattr(test, "hypothesis"):
        candidate.attempt(partial(test, **arguments))
        return

    law = partial(test.hypothesis.inner_test, **arguments)
    if named := declared.examples:
        candidate.for_each(named(candidate), lambda inputs: law(**inputs))
    if candidate.failed:
        return

    own_seed, profile = f"{seed} {candidate.result.id}", candidate.profile
    drawn = generation.examples(test.hypothesis._given_kwargs, candidate, own_seed)
    # All inputs are drawn first. Taking turns, drawing and judging would evict each other's caches.
    examples = list(islice(drawn, max(FEWEST_EXAMPLES, round(declared.weight * profile.examples))))
    failing = next((e for e in examples if not _holds(candidate, partial(law, **e.inputs))), None)
    budget = round(profile.shrinks * min(1, declared.weight))
    if failing is not None and failing is not examples[0] and budget:
        hypothesis.seed(own_seed)(test)
        _shrink(test, arguments, candidate, failing.choices, budget)


def _holds(candidate: Candidate, law: Law) -> bool:
    candidate.begin_case()
    return candidate.attempt(law)


def _shrink(
    test: Any, arguments: dict[str, Any], candidate: Candidate, choices: list[int], budget: int
) -> None:
    """Run Hypothesis. It tries the plainest input and then ours, and neither needs a call again."""
    inner, tries = test.hypothesis.inner_test, count(-1)

    @wraps(inner)
    def visit(*args: Any, **inputs: Any) -> None:
        tried = next(tries)
        if tried > budget or candidate.is_finished:
            raise _StopSearch
        if tried == 0 or (tried > 0 and not _holds(candidate, partial(inner, *args, **inputs))):
            raise AssertionError

    generation.TO_REPLAY.clear()
    generation.TO_REPLAY.extend(choices)
    test.hypothesis.inner_test = visit
    with suppress(_StopSearch, Exception):  # A failure stands even if it cannot be repeated.
        test(**arguments)
    test.hypothesis.inner_test = inner
