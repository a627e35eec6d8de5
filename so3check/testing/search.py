"""A search for larger errors near the largest ones, since errors peak just beside a threshold."""

import random
from collections.abc import Callable
from math import log10
from typing import Any

from so3check.spec.claims import Limits
from so3check.spec.function import Arguments
from so3check.spec.limits import fit_to_limits
from so3check.spec.zones import Zone
from so3check.testing.candidate import Candidate
from so3check.testing.trials import Trial

MOST_STARTS, MOST_RANKED = 3, 100
# The edge of a range is sought over so many decades, and found to a few thousandths.
EDGE_DECADES, EDGE_HALVINGS = 8, 13
LONGEST_STEP = 10.0  # In seconds, as in the hard cases.

VARIATION = "a variation of: "  # The name of each input that the search makes begins with this.


def search_for_worse(
    candidate: Candidate,
    judge: Callable[[Arguments], Any],
    verify_worst: Callable[[Arguments], Any] | None = None,
) -> None:
    """Search for larger errors, starting from the worst trial in each landmark zone.

    The search is the same for every seed. If `judge` compares with a fast but rounded model,
    `verify_worst` judges the worst input of each search again with the oracle.
    """
    starts = _starts(candidate)
    budget = candidate.function.inputs.search_share * candidate.profile.searches
    if not candidate.failed and not candidate.claims.accuracy:
        budget /= 4  # Search less when all errors are at round-off level.
    for best in starts:
        rng = random.Random(candidate.function.name)
        start, name = best, f"{VARIATION}{best.name}"
        for _ in range(max(2, round(budget / len(starts)))):
            near = candidate.function.near(best.arguments, rng, candidate.claims)
            candidate.for_each([(name, near)], judge)
            best = max(best, candidate.trial, key=_severity)
        if verify_worst and best is not start:
            candidate.for_each([(name, best.arguments)], verify_worst)
    if candidate.claims.scheme == "generic":
        _find_edge(candidate, judge)


def _find_edge(candidate: Candidate, judge: Callable[[Arguments], Any]) -> None:
    """Slow down the slowest failing motion, and bisect for the speed at which it begins to fail."""
    function, allowed = candidate.function, candidate.claims.limits or Limits()
    failed = [trial for trial in candidate.failed if trial.calls]
    if not failed:
        return
    start = min(failed, key=lambda trial: function.motion_of(trial.arguments).rate)

    def passes(decades: float) -> bool:
        slower = fit_to_limits(function, start.arguments, allowed, time=10**decades)
        candidate.for_each([(f"{start.name}, slowed down", slower)], judge)
        return candidate.trial.failure is None

    # A simulator with internal steps would need hours for a much longer step.
    fails, works = (
        0.0,
        min(EDGE_DECADES, log10(LONGEST_STEP / function.motion_of(start.arguments).h)),
    )
    if works > 0 and passes(works):
        for _ in range(EDGE_HALVINGS):
            middle = (fails + works) / 2
            fails, works = (fails, middle) if passes(middle) else (middle, works)


def _starts(candidate: Candidate) -> list[Trial]:
    """Return the worst trial in each landmark zone. If any trial failed, only failures count."""
    landmarks = [zone for zone in candidate.function.diagnosis.zones if zone.is_landmark]
    trials = [trial for trial in candidate.failed or candidate.trials if trial.error is not None]
    starts: dict[Zone | None, Trial] = {}
    for trial in sorted(trials, key=_severity, reverse=True)[:MOST_RANKED]:
        zone = next((one for one in landmarks if one.holds(one.depth(trial.arguments))), None)
        # Large inputs have more round-off, which is not worth a search unless it fails.
        if trial.failure or zone is None or not zone.above:
            starts.setdefault(zone, trial)
    return list(starts.values())[: MOST_STARTS if len(landmarks) > 1 else 1]


def _severity(trial: Trial) -> tuple[bool, float]:
    return (False, -1) if trial.error is None else (trial.failure is not None, trial.error)
