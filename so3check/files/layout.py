"""From a table of numbers, whichever way round and with whatever clock, to the controls."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from so3check.errors import UsageError

Floats = NDArray[np.float64]

# A time may be rounded to a fifth of a step, or to five digits as by MATLAB's csvwrite.
_TIME_SLACK_IN_STEPS = 0.2
_TIME_SLACK_RELATIVE = 5e-5


class Clock(Enum):
    """What a column that goes with the controls counts."""

    TIME = "time"
    INDEX = "step number"
    EITHER = "time or step number"


@dataclass(frozen=True)
class Table:
    """Numbers from a file, with `place(row, column)` to say where each one stood.

    `clocks` is None when the file does not say what is what. Otherwise each row is a step, and
    holds those clocks and then u1, u2, u3.
    """

    values: Floats
    place: Callable[[int, int], str]
    clocks: tuple[Clock, ...] | None = None
    notices: tuple[str, ...] = ()

    def transposed(self) -> "Table":
        return replace(self, values=self.values.T, place=lambda i, j: self.place(j, i))

    def without_first_row(self) -> "Table":
        return replace(self, values=self.values[1:], place=lambda i, j: self.place(i + 1, j))

    def with_columns(self, columns: list[int]) -> "Table":
        values = self.values[:, columns]
        return replace(self, values=values, place=lambda i, j: self.place(i, columns[j]))


def controls_in(table: Table, N: int, h: float) -> tuple[Floats, list[str]]:
    """Return the table's one reading as N controls, and the notices that go with it."""
    _require_finite(table)
    ways = [table] if table.clocks is not None else [table, table.transposed()]
    ways = [_without_pandas_labels(way, N) for way in ways if 3 <= way.values.shape[1] <= 5]
    readings: list[tuple[Floats, list[str]]] = []
    objections: list[UsageError] = []
    for way in ways:
        if len(way.values) == N:
            try:
                readings.append((_without_clocks(way, h), list(way.notices)))
            except UsageError as objection:
                objections.append(objection)
    if not readings:
        # Four rows of three at N = 3 are more likely a row too many than a wrong row of times.
        one_too_many = sorted(table.values.shape) == sorted((N + 1, 3))
        raise objections[0] if objections and not one_too_many else _wrong_shape(table, ways, N)
    u, notices = readings[0]
    if not np.array_equal(u, readings[-1][0]):
        raise UsageError(
            f"in a {N}×{N} table with N = {N}, either the rows or the columns could be the steps: "
            "save it as CSV with a row for each step and a header that names u1, u2 and u3"
        )
    if N > 3 and _first_wrong_tick(u[:, 0], Clock.EITHER, h) is None:
        notices.append("what was read as u1 counts like a time or a step: is a control missing?")
    return np.array(u, order="C"), notices


def _require_finite(table: Table) -> None:
    finite = np.isfinite(table.values)
    if not finite.all():
        row, column = divmod(int(finite.argmin()), finite.shape[1])
        value = table.values[row, column]
        raise UsageError(f"{table.place(row, column)}: {value} is not a finite number")


def _without_pandas_labels(table: Table, N: int) -> Table:
    """pandas heads nameless columns with 0, 1, 2, which looks like one step too many."""
    rows, width = table.values.shape
    if table.clocks is not None or rows != N + 1 or (table.values[0] != np.arange(width)).any():
        return table
    notice = f"0, 1, 2 from {table.place(0, 0)} on were taken as labels, not as a step"
    return replace(table.without_first_row(), notices=(*table.notices, notice))


def _without_clocks(table: Table, h: float) -> Floats:
    """Check the columns that are not controls, and return the three that are."""
    values = table.values
    spare = values.shape[1] - 3
    clocks = table.clocks or (Clock.EITHER,) * spare
    for column, clock in enumerate(clocks):
        row = _first_wrong_tick(values[:, column], clock, h)
        if row is None:
            continue
        if table.clocks is None and all(
            _first_wrong_tick(ticks, clock, h) is None for ticks in values.T[3:]
        ):
            return values[:, :3]
        expected = {
            Clock.TIME: f"times start at 0, h/2 or h and go up by h = {h:g}",
            Clock.INDEX: "step numbers start at 0 or 1 and go up by 1",
            Clock.EITHER: (
                f"beside the three controls there may only be times that go up by h = {h:g}, "
                "step numbers, or columns that a header names"
            ),
        }[clock]
        raise UsageError(
            f"{table.place(row, column)}: {values[row, column]:.10g} is not the {clock.value} "
            f"of step {row + 1}; {expected}"
        )
    return values[:, spare:]


def _first_wrong_tick(ticks: Floats, clock: Clock, h: float) -> int | None:
    """Return None if `ticks` is such a clock, else the row where the best fit to one ends."""
    steps = np.arange(len(ticks))
    fits = []
    if clock is not Clock.TIME:
        fits += [ticks == steps + first for first in (0, 1)]
    if clock is not Clock.INDEX:
        in_order = np.append(True, ticks[1:] >= ticks[:-1])
        # A control may be stamped with the start, the middle or the end of its step.
        for first in (0.0, 0.5, 1.0):
            times = (steps + first) * h
            slack = _TIME_SLACK_IN_STEPS * h + _TIME_SLACK_RELATIVE * times
            fits.append(in_order & (times - slack <= ticks) & (ticks <= times + slack))
    return None if any(fit.all() for fit in fits) else max(int(fit.argmin()) for fit in fits)


def _wrong_shape(table: Table, ways: list[Table], N: int) -> UsageError:
    rows, columns = table.values.shape
    extent = f"from {table.place(0, 0)} to {table.place(rows - 1, columns - 1)}"
    if not ways or (table.clocks is None and N > 3 and N in (rows, columns)):
        return UsageError(
            f"the table {extent} is {rows}×{columns}, but the controls are {N}×3 or 3×{N}, with "
            "at most a time and a step number beside them unless a header names u1, u2 and u3"
        )
    steps = max(len(way.values) for way in ways)
    unit = "rows" if steps == rows and table.clocks is None else "steps"
    message = f"the table {extent} has {steps} {unit}, but the problem has N = {N}"
    if steps == N + 1:
        message += (
            "; of N + 1, one is not a control. The controls are u_1 to u_N, with none at the "
            "initial state: remove the first or the last, whichever pads the table"
        )
    return UsageError(message)
