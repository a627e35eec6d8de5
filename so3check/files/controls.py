"""Read a table of controls from any of the formats that solvers save, and write one as CSV."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from so3check.errors import UsageError
from so3check.files.arrays import Variable, numpy_variables, table_of
from so3check.files.control_columns import Clock, ControlTable, choose_columns, read_text_controls
from so3check.files.documents import numbers_in, parse_first, parse_json
from so3check.files.matlab import mat_variables
from so3check.files.source import (
    CONTROL_LIMITS,
    MAX_STEPS,
    Floats,
    listed,
    open_text,
    possible_texts,
    quoted,
    read_bytes,
    reading,
)

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*\[)')
# A time may be rounded to a fifth of a step, or to five digits as by MATLAB's csvwrite.
_TIME_SLACK_IN_STEPS = 0.2
_TIME_SLACK_RELATIVE = 5e-5


def read_controls(path: str | Path, N: int, h: float) -> tuple[Floats, list[str]]:
    """Return u₁…u_N as an N×3 array, and notices of whatever had to be interpreted."""
    with reading(path):
        if N > MAX_STEPS:
            raise UsageError(f"N = {N} is beyond the limit of {MAX_STEPS:,} steps")
        u, notices = _controls_in(_read_table(Path(path), N), N, h)
    return u, [f"{path}: {notice}" for notice in notices]


def controls_as_csv(u: Floats) -> str:
    """Return CSV with the shortest digits that read back as the same floats."""
    rows = np.asarray(u, dtype=np.float64).tolist()
    return "u1,u2,u3\n" + "".join(f"{u1!r},{u2!r},{u3!r}\n" for u1, u2, u3 in rows)


def _read_table(path: Path, N: int) -> ControlTable:
    """Choose the reader by the file's content. Octave can save text in a file named .mat."""
    data = read_bytes(path, CONTROL_LIMITS.file_bytes)
    if variables := numpy_variables(data, CONTROL_LIMITS) or mat_variables(data, CONTROL_LIMITS):
        return _read_array(variables)
    if path.suffix.lower() == ".json" or _JSON_START.match(open_text(data).read(1000)):
        return _read_json(data)
    return read_text_controls(open_text(data), N)


def _read_array(variables: list[Variable]) -> ControlTable:
    """Read the only array, or else the one named u."""
    chosen = [one for one in variables if len(variables) == 1 or one.name.casefold() == "u"]
    if len(chosen) != 1:
        raise UsageError(
            f"the file holds several arrays ({listed(one.name for one in variables)}): "
            "save the controls alone, or make them the only array named u"
        )
    name, array = chosen[0].name, chosen[0].load()
    others = listed(one.name for one in variables if one.name != name)
    notices = (f"of several arrays, {quoted(name)} was read and not {others}",) if others else ()
    table = table_of(array, name)
    if not array.dtype.names:
        return ControlTable(table.values, table.place, notices=notices)
    columns = choose_columns(list(array.dtype.names))
    labelled = columns.label(table.with_columns(columns.positions))
    return replace(labelled, notices=notices + labelled.notices)


def _read_json(data: bytes) -> ControlTable:
    if data.count(b",") > CONTROL_LIMITS.numbers:
        raise UsageError(f"the file has more than the limit of {CONTROL_LIMITS.numbers:,} numbers")
    rows = parse_first(possible_texts(data), parse_json)
    if isinstance(rows, dict):
        keys = [key for key in rows if key.casefold() == "u"]
        if len(keys) != 1:
            raise UsageError(f"the controls go under one key u, but the keys are [{listed(rows)}]")
        rows = rows[keys[0]]
    values = np.atleast_2d(numbers_in(rows, "u"))
    # Rows of three are steps, as `solve --json` writes them, even when there are three rows.
    clocks = () if values.shape == (3, 3) else None
    return ControlTable(values, lambda i, j: f"u, row {i + 1}, column {j + 1}", clocks)


def _controls_in(table: ControlTable, N: int, h: float) -> tuple[Floats, list[str]]:
    """Return the N controls and any notices. Refuse a table that can be read in two ways."""
    table.require_finite()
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
        notices.append("u1 looks like a time or a step number: is a control column missing?")
    return np.array(u, order="C"), notices


def _without_pandas_labels(table: ControlTable, N: int) -> ControlTable:
    """Remove the header 0, 1, 2 that pandas gives to nameless columns. It looks like a step."""
    rows, width = table.values.shape
    if table.clocks is not None or rows != N + 1 or (table.values[0] != np.arange(width)).any():
        return table
    notice = f"0, 1, 2 from {table.place(0, 0)} on were taken as labels, not as a step"
    return replace(table.without_first_row(), notices=(*table.notices, notice))


def _without_clocks(table: ControlTable, h: float) -> Floats:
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
    """Return the first row whose tick is not the expected time or step number, or None."""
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


def _wrong_shape(table: ControlTable, ways: list[ControlTable], N: int) -> UsageError:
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
            ". That is N + 1, one too many. The controls are u_1 to u_N, with none at the "
            "initial state: remove the first or the last, whichever pads the table"
        )
    return UsageError(message)
