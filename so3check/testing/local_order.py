"""Measure an integrator's order from the error of single steps, as the step is halved.

There are three outcomes. The claimed order is verified; or the check fails; or the errors are too
small to show an order, and the verdict says so. docs/propagators.md describes them for users.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from reference_impl.arrays import Array
from so3check.baselines.vectors import Vector
from so3check.candidates.errors import Refusal
from so3check.results import Failure
from so3check.spec import tolerances
from so3check.spec.function import Outputs, as_outputs
from so3check.spec.quantities import Change
from so3check.testing.candidate import Candidate
from so3check.testing.convergence import (
    STEADY,
    ErrorAtStep,
    Ladder,
    expect_slope,
    finest_above_floor,
    is_bounded,
    plot_ladder,
    slopes,
)
from so3check.testing.trials import Trial, Violation
from so3check.text import number

# With this factor on times, every step is below 2e-5 s, which few methods divide any further.
FASTER = 2.0**-14
# An error of this many times the round-off gives a slope that is good to a tenth.
CLEAR_OF_ROUND_OFF = 15
_PARTS = {"attitude": slice(9), "momentum": slice(9, 12)}


class StoredLadder(NamedTuple):
    """Single steps with their true answers. Those of one size share a name, and ‖Π‖ is near 1."""

    vectors: Sequence[Vector]
    speed: Callable[..., float]  # Takes the arguments, and gives radians per unit of time.
    floor: float


@dataclass
class _Errors:
    """A candidate's errors on a ladder, in the whole state and in each part of it."""

    whole: list[ErrorAtStep]
    parts: dict[str, list[ErrorAtStep]]
    trials: list[Trial]

    def with_observed_floor(self, epsilon: float) -> Self:
        """Lower the floor to what the candidate's round-off really is, at the smallest steps."""
        round_off = max([epsilon / 4, *(one.error for one in self.whole[-3:])])

        def lowered(ladder: Ladder) -> list[ErrorAtStep]:
            floor = CLEAR_OF_ROUND_OFF * round_off
            return [one._replace(floor=min(one.floor, floor)) for one in ladder]

        parts = {name: lowered(ladder) for name, ladder in self.parts.items()}
        return replace(self, whole=lowered(self.whole), parts=parts)


def expect_local_order(candidate: Candidate, stored: StoredLadder) -> None:
    """Judge the claimed order, and record in the result whether it was verified."""
    order, errors = candidate.claims.order, _measure(candidate, stored)
    plot_ladder(candidate, errors.whole, order, "error of one step")
    if candidate.claims.scheme != "generic":
        _judge(candidate, errors, _commonest_order, exactly=True)
        return

    _refuse_a_lower_order(candidate, errors)
    # Internal steps can flatten the slope, but they only ever make the error smaller.
    if _falls_short(errors.whole, order) and not is_bounded(errors.whole):
        _judge(candidate, errors, _commonest_order)
    if _verify(candidate, errors):
        return
    # A method that limits its internal steps in seconds takes a fast motion in a single step.
    with suppress(Refusal):  # The hard cases judge whether it may refuse fast motions.
        faster = _measure(candidate, stored, FASTER)
        _refuse_a_lower_order(candidate, faster)
        if _verify(candidate, faster):
            return
    if finest_above_floor(_observed(candidate, errors).whole):
        finding = f"errors of up to {number(max(one.error for one in errors.whole))} in one step"
        candidate.note(f"{finding}, which are too small to show an order", highlight=True)
    else:
        candidate.note("no error above round-off, so no order can be measured", highlight=True)


def _measure(candidate: Candidate, stored: StoredLadder, time: float = 1.0) -> _Errors:
    """Take each step that fits the limits, with all times multiplied by `time`."""
    spec, there, back = candidate.function, Change(time=time), Change(time=1 / time)
    errors = _Errors([], {name: [] for name in list(_PARTS)[: len(spec.outputs)]}, [])

    def error_of(vector: Vector) -> Array:
        got = as_outputs(candidate.call(spec.name, *spec.changed(vector.arguments, there)))
        got = tuple(kind.changed(x, back) for kind, x in zip(spec.outputs, got, strict=True))
        return _flat(got) - _flat(as_outputs(vector.result))

    for _, group in groupby(stored.vectors, lambda vector: vector.name):
        vectors = list(group)
        if not all(candidate.can_take(vector.arguments) for vector in vectors):
            continue
        arguments = vectors[-1].arguments
        h, _, _, _ = motion = spec.motion_of(arguments)
        candidate.begin_case(f"a step that turns by about {number(h * motion.rate, 1)} rad")
        errors.trials.append(candidate.trial)
        squares = np.array([error_of(vector) for vector in vectors]) ** 2
        turn = h * stored.speed(*arguments)
        truncation = tolerances.typical_local_error(candidate.claims.order, turn)
        one = ErrorAtStep(turn, float(np.sqrt(squares.mean())), stored.floor, truncation)
        errors.whole.append(one)
        for name, ladder in errors.parts.items():
            ladder.append(one._replace(error=float(np.sqrt(squares[:, _PARTS[name]].mean()))))
    return errors


def _flat(outputs: Outputs) -> Array:
    return np.concatenate([np.ravel(output) for output in outputs])


def _observed(candidate: Candidate, errors: _Errors) -> _Errors:
    return errors.with_observed_floor(tolerances.epsilon(candidate.claims))


def _refuse_a_lower_order(candidate: Candidate, errors: _Errors) -> None:
    """Fail if the error falls steadily, but at a lower order than the claimed one."""
    order, observed = candidate.claims.order, _observed(candidate, errors)
    finest = finest_above_floor(observed.whole)
    first = finest - 2
    if not _falls_short(errors.whole, order):
        # Below the floor, right code may cut a series short. So the slope must also hold above it.
        first = min(first, finest_above_floor(errors.whole))
        if first < 0 or errors.whole[first].error <= errors.whole[first].floor:
            return
    if first >= 0:
        orders = slopes(observed.whole[first : finest + 1]) - 1
        whole_number = np.round(orders[-1])
        excess = orders - whole_number
        # At long steps the next term of the error steepens the slope, which hides no lower order.
        bend = [tolerances.order_window(one.step) for one in observed.whole[first + 1 : finest]]
        is_steady = all(excess >= -STEADY) and all(excess <= np.maximum(STEADY, [*bend, 0]))
        if is_steady and 1 <= whole_number < order:
            _judge(candidate, observed, _finest_order)


def _verify(candidate: Candidate, errors: _Errors) -> bool:
    """Record the order as verified if the errors show it, and return whether they do."""
    order = candidate.claims.order

    def order_of_part(ladder: Ladder) -> float | None:
        """A part with small errors may reach round-off while its steps are still being divided."""
        return None if _falls_short(ladder, order) else _finest_order(ladder)

    # The error need not fall below a declared tolerance. So the order is measured above the
    # observed round-off first, and then above the floor that the claims give.
    for one in (_observed(candidate, errors), errors):
        if finest := finest_above_floor(one.whole):
            orders = slopes(one.whole[max(0, finest - 2) : finest + 1]) - 1
            # Above the stated floor, a wide window could admit a bent slope of a lower order.
            step = 0 if one is errors else one.whole[finest].step
            window = tolerances.order_window(step)
            # Step control can give one steep slope by accident, but not two that agree.
            if orders[-1] >= order - window and np.ptp(orders) <= max(STEADY, window):
                _judge(candidate, one, order_of_part)
                return True
    return False


def _judge(
    candidate: Candidate,
    errors: _Errors,
    order_of: Callable[[Ladder], float | None],
    *,
    exactly: bool = False,
) -> None:
    """Report the order of each part of the state, and judge that of the whole."""
    claims, finest = candidate.claims, max(1, finest_above_floor(errors.whole))
    found = {name: order_of(ladder) for name, ladder in errors.parts.items()}
    orders = {name: round(order, 1) + 0.0 for name, order in found.items() if order is not None}
    told = " and ".join(f"order {order:.1f} in {name}" for name, order in orders.items())
    candidate.note(told or "no error above round-off", highlight=True)
    measured = float(slopes(errors.whole[finest - 1 : finest + 1])[0]) - 1
    try:
        expect_slope(candidate, errors.whole, measured, claims.order, exactly=exactly)
    except Violation as violation:
        candidate.trial = errors.trials[finest]
        lowest = min(orders.values(), default=np.inf)
        # An order below one means that the code solves other equations. The size of the error then
        # says more than the order does.
        if claims.scheme == "generic" and 0.7 < lowest < claims.order - 0.3:
            fact = f"{told}, but claims order {claims.order}"
            violation.failure = Failure(violation.failure.message, symptom="order", fact=fact)
            del candidate.trial.calls[1:]
        raise
    candidate.result.verifies_order = True


def _falls_short(ladder: Ladder, order: int) -> bool:
    """Whether the slope at the smallest steps above the floor is too low for this order."""
    measured = _finest_order(ladder)
    if measured is None:
        return False
    return not measured >= order - tolerances.order_window(ladder[finest_above_floor(ladder)].step)


def _finest_order(ladder: Ladder) -> float | None:
    """Return the order at the smallest steps above the floor. It is one less than the slope."""
    finest = finest_above_floor(ladder)
    return float(slopes(ladder[finest - 1 : finest + 1])[0]) - 1 if finest else None


def _commonest_order(ladder: Ladder) -> float | None:
    """Return the order that most steps show. A plateau at the smallest steps does not spoil it."""
    clear = [one for one in ladder if one.error > one.floor]
    if len(clear) < 2:
        return None
    orders = slopes(clear)[::-1] - 1
    converging = orders[orders > -0.5]  # An error that does not fall with the step is round-off.
    orders = converging if converging.size else orders
    return float(max(orders, key=lambda order: np.sum(np.abs(orders - order) < 0.1)))
