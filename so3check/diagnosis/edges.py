"""Where an error begins and ends, and how it grows toward a special input."""

from collections.abc import Callable, Iterator, Sequence
from math import floor, log10
from typing import NamedTuple

import numpy as np

from so3check.diagnosis.entries import CLEAR
from so3check.diagnosis.experiments import excess, excess_on, power_text
from so3check.diagnosis.parts import Part, between, parts_of
from so3check.diagnosis.regions import Region
from so3check.spec.function import Arguments, FunctionSpec
from so3check.spec.mixups import MODEL_ERRORS
from so3check.spec.probe import Probe
from so3check.spec.quantities import Change
from so3check.spec.zones import Zone
from so3check.testing.trials import Trial
from so3check.text import number

# A path reaches to within exp(−40) of each end, and the halvings find an edge to 0.5%.
REACH, HALVINGS = 40.0, 14
AGREE = 0.02  # Two paths have met the same threshold if they differ by less than this share.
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


def threshold(probe: Probe, part: Part | None, region: Region) -> str:
    """Bisect on two paths from failing inputs to general ones, and name the threshold on both.

    Returns words such as "at angles below 1e-4 rad", or nothing if the error fades gradually.
    """
    function, (end, other_end, _) = probe.function, probe.general
    start = [probe.failing, *probe.also_failing][-1]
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
        return ""
    if first is None or second is None:
        return ""
    passing = [one.arguments for one in probe.on_general()]
    for words, feature in _features(probe, part, region.zone):
        inside, outside = (
            np.array([feature(x) for x in side]) for side in zip(first, second, strict=True)
        )
        slack = AGREE * np.abs(inside).min()
        if not (np.all(inside > outside) and np.ptp(inside) < slack):
            continue
        # The threshold must also sort the inputs that did not lead to it.
        least = min(feature(trial.arguments) for trial in region.trials)
        if least > inside.min() - slack and max(map(feature, passing)) < inside.min():
            return words.format(number(abs(inside.mean())))
    return ""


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
    zones = [zone for zone in zones if "{}" in zone.words]
    yield from ((zone.words, zone.depth) for zone in zones if zone is own)
    if own and own.is_landmark and own in zones:
        return  # Beside a half turn, any two angles agree to within a few percent.
    # Where all parts vary at once, the body's weight goes along with any moment or momentum.
    every = [one for one in parts_of(probe.function) if one.is_inertia or not one.is_field]
    for one in [part] if part else every:
        is_angle = one.kind.unit == "rad" and zones
        for name, size in () if is_angle else one.sizes():
            for side, sign in (("above", 1), ("below", -1)):
                yield (
                    f"where {name} is {side} {{}}",
                    lambda arguments, one=one, size=size, sign=sign: sign * size(one.of(arguments)),  # type: ignore[misc]
                )
    yield from ((zone.words, zone.depth) for zone in zones)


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
