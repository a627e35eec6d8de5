"""Read the columns of a log: any table with a row for each instant, as text or as arrays.

This module finds the table and the names of its columns. It does not know what they mean.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from so3check.errors import UsageError
from so3check.files.arrays import Variable, numpy_variables
from so3check.files.cells import (
    SPACES,
    Line,
    delimiter_of_names,
    delimiter_of_numbers,
    filled_range,
    is_number,
    respelled,
    split,
)
from so3check.files.matlab import mat_variables
from so3check.files.source import LOG_LIMITS, Floats, Table, listed, open_text, quoted, read_bytes
from so3check.files.text_tables import (
    MAX_PREAMBLE_LINES,
    Layout,
    TextReader,
    declared_delimiter,
)

Progress = Callable[[str], None]

_SAMPLE_ROWS = 60
_MAX_COLUMNS = 5000
_HEADER_LINES = 4
_LINES_PER_MESSAGE = 250_000
_DAY = 86_400
# A float64 holds this many digits exactly. Longer times are subtracted before they are converted.
_EXACT_DIGITS = 15
_CALENDAR_TIME = re.compile(
    r"(?P<day>.*?)[T_ ]*(?<![\d:.])(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d)"
    r"(?:[.,](?P<fraction>\d*))? ?(?P<half>[AP]M)? ?(?:Z|UTCG?|(?P<zone>[-+]\d\d):?(?P<off>\d\d)?)?"
)
_ISO_DAY = re.compile(r"(\d{4})[-/](?:(\d\d)[-/](\d\d)|(\d{3}))")
_UNIT = re.compile(
    r"[\[(].*[\])]|-+|1|[mnuµ]?s(ec(onds?)?)?|(rad(ians?)?|deg(rees?)?|°|k?m|ft)(/s(ec)?(\^?2|²)?)?"
    r"|[dr]ps|rpm|n[ *.·-]?m([ *.·-]?s)?|kg|none",
    re.IGNORECASE,
)
_WORD_WITH_UNIT = re.compile(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])*\S*|[\[(][^\])]*[\])]")


@dataclass(frozen=True)
class LogColumns:
    """The columns that were asked for."""

    values: Floats  # NaN where a cell is empty.
    lines: NDArray[np.int64]  # Lines of a text file, or rows of an array, counted from 1.
    time: Floats | None = None  # Counted from `origin`.
    origin: Decimal = Decimal(0)
    notices: tuple[str, ...] = ()


class LogTable(Protocol):
    """A table whose first rows have been read, so that its columns can be chosen."""

    names: list[str]  # Empty for a column that has none.
    sample: Floats  # The first rows, with NaN for what is not a number.
    calendar_columns: list[int]  # Those that hold dates or times of day, which count seconds.
    preamble: str
    row_word: str  # What `LogColumns.lines` counts.

    def read(self, time: int | None, wanted: Sequence[int]) -> LogColumns: ...


def open_log(path: Path, progress: Progress | None = None) -> LogTable:
    """Open a text, .npy, .npz or .mat file. The content decides the format."""
    data = read_bytes(path, LOG_LIMITS.file_bytes)
    if variables := numpy_variables(data, LOG_LIMITS) or mat_variables(data, LOG_LIMITS):
        return _table_of_variables(variables)
    return _TextLog(data, progress)


class ArrayLog:
    """A table made of arrays, each with time along its first or its last axis."""

    preamble = ""
    row_word = "row"

    def __init__(
        self, arrays: Mapping[str, NDArray[Any]], notices: Sequence[str] = (), rows: int = 0
    ) -> None:
        self._notices = list(notices)
        arrays = _with_fields_as_arrays(arrays)
        series = {name: a for name, a in arrays.items() if a.dtype.kind in "fiuMm" and a.size > 1}
        if not series:
            shown = listed(f"{array.dtype} {array.shape}" for array in arrays.values())
            raise UsageError(f"there is no table of real numbers, but only {shown}")
        weights: Counter[int] = Counter()
        for array in series.values():
            weights[max(array.shape)] += array.size
        rows = rows or weights.most_common(1)[0][0]
        if rows > LOG_LIMITS.lines:
            raise UsageError(f"the log has more than the limit of {LOG_LIMITS.lines:,} rows")
        self.names: list[str] = []
        self._columns: list[NDArray[Any]] = []
        for name, array in series.items():
            if rows in (array.shape[0], array.shape[-1]):
                self._add(name, array if len(array) == rows else np.moveaxis(array, -1, 0))
            elif max(array.shape) > 9:
                self._notices.append(
                    f"{quoted(name)} was not read, because its shape {array.shape} does not have "
                    f"the {rows} rows of the other arrays"
                )
        if not 0 < len(self.names) <= _MAX_COLUMNS:
            raise UsageError(f"the arrays do not form a table of at most {_MAX_COLUMNS} columns")
        self.calendar_columns = [at for at, c in enumerate(self._columns) if c.dtype.kind in "Mm"]
        self.sample = np.column_stack([_as_floats(c[:_SAMPLE_ROWS]) for c in self._columns])

    def _add(self, name: str, array: NDArray[Any]) -> None:
        flat = array.reshape(len(array), -1)
        if array.shape[1:] == (3, 3):
            suffixes = [f"({i}{j})" for i in "123" for j in "123"]
        else:
            suffixes = [f"({i + 1})" for i in range(flat.shape[1])] if flat.shape[1] > 1 else [""]
        is_whole_log = not name or flat.shape[1] not in (1, 3, 4, 9)
        self.names += ["" if is_whole_log else name + suffix for suffix in suffixes]
        self._columns += list(flat.T)

    def read(self, time: int | None, wanted: Sequence[int]) -> LogColumns:
        def floats(columns: Sequence[int]) -> Floats:
            values = np.column_stack([_as_floats(self._columns[at]) for at in columns])
            Table(values, lambda i, j: f"row {i + 1}, {label(columns[j])}").require_finite()
            return values

        def label(at: int) -> str:
            return quoted(self.names[at]) if self.names[at] else f"column {at + 1}"

        values = floats(wanted)
        lines = np.arange(1, len(values) + 1, dtype=np.int64)
        if time is None:
            return LogColumns(values, lines, notices=tuple(self._notices))
        ticks, times, origin = self._columns[time], floats([time])[:, 0], Decimal(0)
        if ticks.dtype.kind != "f":  # Nanoseconds since 1970 do not fit a float64.
            is_calendar = time in self.calendar_columns
            counts = (ticks.astype(f"{ticks.dtype.kind}8[ns]") if is_calendar else ticks).astype(
                np.int64
            )
            per_unit = 10**9 if is_calendar else 1
            times, origin = (counts - counts[0]) / per_unit, Decimal(int(counts[0])) / per_unit
        return LogColumns(values, lines, times, origin, tuple(self._notices))


def _table_of_variables(variables: list[Variable]) -> ArrayLog:
    arrays, refusals, total = {}, [], 0
    for name, load in variables:
        try:
            arrays[name] = load()
        except UsageError as error:
            refusals.append(str(error))
            continue
        total += arrays[name].nbytes
        if total > LOG_LIMITS.unpacked_bytes:
            raise UsageError("the arrays together are larger than the limit of 1024 MiB unpacked")
    if refusals and not any(array.size > 9 for array in arrays.values()):
        raise UsageError(refusals[0])
    return ArrayLog(arrays, refusals)


def _with_fields_as_arrays(arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    plain = {name: array for name, array in arrays.items() if not array.dtype.names}
    return plain | {field: a[field] for a in arrays.values() for field in a.dtype.names or ()}


def _as_floats(column: NDArray[Any]) -> Floats:
    with np.errstate(all="ignore"):  # What does not fit a float64 is refused as not finite.
        floats = column.astype(np.float64)
    return np.where(np.isnat(column), np.nan, floats) if column.dtype.kind in "Mm" else floats


class _TextLog:
    row_word = "line"

    def __init__(self, data: bytes, progress: Progress | None) -> None:
        self._reader = TextReader(open_text(data), LOG_LIMITS)
        self._total_lines = data.count(b"\n") or data.count(b"\r")
        if self._total_lines > LOG_LIMITS.lines:
            raise UsageError(f"the file has more than the limit of {LOG_LIMITS.lines:,} lines")
        self._progress = progress
        self._ends_in_mid_line = not data[-4:].rstrip(b"\0").endswith((b"\n", b"\r"))
        self._skipped: list[Line] = []
        head, body = self._read_head()
        self._delimiter = declared_delimiter(head) or delimiter_of_numbers(body[-9:])
        cells = {line.number: self._cells(line) for line in body}
        # Most of these lines are rows. One of the preamble may have numbers too, but not as many.
        self._usual_count = _most_common([_count_values(row) for row in cells.values()])
        rows = [line for line in body if 2 * _count_values(cells[line.number]) > self._usual_count]
        width = _most_common([len(cells[line.number]) for line in rows])
        if width > _MAX_COLUMNS:
            raise UsageError(
                f"line {rows[-1].number} has {width:,} cells. A log has a row for each instant, "
                f"and at most {_MAX_COLUMNS:,} columns"
            )
        usual = [line for line in rows if len(cells[line.number]) == width]
        first = self._first_row(body, usual, cells)
        self._head = [line for line in head if line.number >= first]
        preamble = [line for line in head if line.number < first]
        self.preamble = "\n".join(line.text for line in preamble)
        sample = [cells[line.number] for line in usual if line.number >= first]
        self._columns = list(zip(*sample, strict=True))
        self.calendar_columns = [
            at for at, column in enumerate(self._columns) if _CALENDAR_TIME.fullmatch(column[0])
        ]
        self.sample = np.array([[_value(cell) for cell in row] for row in sample])
        self.names = _column_names(preamble, self._delimiter, sample[0])

    def _read_head(self) -> tuple[list[Line], list[Line]]:
        """Return the first lines of the file, and those among them that hold several numbers."""
        head, body = [], []
        for line in islice(self._reader.lines, MAX_PREAMBLE_LINES + _SAMPLE_ROWS):
            head.append(line)
            if line.is_comment:
                continue
            delimiter = declared_delimiter(head) or delimiter_of_numbers([line])
            if _count_values(split(line, delimiter)) >= 3:
                body.append(line)
            if len(body) == _SAMPLE_ROWS:
                break
        if not body:
            example = f"; line {head[-1].number} is {quoted(head[-1].text)}" if head else ""
            raise UsageError(
                f"there is no row of three or more numbers in the first {MAX_PREAMBLE_LINES:,} "
                f"lines{example}"
            )
        return head, body

    @staticmethod
    def _first_row(body: list[Line], usual: list[Line], cells: dict[int, list[str]]) -> int:
        """Return the line of the first row, which may be a sparse one above the first usual row."""
        width = len(cells[usual[0].number])
        starts_with_value = _is_value(cells[usual[-1].number][0])
        for line in body:
            row = cells[line.number]
            is_pandas_header = [cell for cell in row if cell] == [
                str(at) for at in range(len(filled_range(row)))
            ]
            is_labelled = starts_with_value and row[0] and not _is_value(row[0])
            if len(row) == width and not is_pandas_header and not is_labelled:
                return line.number
        return usual[0].number

    def _cells(self, line: Line) -> list[str]:
        return [cell.strip() for cell in split(line, self._delimiter)]

    def read(self, time: int | None, wanted: Sequence[int]) -> LogColumns:
        convert, origin = (None, Decimal(0)) if time is None else _clock(self._columns[time])
        plain = [*wanted] if time is None or convert else [*wanted, time]
        last = max(*wanted, time or 0)
        named = filled_range(self.names).stop
        width = max(
            named, last + 1, *(filled_range(list(r)).stop for r in zip(*self._columns, strict=True))
        )
        has_text_at_end = any(c and not _is_value(c) for c in self._columns[width - 1])
        layout = Layout(
            self._delimiter,
            range(width),
            plain,
            clock=(time, convert) if convert and time is not None else None,
            is_text=lambda line, cells: self._is_text(line, cells, plain, width),
            allows_empty_cells=True,
            is_open_ended=last + 1 < width
            and (has_text_at_end or not any(self._columns[width - 1])),
        )
        table = self._reader.read(self._head, layout, progress=self._progress_by_lines())
        try:
            table.require_finite()
        except UsageError as error:
            raise UsageError(
                f"{error}. If it marks a missing sample, leave the cell empty or remove the row"
            ) from None
        values, times = table.values, table.clock if convert else None
        if table.is_empty.any():
            values = np.where(table.is_empty, np.nan, values)
        if time is not None and times is None:
            times = values[:, -1].copy()
            if np.isnan(times).any():
                place = table.place(int(np.isnan(times).argmax()), len(wanted))
                raise UsageError(f"{place}: the time is empty")
        if times is not None and time in self.calendar_columns:
            times = times + _DAY * np.cumsum(np.diff(times, prepend=0) < -0.9 * _DAY)  # Midnight.
        return LogColumns(values[:, : len(wanted)], table.lines, times, origin, self._notices())

    def _is_text(self, line: Line, cells: list[str], wanted: list[int], width: int) -> bool:
        """Tell a footer, a repeated header or a last line that is cut off from a damaged row."""
        is_cut_off = self._ends_in_mid_line and line.number > self._total_lines
        if not (is_cut_off and len(cells) < width):
            if len(cells) >= width and (is_number(cells[wanted[0]]) or _is_value(cells[0].strip())):
                return False
            if _is_value(cells[0].strip()) or 2 * _count_values(cells) > self._usual_count:
                return False
        self._skipped.append(line)
        return True

    def _notices(self) -> tuple[str, ...]:
        if not self._skipped:
            return ()
        first, more = self._skipped[0], len(self._skipped) - 1
        others = f", and so {'was' if more == 1 else 'were'} {more} more" if more else ""
        return (f"line {first.number}, {quoted(first.text)}, is not a row and was skipped{others}",)

    def _progress_by_lines(self) -> Callable[[int], None]:
        due = _LINES_PER_MESSAGE

        def report(lines: int) -> None:
            nonlocal due
            if self._progress and lines >= due:
                self._progress(f"read {due:,} of {self._total_lines:,} lines")
                due += _LINES_PER_MESSAGE

        return report


def _most_common(counts: list[int]) -> int:
    """Of equally common counts, return the one that comes last, since rows follow a preamble."""
    return Counter(reversed(counts)).most_common(1)[0][0]


def _is_value(cell: str) -> bool:
    return is_number(cell) or (cell[:1].isdigit() and bool(_CALENDAR_TIME.fullmatch(cell[:100])))


def _count_values(cells: list[str]) -> int:
    return sum(_is_value(cell.strip()) for cell in cells[: _MAX_COLUMNS + 1])


def _value(cell: str) -> float:
    return float(respelled(cell)) if is_number(cell) else np.nan


def _column_names(preamble: list[Line], delimiter: str, row: list[str]) -> list[str]:
    """Build each column's name from the header, a line of merged cells above it, and its unit."""
    width, filled = len(row), filled_range(row).stop
    headers = []
    for line in sorted(preamble, key=lambda line: not line.is_comment):  # Plain lines win.
        for cells in _possible_headers(line, delimiter):
            if len(cells) == width - 1 and _ISO_DAY.fullmatch(row[0]):
                cells.insert(0, "")  # One name stands above a date and a time of day.
            elif len(cells) == filled - 1 and row[0] == "1" and '"' in line.text:
                cells.insert(0, "")  # R gives its row labels no cell in the header.
            fits = filled_range(cells).stop <= width and filled <= len(cells)
            if fits and sum(map(bool, cells)) > 1:
                headers.append((cells + [""] * width)[:width])
                break
    headers = headers[-_HEADER_LINES:]
    units = [""] * width
    if len(headers) > 1 and _is_units(headers[-1]):
        units = [f" [{unit.strip('[]()')}]" if unit else "" for unit in headers.pop()]
    headers = [cells for cells in headers if not all(map(is_number, filter(None, cells)))]
    if not headers:
        return [""] * width
    names = headers.pop()
    while headers and (len(set(names[:filled])) < filled or "" in headers[-1][1:filled]):
        above, group = headers.pop(), ""
        if len(set(names[:filled])) == filled and any(map(is_number, above)):
            break  # A setting such as "rate,100,,," is not a line of merged cells.
        for at, name in enumerate(names):
            group = above[at] or (group if name else "")
            names[at] = f"{group} {name}".strip()
            group = group if name else ""
    return [name + unit for name, unit in zip(names, units, strict=True)]


def _possible_headers(line: Line, delimiter: str) -> list[list[str]]:
    """Split a line in each way that a header might be, the likeliest first."""
    text = line.text[:200_000]
    if line.is_comment:
        text = re.sub(r"^[\w ]+: ", "", text)  # As in "# columns: t qw qx qy qz".
    ways = []
    for mark in (delimiter, delimiter_of_names(text)):
        if mark != SPACES:
            with suppress(UsageError):
                ways.append(split(line._replace(text=text), mark))
    if delimiter_of_names(text) == SPACES or delimiter == SPACES:
        words = _WORD_WITH_UNIT.findall(text)
        ways.append(re.split(r"\s{2,}", text.strip()))
        ways.append(split(line._replace(text=text), SPACES) if '"' in text else words)
    return [[cell.strip(" \t\xa0'\"") for cell in cells] for cells in ways]


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)


def _clock(cells: Sequence[str]) -> tuple[Callable[[str], float] | None, Decimal]:
    """Return a converter that counts from the first time without rounding, and that time.

    The converter is None where a float64 holds the times well enough.
    """
    if _CALENDAR_TIME.fullmatch(cells[0]):
        try:
            start = _calendar_seconds(cells[0])[0]
        except ValueError:
            raise UsageError(f"{quoted(cells[0])} is not a valid date and time") from None

        def since_start(cell: str) -> float:
            whole, fraction = _calendar_seconds(cell)
            return (
                float(f"{whole - start}.{fraction}")
                if whole >= start
                else (whole - start + float(f"0.{fraction}"))
            )

        return since_start, Decimal(start)
    first = _value(cells[0])
    digits = max(sum(map(str.isdigit, cell.lower().partition("e")[0])) for cell in cells)
    if digits <= _EXACT_DIGITS or not 1e8 < first < np.inf:
        return None, Decimal(0)
    origin = Decimal(int(first))

    def since_origin(cell: str) -> float:
        try:
            time = Decimal(cell.replace(",", "."))
        except InvalidOperation:
            raise ValueError(cell) from None
        if not time.is_finite() or time.adjusted() > 30:
            raise ValueError(cell)
        return float(time - origin)

    return since_origin, origin


def _calendar_seconds(cell: str) -> tuple[int, str]:
    """Return the whole seconds since 1970, and the digits of the fraction."""
    start, fraction, zone = cell.strip(), "", ""
    if match := re.fullmatch(r"(.*:\d\d)[.,](\d*)(\D.*)?", start):
        start, fraction, zone = match[1], match[2], match[3] or ""
    return _whole_seconds(start + zone), fraction


@lru_cache(maxsize=16)
def _whole_seconds(text: str) -> int:
    match = _CALENDAR_TIME.fullmatch(text[:100])
    if not match:
        raise ValueError(text)
    hour, minute, second = (int(match[part]) for part in ("hour", "minute", "second"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "PM")
    if match["zone"]:
        hour -= int(match["zone"])
        minute -= int(match["zone"][0] + (match["off"] or "0"))
    days = 0  # Other spellings of a date are ambiguous, so only the time of day is read from them.
    if day := _ISO_DAY.fullmatch(match["day"]):
        first = date(int(day[1]), int(day[2] or 1), int(day[3] or 1))
        days = (first - date(1970, 1, 1)).days + int(day[4] or 1) - 1
    return days * _DAY + hour * 3600 + minute * 60 + second
