"""The reader of CSV, TSV and space-separated tables, which controls and logs share.

Regular blocks of rows go through `numpy.loadtxt`. Any other block is read line by line, which
accepts more spellings and can say exactly what is wrong.
"""

import re
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import multimode
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from so3check.errors import UsageError
from so3check.files.cells import SPACES, Line, Numbers, filled_range, parse_line, split
from so3check.files.source import Floats, Limits, Table, quoted

MAX_PREAMBLE_LINES = 1000
_BLOCK_CHARACTERS = 2**18
_EXCEL_SEPARATOR = re.compile(r'"?sep=([^\w".+-])"?', re.IGNORECASE)
# Octave's types that list other things than rows: a sparse matrix has a row, a column and a value
# on each line, and a range its start, end and stride.
_OCTAVE_NON_TABLE = re.compile(
    r"type: (global )?((sparse|(float )?(complex|diagonal)|permutation|u?int\d+) [a-z ]*matrix"
    r"|(double_)?range|(sq_)?string|cell|(scalar )?struct)"
)


@dataclass(frozen=True)
class Layout:
    """How to read the rows of a table."""

    delimiter: str
    columns: range  # Cells outside these must be empty.
    wanted: Sequence[int]
    # One more column to read, with a function that converts its cells or raises ValueError.
    clock: tuple[int, Callable[[str], float]] | None = None
    # Tells which lines to skip. Without it, every line must be a row.
    is_text: Callable[[Line, list[str]], bool] | None = None
    allows_empty_cells: bool = False
    # The last columns hold free text, so a row may have more or fewer cells after the wanted ones.
    is_open_ended: bool = False


@dataclass(frozen=True)
class TextTable(Table):
    """The wanted columns of a text table. An empty cell has the value 0."""

    lines: NDArray[np.int64]  # The line number of each row.
    clock: Floats
    is_empty: NDArray[np.bool_]


def declared_delimiter(preamble: list[Line]) -> str | None:
    """Return the delimiter that Excel's first line `sep=;` declares."""
    match = _EXCEL_SEPARATOR.match(preamble[0].text) if preamble else None
    return match[1] if match else None


def usual_columns(sample: list[Line], delimiter: str) -> range:
    """Return the columns that most rows fill, so that an odd row is blamed even if it is first."""
    ranges = [filled_range(split(line, delimiter)) for line in sample]
    return range(min(multimode(r.start for r in ranges)), max(multimode(r.stop for r in ranges)))


class TextReader:
    """Reads a file once. Take the first lines from `lines`, and then call `read` for the rest."""

    def __init__(self, stream: TextIO, limits: Limits) -> None:
        self._stream, self._limits = stream, limits
        self._count = 0
        self._octave_variables = 0
        self._last_comment = ""
        self.lines = self._parse(iter(stream.readline, ""))

    def read(
        self,
        head: Iterable[Line],
        layout: Layout,
        stop_after: float = np.inf,
        progress: Callable[[int], None] | None = None,
    ) -> TextTable:
        """Read the rows in `head` and all that follow. `progress` gets the count of lines."""
        rows = _Rows(layout, self._limits)
        rows.add_lines(head)
        while len(rows.lines) <= stop_after and (
            block := self._stream.readlines(_BLOCK_CHARACTERS)
        ):
            if rows.add_regular_block(block, self._count + 1):
                self._count_lines(len(block))
            else:
                rows.add_lines(self._parse(block))
            if progress:
                progress(self._count)
        return rows.finish()

    def _count_lines(self, count: int) -> None:
        self._count += count
        if self._count > self._limits.lines:
            raise UsageError(f"the file has more than the limit of {self._limits.lines:,} lines")

    def _parse(self, raw_lines: Iterable[str]) -> Iterator[Line]:
        for raw in raw_lines:
            self._count_lines(1)
            if line := parse_line(self._count, raw):
                if line.is_comment:
                    self._check_comment(line)
                yield line

    def _check_comment(self, line: Line) -> None:
        """Refuse a file whose comments say that its numbers are not the rows of one table."""
        previous, self._last_comment = self._last_comment, line.text
        is_type = previous.startswith("name: ") and line.text.startswith("type: ")
        self._octave_variables += is_type
        if self._octave_variables > 1:  # Only comments separate them, so they would be joined.
            raise UsageError(
                f"line {line.number}: this Octave file holds several arrays; "
                "save one table alone, or use save -v7"
            )
        is_flattened = previous.startswith("type: ") and line.text.startswith("ndims: ")
        if (is_type and _OCTAVE_NON_TABLE.fullmatch(line.text)) or is_flattened:
            raise UsageError(
                f"line {line.number}: with {quoted(line.text)}, this Octave file does not hold "
                "the rows of a real matrix; save a plain matrix, such as full(double(x))"
            )
        if line.text.casefold().startswith("matrixmarket "):
            raise UsageError(
                f"line {line.number}: a Matrix Market file lists entries and not rows; "
                "save the table as CSV"
            )


class _Rows:
    """Collects the wanted cells of each row."""

    def __init__(self, layout: Layout, limits: Limits) -> None:
        self._layout = layout
        self.lines = array("q")
        self._clock = array("d")
        self._empty = array("q")
        lines, wanted = self.lines, layout.wanted

        def place(row: int, column: int) -> str:
            return f"line {lines[row]}, column {wanted[column] + 1}"

        self._place = place
        self._numbers = Numbers(
            layout.delimiter, lambda at: place(*divmod(at, len(wanted))), limits.numbers
        )

    def add_lines(self, lines: Iterable[Line]) -> None:
        layout = self._layout
        start, stop = layout.columns.start, layout.columns.stop
        needed = stop
        if layout.is_open_ended:
            needed = 1 + max(*layout.wanted, layout.clock[0] if layout.clock else 0)
        for line in lines:
            if line.is_comment:
                continue
            cells = split(line, layout.delimiter)
            if layout.is_text and layout.is_text(line, cells):
                continue
            margin = cells[:start] if layout.is_open_ended else cells[:start] + cells[stop:]
            if len(cells) < needed or (margin and "".join(margin).strip()):
                self._numbers.convert()  # A fault in an earlier line is reported first.
                raise _wrong_length(line, cells, layout)
            if layout.clock:
                self._clock.append(_time_in(line, cells, *layout.clock))
            chosen = [cells[at] for at in layout.wanted]
            if layout.allows_empty_cells and not all(map(str.strip, chosen)):
                done = len(self.lines) * len(chosen)
                self._empty.extend(done + at for at, cell in enumerate(chosen) if not cell.strip())
                chosen = [cell.strip() or "0" for cell in chosen]
            self.lines.append(line.number)
            self._numbers.extend(chosen)

    def add_regular_block(self, block: list[str], first_line: int) -> bool:
        """Add the block if NumPy reads it just as `add_lines` would, and say whether it did."""
        layout, mark = self._layout, self._numbers.decimal_mark()
        if mark == "," and layout.delimiter != "," and not any("." in raw for raw in block):
            block = [raw.replace(",", ".") for raw in block]
        elif mark != ".":
            return False
        kinds = ["U1"] * max(layout.columns.stop, block[0].count(layout.delimiter) + 1)
        if layout.delimiter == SPACES:
            del kinds[layout.columns.stop :]
        for at in [*layout.wanted, *(layout.clock or ())[:1]]:
            kinds[at] = "f8"
        try:
            with warnings.catch_warnings(action="ignore"):  # NumPy warns of a blank block.
                records = np.loadtxt(
                    block,
                    dtype=[(str(at), kind) for at, kind in enumerate(kinds)],
                    delimiter=None if layout.delimiter == SPACES else layout.delimiter,
                    converters=dict([layout.clock]) if layout.clock else None,
                    comments=None,
                    quotechar='"',
                    ndmin=1,
                    encoding=None,
                )
        except (ValueError, TypeError):
            return False
        lines = np.arange(first_line, first_line + len(block), dtype=np.int64)
        if len(records) < len(block):
            lines = lines[[not raw.isspace() for raw in block]]
        margins = (records[str(at)] for at in range(len(kinds)) if at not in layout.columns)
        has_comment = kinds[0] == "U1" and np.isin(records["0"], list("#%!/` ")).any()
        if len(records) != len(lines) or has_comment or any((m != "").any() for m in margins):
            return False
        self.lines.frombytes(lines.tobytes())
        self._numbers.extend_converted(np.column_stack([records[str(at)] for at in layout.wanted]))
        if layout.clock:
            self._clock.frombytes(records[str(layout.clock[0])].tobytes())
        return True

    def finish(self) -> TextTable:
        values = self._numbers.finish().reshape(-1, len(self._layout.wanted))
        is_empty = np.zeros(values.shape, bool)
        is_empty.flat[np.array(self._empty)] = True
        lines = np.array(self.lines, np.int64)
        return TextTable(values, self._place, lines, np.array(self._clock), is_empty)


def _time_in(line: Line, cells: list[str], at: int, convert: Callable[[str], float]) -> float:
    try:
        return convert(cells[at])
    except ValueError:
        cell = cells[at].strip()
        cause = f"{quoted(cell)} is not a time like the others" if cell else "the cell is empty"
        raise UsageError(f"line {line.number}, column {at + 1}: {cause}") from None


def _wrong_length(line: Line, cells: list[str], layout: Layout) -> UsageError:
    stop = layout.columns.stop
    count = len(cells) if len(cells) < stop else filled_range(cells).stop
    if count <= stop <= len(cells):
        return UsageError(f"line {line.number} begins further left than the table")
    message = f"line {line.number} has {count} cells, but the table has {stop} columns"
    if layout.delimiter == "," and count > stop and "." not in line.text:
        message += " (decimal commas need semicolons between the cells)"
    return UsageError(f"{message}: {quoted(line.text)}")
