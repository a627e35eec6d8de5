"""Find the zones in which a check's failing inputs lie."""

from collections.abc import Sequence
from functools import cache, partial
from itertools import filterfalse
from math import inf
from typing import NamedTuple

from so3check.results import COMPARABLE
from so3check.spec.function import FunctionSpec
from so3check.spec.zones import Zone
from so3check.testing.trials import Trial

# A zone that is no landmark explains failures only if this share of the inputs in it fail.
MOSTLY = 0.7
FEW = 2
LEAST_ORDINARY_RATE = 0.3  # In rad/s.
# Integrators are tested on short steps, and half of all attitudes are obtuse or opposed.
_USUAL_ZONES = ("slow", "short", "long turn", "obtuse", "opposed", "many")


class Region(NamedTuple):
    """Failing inputs that lie together."""

    zone: Zone | None  # None for failures that no zone explains.
    trials: list[Trial]
    # If the function is wrong everywhere, its ordinary inputs alone give the size of the error.
    shown: Sequence[Trial] = ()
    is_everywhere: bool = False  # Whether general inputs fail too.

    @property
    def worst(self) -> Trial:
        return max(self.shown or self.trials, key=trial_severity)


def trial_severity(trial: Trial) -> float:
    """Return the physical error, or for a law its error over its tolerance."""
    if trial.error is not None:
        return trial.error
    failure = trial.failure
    return (
        failure.error / failure.tolerance if failure and failure.error and failure.tolerance else 0
    )


def regions(
    function: FunctionSpec, failed: Sequence[Trial], tried: Sequence[Trial]
) -> list[Region]:
    """Split the failures by the zones that explain them. The most serious region comes first."""
    depth = cache(partial(_depth, function))
    tried = [trial for trial in tried if trial.calls and trial.function == function.name]

    def support(zone: Zone, remaining: list[Trial]) -> tuple[float, Region]:
        inside = [trial for trial in remaining if zone.holds(depth(zone, trial))]
        if max(remaining, key=trial_severity) not in inside:
            return 0, Region(zone, inside)
        edge = min(depth(zone, trial) for trial in inside)
        fails = [trial.failure is not None for trial in tried if depth(zone, trial) >= edge]
        share = sum(fails) / len(fails) if fails else 1
        # Shrinking crowds the inputs into a zone. If its edge is fixed, a few outside it suffice.
        most = MOSTLY * len(tried) if "{}" in zone.words else len(tried) - FEW
        is_telling = zone.is_landmark or (share >= MOSTLY and len(fails) < most)
        return is_telling * share * len(inside), Region(zone, inside)

    found: list[Region] = []
    remaining = list(failed)
    while remaining:
        supports = [support(zone, remaining) for zone in function.diagnosis.zones]
        score, region = max(supports, key=lambda pair: pair[0], default=(0, None))
        if not score or region is None:
            return _merged(found, Region(None, remaining))
        found.append(region)
        remaining = list(filterfalse(set(region.trials).__contains__, remaining))
    return found


def _merged(zoned: list[Region], rest: Region) -> list[Region]:
    """Join the rest with each zone whose errors are comparable, since they share its cause."""
    bound = COMPARABLE * trial_severity(rest.worst)
    graver = [region for region in zoned if trial_severity(region.worst) > bound]
    absorbed = [trial for region in zoned if region not in graver for trial in region.trials]
    return [*graver, Region(None, [*rest.trials, *absorbed])]


def place_of_largest(zone: Zone, trials: Sequence[Trial]) -> str:
    """Describe the part of the zone in which the errors are at least a tenth of the largest.

    In a zone that a limit could exclude, the reader needs to know where the errors begin. All
    errors count there, down to a millionth of the largest.
    """
    least = max(trial.error or 0 for trial in trials) / (1e6 if zone.limit else 10)
    return zone.describe(min(zone.depth(t.arguments) for t in trials if (t.error or 0) >= least))


def zones_of(function: FunctionSpec, trial: Trial) -> list[Zone]:
    return [zone for zone in function.diagnosis.zones if zone.holds(_depth(function, zone, trial))]


def is_ordinary(function: FunctionSpec, trial: Trial) -> bool:
    """Return whether the input lies in no zone, apart from those that hold most test inputs."""
    rates = (z.feature(*trial.arguments) for z in function.diagnosis.zones if z.name == "rest")
    is_usual = all(zone.name in _USUAL_ZONES for zone in zones_of(function, trial))
    return is_usual and all(rate > LEAST_ORDINARY_RATE for rate in rates)


def _depth(function: FunctionSpec, zone: Zone, trial: Trial) -> float:
    """Return how deep the input lies in the zone. A stack of inputs lies in none."""
    return -inf if function.stack_of(trial.arguments) else zone.depth(trial.arguments)
