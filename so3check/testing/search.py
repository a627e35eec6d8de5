"""A search for larger errors near the largest ones, since errors peak just beside a threshold."""

import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import log10
from typing import Any

import numpy as np

from reference_impl.so3 import exp
from so3check.baselines.vectors import vectors_for
from so3check.spec.claims import Limits
from so3check.spec.function import Arguments
from so3check.spec.limits import fit_to_limits
from so3check.spec.mixups import MODEL_ERRORS
from so3check.spec.probe import bounds_from_model, with_test_step
from so3check.spec.quantities import STEP_SIZE, Change, Quantity
from so3check.spec.zones import Zone
from so3check.testing.candidate import Candidate
from so3check.testing.propagation import expect_step
from so3check.testing.trials import Trial, Unsupported

MOST_STARTS, MOST_RANKED = 3, 100
# The edge of a range is sought over so many decades, and found to a few thousandths.
EDGE_DECADES, EDGE_HALVINGS = 8, 13
LONGEST_STEP = 10.0  # In seconds, as in the hard cases.
MOST_STEPS = 300  # A failure in a longer run is not magnified, since each call would take seconds.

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
    magnify_failure(candidate)
    if candidate.claims.scheme == "generic":
        _find_edge(candidate, judge)


def expect_model_answer(candidate: Candidate, arguments: Arguments) -> None:
    """Compare the candidate's answer with that of the float64 model."""
    spec, claims = candidate.function, candidate.claims
    if spec.is_propagator:
        expect_step(candidate, arguments)
    else:
        truth = spec.oracle(claims).model(*arguments)
        candidate.expect_right(arguments, truth, bounds_from_model(spec, claims, arguments))


def magnify_failure(candidate: Candidate) -> None:
    """Search for a larger error of the worst failure, so that the report gives its true size.

    A fault may need only one argument to be special, while the others decide how much it matters.
    So each try changes one argument, and stays in the same zones.
    """
    spec, claims = candidate.function, candidate.claims
    failed = [trial for trial in candidate.failed if trial.error]
    if not failed or not candidate.profile.explains or candidate.is_finished:
        return
    best = start = max(failed, key=_severity)
    if dict(zip(spec.argument_names, start.arguments, strict=True)).get("N", 0) > MOST_STEPS:
        return
    landmarks = [zone for zone in spec.diagnosis.zones if zone.is_landmark]

    def place(arguments: Arguments) -> list[bool]:
        return [zone.holds(zone.depth(arguments)) for zone in landmarks]

    rng = random.Random(spec.name)
    others = [trial.arguments for trial in candidate.trials if trial.calls]
    others = rng.sample(others, min(len(others), MOST_RANKED))
    if not spec.is_propagator:
        others += [vector.arguments for vector in vectors_for(spec, claims)]
    movable = [
        k
        for k, kind in enumerate(spec.arguments)
        if kind is not STEP_SIZE and kind.json_type not in ("string", "integer")
    ]
    with candidate.unrecorded():
        for _ in range(round(spec.cost_share * candidate.profile.searches / 2)):
            moved, k = list(best.arguments), rng.choice(movable)
            with suppress(*MODEL_ERRORS, Unsupported):
                moved[k] = _moved(spec.arguments[k], moved[k], rng.choice(others)[k], rng)
                arguments = with_test_step(spec, claims, tuple(moved))
                is_fair = claims.scheme == "generic" or spec.admits(candidate.domain, arguments)
                if is_fair and place(arguments) == place(start.arguments):
                    candidate.for_each([("", arguments)], partial(expect_model_answer, candidate))
                    best = max(best, candidate.trial, key=_severity)
    if (best.error or 0) > 1.5 * (start.error or 0):
        name = f"{VARIATION}{(start.name or '').removeprefix(VARIATION)}"
        candidate.for_each([(name, best.arguments)], partial(expect_model_answer, candidate))


def _moved(kind: Quantity, value: Any, other: Any, rng: random.Random) -> Any:
    """Return the value in turned axes, or moved towards the other one by a little or by much."""
    if rng.random() < 0.25:
        return kind.changed(value, Change(frame=exp(np.array([rng.gauss() for _ in "xyz"]))))
    return kind.towards(value, other, rng.choice([0.97, rng.random(), 10 ** rng.uniform(-9, 0)]))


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
