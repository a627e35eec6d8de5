"""Where an error begins and ends, and how it grows toward a special input."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import floor, log10
from typing import NamedTuple

import numpy as np

from so3check.diagnosis.entries import CLEAR, listed
from so3check.diagnosis.experiments import excess, excess_on, power_text
from so3check.diagnosis.parts import Part, between, parts_of
from so3check.diagnosis.regions import Region
from so3check.spec.function import Arguments, FunctionSpec
from so3check.spec.mixups import MODEL_ERRORS
from so3check.spec.probe import Probe
from so3check.spec.quantities import STEP_SIZE, Change
from so3check.spec.zones import Zone
from so3check.testing.search import VARIATION
from so3check.testing.trials import Trial
from so3check.text import number

# A path reaches to within exp(−40) of each end, and the halvings find an edge to 0.5%.
REACH, HALVINGS = 40.0, 14
AGREE = 0.02  # Two paths have met the same threshold if they differ by less than this share.
FEW_FAIL = 0.2  # If a smaller share of a region fails, the region alone does not explain it.
JUMP = 3  # At a threshold, the error changes by at least this factor.


class Crossing(NamedTuple):
    """Two inputs that are all but the same, of which only the first fails."""

    inside: Arguments
    outside: Arguments


def culprit(probe: Probe) -> Part | None:
    """Return the one part of the failing input that makes a general input fail as well."""
    parts, base = parts_of(probe.function), probe.general[0]
    if len(parts) == 1:
        return parts[0]
    least = max(1.0, CLEAR * excess(probe))
    return next(
        (
            part
            for part in parts
            if excess_on(probe, lambda part=part: part.put(base, part.of(probe.failing))) > least  # type: ignore[misc]
        ),
        None,
    )


def needed_together(probe: Probe) -> tuple[list[Part], Arguments]:
    """Make one part of the failing input after another general, as long as it still fails.

    Returns the parts that had to stay, and the input that is left.
    """
    needed, arguments = [], probe.failing
    for part in parts_of(probe.function):
        general = part.of(probe.general[0])
        if excess_on(probe, partial(part.put, arguments, general)) > 1:
            arguments = part.put(arguments, general)
        elif part.kind is not STEP_SIZE:
            needed.append(part)
    return needed, arguments


def threshold(
    probe: Probe, part: Part | None, region: Region, rest: Arguments = ()
) -> tuple[str, float]:
    """Bisect on two paths from failing inputs to general ones, and name the threshold on both.

    Returns words such as "at angles below 1e-4 rad", and the error just inside that threshold.
    There are no words if no known measure is the same on both paths, and the error is zero if it
    fades gradually. With `rest`, only `part` becomes general, and the others keep those values.
    """
    function, (end, other_end, _) = probe.function, probe.general
    start = [probe.failing, *probe.also_failing][-1]
    if part and rest:
        start, end, other_end = rest, *(part.put(rest, part.of(x)) for x in (end, other_end))
    try:
        first = crossing(probe, part, probe.failing, end)
        # In other units, only the quantity that the candidate tests has its edge at the same value.
        second = first and crossing(
            probe, part, *(_in_other_units(function, x) for x in (start, other_end))
        )
        second = first and (
            second or crossing(probe, part, start, _in_other_units(function, other_end))
        )
    except MODEL_ERRORS:
        return "", 0.0
    if first is None or second is None:
        return "", 0.0
    is_wrong = probe.failure.symptom == "wrong"
    error = max(probe.on(one.inside).error for one in (first, second)) if is_wrong else 0.0
    passing = [one.arguments for one in probe.on_general()]
    for words, feature in _features(probe, part, region.zone):
        inside, outside = (
            np.array([feature(x) for x in side]) for side in zip(first, second, strict=True)
        )
        slack = AGREE * np.abs(inside).min()
        if not (np.all(inside > outside) and np.ptp(inside) < slack):
            continue
        # The threshold must also sort the inputs that did not lead to it.
        failed = [feature(trial.arguments) for trial in region.trials]
        is_sorted = min(failed) > inside.min() - slack and max(map(feature, passing)) < inside.min()
        if is_sorted:
            return words.format(number(abs(inside.mean()))), error
    return "", error


def _in_other_units(function: FunctionSpec, arguments: Arguments) -> Arguments:
    pairs = zip(function.arguments, arguments, strict=True)
    change = Change(mass=1.7, length=1.2, time=0.7)
    return tuple(x if isinstance(x, str) else kind.changed(x, change) for kind, x in pairs)


def crossing(probe: Probe, part: Part | None, start: Arguments, end: Arguments) -> Crossing | None:
    """Bisect between a failing and a passing input. If `part` is given, nothing else varies."""
    start = part.put(end, part.of(start)) if part else start
    if any(np.shape(one.of(start)) != np.shape(one.of(end)) for one in parts_of(probe.function)):
        return None  # No path leads from a table to one of another length.

    def at(x: float) -> Arguments:
        return probe.suited(between(probe.function, start, end, x))

    bad, good = -REACH, REACH
    inside, outside = excess(probe.on(at(bad))), excess(probe.on(at(good)))
    if not inside > 1 >= outside:
        return None
    for _ in range(HALVINGS):
        found = excess(probe.on(at(middle := (bad + good) / 2)))
        if found > 1:
            bad, inside = middle, found
        elif found <= 1:
            good, outside = middle, found
        else:
            return None
    return Crossing(at(bad), at(good)) if inside > JUMP * outside else None


def _features(
    probe: Probe, part: Part | None, own: Zone | None
) -> Iterator[tuple[str, Callable[[Arguments], float]]]:
    """Yield the words for a region with {} for its edge, and a measure that grows into it."""
    zones = sorted(probe.function.diagnosis.zones, key=lambda zone: (zone != own, not zone.above))
    # Each test shortens the step of such a method to the same turn, which is no threshold.
    capped = "long turn" if probe.is_generic and not probe.claims.accuracy else ""
    zones = [zone for zone in zones if "{}" in zone.words and zone.name != capped]
    yield from ((zone.words, zone.depth) for zone in zones if zone is own)
    if own and own.is_landmark and own in zones:
        return  # Beside a half turn, any two angles agree to within a few percent.
    # Where all parts vary at once, the body's weight goes along with any moment or momentum.
    every = [one for one in parts_of(probe.function) if one.is_inertia or not one.is_field]
    for one in [part] if part else every:
        is_angle = one.kind.unit == "rad" and any(zone.name == "small" for zone in zones)
        for name, size in () if is_angle else one.sizes():
            for side, sign in (("above", 1), ("below", -1)):
                yield (
                    f"where {name} is {side} {{}}",
                    lambda arguments, one=one, size=size, sign=sign: sign * size(one.of(arguments)),  # type: ignore[misc]
                )
    yield from ((zone.words, zone.depth) for zone in zones)
    for zone in probe.function.diagnosis.zones:
        if zone.name == "rest":
            yield "at rates below {} rad/s", zone.depth


def exceptions(zone: Zone, failed: Sequence[Trial], tried: Sequence[Trial]) -> Iterator[str]:
    """Say if few of the inputs beside a landmark fail, and which. It makes no further call."""
    edge = min(zone.depth(one.arguments) for one in failed)
    fixed = [one for one in tried if one.calls and one.name and VARIATION not in one.name]
    inside = [one for one in fixed if zone.depth(one.arguments) >= edge]
    bad = [one for one in inside if one.failure]
    if zone.is_landmark and 0 < len(bad) < FEW_FAIL * len(inside):
        names = list(dict.fromkeys(f"“{one.name}”" for one in bad))[:3]
        yield (
            f"Only {len(bad)} of the {len(inside)} fixed inputs in this region fail, so the "
            f"failure needs more than the region. They include {listed(names)}."
        )


def growth(zone: Zone, failed: Sequence[Trial], tried: Sequence[Trial]) -> Iterator[str]:
    """Say how a check's errors vary with the distance from a landmark. It makes no further call."""
    if not zone.is_landmark or zone.above or not zone.at_zero.startswith("at "):
        return
    place = zone.at_zero.removeprefix("at ")
    largest: dict[int, tuple[float, float]] = {}  # The error and its distance, for each decade.
    for trial in failed:
        if trial.error and (distance := zone.feature(*trial.arguments)) > 1e-30:
            decade = floor(log10(distance))
            largest[decade] = max(largest.get(decade, (0, 0)), (trial.error, distance))
    if len(largest) >= 3:
        errors, distances = np.log10([largest[decade] for decade in sorted(largest)]).T
        peak = int(errors.argmax())
        side = slice(peak + 1) if 2 * peak >= len(errors) else slice(peak, None)
        if len(errors[side]) >= 3:
            line = np.polyfit(distances[side], errors[side], 1)
            is_straight = np.abs(np.polyval(line, distances[side]) - errors[side]).max() < 0.7
            if is_straight and (power := round(line[0])) and abs(line[0] - power) < 0.2:
                low, high = (number(10**x, 1) for x in distances[side][[0, -1]])
                yield (
                    f"At distances d from {place} between {low} and {high}, the error is "
                    f"proportional to {power_text('d', power)}."
                )
    exactly = [one for one in tried if one.calls and zone.feature(*one.arguments) == 0]
    if len(exactly) > 1 and largest and not any(one.failure for one in exactly):
        yield f"Exactly {zone.at_zero}, it is right."
