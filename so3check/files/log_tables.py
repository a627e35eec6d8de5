"""What the readers of logs return. They find the columns, but do not know what those mean."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from so3check.errors import UsageError
from so3check.files.source import Floats, Table

Progress = Callable[[str], None]

SAMPLE_ROWS = 60
MAX_COLUMNS = 5000


@dataclass(frozen=True)
class LogColumns:
    """The columns that were asked for."""

    values: Floats  # NaN where a sample is missing.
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

    def read(self, time: int | None, wanted: Sequence[int], skip_nan: bool) -> LogColumns: ...


def require_numbers(table: Table, skip_nan: bool) -> None:
    """Refuse infinity. NaN may be a fault of the code, so only the user can call it a gap."""
    faults = np.isinf(table.values) if skip_nan else ~np.isfinite(table.values)
    if faults.any():
        row, column = divmod(int(faults.argmax()), faults.shape[1])
        value = table.values[row, column]
        advice = ". If NaN marks the samples that are missing, add --skip-nan" * math.isnan(value)
        raise UsageError(f"{table.place(row, column)}: {value} is not a finite number{advice}")
