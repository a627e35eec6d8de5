"""Open a log, which is any table with a row for each instant, and read one made of arrays."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from so3check.errors import UsageError
from so3check.files.arrays import Variable, numpy_variables
from so3check.files.log_tables import (
    MAX_COLUMNS,
    SAMPLE_ROWS,
    LogColumns,
    LogTable,
    Progress,
    require_numbers,
)
from so3check.files.matlab import mat_variables
from so3check.files.source import LOG_LIMITS, Floats, Table, listed, quoted, read_bytes
from so3check.files.text_logs import TextLog


def open_log(path: Path, progress: Progress | None = None) -> LogTable:
    """Open a text, .npy, .npz or .mat file. The content decides the format."""
    data = read_bytes(path, LOG_LIMITS.file_bytes)
    if variables := numpy_variables(data, LOG_LIMITS) or mat_variables(data, LOG_LIMITS):
        return _table_of_variables(variables)
    return TextLog(data, progress)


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
        if not 0 < len(self.names) <= MAX_COLUMNS:
            raise UsageError(f"the arrays do not form a table of at most {MAX_COLUMNS} columns")
        self.calendar_columns = [at for at, c in enumerate(self._columns) if c.dtype.kind in "Mm"]
        self.sample = np.column_stack([_as_floats(c[:SAMPLE_ROWS]) for c in self._columns])

    def _add(self, name: str, array: NDArray[Any]) -> None:
        flat = array.reshape(len(array), -1)
        if array.shape[1:] == (3, 3):
            suffixes = [f"({i}{j})" for i in "123" for j in "123"]
        else:
            suffixes = [f"({i + 1})" for i in range(flat.shape[1])] if flat.shape[1] > 1 else [""]
        is_whole_log = not name or flat.shape[1] not in (1, 3, 4, 9)
        self.names += ["" if is_whole_log else name + suffix for suffix in suffixes]
        self._columns += list(flat.T)

    def read(self, time: int | None, wanted: Sequence[int], skip_nan: bool) -> LogColumns:
        def floats(columns: Sequence[int]) -> Floats:
            values = np.column_stack([_as_floats(self._columns[at]) for at in columns])
            table = Table(values, lambda i, j: f"row {i + 1}, {label(columns[j])}")
            require_numbers(table, skip_nan)
            return values

        def label(at: int) -> str:
            return quoted(self.names[at]) if self.names[at] else f"column {at + 1}"

        values = floats(wanted)
        lines = np.arange(1, len(values) + 1, dtype=np.int64)
        if time is None:
            return LogColumns(values, lines, notices=tuple(self._notices))
        ticks, times, origin = self._columns[time], floats([time])[:, 0], Decimal(0)
        if np.isnan(times).all():
            raise UsageError(f"{label(time)} holds no time")
        if ticks.dtype.kind != "f":  # Nanoseconds since 1970 do not fit a float64.
            is_calendar = time in self.calendar_columns
            counts = (ticks.astype(f"{ticks.dtype.kind}8[ns]") if is_calendar else ticks).astype(
                np.int64
            )
            per_unit = 10**9 if is_calendar else 1
            first = int(counts[np.isnan(times).argmin()])
            times = np.where(np.isnan(times), np.nan, (counts - first) / per_unit)
            origin = Decimal(first) / per_unit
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
    if refusals and not any(array.size > 9 or array.dtype.names for array in arrays.values()):
        raise UsageError(refusals[0])
    return ArrayLog(arrays, refusals)


def _with_fields_as_arrays(arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Unpack records and structs. Their own name is needed only beside other arrays."""
    unpacked = {name: array for name, array in arrays.items() if not array.dtype.names}
    times: list[NDArray[Any]] = []
    for name, array in arrays.items():
        for field in array.dtype.names or ():
            if field.endswith("time"):  # Simulink gives each signal a copy of the time.
                if any(np.array_equal(array[field], time) for time in times):
                    continue
                times.append(array[field])
            unpacked[f"{name}.{field}" if len(arrays) > 1 else field] = array[field]
    return unpacked


def _as_floats(column: NDArray[Any]) -> Floats:
    with np.errstate(all="ignore"):  # What does not fit a float64 is refused as not finite.
        floats = column.astype(np.float64)
    return np.where(np.isnat(column), np.nan, floats) if column.dtype.kind in "Mm" else floats
