"""Judge the order of convergence, from the slope of the error against the step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reference_impl.arrays import Array
from so3check.results import Series
from so3check.spec import tolerances

if TYPE_CHECKING:  # It imports pytest, which the command line does not need.
    from so3check.testing.candidate import Candidate

STEP_COUNTS = (4, 8, 16, 32, 64)  # One motion is run in each of these numbers of steps.
# Slopes that are this close to the same whole number show an order, and are no accident.
STEADY = 0.25


class ErrorAtStep(NamedTuple):
    """The error at one step size. A ladder is a list of these, with ever smaller steps."""

    step: float  # In radians of the motion.
    error: float
    floor: float  # The error that round-off, or a declared tolerance, could explain.
    truncation: float = 0.0  # The further error that a method of the claimed order could have.


Ladder = Sequence[ErrorAtStep]


def finest_above_floor(ladder: Ladder) -> int:
    """Return the index of the smallest step whose error is above the floor, or 0."""
    return max((k for k, one in enumerate(ladder) if not one.error <= one.floor), default=0)


def slopes(ladder: Ladder) -> Array:
    """Return the slope of log error against log step between each two neighbours."""
    steps, errors = np.log([(one.step, one.error) for one in ladder]).T
    return np.asarray(np.diff(errors) / np.diff(steps))


def is_bounded(ladder: Ladder) -> bool:
    """Whether a method of the claimed order could have all of these errors."""
    return all(one.error <= one.floor + one.truncation for one in ladder)


def _is_steady(ladder: Ladder) -> bool:
    """Whether the last three slopes agree on one whole order. Internal steps prevent that."""
    last = slopes(ladder)[-3:]
    order = np.round(last[-1])
    return bool(len(last) == 3 and order >= 1 and np.abs(last - order).max() <= STEADY)


def plot_ladder(candidate: Candidate, ladder: Ladder, order: int, label: str) -> None:
    curves = {
        "error": [[one.step, one.error] for one in ladder],
        "floor": [[one.step, one.floor] for one in ladder],
    }
    candidate.plot(
        Series(f"Convergence, claimed order {order}", "step (radians)", label, True, curves)
    )


def expect_order(
    candidate: Candidate, ladder: Ladder, order: int, *, exactly: bool, tries: int = 1
) -> None:
    """Judge the error of a whole run, by its slope at the smallest steps above the floor.

    A wrong constant in the equations shows there first. With more `tries`, the best of that many
    slopes counts. A method that takes internal steps has no such slope. So unless the order must
    hold `exactly`, errors with no steady slope pass too, if they stay within their `truncation`.
    """
    plot_ladder(candidate, ladder, order, "error at the end")
    finest = finest_above_floor(ladder)
    if finest == 0 and not exactly:
        candidate.note("the error is too small for an order to be measured")
        return
    finest = max(finest, 1)
    measured = float(slopes(ladder[max(0, finest - tries) : finest + 1]).max())
    is_low = measured < order - tolerances.order_window(ladder[finest].step)
    if is_low and not exactly and is_bounded(ladder) and not _is_steady(ladder[: finest + 1]):
        candidate.note(f"the error is no larger than that of a method of order {order}")
    else:
        expect_slope(candidate, ladder, measured, order, exactly=exactly)


def expect_slope(
    candidate: Candidate, ladder: Ladder, measured: float, order: int, *, exactly: bool
) -> None:
    """Compare the order that was `measured` at the ladder's smallest steps with the claim."""
    finest = max(finest_above_floor(ladder), 1)
    coarse, fine = ladder[finest - 1], ladder[finest]
    candidate.note(f"order {round(measured, 2) + 0.0:.2f}")
    what = (
        f"the error goes from {coarse.error:.2e} to {fine.error:.2e} as the step goes from "
        f"{coarse.step:.2e} to {fine.step:.2e}, so the order of convergence"
    )
    expect = candidate.expect if exactly else candidate.expect_at_least
    expect(what, measured, order, tolerances.order_window(fine.step))
