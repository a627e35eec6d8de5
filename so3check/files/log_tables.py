"""What the readers of logs return. They find the columns, but do not know what those mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from so3check.files.source import Floats

Progress = Callable[[str], None]

SAMPLE_ROWS = 60
MAX_COLUMNS = 5000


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
