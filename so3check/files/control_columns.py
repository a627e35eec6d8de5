"""Which columns of a table hold the controls and the times, going by its header."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import chain, islice
from typing import TextIO

from so3check.errors import UsageError, naming
from so3check.files.cells import (
    SPACES,
    Line,
    delimiter_of_names,
    delimiter_of_numbers,
    filled_range,
    first_cells,
    is_number,
    split,
)
from so3check.files.source import CONTROL_LIMITS, Table, listed, quoted
from so3check.files.text_tables import (
    MAX_PREAMBLE_LINES,
    Layout,
    TextReader,
    declared_delimiter,
    usual_columns,
)


class Clock(Enum):
    """The kind of a column beside the controls: a time, or a step number."""

    TIME = "time"
    INDEX = "step number"
    EITHER = "time or step number"


_CLOCKS = {
    Clock.TIME: re.compile(r"(t|times?)([_/ ]?(k|s|sec|seconds))?"),
    Clock.INDEX: re.compile(r"k|i|n|idx|index|step"),
    Clock.EITHER: re.compile(r"unnamed: \d+|row"),
}
_COMPONENT = re.compile(r"(?P<stem>.*?)[_. ]?(?P<axis>[0-9xyz])(?P<tail>([_/ ].*)?)")
_AXES = (["1", "2", "3"], ["x", "y", "z"], ["0", "1", "2"])
_SUBSCRIPT = re.compile(r"(?<=\w)[\[({](?::,)?(\d)[\])}]")
_UNIT = re.compile(r" ?[\[(][^\[\]()]*[\])]")
_MENTION = re.compile(r"\bu_?([123])\b", re.IGNORECASE)
_ENUMERATION = re.compile(r"\W+(?:and )?".join([_MENTION.pattern] * 3), re.IGNORECASE)
_U = ("u", "")
_TORQUE = re.compile(r"tau|τ|torq|trq|moment|^[mtl][_. ]?[0-9xyz]")
_MAX_HEADER_LENGTH = 10_000
_MAX_LABELLED_ROWS = 100
_SPARE_ROWS = 100_000  # Rows are counted this far beyond N, to tell how many there are.
_SAMPLE_ROWS = 9
_MATLAB_SCALE = re.compile(r"1\.0+e[-+]\d+ \*")


@dataclass(frozen=True)
class ControlTable(Table):
    """A table that should hold controls.

    `clocks` is None if the file does not name its columns. Otherwise each row is a step, and holds
    those clocks and then u1, u2, u3.
    """

    clocks: tuple[Clock, ...] | None = None
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Columns:
    """The positions of the clocks and then of u1, u2 and u3."""

    positions: list[int]
    clocks: tuple[Clock, ...]
    notices: tuple[str, ...]

    def label(self, table: Table) -> ControlTable:
        """Attach the meaning of the columns to a table that holds exactly these."""
        return ControlTable(table.values, table.place, self.clocks, self.notices)


def read_text_controls(stream: TextIO, N: int) -> ControlTable:
    """Find the table below its title and header, and read the columns that matter."""
    reader = TextReader(stream, CONTROL_LIMITS)
    preamble, first = _read_preamble(reader.lines)
    rows = chain([first], (line for line in reader.lines if not line.is_comment))
    sample = list(islice(rows, _SAMPLE_ROWS))
    delimiter = declared_delimiter(preamble) or delimiter_of_numbers(sample)
    if _is_labelled_row(first_cells(first, delimiter)):
        return _read_labelled_rows(reader, chain(sample, rows), delimiter)

    def read(columns: range, wanted: range | list[int]) -> Table:
        layout = Layout(delimiter, columns, wanted)
        table = reader.read(sample, layout, stop_after=N + _SPARE_ROWS)
        if len(table.values) > N + _SPARE_ROWS:
            line = table.lines[N + _SPARE_ROWS]
            raise UsageError(f"line {line}: the table has far more rows than N = {N}")
        return table

    used = usual_columns(sample, delimiter)
    header = _header_in(preamble, used.stop)
    if header is None:
        notices = _check_title(preamble, delimiter, len(used))
        table = read(used, used)
        return ControlTable(table.values, table.place, notices=notices)
    _check_title(preamble[preamble.index(header) + 1 :], delimiter, len(used))
    names = _names(header)
    if used.start == 0 and len(names) == used.stop - 1:
        names.insert(0, "")  # R gives its row labels no cell in the header.
    start = next(at for at, name in enumerate(names) if name or at >= used.start)
    with naming(f"line {header.number}"):
        columns = choose_columns(names[start:])
    return columns.label(read(range(start, len(names)), [start + at for at in columns.positions]))


def without_units(text: str) -> str:
    """Turn `u(1) [N m]` and `$u_{1}$` into `u1` and `u_1`."""
    plain = unicodedata.normalize("NFKC", text).replace("$", "")
    return _UNIT.sub("", _SUBSCRIPT.sub(r"\1", plain))


def is_known(name: str) -> bool:
    """Tell whether this is the name of a clock or of a component of u."""
    return _clock(name) is not None or _U in _vectors([name])


def is_header(names: list[str]) -> bool:
    """Tell whether these names are meant as a header, even an incomplete one."""
    components = _vectors(names).get(_U)
    if not components:
        return _sole_vector(names) is not None
    # A title such as "Controls u1, u2, u3" mentions more components than it has cells for.
    mentions = len(_MENTION.findall(" ".join(names)))
    return len(components) >= 3 or mentions <= len(components) == 2


def mentions_another_order(text: str) -> bool:
    """Tell whether a sentence lists u1, u2 and u3 in some other order than that."""
    orders = (list(match) for match in _ENUMERATION.findall(text))
    return any(order != sorted(order) == _AXES[0] for order in orders)


def choose_columns(names: list[str]) -> Columns:
    """Pick the columns to read. An empty name is a row label, as pandas and R write it."""
    notices = []
    components = _vectors(names).get(_U)
    controls = _in_order(components) if components else _sole_vector(names)
    if controls is None:
        raise UsageError(f"the names {listed(names)} must include u1, u2 and u3, once each")
    if not components:
        notice = f"{listed(names[at] for at in controls)} were read as u1, u2, u3"
        if _TORQUE.search(_plain(names[controls[0]])):
            notice += (
                ". The controls u are not the torque, which is Γ × u. If these columns hold a "
                "torque τ, save u = τ × Γ instead"
            )
        notices.append(notice)
    clocks = {at: clock for at, name in enumerate(names) if (clock := _clock(name))}
    if len(clocks) > 2:
        raise UsageError(
            "at most two columns may hold times or step numbers, "
            f"but {listed(names[at] for at in clocks)} do"
        )
    positions = [*clocks, *controls]
    if ignored := [name for at, name in enumerate(names) if at not in positions]:
        notices.append(f"ignored {listed(ignored)}")
    return Columns(positions, tuple(clocks.values()), tuple(notices))


def _plain(name: str) -> str:
    return without_units(name[:100]).strip(" '\"").casefold()


def _clock(name: str) -> Clock | None:
    plain = _plain(name)
    if not plain:
        return Clock.EITHER
    return next((clock for clock, pattern in _CLOCKS.items() if pattern.fullmatch(plain)), None)


def _vectors(names: list[str]) -> dict[tuple[str, str], list[tuple[str, int]]]:
    """Group the names that differ only in their axis. Each is given as (axis, position)."""
    vectors = defaultdict(list)
    for at, name in enumerate(names):
        match = _COMPONENT.fullmatch(_plain(name))
        if match and any(map(str.isalpha, match[0])) and not _clock(name):
            vectors[match["stem"], match["tail"]].append((match["axis"], at))
    return vectors


def _in_order(components: list[tuple[str, int]]) -> list[int] | None:
    ordered = sorted(components)
    return [at for _, at in ordered] if [axis for axis, _ in ordered] in _AXES else None


def _sole_vector(names: list[str]) -> list[int] | None:
    """Find a vector with another name than u, if all the other columns are times or indices."""
    if sum(_clock(name) is None for name in names) != 3:
        return None
    return next(filter(None, map(_in_order, _vectors(names).values())), None)


def _read_preamble(lines: Iterator[Line]) -> tuple[list[Line], Line]:
    """Return the lines above the table, and the table's first row."""
    preamble: list[Line] = []
    header = None
    for line in islice(lines, MAX_PREAMBLE_LINES + 1):
        if not line.is_comment:
            cells = first_cells(line, declared_delimiter(preamble) or delimiter_of_numbers([line]))
            if is_header(_names(line)):
                header = line
            elif _is_row(cells, below_header=header is not None):
                return preamble, line
        preamble.append(line)
    if len(preamble) > MAX_PREAMBLE_LINES:
        raise UsageError(f"there is no row of numbers in the first {MAX_PREAMBLE_LINES} lines")
    if header:
        raise UsageError(f"there is no row of numbers below the header on line {header.number}")
    text = next((line for line in reversed(preamble) if not line.is_comment), None)
    example = f"; for example, line {text.number} is {quoted(text.text)}" if text else ""
    raise UsageError(f"there is no row that holds only numbers, and no header u1,u2,u3{example}")


def _is_row(cells: list[str], below_header: bool) -> bool:
    numbers = [is_number(cell) for cell in cells if cell]
    if below_header:
        return any(numbers)  # Not a row of units.
    return _is_labelled_row(cells) or (any(numbers) and all(numbers) and not _is_pandas(cells))


def _is_pandas(cells: list[str]) -> bool:
    """Recognise the header that pandas writes above an index and nameless columns."""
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
    return names[: filled_range(names).stop]


def _header_in(preamble: list[Line], width: int) -> Line | None:
    """Find the last line that names the columns. A comment is used only if no other does."""
    for line in sorted(preamble, key=lambda line: (line.is_comment, -line.number)):
        names = _names(line)
        may_be_sentence = line.is_comment or delimiter_of_names(line.text) == SPACES
        is_sentence = may_be_sentence and len(names) > width and not all(map(is_known, names))
        if is_header(names) and not is_sentence:
            return line
    return None


def _check_title(preamble: list[Line], delimiter: str, width: int) -> tuple[str, ...]:
    """Refuse a skipped line that is a damaged row, or that changes the table's meaning."""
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
        if line.is_comment or _is_pandas(first_cells(line, delimiter)):
            continue
        cells = [cell.strip() for cell in split(line, delimiter)]
        filled = filled_range(cells)
        words = [at for at in filled if not is_number(cells[at])]
        if len(filled) != width:
            continue
        if words and 2 * len(words) < width:
            raise UsageError(
                f"line {line.number}, column {words[0] + 1}: {quoted(cells[words[0]])} is not a "
                "number; if this line is a title, begin it with #"
            )
        notices = (f"line {line.number} does not name u1, u2, u3, so they were taken in order",)
    return notices


def _read_labelled_rows(reader: TextReader, rows: Iterator[Line], delimiter: str) -> ControlTable:
    """Read a 3×N table whose rows begin with their names."""
    lines = list(islice(rows, _MAX_LABELLED_ROWS + 1))
    with naming(f"column 1, from line {lines[0].number} on"):
        if len(lines) > _MAX_LABELLED_ROWS:
            raise UsageError(f"{quoted(first_cells(lines[0], delimiter)[0])} is not a number")
        columns = choose_columns(["".join(first_cells(line, delimiter)[:1]) for line in lines])
    stop = filled_range(split(lines[0], delimiter)).stop
    wanted = [lines[at] for at in columns.positions]
    table = reader.read(wanted, Layout(delimiter, range(stop), range(1, stop)))
    return columns.label(table.transposed())
