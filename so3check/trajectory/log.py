"""From the chosen columns of one or two tables to clean time series."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from so3check.errors import UsageError
from so3check.files.log_tables import LogColumns, LogTable
from so3check.files.source import Floats
from so3check.trajectory.columns import Choice
from so3check.trajectory.signals import (
    STENCIL,
    Indices,
    Mask,
    Series,
    Signal,
    fixed_point_step,
    last_digit,
)

FEWEST_STEPS = STENCIL
FEWEST_ROWS = FEWEST_STEPS + 1
_LARGEST = 1e30  # Products of a few such numbers, and their squares, cannot overflow.
_NOUNS = {"attitude": "attitude", "rate": "rates", "torque": "torque", "wheels": "wheels' momentum"}


@dataclass
class Log:
    """The series of a log, in the file's own units and on one clock."""

    attitude: Series
    rate: Series
    torque: Series | None = None
    wheels: Series | None = None
    origin: Decimal = Decimal(0)  # The file's time at which this clock reads 0.
    row_word: str = "line"
    hints: dict[str, str] = field(default_factory=dict)
    firm_hints: set[str] = field(default_factory=set)
    guessed: set[str] = field(default_factory=set)
    notices: list[str] = field(default_factory=list)
    row_step: float = 0  # The mean time between rows, if rows that differ share a time.

    @cached_property
    def rate_digit(self) -> Floats:
        return last_digit(self.rate.values)

    @cached_property
    def rate_signal(self) -> Signal:
        return Signal(self.rate.time, self.rate.values, self.rate_digit)

    @cached_property
    def attitude_digit(self) -> Floats:
        digit = last_digit(self.attitude.values)
        return np.maximum(digit, fixed_point_step(self.attitude.values, float(digit.max())))

    @cached_property
    def time_digit(self) -> Floats:
        """Return for each attitude the unit to which its time may have been rounded."""
        time = self.attitude.time
        # A time since 1970 has often been through a float64, whatever digits it shows.
        digit = np.maximum(last_digit(time), np.spacing(np.abs(time) + abs(float(self.origin))))
        steps = np.diff(time)
        usual = float(np.median(steps))
        departures = np.abs(steps - usual)
        is_odd = departures > 1e-9 * usual + 2 * np.spacing(np.abs(time[1:]))
        # Rounding makes steps differ by one unit. The times 0.03, 0.06, 0.12 only lack a row.
        is_rounded = (is_odd & (departures < 1.5 * digit[1:])).any()
        # So do the times 0.01, 0.02, 0.04.
        is_coarse = digit.max() > usual / 3
        is_exact = is_odd.mean() < 0.1 and (is_coarse or not is_rounded)
        return np.spacing(np.abs(time)) if is_exact else digit

    def place(self, line: int) -> str:
        return f"{self.row_word} {line}"


def read_series(
    table: LogTable,
    choice: Choice,
    step: float | None,
    skip_nan: bool,
    origin: Decimal | None = None,
) -> tuple[dict[str, Series], Decimal]:
    """Read each chosen quantity, and add to the choice's notices.

    Returns the series by the name of their flag, and the origin of their times. Give `origin` to
    put a second file on the first one's clock.
    """
    quantities = {flag: columns for flag, columns in choice.columns.items() if flag != "time"}
    time_column = choice.columns["time"][0] if step is None else None
    nanoseconds = choice.columns["time"][1:] if step is None else []
    wanted = [at for columns in quantities.values() for at in columns]
    read = table.read(time_column, wanted + nanoseconds, skip_nan)
    if read.time is not None and not (timed := ~np.isnan(read.time)).all():
        choice.notices.append(_missing(~timed, "time", read.lines, table))
        read = replace(
            read, values=read.values[timed], lines=read.lines[timed], time=read.time[timed]
        )
    if nanoseconds and read.time is not None and len(read.time):
        if (empty := np.isnan(read.values[:, -1])).any():
            raise UsageError(f"{table.row_word} {read.lines[empty.argmax()]}: the time is empty")
        since_start = read.time - read.time[0] + read.values[:, -1] / 1e9
        read = replace(read, time=since_start, origin=read.origin + Decimal(read.time[0]))
    choice.notices += read.notices
    origin = read.origin if origin is None else origin
    if read.time is None:
        time = np.arange(len(read.values), dtype=np.float64) * (step or 0.0)
    else:
        time = read.time + float(read.origin - origin) if read.origin != origin else read.time
    for values in (time, read.values):
        if (values > _LARGEST).any() or (values < -_LARGEST).any():
            row = int(np.nonzero(np.abs(values) > _LARGEST)[0][0])
            raise UsageError(
                f"{table.row_word} {read.lines[row]} has a number beyond the limit of {_LARGEST:g}"
            )
    whole = _in_order(time, read, table.row_word, choice.notices)
    series, start = {}, 0
    for flag, columns in quantities.items():
        values = np.ascontiguousarray(whole.values[:, start : start + len(columns)])
        one = _without_empty_rows(Series(whole.time, values, whole.lines), flag, table, choice)
        series[flag] = _without_repeated_times(one, flag, table, choice)
        start += len(columns)
        if len(series[flag].time) < FEWEST_ROWS:
            raise UsageError(
                f"there are too few rows for a verdict: {len(series[flag].time)} give the "
                f"{_NOUNS[flag]} at distinct times, and at least {FEWEST_ROWS} are needed"
            )
    return series, origin


def _in_order(time: Floats, read: LogColumns, row_word: str, notices: list[str]) -> Series:
    series, steps = Series(time, read.values, read.lines), np.diff(time)
    if (steps >= 0).all():
        return series
    if (steps <= 0).all():
        notices.append("the times fall from row to row, so the log was read from its end")
        return series.rows(slice(None, None, -1))
    at = int(np.argmax(steps < 0))
    raise UsageError(
        f"{row_word} {read.lines[at + 1]}: the time goes back by {-steps[at]:.6g}. Sort the rows "
        "if they are out of order, or split the file if it holds several runs"
    )


def _without_empty_rows(series: Series, flag: str, table: LogTable, choice: Choice) -> Series:
    """A log of several sample rates leaves the cells of a quantity empty between its samples."""
    empty = np.isnan(series.values)
    if not empty.any():
        return series
    absent = np.asarray(empty.all(axis=1))
    if (partial := np.argwhere(empty & ~absent[:, None])).size:
        row, column = partial[0]
        place = f"{table.row_word} {series.lines[row]}, column {choice.columns[flag][column] + 1}"
        raise UsageError(
            f"{place}: the cell is empty or NaN, but the other cells of the {_NOUNS[flag]} are not"
        )
    choice.notices.append(_missing(absent, _NOUNS[flag], series.lines, table))
    return series.rows(~absent)


def _missing(absent: Mask, noun: str, lines: Indices, table: LogTable) -> str:
    return (
        f"{absent.sum():,} of {len(absent):,} rows have no {noun}, first at "
        f"{table.row_word} {lines[absent.argmax()]}"
    )


def _without_repeated_times(series: Series, flag: str, table: LogTable, choice: Choice) -> Series:
    repeats = np.diff(series.time) == 0
    if not repeats.any():
        return series
    is_first, is_last = np.append(True, ~repeats), np.append(~repeats, True)
    differs = repeats & (np.diff(series.values, axis=0) != 0).any(axis=1)
    stamps = np.cumsum(is_first) - 1
    is_disputed = np.isin(stamps, stamps[1:][differs])
    if flag == "torque":  # A solver writes a row before and after it switches the torque.
        keep, outcome = is_last, None
    elif not differs.any():
        keep, outcome = is_first, "one row of each time was used"
    elif 4 * (is_disputed & is_first).sum() < is_first.sum():
        # Any of these rows may be the one that the time belongs to.
        keep, outcome = is_first & ~is_disputed, "those that disagree were left out"
    else:
        keep, outcome = is_first, "the first row of each time was used"
    if flag == "attitude" and differs.any():
        choice.row_step = float(np.ptp(series.time)) / len(repeats)
    if outcome and flag == next(name for name in ("attitude", "rate") if name in choice.columns):
        choice.notices.append(
            f"{repeats.sum():,} of {len(series.time):,} rows repeat the time of the row before, "
            f"first at {table.row_word} {series.lines[1 + repeats.argmax()]}; {outcome}"
        )
    return series.rows(keep)
