"""CSV, TSV and text with spaces: find the table below its title and header, and read it."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from statistics import multimode
from typing import TextIO

from so3check.errors import UsageError, naming
from so3check.files.cells import (
    SPACES,
    Line,
    Numbers,
    delimiter_of_names,
    delimiter_of_numbers,
    glance,
    is_number,
    lines_of,
    split,
)
from so3check.files.headers import (
    choose_columns,
    is_header,
    is_known,
    mentions_another_order,
    without_units,
)
from so3check.files.layout import Table
from so3check.files.matrix_comments import of_one_full_matrix
from so3check.files.source import quoted

_MAX_PREAMBLE_LINES = 1000
_MAX_HEADER_LENGTH = 10_000
_MAX_LABELLED_ROWS = 100
_SPARE_ROWS = 100_000  # Rows are counted this far beyond N, to tell how many there are.
_SAMPLE_ROWS = 9
_MATLAB_SCALE = re.compile(r"1\.0+e[-+]\d+ \*")
_EXCEL_SEPARATOR = re.compile(r'"?sep=([^\w".+-])"?', re.IGNORECASE)


def read_text_table(stream: TextIO, N: int) -> Table:
    lines = of_one_full_matrix(lines_of(stream))
    preamble, first = _read_preamble(lines)
    rows = chain([first], (line for line in lines if not line.is_comment))
    sample = list(islice(rows, _SAMPLE_ROWS))
    rows = chain(sample, rows)
    delimiter = _declared_delimiter(preamble) or delimiter_of_numbers(sample)
    if _is_labelled_row(glance(first, delimiter)):
        return _read_labelled_rows(rows, delimiter)

    # The usual row sets the width, so that the odd one is blamed even if it comes first.
    extents = [_extent(split(line, delimiter)) for line in sample]
    start = min(multimode(start for start, _ in extents))
    stop = max(multimode(stop for _, stop in extents))
    header = _header_in(preamble, stop)
    if header is None:
        notices = _judge_title(preamble, delimiter, stop - start)
        table = _read_rows(rows, delimiter, range(start, stop), range(start, stop), N)
        return replace(table, notices=notices)
    _judge_title(preamble[preamble.index(header) + 1 :], delimiter, stop - start)
    names = _names(header)
    if start == 0 and len(names) == stop - 1:
        names.insert(0, "")  # R gives its row labels no cell in the header.
    start = next(at for at, name in enumerate(names) if name or at >= start)
    with naming(f"line {header.number}"):
        columns = choose_columns(names[start:])
    wanted = [start + at for at in columns.positions]
    return columns.label(_read_rows(rows, delimiter, range(start, len(names)), wanted, N))


def _read_preamble(lines: Iterator[Line]) -> tuple[list[Line], Line]:
    """Return the lines above the table, and the table's first row."""
    preamble: list[Line] = []
    header = None
    for line in islice(lines, _MAX_PREAMBLE_LINES + 1):
        if not line.is_comment:
            cells = glance(line, _declared_delimiter(preamble) or delimiter_of_numbers([line]))
            if is_header(_names(line)):
                header = line
            elif _is_row(cells, below_header=header is not None):
                return preamble, line
        preamble.append(line)
    if len(preamble) > _MAX_PREAMBLE_LINES:
        raise UsageError(f"there is no row of numbers in the first {_MAX_PREAMBLE_LINES} lines")
    if header:
        raise UsageError(f"there is no row of numbers below the header on line {header.number}")
    text = next((line for line in reversed(preamble) if not line.is_comment), None)
    example = f"; line {text.number}, for one, is {quoted(text.text)}" if text else ""
    raise UsageError(f"there is no row that holds only numbers, and no header u1,u2,u3{example}")


def _declared_delimiter(preamble: list[Line]) -> str | None:
    match = _EXCEL_SEPARATOR.match(preamble[0].text) if preamble else None
    return match[1] if match else None


def _is_row(cells: list[str], below_header: bool) -> bool:
    numbers = [is_number(cell) for cell in cells if cell]
    if below_header:
        return any(numbers)  # Not a row of units.
    return _is_labelled_row(cells) or (any(numbers) and all(numbers) and not _is_pandas(cells))


def _is_pandas(cells: list[str]) -> bool:
    """Tell pandas' header over an index and nameless columns."""
    return len(cells) > 3 and cells == ["", *map(str, range(len(cells) - 1))]


def _is_labelled_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells[1:] if cell]
    return len(filled) > 1 and bool(cells[0]) and is_known(cells[0]) and all(map(is_number, filled))


def _names(line: Line) -> list[str]:
    """Read a line as a header. numpy.savetxt lets its delimiter differ from the table's."""
    text = line.text[:_MAX_HEADER_LENGTH]
    if line.is_comment:
        text = re.sub(r"^[\w ]+:", "", text)  # As in "# columns: u1 u2 u3".
    text = without_units(text)
    names = [name.strip() for name in split(line._replace(text=text), delimiter_of_names(text))]
    return names[: _extent(names)[1]]


def _extent(cells: list[str]) -> tuple[int, int]:
    """Return where the cells start and stop being filled."""
    filled = [bool(cell.strip()) for cell in cells]
    if True not in filled:
        return 0, 0
    return filled.index(True), len(filled) - filled[::-1].index(True)


def _header_in(preamble: list[Line], width: int) -> Line | None:
    """Find the last line that names the columns, or failing that the last such comment."""
    for line in sorted(preamble, key=lambda line: (line.is_comment, -line.number)):
        names = _names(line)
        may_be_sentence = line.is_comment or delimiter_of_names(line.text) == SPACES
        is_sentence = may_be_sentence and len(names) > width and not all(map(is_known, names))
        if is_header(names) and not is_sentence:
            return line
    return None


def _judge_title(preamble: list[Line], delimiter: str, width: int) -> tuple[str, ...]:
    """Make sure that what is skipped above a table is no damaged row, and does not bear on it."""
    notices: tuple[str, ...] = ()
    for line in preamble:
        if mentions_another_order(line.text[:_MAX_HEADER_LENGTH]):
            raise UsageError(
                f"line {line.number} lists u1, u2 and u3 in another order, but is not a header: "
                "let it hold the names of the columns and nothing else"
            )
        if _MATLAB_SCALE.fullmatch(line.text):
            raise UsageError(
                f"line {line.number}: {quoted(line.text)} scales a matrix that MATLAB displayed "
                "with few digits; save it with writematrix instead"
            )
        if line.is_comment or _is_pandas(glance(line, delimiter)):
            continue
        cells = [cell.strip() for cell in split(line, delimiter)]
        start, stop = _extent(cells)
        words = [at for at in range(start, stop) if not is_number(cells[at])]
        if stop - start != width:
            continue
        if words and 2 * len(words) < width:
            raise UsageError(
                f"line {line.number}, column {words[0] + 1}: {quoted(cells[words[0]])} is not a "
                "number; if this line is a title, begin it with #"
            )
        notices = (f"line {line.number} does not name u1, u2, u3, so they were taken in order",)
    return notices


def _read_rows(
    rows: Iterable[Line], delimiter: str, extent: range, wanted: range | list[int], N: int
) -> Table:
    """Read the `wanted` columns of rows that have nothing outside `extent`."""
    line_numbers = array("l")

    def place(row: int, column: int) -> str:
        return f"line {line_numbers[row]}, column {wanted[column] + 1}"

    numbers = Numbers(delimiter, lambda at: place(*divmod(at, len(wanted))))
    start, stop = extent.start, extent.stop
    for line in rows:
        cells = split(line, delimiter)
        has_margin = start > 0 or len(cells) > stop
        if len(cells) < stop or (has_margin and "".join(cells[:start] + cells[stop:]).strip()):
            numbers.convert()  # An earlier line's fault comes first.
            raise _ragged(line, cells, extent, delimiter)
        if len(line_numbers) == N + _SPARE_ROWS:
            raise UsageError(f"line {line.number}: the table has far more rows than N = {N}")
        line_numbers.append(line.number)
        numbers.extend([cells[at] for at in wanted])
    return Table(numbers.finish().reshape(-1, len(wanted)), place)


def _ragged(line: Line, cells: list[str], extent: range, delimiter: str) -> UsageError:
    count = len(cells) if len(cells) < extent.stop else _extent(cells)[1]
    if count <= extent.stop <= len(cells):
        return UsageError(f"line {line.number} begins further left than the table")
    message = f"line {line.number} has {count} cells, but the table has {extent.stop} columns"
    if delimiter == "," and count > extent.stop and "." not in line.text:
        message += " (decimal commas need semicolons between the cells)"
    return UsageError(f"{message}: {quoted(line.text)}")


def _read_labelled_rows(rows: Iterator[Line], delimiter: str) -> Table:
    """Read a 3×N table whose rows begin with their names."""
    lines = list(islice(rows, _MAX_LABELLED_ROWS + 1))
    with naming(f"column 1, from line {lines[0].number} on"):
        if len(lines) > _MAX_LABELLED_ROWS:
            raise UsageError(f"{quoted(glance(lines[0], delimiter)[0])} is not a number")
        columns = choose_columns(["".join(glance(line, delimiter)[:1]) for line in lines])
    stop = _extent(split(lines[0], delimiter))[1]
    wanted = [lines[at] for at in columns.positions]
    table = _read_rows(wanted, delimiter, range(stop), range(1, stop), len(wanted))
    return columns.label(table.transposed())
