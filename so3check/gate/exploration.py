"""Hypothesis, set up so that a seed fixes a check's inputs and a failure ends promptly."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, wraps
from itertools import count
from typing import Any

import hypothesis
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.internal.conjecture import providers

from so3check.gate import generation
from so3check.harness.candidate import Candidate
from so3check.harness.declaration import Declaration
from so3check.harness.profiles import Profile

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


def configure(test: Any, profile: Profile, weight: float) -> None:
    """Once for each test function. All is explicit, so the user's own profiles have no say."""
    hypothesis.settings(
        max_examples=max(FEWEST_EXAMPLES, round(weight * profile.examples)),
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


def run_check(
    test: Any, arguments: dict[str, Any], candidate: Candidate, declared: Declaration, seed: int
) -> None:
    """Run the test. The candidate keeps the trials, those that failed too."""
    if not hasattr(test, "hypothesis"):
        candidate.attempt(partial(test, **arguments))
        return

    inner = test.hypothesis.inner_test
    if examples := declared.examples:
        candidate.for_each(examples(candidate), lambda example: inner(**arguments, **example))
    if candidate.failed:
        return

    # All inputs are drawn first. Taking turns, drawing and judging would evict each other's caches.
    search = partial(_search, test, arguments, f"{seed} {candidate.result.id}")
    laws: list[Law] = []
    search(laws.append)
    first_failure = next((k for k, law in enumerate(laws) if not _holds(candidate, law)), None)
    if first_failure is None:
        return
    tries, budget = (
        count(-first_failure),
        round(candidate.profile.shrinks * min(1, declared.weight)),
    )

    def shrink(law: Law) -> None:
        """The same inputs come again, and those up to the failure need no second call."""
        tried = next(tries)
        if tried > budget or candidate.is_finished:
            raise _StopSearch
        if tried == 0 or (tried > 0 and not _holds(candidate, law)):
            raise AssertionError

    with suppress(_StopSearch, Exception):  # A failure stands even if it cannot be repeated.
        search(shrink)


def _holds(candidate: Candidate, law: Law) -> bool:
    candidate.begin_case()
    return candidate.attempt(law)


def _search(test: Any, arguments: dict[str, Any], seed: str, visit: Callable[[Law], None]) -> None:
    """Run Hypothesis, which hands `visit` the test's body with each input."""
    inner = test.hypothesis.inner_test
    generation.RANDOM.seed(seed)
    hypothesis.seed(seed)(test)  # For the shrinker.
    test.hypothesis.inner_test = wraps(inner)(lambda *a, **k: visit(partial(inner, *a, **k)))
    try:
        test(**arguments)
    finally:
        test.hypothesis.inner_test = inner
