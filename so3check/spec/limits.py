"""Bring inputs within a candidate's limits.

An input is expressed in other units, or in other inertial axes. It is then still the same motion,
so a wrong term shows in it as clearly as before.
"""

from collections.abc import Iterator
from math import atan2, hypot, inf, sqrt
from typing import Any

import numpy as np

from reference_impl.arrays import I3, Matrix
from reference_impl.so3 import exp
from so3check.errors import UsageError
from so3check.spec import tolerances
from so3check.spec.claims import Claims, Limits
from so3check.spec.curated import GENERAL
from so3check.spec.function import Arguments, FunctionSpec
from so3check.spec.quantities import STEP_SIZE, BodyVector, Change

# Inputs stay this far inside a limit, so that a candidate's own rounding cannot put them outside.
MARGIN = 1 + 1e-9


class EndValue(BodyVector):
    """A value at the end of the step. The argument before it is the value at the start."""


def largest_turn(limits: Limits | None) -> float:
    """Return the largest angle of one step, if the acceleration is the square of the rate."""
    return inf if limits is None else limits.steps[1] * min(limits.rate, sqrt(limits.acceleration))


def forced_turns(limits: Limits) -> list[float]:
    """Return the angles of the shortest step at the largest rate and the largest acceleration."""
    turns = [limits.steps[0] * speed for speed in (limits.rate, 2 * sqrt(limits.acceleration))]
    return [min(turn, 0.3) for turn in turns if 0 < turn < inf]


def require_room(claims: Claims, has_inertia: bool) -> None:
    """Raise a `UsageError` if the limits are too narrow for a wrong term to show."""
    if claims.limits is None:
        return
    # In a smaller turn, a term that is wrong by 1% stays within the tolerance.
    needed = max(1e-6, 100 * (tolerances.rounding(claims) + tolerances.stopping(claims)))
    if (turn := largest_turn(claims.limits)) < needed:
        raise UsageError(
            f"its limits leave nothing to judge: they let the body turn by at most {turn:.0e} rad "
            f"in one step, and so3check needs {needed:.0e} rad"
        )
    least, most = claims.limits.inertia
    if has_inertia and most < (ratio := np.linalg.cond(GENERAL.J) * MARGIN**4) * least:
        raise UsageError(
            "its limits leave nothing to judge: the gyroscopic term shows only if the principal "
            f"moments differ, so the largest inertia must be at least {np.ceil(10 * ratio) / 10:g} "
            "times the smallest"
        )


def is_within(function: FunctionSpec, arguments: Arguments, limits: Limits) -> bool:
    motion = function.motion_of(arguments)
    return (
        motion.rate <= limits.rate
        and motion.acceleration <= limits.acceleration
        and motion.h == limits.nearest_step(motion.h)
        and all(limits.inertia[0] <= moment <= limits.inertia[1] for moment in motion.moments)
        and _levelling(function, arguments, limits) is I3
    )


def rescaled(
    function: FunctionSpec, arguments: Arguments, limits: Limits
) -> tuple[Arguments, Change] | None:
    """Return the same motion within the limits, and the change that converts the answer back.

    Return None if no units bring the motion within the limits.
    """
    change = _fitting_change(function, arguments, limits, 1.0, 1.0)
    fitted = _changed(function, arguments, change, limits)
    h = function.motion_of(arguments).h * change.time
    if h > MARGIN * limits.steps[1] or not is_within(function, fitted, limits):
        return None
    return fitted, Change(change.world.T, mass=1 / change.mass, time=1 / change.time)


def fit_to_limits(
    function: FunctionSpec,
    arguments: Arguments,
    limits: Limits | None,
    time: float = 1.0,
    mass: float = 1.0,
) -> Arguments:
    """Return a similar input within the limits.

    Times and masses are multiplied by factors as near to `time` and `mass` as the limits allow.
    If that is not enough, the body is made less slender, or the step shorter.
    """
    if limits is None:
        return arguments
    least, most = limits.inertia
    ratio = most / least / MARGIN**3 if least else inf
    pairs = zip(function.arguments, arguments, strict=True)
    stout = tuple(kind.with_max_condition(value, ratio) for kind, value in pairs)
    return _changed(function, stout, _fitting_change(function, stout, limits, time, mass), limits)


def at_the_limits(
    function: FunctionSpec, arguments: Arguments, limits: Limits
) -> Iterator[tuple[str, Arguments]]:
    """Yield the input in the fastest, slowest, lightest and heaviest units within the limits.

    Code may divide a long step into shorter ones. So long steps that are not round follow too.
    """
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
    for share in (0.61, 0.137) if limits.step[1] < inf else ():
        time = share * limits.step[1] / motion.h
        yield f"with {share} of the longest step", fit_to_limits(function, arguments, limits, time)


def _least_time(rate: float, acceleration: float, limits: Limits) -> float:
    """Return the smallest factor on times that keeps the rate and the acceleration in range."""
    return MARGIN * max(rate / limits.rate, sqrt(acceleration / limits.acceleration))


def _fitting_change(
    function: FunctionSpec, arguments: Arguments, limits: Limits, time: float, mass: float
) -> Change:
    h, rate, acceleration, moments = function.motion_of(arguments)
    shortest, longest = limits.steps
    time = max(min(max(time, shortest / h), longest / h), _least_time(rate, acceleration, limits))
    if limits.clock:
        # Rounding up slows the motion down, which keeps it within the other limits.
        time = limits.clock * limits.ticks_covering(h * time) / h
    if moments:
        least, most = limits.inertia
        mass = min(max(mass, MARGIN * least / min(moments)), most / max(moments) / MARGIN)
    return Change(_levelling(function, arguments, limits), mass=mass, time=time)


def _levelling(function: FunctionSpec, arguments: Arguments, limits: Limits) -> Matrix:
    """Return the turn of the inertial axes that brings the pitch within its limit, or `I3`."""
    if limits.pitch == inf or "pitch" not in function.limited:
        return I3
    x, y, z = arguments[function.argument_names.index("R")][:, 0]
    elevation, heading = atan2(z, hypot(x, y)), atan2(y, x)
    if abs(elevation) <= limits.pitch:
        return I3
    excess = elevation - np.copysign(limits.pitch / MARGIN, elevation)
    return exp(excess * np.array([-np.sin(heading), np.cos(heading), 0]))


def _changed(
    function: FunctionSpec, arguments: Arguments, change: Change, limits: Limits
) -> Arguments:
    h = function.motion_of(arguments).h * change.time
    allowed = limits.nearest_step(h)
    changed: list[Any] = []
    for k, (kind, value) in enumerate(zip(function.arguments, arguments, strict=True)):
        if isinstance(kind, EndValue):
            # A shortened step keeps its acceleration, and rounding must not increase that.
            gain = kind.changed(value - arguments[k - 1], change) * allowed / h
            changed.append(np.nextafter(changed[-1] + gain, changed[-1]))
        else:
            changed.append(allowed if kind is STEP_SIZE else kind.changed(value, change))
    return tuple(changed)
