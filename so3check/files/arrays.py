"""NumPy's .npy and .npz files, and the conversion of any array to a table."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from so3check.errors import UsageError, naming
from so3check.files.source import MIB, SPREADSHEET, Limits, Table, quoted


class Variable(NamedTuple):
    """An array in a binary file. It is loaded only on request."""

    name: str
    load: Callable[[], NDArray[Any]]


def too_large(limits: Limits) -> UsageError:
    return UsageError(
        f"the array is larger than the limit of {limits.numbers:,} numbers "
        f"and {limits.unpacked_bytes // MIB} MiB unpacked"
    )


def numpy_variables(data: bytes, limits: Limits) -> list[Variable] | None:
    """List the arrays of a .npy or .npz file. Return None for any other kind of file."""
    if data.startswith(b"\x93NUMPY"):
        return [Variable("", partial(_load_npy, data, limits))]
    if not data.startswith((b"PK\3\4", b"PK\5\6")):
        return None
    with _damage_reported(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise UsageError(SPREADSHEET)
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise UsageError("this zip archive holds no .npy array: unpack the file that you mean")
    return [
        Variable(member.filename.removesuffix(".npy"), partial(_load_member, data, member, limits))
        for member in members
    ]


def table_of(array: NDArray[Any], name: str = "") -> Table:
    """Convert a real matrix to a table. Records get one column for each named field."""
    subject = f"array {quoted(name)}" if name else "the array"
    prefix = f"{subject}, " if name else ""
    fields = array.dtype.names
    if fields and not array.ndim:
        raise UsageError(
            f"{subject}: it is not a full matrix of real numbers, but a struct: save its field"
        )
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
    return Table(values, lambda i, j: f"{prefix}row {i + 1}, column {j + 1}")


def _load_npy(data: bytes, limits: Limits) -> NDArray[Any]:
    with _damage_reported(".npy"):
        return _load(io.BytesIO(data), limits)


def _load_member(data: bytes, member: zipfile.ZipInfo, limits: Limits) -> NDArray[Any]:
    # With the other methods of compression, zipfile unpacks any amount in a single read.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UsageError("this archive is not packed as numpy.savez_compressed packs it")
    with (
        _damage_reported(".npz"),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
        naming(f"array {quoted(member.filename.removesuffix('.npy'))}"),
        archive.open(member) as stream,
    ):
        return _load(stream, limits)


def _load(stream: IO[bytes], limits: Limits) -> NDArray[Any]:
    """Load an array as numpy.load does, but check its size before allocating memory."""
    major, _ = npy.read_magic(stream)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(_LimitedReader(stream))
    if dtype.hasobject:
        raise UsageError(
            "it holds pickled objects, which could run code and are never loaded: "
            "save numpy.asarray(table, dtype=float)"
        )
    if min(shape, default=0) < 0:
        raise ValueError("a negative length")
    count = math.prod(shape)
    size = count * dtype.itemsize
    if count * len(dtype.names or "u") > limits.numbers or size > limits.unpacked_bytes:
        raise too_large(limits)
    data = stream.read(size)
    if len(data) < size:
        raise UsageError(f"it is cut short: the shape {shape} takes {size} bytes, not {len(data)}")
    if stream.read(1):
        raise UsageError(
            "more follows the array: several arrays were saved to it, or it is damaged"
        )
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C")


class _LimitedReader:
    """Refuses a long read. NumPy would read a header of any length before rejecting it."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def read(self, size: int = -1, /) -> bytes:
        if not 0 <= size <= MIB:
            raise ValueError("an overlong header")
        return self._stream.read(size)


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    """Turn the many errors that zipfile, zlib and NumPy raise on damaged input into one."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UsageError:
        raise
    except Exception as error:
        raise UsageError(f"this {kind} file is damaged: {quoted(str(error))}") from error
