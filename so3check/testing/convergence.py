"""The order of convergence, as a signed slope above the round-off floor."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from reference_impl.arrays import Array
from so3check.baselines.vectors import Vector
from so3check.results import Failure, Series
from so3check.spec import tolerances
from so3check.spec.function import as_outputs
from so3check.testing.candidate import Candidate
from so3check.testing.trials import Violation

STEP_COUNTS = (4, 8, 16, 32, 64)  # Of the runs over one motion.


class ErrorAtStep(NamedTuple):
    """One of a ladder of ever smaller steps."""

    step: float  # In radians of the motion.
    error: float
    floor: float  # The error that round-off, or a declared tolerance, could explain.


def expect_order(
    candidate: Candidate,
    rungs: Sequence[ErrorAtStep],
    order: int,
    *,
    exactly: bool,
    local: bool = False,
    tries: int = 1,
) -> None:
    """Judge the slope between the two finest rungs above the floor.

    A wrong constant in the equations shows there first. The slope of a `local` error is one more
    than the order. With more `tries`, the best of that many finest slopes counts.
    """
    curves = {
        "error": [[rung.step, rung.error] for rung in rungs],
        "floor": [[rung.step, rung.floor] for rung in rungs],
    }
    title = f"Convergence, claimed order {order}"
    kind = "error of one step" if local else "error at the end"
    candidate.plot(Series(title, "step (radians)", kind, True, curves))

    finest = max((k for k, rung in enumerate(rungs) if not rung.error <= rung.floor), default=0)
    if finest == 0 and not exactly:
        candidate.note("no order could be measured: the error is within the tolerance")
        return
    finest = max(finest, 1)
    steps, errors, _ = np.log(rungs[max(0, finest - tries) : finest + 1]).T
    measured = float((np.diff(errors) / np.diff(steps)).max()) - local
    window = tolerances.order_window(rungs[finest].step)
    candidate.note(f"order {measured:.2f}")
    coarse, fine = rungs[finest - 1], rungs[finest]
    what = (
        f"the error goes from {coarse.error:.2e} to {fine.error:.2e} as the step goes from "
        f"{coarse.step:.2e} to {fine.step:.2e}, so the order of convergence"
    )
    (candidate.expect if exactly else candidate.expect_at_least)(what, measured, order, window)


def expect_order_on_ladder(
    candidate: Candidate, vectors: Sequence[Vector], speed: Callable[..., float], floor: float
) -> None:
    """Judge single steps, of which those of one name make a rung. In them ‖Π‖ is near one."""
    spec = candidate.function
    parts = {"whole": slice(12), "attitude": slice(9), "momentum": slice(9, 12)}
    ladders: dict[str, list[ErrorAtStep]] = {
        part: [] for part in list(parts)[: 1 + len(spec.outputs)]
    }
    for name, group in groupby(vectors, lambda vector: vector.name):
        rung = list(group)
        if not all(candidate.can_take(vector.arguments) for vector in rung):
            continue
        candidate.begin_case(name)
        errors = np.array(
            [_flat(candidate.call(spec.name, *v.arguments)) - _flat(v.result) for v in rung]
        )
        turn = spec.motion_of(rung[-1].arguments).h * speed(*rung[-1].arguments)
        for part, rungs in ladders.items():
            rungs.append(
                ErrorAtStep(turn, float(np.sqrt(np.mean(errors[:, parts[part]] ** 2))), floor)
            )
    whole = ladders.pop("whole")
    try:
        _expect_order_of_step(candidate, ladders, whole)
    except Violation as violation:
        # Show a step whose error is above round-off.
        trials = zip(candidate.trials[::-1], whole[::-1], strict=False)
        candidate.trial = next((t for t, rung in trials if rung.error > floor), candidate.trial)
        if violation.failure.symptom == "order":
            del candidate.trial.calls[1:]
        raise


def _flat(result: Any) -> Array:
    return np.concatenate([np.ravel(output) for output in as_outputs(result)])


def _expect_order_of_step(
    candidate: Candidate, ladders: Mapping[str, Sequence[ErrorAtStep]], whole: Sequence[ErrorAtStep]
) -> None:
    """Judge the local error of the `whole` state, and tell the order of each of its parts."""
    orders = {name: _observed_order(rungs) for name, rungs in ladders.items()}
    parts = [f"order {order:.1f} in {name}" for name, order in orders.items() if order is not None]
    told = " and ".join(parts) or "no error above round-off"
    candidate.note(told, highlight=True)
    claims = candidate.claims
    try:
        # A generic scheme may do better than it claims.
        expect_order(candidate, whole, claims.order, exactly=claims.scheme != "generic", local=True)
    except Violation as violation:
        lowest = min((order for order in orders.values() if order is not None), default=np.inf)
        # Below order one it does not solve these equations, and the errors themselves say more.
        if claims.scheme == "generic" and 0.7 < lowest < claims.order - 0.3:
            fact = f"{told}, but claims order {claims.order}"
            violation.failure = Failure(violation.failure.message, symptom="order", fact=fact)
        raise


def _observed_order(rungs: Sequence[ErrorAtStep]) -> float | None:
    """The commonest slope of the local error, less one: a plateau at the end does not spoil it."""
    clear = [rung for rung in rungs if rung.error > rung.floor]
    if len(clear) < 2:
        return None
    steps, errors, _ = np.log(clear).T
    orders = (np.diff(errors) / np.diff(steps))[::-1] - 1
    converging = orders[orders > -0.5]  # An error that does not fall with the step is round-off.
    orders = converging if converging.size else orders
    return float(max(orders, key=lambda order: np.sum(np.abs(orders - order) < 0.1))) + 0.0
