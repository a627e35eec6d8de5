"""Find the table in a text log, below any preamble, and the names of its columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import islice

import numpy as np

from so3check.errors import UsageError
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
from so3check.files.log_tables import (
    MAX_COLUMNS,
    SAMPLE_ROWS,
    LogColumns,
    Progress,
    require_numbers,
)
from so3check.files.log_times import CALENDAR_TIME, DAY, ISO_DAY, exact_clock
from so3check.files.source import LOG_LIMITS, open_text, quoted
from so3check.files.text_tables import (
    MAX_PREAMBLE_LINES,
    Layout,
    TextReader,
    declared_delimiter,
)

_HEADER_LINES = 4
_LINES_PER_MESSAGE = 250_000
_UNIT = re.compile(
    r"[\[(].*[\])]|-+|1|[mnuµ]?s(ec(onds?)?)?|(rad(ians?)?|deg(rees?)?|°|k?m|ft)(/s(ec)?(\^?2|²)?)?"
    r"|[dr]ps|rpm|n[ *.·-]?m([ *.·-]?s)?|kg|none",
    re.IGNORECASE,
)
_DATE = re.compile(rf"{ISO_DAY.pattern}|\d\d? [A-Za-z]{{3}} \d{{4}}")
_WORD_WITH_UNIT = re.compile(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])*\S*|[\[(][^\])]*[\])]")


class TextLog:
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
        if width > MAX_COLUMNS:
            raise UsageError(
                f"line {rows[-1].number} has {width:,} cells. A log has a row for each instant, "
                f"and at most {MAX_COLUMNS:,} columns"
            )
        usual = [line for line in rows if len(cells[line.number]) == width]
        first = self._first_row(body, usual, cells)
        self._head = [line for line in head if line.number >= first]
        preamble = [line for line in head if line.number < first]
        self._skipped += [line for line in usual if line.number < first]
        self.preamble = "\n".join(line.text for line in preamble)
        sample = [cells[line.number] for line in usual if line.number >= first]
        self._columns = list(zip(*sample, strict=True))
        self.calendar_columns = [
            at for at, column in enumerate(self._columns) if CALENDAR_TIME.fullmatch(column[0])
        ]
        self.sample = np.array([[_value(cell) for cell in row] for row in sample])
        self.names = _column_names(preamble, self._delimiter, sample[0])

    def _read_head(self) -> tuple[list[Line], list[Line]]:
        """Return the first lines of the file, and those among them that hold several numbers."""
        head, body = [], []
        for line in islice(self._reader.lines, MAX_PREAMBLE_LINES + SAMPLE_ROWS):
            head.append(line)
            if line.is_comment:
                continue
            delimiter = declared_delimiter(head) or delimiter_of_numbers([line])
            if _count_values(split(line, delimiter)) >= 3:
                body.append(line)
            if len(body) == SAMPLE_ROWS:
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

    def read(self, time: int | None, wanted: Sequence[int], skip_nan: bool) -> LogColumns:
        convert, origin = (None, Decimal(0)) if time is None else exact_clock(self._columns[time])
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
        require_numbers(table, skip_nan)
        values, times = table.values, table.clock if convert else None
        if table.is_empty.any():
            values = np.where(table.is_empty, np.nan, values)
        if time is not None and times is None:
            times = values[:, -1].copy()
            if np.isnan(times).any() and not skip_nan:
                place = table.place(int(np.isnan(times).argmax()), len(wanted))
                raise UsageError(f"{place}: the time is empty")
        if times is not None and time in self.calendar_columns:
            times = times + DAY * np.cumsum(np.diff(times, prepend=0) < -0.9 * DAY)  # Midnight.
        return LogColumns(values[:, : len(wanted)], table.lines, times, origin, self._notices())

    def _is_text(self, line: Line, cells: list[str], wanted: list[int], width: int) -> bool:
        """Tell whether to skip a line: a footer, a repeated header or a truncated last line."""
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
    return is_number(cell) or (cell[:1].isdigit() and bool(CALENDAR_TIME.fullmatch(cell[:100])))


def _count_values(cells: list[str]) -> int:
    return sum(_is_value(cell.strip()) for cell in cells[: MAX_COLUMNS + 1])


def _value(cell: str) -> float:
    return float(respelled(cell)) if is_number(cell) else np.nan


def _column_names(preamble: list[Line], delimiter: str, row: list[str]) -> list[str]:
    """Build each column's name from the header, a line of merged cells above it, and its unit."""
    width, filled = len(row), filled_range(row).stop
    headers = []
    for line in sorted(preamble, key=lambda line: not line.is_comment):  # Plain lines win.
        for cells in _possible_headers(line, delimiter):
            extra = width - len(cells)
            if 0 < extra <= 3 and _DATE.fullmatch(" ".join(row[:extra])):
                cells[:0] = [""] * extra  # One name stands above a date and a time of day.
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
    headers = [
        cells for cells in headers if 2 * sum(map(is_number, cells)) <= sum(map(bool, cells))
    ]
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
