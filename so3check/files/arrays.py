"""NumPy's .npy and .npz files, and the choice among the arrays of one file."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from so3check.errors import UsageError, naming
from so3check.files.headers import choose_columns
from so3check.files.layout import Table
from so3check.files.source import MAX_NUMBERS, MAX_UNPACKED_BYTES, MIB, SPREADSHEET, listed, quoted

TOO_LARGE = (
    f"the array is larger than the limit of {MAX_NUMBERS:,} numbers "
    f"and {MAX_UNPACKED_BYTES // MIB} MiB unpacked"
)


def read_npy(data: bytes) -> Table:
    with _damage_reported(".npy"):
        array = _load(io.BytesIO(data))
    return table_of(array)


def read_npz(data: bytes) -> Table:
    with _damage_reported(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise UsageError(SPREADSHEET)
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise UsageError("this zip archive holds no .npy array: unpack the file that you mean")
        names = [member.filename.removesuffix(".npy") for member in members]
        at, notices = choose_array(names)
        # zipfile puts no bound on what one read unpacks by the other methods.
        if members[at].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UsageError("this archive is not packed as numpy.savez_compressed packs it")
        with naming(f"array {quoted(names[at])}"), archive.open(members[at]) as stream:
            array = _load(stream)
    return table_of(array, names[at], notices)


def choose_array(names: Sequence[str]) -> tuple[int, tuple[str, ...]]:
    """Return the position of the only array, or else of the one named u, and a notice of that."""
    if len(names) == 1:
        return 0, ()
    chosen = [at for at, name in enumerate(names) if name.casefold() == "u"]
    if len(chosen) != 1:
        raise UsageError(
            f"the file holds several arrays ({listed(names)}): "
            "save the controls alone, or call them, and nothing else, u"
        )
    others = listed(name for name in names if name.casefold() != "u")
    return chosen[0], (f"of several arrays, {quoted(names[chosen[0]])} was read and not {others}",)


def table_of(array: NDArray[Any], name: str = "", notices: tuple[str, ...] = ()) -> Table:
    """Make a table of a real matrix, or of records with named fields."""
    subject = f"array {quoted(name)}" if name else "the array"
    prefix = f"{subject}, " if name else ""
    fields = array.dtype.names
    parts = [array[field] for field in fields] if fields else [array]
    if any(part.dtype.kind not in "fiu" for part in parts):
        raise UsageError(f"{subject} holds {quoted(str(array.dtype))}, not real numbers")
    with np.errstate(all="ignore"):  # What does not fit a float64 is refused as not finite.
        parts = [part.astype(np.float64) for part in parts]
    is_records = fields and all(part.ndim == 1 for part in parts)
    values = np.column_stack(parts) if is_records else np.atleast_2d(parts[0].squeeze())
    if values.ndim > 2 or values.size == 0 or (fields and not is_records):
        raise UsageError(f"{subject} has the shape {array.shape}, which is not that of a table")
    if array.ndim == 2:
        values = values.reshape(array.shape)
    table = Table(values, lambda i, j: f"{prefix}row {i + 1}, column {j + 1}")
    if fields:
        columns = choose_columns(list(fields))
        table = columns.label(table.with_columns(columns.positions))
    return replace(table, notices=notices + table.notices)


def _load(stream: IO[bytes]) -> NDArray[Any]:
    """Do as numpy.load does, but judge the header before anything is allocated for it."""
    major, _ = npy.read_magic(stream)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(_LimitedReader(stream))
    if dtype.hasobject:
        raise UsageError(
            "it holds pickled objects, which could run code and are never loaded: "
            "save numpy.asarray(u, dtype=float)"
        )
    if min(shape, default=0) < 0:
        raise ValueError("a negative length")
    count = math.prod(shape)
    size = count * dtype.itemsize
    if count * len(dtype.names or "u") > MAX_NUMBERS or size > MAX_UNPACKED_BYTES:
        raise UsageError(TOO_LARGE)
    data = stream.read(size)
    if len(data) < size:
        raise UsageError(f"it is cut short: the shape {shape} takes {size} bytes, not {len(data)}")
    if stream.read(1):
        raise UsageError(
            "more follows the array: several arrays were saved to it, or it is damaged"
        )
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C")


class _LimitedReader:
    """NumPy reads as long a header as a file claims to have before it objects to the length."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def read(self, size: int = -1, /) -> bytes:
        if not 0 <= size <= MIB:
            raise ValueError("an overlong header")
        return self._stream.read(size)


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    """zipfile, zlib and NumPy's header parser raise a dozen kinds of error on damaged input."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UsageError:
        raise
    except Exception as error:
        raise UsageError(f"this {kind} file is damaged: {quoted(str(error))}") from error
