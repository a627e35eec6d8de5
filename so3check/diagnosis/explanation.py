"""Explain one confirmed failure: where it really lies, its tested cause, and what else was seen."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from math import inf

import numpy as np

from so3check.diagnosis import edges, experiments
from so3check.diagnosis.causes import (
    ADVICE_BY_SYMPTOM,
    find_cause,
    may_be_inconclusive,
    probe_of,
)
from so3check.diagnosis.entries import listed, step_errors, wrong_entries
from so3check.diagnosis.models import misreading_in_region
from so3check.diagnosis.parts import parts_of
from so3check.diagnosis.regions import Region, trial_severity, zones_of
from so3check.functions import FUNCTIONS
from so3check.reports.phrases import size
from so3check.results import GROSS, GROSS_SHARE, ON_ORDINARY_INPUTS, ON_SOME_INPUTS, Failure
from so3check.spec.function import Arguments
from so3check.spec.mixups import NO_ANSWER, Approximation
from so3check.spec.probe import Probe
from so3check.spec.quantities import STEP_COUNT, STEP_SIZE
from so3check.spec.structure import LARGE_COUNT
from so3check.testing.candidate import Candidate
from so3check.testing.search import VARIATION
from so3check.testing.trials import Trial
from so3check.text import number

OTHER_INPUTS, NEIGHBOURS_TRIED, MOST_OBSERVATIONS, PASSING_INPUTS = 4, 8, 4, 24
MOST_PARTS = 4  # If a failure needs more of its input than this, their names tell nothing.
THRESHOLD = "Bisection finds a sharp threshold"


def explain(candidate: Candidate, failure: Failure, region: Region) -> None:
    """Fill in the failure's hints, observations and advice, and correct its place and its claim."""
    if failure.symptom in ADVICE_BY_SYMPTOM and not failure.hints:
        failure.advice = [ADVICE_BY_SYMPTOM[failure.symptom]]
    if failure.symptom not in ("wrong", "order", *NO_ANSWER) or not region.worst.calls:
        return
    function = FUNCTIONS[failure.function]
    if function.stack_of(region.worst.arguments):
        return
    probe = probe_of(candidate, failure, region.worst.arguments)
    is_law = failure.symptom == "wrong" and failure.physical_error is None
    passed = [one for one in candidate.trials if one.got and not one.failure]
    probe.passing = [one.arguments for one in passed[:: 1 + len(passed) // PASSING_INPUTS]]
    if is_law and len(region.trials) < 2:
        failure.where = ""  # One input cannot show what the failure depends on.
    # The model has no true answer for a matrix off SO(3), and does not know what a law demands.
    is_judged = not is_law and failure.symptom != "order" and bool(function.truth.oracles)
    is_judged &= not candidate.result.id.endswith(".drifted")
    if is_judged and _needs_a_long_run(probe):
        return
    general: list[Probe] = []
    if is_judged:
        with may_be_inconclusive():
            probe.also_failing = _other_failing_inputs(probe, region)
            general = experiments.failing_general(probe)
    elif is_law and function.truth.oracles and not candidate.result.id.endswith(".drifted"):
        with may_be_inconclusive():
            _trace_broken_law(probe, region.worst)
    elif not function.truth.oracles:
        _place_by_names(failure, region.trials, candidate.trials)

    hints, advice = find_cause(probe, on_failing_too=bool(general and region.zone))
    failure.hints = [str(hint) for hint in hints]
    if is_judged:
        _observe(candidate, probe, region, general)
    elif failure.symptom == "order" and not hints:
        with may_be_inconclusive():
            general = experiments.failing_general(probe)
            failure.observations += experiments.cures(general, at_rest_too=True) if general else ()
    failure.advice = [] if hints else failure.advice or advice
    is_mistake = any(not isinstance(hint, Approximation) for hint in hints)
    if "accuracy" in failure.claim and (is_mistake or failure.step_share > GROSS_SHARE):
        failure.claim = {}


def _needs_a_long_run(probe: Probe) -> bool:
    """Place a failure that only many steps bring about. Any other experiment would take minutes."""
    kinds, failure = probe.function.arguments, probe.failure
    if STEP_COUNT not in kinds or probe.failing[kinds.index(STEP_COUNT)] <= LARGE_COUNT:
        return False
    with may_be_inconclusive():
        if experiments.failing_general(probe):
            return False
        if (N := experiments.least_failing_count(probe.on(probe.failing)) or 0) > LARGE_COUNT:
            failure.where, failure.zones, failure.claim = "in long runs", ["structure"], {}
            failure.observations.append(f"It is right for N = {N - 1}, and wrong for N = {N}.")
            return True
    return False


def _trace_broken_law(probe: Probe, worst: Trial) -> None:
    """Say which answer is wrong, and by how much. A law alone shows only that answers disagree."""
    failure = probe.failure
    calls = [probe.on(given) for name, given in worst.calls if name == failure.function]
    wrong = [one for one in calls if experiments.excess(one) > 1]
    if not wrong or probe.is_generic:
        return
    one = max(wrong, key=lambda one: one.error)
    error, output = probe.function.error(one.arguments, one.got, one.truth, one.bounds)
    which = (
        "" if len(worst.calls) < 2 else " first" if one.arguments is worst.calls[0][1] else " last"
    )
    told = f"The answer to the{which} input is off by {size(error, output.unit)}."
    if not experiments.failing_general(probe):
        told += " General inputs pass."
        failure.where = ON_SOME_INPUTS if failure.where == ON_ORDINARY_INPUTS else failure.where
    failure.observations.append(told)


def _other_failing_inputs(probe: Probe, region: Region) -> list[Arguments]:
    """Return a few more inputs that fail in the region, as different from each other as can be."""
    trials = sorted(region.trials, key=trial_severity, reverse=True)[1:]
    # The search's inputs crowd around the worst one, and those that barely fail show little.
    apart = [trial for trial in trials if not (trial.name or "").startswith(VARIATION)] or trials
    apart = apart[: max(OTHER_INPUTS, len(apart) * 2 // 3)]
    chosen = apart[:: max(1, len(apart) // OTHER_INPUTS)][:OTHER_INPUTS]
    found = [one.arguments for one in chosen if experiments.excess(probe.on(one.arguments)) > 1]
    # A single failing input of a special structure keeps it when one argument becomes general.
    failing, rng = probe.failing, random.Random(0)
    mixed = [
        (*failing[:k], probe.general[1][k], *failing[k + 1 :])
        for k in range(len(failing))
        if len(failing) > 1 and probe.function.arguments[k].json_type == "number"
    ]
    near = (probe.function.near(failing, rng, probe.claims) for _ in range(NEIGHBOURS_TRIED))
    for group in (mixed, near):
        for arguments in group if len(found) < 2 else ():
            if len(found) < OTHER_INPUTS and experiments.fails(probe, arguments):
                found.append(probe.suited(arguments))
    return found


def _observe(candidate: Candidate, probe: Probe, region: Region, general: list[Probe]) -> None:
    failure, function = probe.failure, probe.function
    is_ordinary = len(general) > 1 and not region.zone
    probes = general if is_ordinary else probe.on_failing()

    def add(sentences: Iterable[str]) -> None:
        with may_be_inconclusive():
            failure.observations += sentences

    with may_be_inconclusive():
        if is_ordinary:
            failure.step_share = experiments.share_of_step(probe)
        elif len(general) < 2:
            _locate(probe, region, candidate.trials, bool(general))
    with may_be_inconclusive():
        _tell_of_step(probe, region.worst)
    add(experiments.failing_sequences(probe) if general else ())
    if failure.hints:
        return
    add(misreading_in_region(probe))
    if region.zone and (failure.symptom in NO_ANSWER or (failure.physical_error or 0) > GROSS):
        add(edges.exceptions(region.zone, region.trials, candidate.trials))
    if region.zone and failure.symptom == "wrong":
        add(edges.growth(region.zone, region.trials, candidate.trials))
    with may_be_inconclusive():
        if not (probes := [one for one in probes if experiments.excess(one) > 1]):
            return
        if STEP_COUNT in function.arguments:
            add(experiments.first_wrong_step(probes))
        # The failing inputs of an integrator are often special, and leave entries right by chance.
        elif failure.symptom == "wrong" and (is_ordinary or not probe.is_generic):
            add(wrong_entries(probes))
        add(() if is_ordinary else experiments.other_units(probe))
        has_edge = any(sentence.startswith(THRESHOLD) for sentence in failure.observations)
        if not has_edge and "structure" not in failure.zones:
            add(experiments.cures(probes, region.zone, at_rest_too=is_ordinary))
        add(experiments.power_of_step(probes) if is_ordinary else ())
    if is_ordinary and failure.symptom == "wrong" and STEP_SIZE not in function.arguments:
        for zone in (zone for zone in function.diagnosis.zones if zone.name == "small"):
            near = [one for one in region.trials if zone.holds(zone.depth(one.arguments))]
            add(islice(edges.growth(zone, near, ()), 1))
    del failure.observations[MOST_OBSERVATIONS:]


def _locate(probe: Probe, region: Region, tried: Sequence[Trial], fails_on_one: bool) -> None:
    """Find what sets the failing inputs apart from the general ones, which pass."""
    failure, zone = probe.failure, region.zone
    is_placed = zone is not None and zone.is_landmark
    own = [one.name for one in zones_of(probe.function, region.worst)]
    if not zone:
        failure.where = " ".join([ON_SOME_INPUTS, *_shared_zone(probe, region.trials)])
        # A check with named cases has looked everywhere, and has found no zone that explains it.
        failure.zones = [] if region.worst.name else own
    if fails_on_one:
        return
    part = edges.culprit(probe)
    # Near a landmark, the class of the landmark itself would only repeat the place.
    is_alone = is_placed and len(probe.function.arguments) == 1
    edge, at_edge = edges.threshold(probe, part, region)
    # A zone with a fixed edge, such as q · q_desired < 0, says all there is to say of the place.
    is_plain = is_alone or bool(zone and zone.words and "{}" not in zone.words)
    failed = [trial.arguments for trial in region.trials]
    classes = ""
    if not edge and (is_alone or not is_plain):
        classes = experiments.failing_classes(probe, failed, fewest=2 if is_alone else 1)
    if edge:
        told = f"{THRESHOLD}: it fails {edge}."
        if at_edge > 2 * (failure.physical_error or inf):  # The check's inputs missed the peak.
            told += f" Right at that threshold, it is off by {size(at_edge, failure.unit)}."
        failure.observations.append(told)
        is_own_zone = bool(zone and zone.words and edge.startswith(zone.words.partition("{}")[0]))
        if zone and is_own_zone and (zone.above or not zone.is_landmark):
            failure.where = edge
        elif not is_own_zone and not (zone and zone.is_landmark and zone.words):
            failure.where, failure.zones = edge, ["threshold", *own]
    elif classes and not (is_placed and failure.hints):
        failure.observations.append(f"General inputs pass, and the same inputs fail {classes}.")
        if not is_placed:
            failure.where, failure.zones, failure.claim = classes, ["structure", *own], {}
    elif not is_plain and (near := experiments.near_misses(region.worst, tried)):
        failure.observations += near[1]
        failure.where, failure.zones = near[0], ["structure", *own]
    elif at_edge and not is_plain and not failure.hints:
        what = f"`{part.name}`" if part else "the input"
        failure.observations.append(
            f"As {what} moves from a failing value to a general one, an error of "
            f"{size(at_edge, failure.unit)} vanishes abruptly, as it does at a threshold."
        )
        if not part:
            _tell_of_parts(probe, region)
    elif not part and not is_plain and not failure.hints:
        _tell_of_parts(probe, region)
    elif part and part.kind is STEP_SIZE and probe.is_generic:
        return  # Its step is shortened for each test, so another h is just another turn.
    elif part and not is_plain and not failure.hints and len(parts_of(probe.function)) > 1:
        failure.observations.append(
            f"General inputs pass, and fail when `{part.name}` is taken from a failing input."
        )


def _tell_of_parts(probe: Probe, region: Region) -> None:
    """Name the parts that bring the failure about only together, and any threshold among them."""
    needed, rest = edges.needed_together(probe)
    if not 1 < len(needed) <= min(MOST_PARTS, len(parts_of(probe.function)) - 1):
        return
    names = [f"`{part.name}`{'' if np.any(part.of(rest)) else ' = 0'}" for part in needed]
    probe.failure.observations.append(f"The failure needs {listed(names)} of this input together.")
    for part in needed:
        if edge := edges.threshold(probe, part, region, rest)[0]:
            probe.failure.observations.append(f"{THRESHOLD}: it then fails {edge}.")
            return


def _shared_zone(probe: Probe, trials: Sequence[Trial]) -> list[str]:
    """Describe the first zone that holds all these inputs, if there are enough to tell."""
    for zone in probe.function.diagnosis.zones if len(trials) > 4 and not probe.is_generic else ():
        if zone.holds(depth := min(zone.depth(trial.arguments) for trial in trials)):
            return [zone.describe(depth)]
    return []


def _tell_of_step(probe: Probe, worst: Trial) -> None:
    """Put the error of a step beside its motion, since a short step makes any error look small."""
    failure, kinds = probe.failure, probe.function.arguments
    if STEP_SIZE not in kinds or STEP_COUNT in kinds or not worst.got:
        return
    shown = replace(probe).on(worst.arguments)
    shown.got, shown.truth = worst.got, worst.expected
    for turn in step_errors(shown)[:1]:
        # Round-off alone could swallow a smaller turn.
        if turn.made < 1e-14 < 1e-11 < turn.change and probe.is_generic:
            angle = number(turn.change / 2**0.5)
            failure.fact = f"the body does not turn at all, where it should turn by {angle} rad"
            failure.step_share = max(failure.step_share, 1.0)
            return
        is_gross = 1e-14 < turn.error > GROSS_SHARE * turn.change > 0
        if is_gross and probe.is_generic and not failure.step_share and not failure.hints:
            failure.observations.append(
                f"On this input, the error in {turn.name} is {number(turn.error / turn.change)} "
                "times the change that the step should make."
            )
    share = failure.step_share
    if GROSS_SHARE < share < 100 and (probe.is_generic or not failure.hints):
        times = f"{share:.0%} of" if share < 2 else f"{number(share)} times"
        failure.observations.append(
            f"On a general input and a short step, the error is {times} the change that the step "
            "should make."
        )


def _place_by_names(failure: Failure, failed: Sequence[Trial], tried: Sequence[Trial]) -> None:
    """Name the classes that all the failing cases have, and no passing one. It makes no call."""
    passed = [trial for trial in tried if not trial.failure]
    if not passed or not all(trial.name for trial in tried):
        failure.where = failure.where if not passed and len(failed) > 1 else ""
        return
    first, *others = ((trial.name or "").split(", ") for trial in failed)
    harmless = {name for trial in passed for name in (trial.name or "").split(", ")}
    own = [name for name in first if name not in harmless and all(name in one for one in others)]
    failure.where = ON_SOME_INPUTS
    if own and len(own) < 4:
        failure.where = f"only in the cases with {listed([f'“{name}”' for name in own])}"
