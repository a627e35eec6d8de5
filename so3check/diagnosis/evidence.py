"""Turn the trials of a check into its result: what was measured, and what failed where."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from so3check.diagnosis import confirmation, experiments
from so3check.diagnosis.causes import may_be_inconclusive, probe_of
from so3check.diagnosis.explanation import explain
from so3check.diagnosis.regions import (
    Region,
    is_ordinary,
    place_of_largest,
    regions,
    trial_severity,
    zones_of,
)
from so3check.diagnosis.suggestions import suggested_claim
from so3check.functions import FUNCTIONS
from so3check.results import (
    BREAKDOWNS,
    GROSS_SHARE,
    ON_ORDINARY_INPUTS,
    ON_SOME_INPUTS,
    TRUNCATION,
    Failure,
    Measurement,
    severity,
)
from so3check.spec.function import Arguments
from so3check.testing.candidate import Candidate
from so3check.testing.trials import Trial
from so3check.text import number

MOST_FAILURES = 3  # One check reports at most so many. Each is confirmed in fresh processes.
MOST_EARLIER_CALLS = 1000


def conclude(candidate: Candidate) -> None:
    """Fill in the result's status, failures and measurement."""
    result = candidate.result
    by_symptom: dict[tuple[str, str], list[Trial]] = defaultdict(list)
    for trial in candidate.failed:
        assert trial.failure is not None
        by_symptom[trial.function if trial.calls else "", trial.failure.symptom].append(trial)
    found = [
        (region, _described(candidate, region))
        for (name, _), failed in by_symptom.items()
        for region in (_regions(candidate, name, failed) if name else [Region(None, failed)])
    ]
    found.sort(key=lambda pair: -severity(pair[1]))
    failures = [failure for _, failure in found[:MOST_FAILURES]]
    if candidate.profile.explains:
        failures = [_confirmed(candidate, *pair) for pair in found[:MOST_FAILURES]]
        for (region, _), failure in zip(found, failures, strict=False):
            explain(candidate, failure, region)

    broke_down = any(symptom in BREAKDOWNS for _, symptom in by_symptom)
    result.status = "error" if broke_down else "fail" if failures else "pass"
    if failures:
        result.failure, *result.further_failures = failures
    # Answers that a fresh process does not give measure nothing.
    if not any(failure.symptom == "stateful" for failure in failures):
        result.measured = _measurement(candidate)


def _regions(candidate: Candidate, name: str, failed: list[Trial]) -> list[Region]:
    """Split failures of one symptom by their zones, unless the function is wrong everywhere."""
    function, first = FUNCTIONS[name], failed[0]
    found = regions(function, failed, candidate.trials)
    if not candidate.profile.explains or first.error is None or not function.truth.oracles:
        return found
    assert first.failure is not None
    with may_be_inconclusive():
        probe = probe_of(candidate, replace(first.failure, function=name), first.arguments)
        if function.stack_of(first.arguments) or len(experiments.failing_general(probe)) < 2:
            return found
        # The error of a step grows so much with its turn that its size marks no region. Only a
        # simulator is likely to have a guard that adds a large error of its own.
        is_gross = experiments.share_of_step(probe) > GROSS_SHARE
        apart = [
            region
            for region in found
            if region.zone
            and not is_gross
            and (
                region.zone.is_landmark
                or (probe.is_generic and trial_severity(region.worst) > GROSS_SHARE)
            )
        ]
        rest = [trial for region in found if region not in apart for trial in region.trials]
        shown = [trial for trial in rest if is_ordinary(function, trial)]
        return [*apart, Region(None, rest, shown, is_everywhere=True)] if rest else apart
    return found


def _measurement(candidate: Candidate) -> Measurement | None:
    # Every error that a finding may give counts too, except on a matrix that is no rotation.
    counts_failures = not candidate.result.id.endswith(".drifted")
    trials = [
        trial
        for trial in candidate.trials
        if trial.calls
        and (trial.is_measured or (counts_failures and trial.failure and trial.error))
    ]
    if not trials:
        return None
    not_finite = sum(bool(t.failure and t.failure.symptom == "not finite") for t in trials)
    measurement = Measurement(cases=len(trials), not_finite=not_finite)
    if not (finite := [trial for trial in trials if trial.error is not None]):
        return measurement
    function, worst = candidate.function, max(finite, key=lambda trial: trial.error or 0)
    return replace(
        measurement,
        worst_error=worst.error,
        unit=worst.output.unit if worst.output else "relative",
        output=worst.output.name if worst.output else "",
        arguments=function.encode_arguments(worst.arguments),
        case=worst.name or "",
        fails=worst.failure is not None,
        where=_place(candidate, worst, finite),
    )


def _place(candidate: Candidate, worst: Trial, finite: list[Trial]) -> str:
    function, tried = candidate.function, candidate.trials
    if worst.failure:
        zone, trials, *_ = regions(function, [trial for trial in finite if trial.failure], tried)[0]
        if zone:
            return place_of_largest(zone, trials)
        if is_ordinary(function, worst):
            return ON_ORDINARY_INPUTS if 2 * len(trials) > len(finite) else ON_SOME_INPUTS
        own = zones_of(function, worst)
        return place_of_largest(own[0], [worst]) if own else ON_SOME_INPUTS
    if candidate.claims.scheme == "generic" and (worst.error or 0) > 1e-13:
        return TRUNCATION
    zone = next((zone for zone in zones_of(function, worst) if zone.is_landmark), None)
    largest = [trial for trial in finite if 3 * (trial.error or 0) >= (worst.error or 0)]
    is_confined = zone and all(zone.holds(zone.depth(trial.arguments)) for trial in largest)
    return place_of_largest(zone, largest) if zone and is_confined else "scattered"


def _described(candidate: Candidate, region: Region) -> Failure:
    worst, zone = region.worst, region.zone
    failure = _counterexample(worst)
    if not worst.calls:
        return replace(failure, function=next(iter(candidate.result.functions), ""))
    function = FUNCTIONS[worst.function]
    failure.function, failure.count = function.name, len(region.trials)
    failure.zones = [one.name for one in ([zone] if zone else zones_of(function, worst))]
    if zone:
        failure.where = place_of_largest(zone, region.trials)
    elif function.stack_of(worst.arguments):
        failure.where = "on a stack"
    elif region.is_everywhere:
        failure.where, failure.zones = ON_ORDINARY_INPUTS if region.shown else "", []
    elif not all(zones_of(function, trial) for trial in region.trials):
        failure.where, failure.zones = ON_ORDINARY_INPUTS, []
    if worst.got and not failure.fact:
        failure.fact = function.diagnosis.fact(worst.arguments, worst.got, worst.expected)
    # A claim must cover the whole region, and not only the input that is shown.
    largest = max(trial.error or 0 for trial in region.trials) or None
    failure.claim = suggested_claim(candidate, region, replace(failure, physical_error=largest))
    return failure


def _counterexample(trial: Trial) -> Failure:
    assert trial.failure is not None
    failure = replace(trial.failure, calls=_encoded(trial.calls), case=trial.name)
    # A law may fail on an answer that is right in the one respect that was measured.
    if trial.error is not None and (trial.got or trial.error == failure.error):
        failure.physical_error = trial.error
        if len(trial.got) == 1 and np.shape(failure.got) != np.shape(trial.got[0]):
            # The law is about a part of the answer, and a reader wants to see the whole.
            failure.got, failure.expected = trial.got[0].tolist(), trial.expected[0].tolist()
        if trial.output:
            failure.unit = trial.output.unit
            failure.output_name = trial.output.name if len(trial.got) > 1 else ""
    return failure


def _encoded(calls: list[tuple[str, Arguments]]) -> list[dict[str, Any]]:
    return [
        {"function": name, "arguments": FUNCTIONS[name].encode_arguments(arguments)}
        for name, arguments in calls
    ]


def _confirmed(candidate: Candidate, region: Region, failure: Failure) -> Failure:
    worst = region.worst
    if not worst.calls:
        return failure
    if not confirmation.is_confirmed(candidate, worst):
        return _stateful(candidate, worst)
    assert worst.failure is not None
    failure.output = worst.failure.output  # As the fresh process printed it.
    # Hypothesis ends with its simplest input, and fixed cases begin with theirs.
    in_order = list(filter(set(region.trials).__contains__, candidate.failed))
    simplest = in_order[0] if in_order[0].name else in_order[-1]
    if _encoded(simplest.calls) != failure.calls and confirmation.is_confirmed(candidate, simplest):
        failure.simplest = _counterexample(simplest)
    return failure


def _stateful(candidate: Candidate, trial: Trial) -> Failure:
    failure = _counterexample(trial)
    earlier = confirmation.triggering_calls(candidate, trial)
    candidate.connection.close()  # The next check starts afresh.
    if earlier is None:
        fact = "it failed on this input once, but passed when the same calls were made again"
    else:
        shown = earlier[-MOST_EARLIER_CALLS:]
        failure.calls[:0] = _encoded([(call.function, call.arguments) for call in shown])
        before = "the call" if earlier[-1].was_answered else "the refused call"
        if len(earlier) > 1:
            before = f"the {len(earlier)} calls"
        size = f" (by {number(trial.error)})" if trial.error else ""
        fact = f"the last input passes in a fresh process, and fails{size} after {before} before it"
    return replace(failure, function=trial.function, symptom="stateful", fact=fact)
