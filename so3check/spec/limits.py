"""Inputs brought within a candidate's limits by a change of units, which hides no wrong term."""

from collections.abc import Iterator
from math import inf, sqrt
from typing import Any

import numpy as np

from so3check.errors import UsageError
from so3check.spec import tolerances
from so3check.spec.claims import Claims, Limits
from so3check.spec.curated import GENERAL
from so3check.spec.function import Arguments, FunctionSpec
from so3check.spec.quantities import STEP_SIZE, BodyVector, Change

# However a candidate rounds the rate or the moments of an input, it finds them within its limits.
MARGIN = 1 + 1e-9


class EndValue(BodyVector):
    """The value at the end of the step of what the argument before it is at the start."""


def largest_turn(limits: Limits | None) -> float:
    """In one step, by a motion whose acceleration is the square of its rate."""
    return inf if limits is None else limits.step[1] * min(limits.rate, sqrt(limits.acceleration))


def forced_turns(limits: Limits) -> list[float]:
    """With a least step, only so long a turn reaches the largest rate or acceleration."""
    turns = [limits.step[0] * speed for speed in (limits.rate, 2 * sqrt(limits.acceleration))]
    return [min(turn, 0.3) for turn in turns if 0 < turn < inf]


def require_room(claims: Claims, has_inertia: bool) -> None:
    if claims.limits is None:
        return
    # In a smaller turn, a term that is wrong by a hundredth is lost in the tolerance.
    needed = max(1e-6, 100 * (tolerances.rounding(claims) + tolerances.stopping(claims)))
    if (turn := largest_turn(claims.limits)) < needed:
        raise UsageError(
            f"its limits leave nothing to judge: a step turns by {turn:.0e} rad at most, "
            f"and must be able to turn by {needed:.0e}"
        )
    least, most = claims.limits.inertia
    if has_inertia and most < (ratio := np.linalg.cond(GENERAL.J) * MARGIN**4) * least:
        raise UsageError(
            "its limits leave nothing to judge: the gyroscopic term needs principal moments that "
            f"differ, so the most inertia must be {np.ceil(10 * ratio) / 10:g} times the least"
        )


def is_within(function: FunctionSpec, arguments: Arguments, limits: Limits) -> bool:
    motion = function.motion_of(arguments)
    return (
        motion.rate <= limits.rate
        and motion.acceleration <= limits.acceleration
        and limits.step[0] <= motion.h <= limits.step[1]
        and all(limits.inertia[0] <= moment <= limits.inertia[1] for moment in motion.moments)
    )


def rescaled(
    function: FunctionSpec, arguments: Arguments, limits: Limits
) -> tuple[Arguments, Change] | None:
    """The same motion in units that fit the limits, if there are any, and the change back."""
    change = _units(function, arguments, limits, 1.0, 1.0)
    fitted = _changed(function, arguments, change, limits)
    h = function.motion_of(arguments).h * change.time
    if h > MARGIN * limits.step[1] or not is_within(function, fitted, limits):
        return None
    return fitted, Change(mass=1 / change.mass, time=1 / change.time)


def fit_to_limits(
    function: FunctionSpec,
    arguments: Arguments,
    limits: Limits | None,
    time: float = 1.0,
    mass: float = 1.0,
) -> Arguments:
    """A like input within the limits: rescaled, and if need be stouter or of a shorter step.

    Its units are as near to the factors `time` and `mass` as the limits allow.
    """
    if limits is None:
        return arguments
    least, most = limits.inertia
    ratio = most / least / MARGIN**3 if least else inf
    pairs = zip(function.arguments, arguments, strict=True)
    stout = tuple(kind.with_max_condition(value, ratio) for kind, value in pairs)
    return _changed(function, stout, _units(function, stout, limits, time, mass), limits)


def at_the_limits(
    function: FunctionSpec, arguments: Arguments, limits: Limits
) -> Iterator[tuple[str, Arguments]]:
    """The input in the fastest, slowest, lightest and heaviest units that the limits allow."""
    motion = function.motion_of(arguments)
    fastest = max(_least_time(motion.rate, motion.acceleration, limits), limits.step[0] / motion.h)
    for name, is_bounded, time, mass in (
        ("as fast", fastest > 0, 0.0, 1.0),
        ("as slow", limits.step[1] < inf, inf, 1.0),
        ("as light", motion.moments and limits.inertia[0] > 0, 1.0, 0.0),
        ("as heavy", motion.moments and limits.inertia[1] < inf, 1.0, inf),
    ):
        if is_bounded:
            yield (
                f"{name} as its limits allow",
                fit_to_limits(function, arguments, limits, time, mass),
            )


def _least_time(rate: float, acceleration: float, limits: Limits) -> float:
    return MARGIN * max(rate / limits.rate, sqrt(acceleration / limits.acceleration))


def _units(
    function: FunctionSpec, arguments: Arguments, limits: Limits, time: float, mass: float
) -> Change:
    h, rate, acceleration, moments = function.motion_of(arguments)
    time = min(max(time, limits.step[0] / h), limits.step[1] / h)
    if moments:
        least, most = limits.inertia
        mass = min(max(mass, MARGIN * least / min(moments)), most / max(moments) / MARGIN)
    return Change(mass=mass, time=max(time, _least_time(rate, acceleration, limits)))


def _changed(
    function: FunctionSpec, arguments: Arguments, change: Change, limits: Limits
) -> Arguments:
    h = function.motion_of(arguments).h * change.time
    allowed = float(np.clip(h, *limits.step))
    changed: list[Any] = []
    for k, (kind, value) in enumerate(zip(function.arguments, arguments, strict=True)):
        if isinstance(kind, EndValue):
            # A step that is cut short keeps its acceleration, which rounding must not raise.
            gain = kind.changed(value - arguments[k - 1], change) * allowed / h
            changed.append(np.nextafter(changed[-1] + gain, changed[-1]))
        else:
            changed.append(allowed if kind is STEP_SIZE else kind.changed(value, change))
    return tuple(changed)
