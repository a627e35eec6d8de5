"""Split the lines of a text table into cells, and convert numbers in any usual notation."""

import csv
import re
from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from so3check.errors import UsageError
from so3check.files.source import MAX_STEPS, Floats, quoted

SPACES = " "
_DELIMITERS = (";", "\t", ",", "|", SPACES)
_MAX_CELLS = MAX_STEPS + 100
_PREVIEW = 500  # This many characters are enough to tell what kind of line it is.
_BATCH = 2**16

# A spreadsheet's #DIV/0!, #N/A or ##### is a broken number, not a comment.
_COMMENT = re.compile(r"""(?!"?#([A-Z/0]+[!?]|N/A|#+)"?[,;\t])"?([#%!]+|//|```)""")
_TRAILING_COMMENT = re.compile(r"\s[#%]\s+\S")
_THOUSANDS = re.compile(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*")


class Line(NamedTuple):
    number: int
    text: str
    is_comment: bool


def parse_line(number: int, raw: str) -> Line | None:
    """Return the line without its comment sign or trailing comment, or None if it is blank."""
    # Joined files keep a byte-order mark inside, and DOS ends a file with Ctrl-Z.
    text = raw.strip(" \n\ufeff\x1a")
    if not text.strip(' \t,;|"\xa0\f'):
        return None
    if text[0] not in "-0123456789" and (comment := _COMMENT.match(text.lstrip())):
        return Line(number, text.lstrip()[comment.end() :].strip(" "), True)
    if ("#" in text or "%" in text) and (comment := _TRAILING_COMMENT.search(text)):
        return Line(number, text[: comment.start()], False)
    return Line(number, text, False)


def split(line: Line, delimiter: str) -> list[str]:
    """Cut a line into cells, which lose their quotes but may keep spaces around them."""
    text = line.text
    cells = text.split(None if delimiter == SPACES else delimiter, _MAX_CELLS)
    if len(cells) > _MAX_CELLS:
        raise UsageError(f"line {line.number} has more cells than the limit of {MAX_STEPS:,} steps")
    if '"' not in text:
        return cells
    if delimiter == SPACES:
        text = " ".join(cells)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise UsageError(f"line {line.number}: a quote is not closed") from error


def first_cells(line: Line, delimiter: str) -> list[str]:
    """Return the first cells of a line that may be very long."""
    cells = split(line._replace(text=line.text[:_PREVIEW]), delimiter)
    return [cell.strip() for cell in (cells[:-1] if len(line.text) > _PREVIEW else cells)]


def filled_range(cells: list[str]) -> range:
    """Return the positions from the first cell that is not empty to the last."""
    filled = [bool(cell.strip()) for cell in cells]
    if True not in filled:
        return range(0)
    return range(filled.index(True), len(filled) - filled[::-1].index(True))


def delimiter_of_numbers(lines: list[Line]) -> str:
    """Choose the delimiter that yields the most numbers, and then the fewest other cells."""

    def score(delimiter: str) -> tuple[int, int]:
        cells = [cell for line in lines for cell in first_cells(line, delimiter) if cell]
        numbers = sum(map(is_number, cells))
        return numbers, numbers - len(cells)

    return max(_DELIMITERS, key=score)


def delimiter_of_names(text: str) -> str:
    return next((delimiter for delimiter in _DELIMITERS if delimiter in text.strip()), SPACES)


def is_number(cell: str) -> bool:
    try:
        float(respelled(cell))
    except ValueError:
        return False
    return True


def respelled(text: str) -> str:
    """Rewrite numbers for `float`. An underscore is made invalid, or 1_0 would be read as 10."""
    for theirs, ours in ((",", "."), ("D", "e"), ("d", "e"), ("−", "-"), ("_", "?")):
        text = text.replace(theirs, ours)
    return text


class Numbers:
    """Converts cells to floats, in batches for speed, and requires a single decimal mark."""

    def __init__(self, delimiter: str, place: Callable[[int], str], limit: int) -> None:
        self._limit = limit
        self._place = place
        self._values = array("d")
        self._waiting: list[str] = []
        self._first_with: dict[str, str] = {}
        self._comma_is_decimal = delimiter == ";"

    def extend(self, cells: list[str]) -> None:
        self._waiting += cells
        if len(self._waiting) >= _BATCH:
            self.convert()

    def extend_converted(self, values: Floats) -> None:
        self.convert()
        self._require_room(values.size)
        self._values.frombytes(values.tobytes())

    def decimal_mark(self) -> str | None:
        """Return the decimal mark, if the cells so far leave no doubt about it."""
        self.convert()
        marks = "".join(self._first_with)
        return marks if marks == "." or (marks == "," and self._comma_is_decimal) else None

    def convert(self) -> None:
        """Convert the pending cells, or name the first one that is not a number."""
        waiting, self._waiting = self._waiting, []
        self._require_room(len(waiting))
        for start in range(0, len(waiting), _BATCH):
            self._convert_batch(waiting[start : start + _BATCH])

    def finish(self) -> Floats:
        self.convert()
        if len(self._first_with) == 2:
            raise UsageError(
                f"{self._first_with[',']} has a comma, but {self._first_with['.']} has a point: "
                "use one decimal mark, and no separator of thousands"
            )
        if "," in self._first_with and not self._comma_is_decimal:
            raise UsageError(
                f"the comma in {self._first_with[',']} may mark decimals or thousands: "
                "use decimal points, or semicolons between the cells"
            )
        return np.frombuffer(self._values)

    def _require_room(self, count: int) -> None:
        if len(self._values) + count > self._limit:
            raise UsageError(f"the table has more than the limit of {self._limit:,} numbers")

    def _convert_batch(self, cells: list[str]) -> None:
        done, text = len(self._values), "\n".join(cells)
        try:
            self._values.extend(map(float, respelled(text).split("\n")))
        except ValueError:
            at = next(at for at, cell in enumerate(cells) if not is_number(cell))
            cell = cells[at].strip()
            cause = f"{quoted(cell)} is not a number" if cell else "the cell is empty"
            raise UsageError(f"{self._place(done + at)}: {cause}") from None
        for mark in ".,":
            if mark in text and mark not in self._first_with:
                at = text.count("\n", 0, text.index(mark))
                self._first_with[mark] = f"{quoted(cells[at].strip())} ({self._place(done + at)})"
        if "," in text and not self._comma_is_decimal:
            self._comma_is_decimal = any("," in c and not _THOUSANDS.fullmatch(c) for c in cells)
