"""Real matrices, and structs of them, in MAT-files of versions 4 to 7.

scipy.io.loadmat is not used: a damaged file can crash its compiled reader, and it unpacks
without a limit.
"""

import math
import struct
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from so3check.errors import UsageError, naming
from so3check.files.arrays import Variable, too_large
from so3check.files.source import Limits, quoted

# A variable's name, and a function that loads it.
_Entry = tuple[str, Callable[[Limits], NDArray[Any]]]

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_VERSION_7_3 = (b"\0\2IM", b"\2\0MI")
_MATRIX, _COMPRESSED = 14, 15
_STORAGE = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_NUMERIC_CLASSES = range(6, 16)
_STRUCT_CLASS, _OPAQUE_CLASS = 2, 17
_DEEPEST_STRUCT = 8
_COMPLEX_OR_LOGICAL = 0x0A00
_NAME_WITHIN_BYTES = 4096

# Version 4 begins each variable with the decimal digits: byte order, 0, storage, kind.
_V4_STORAGE = ("f8", "f4", "i4", "i2", "u2", "u1")
_V4_CODES = {
    struct.pack(f"{order}i", first + 10 * digit + kind): (order, storage, kind == 0)
    for order, first in (("<", 0), (">", 1000))
    for digit, storage in enumerate(_V4_STORAGE)
    for kind in range(3)
}
_V4_HEADER_BYTES = 20


def mat_variables(data: bytes, limits: Limits) -> list[Variable] | None:
    """List the variables of a MAT-file. Return None for any other kind of file."""
    version = data[124:_HEADER_BYTES]
    if version in _VERSION_7_3:
        raise UsageError(
            "MAT-files of version 7.3 are not read. For a variable u, use save('u.mat', 'u', '-v7')"
        )
    view, order = memoryview(data), _BYTE_ORDERS.get(version)
    if not order and not _is_version_4(data):
        return None

    def load(name: str, loader: Callable[[Limits], NDArray[Any]]) -> NDArray[Any]:
        with _damage_reported(), naming(f"array {quoted(name)}"):
            return loader(limits)

    with _damage_reported():
        entries = _variables(view[_HEADER_BYTES:], order) if order else _variables_4(view)
        # MATLAB keeps the insides of its objects in a variable with no name.
        variables = [Variable(name, partial(load, name, how)) for name, how in entries if name]
    if not variables:
        raise UsageError("this MAT-file holds no variable")
    return variables


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (ValueError, struct.error, zlib.error) as error:
        raise UsageError("this MAT-file is damaged or cut short") from error


def _element(data: memoryview, order: str) -> tuple[int, memoryview, memoryview]:
    """Return the first element's type and content, and what follows the element."""
    (tag,) = struct.unpack_from(f"{order}I", data)
    if tag >> 16:  # Up to four bytes share one word with their tag.
        return tag & 0xFFFF, data[4:8][: tag >> 16], data[8:]
    (size,) = struct.unpack_from(f"{order}I", data, 4)
    padding = 0 if tag == _COMPRESSED else -size % 8
    return tag, data[8 : 8 + size], data[8 + size + padding :]


def _variables(data: memoryview, order: str) -> Iterator[_Entry]:
    while data:
        kind, content, data = _element(data, order)
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(content, _NAME_WITHIN_BYTES)
            matrix = _element(memoryview(start), order)[1]
            yield _describe(matrix, order)[0], partial(_load_compressed, content, order)
        elif kind == _MATRIX:
            yield _describe(content, order)[0], partial(_load, content, order)
        else:
            raise ValueError("not a variable")


def _describe(matrix: memoryview, order: str) -> tuple[str, int, list[int], memoryview]:
    """Return a variable's name, its class (0 if complex or logical), its shape, and its content."""
    _, content, rest = _element(matrix, order)
    (flags,) = struct.unpack_from(f"{order}I", content)
    shape = []
    if flags & 0xFF != _OPAQUE_CLASS:
        _, content, rest = _element(rest, order)
        shape = np.frombuffer(content[:_NAME_WITHIN_BYTES], f"{order}u4").tolist()
    _, name, rest = _element(rest, order)
    kind = 0 if flags & _COMPLEX_OR_LOGICAL else flags & 0xFF
    return str(name, "utf-8", "replace"), kind, shape, rest


def _load_compressed(content: memoryview, order: str, limits: Limits) -> NDArray[Any]:
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(content, limits.unpacked_bytes + 1)
    if len(data) > limits.unpacked_bytes:
        raise too_large(limits)
    if not unpacker.eof:
        raise ValueError("no checksum")
    return _load(_element(memoryview(data), order)[1], order, limits)


def _load(matrix: memoryview, order: str, limits: Limits) -> NDArray[Any]:
    """Load a matrix. A struct becomes a single record, with fields such as `state.q`."""
    _, kind, shape, rest = _describe(matrix, order)
    if kind == _STRUCT_CLASS and (fields := _fields(matrix, order, limits)):
        dtype = [(path.lstrip("."), array.dtype, array.shape) for path, array in fields.items()]
        return np.array(tuple(fields.values()), dtype)
    if kind not in _NUMERIC_CLASSES:
        _refuse(limits)
    kind, content, _ = _element(rest, order)
    if kind not in _STORAGE:
        raise ValueError("not numbers")
    return _matrix(content, order + _STORAGE[kind], shape, limits)


def _fields(
    matrix: memoryview, order: str, limits: Limits, depth: int = 0
) -> dict[str, NDArray[Any]]:
    """Return the real matrices within a value, by paths such as `.signals(2).values`."""
    _, kind, shape, rest = _describe(matrix, order) if matrix else ("", 0, [], matrix)
    if kind in _NUMERIC_CLASSES and 0 not in shape:
        return {"": _load(matrix, order, limits)}
    if kind != _STRUCT_CLASS or depth == _DEEPEST_STRUCT:
        return {}
    _, content, rest = _element(rest, order)
    (length,) = struct.unpack_from(f"{order}I", content)
    _, text, rest = _element(rest, order)
    count, starts = math.prod(shape), range(0, len(text), max(length, 1))
    if max(count, 1) * len(starts) > limits.lines:
        raise too_large(limits)
    names = [str(text[at : at + length], "utf-8", "replace").partition("\0")[0] for at in starts]
    found: dict[str, dict[int, NDArray[Any]]] = defaultdict(dict)
    for at in range(count * len(names)):
        _, value, rest = _element(rest, order)
        index, field = divmod(at, len(names))
        for path, array in _fields(value, order, limits, depth + 1).items():
            found[f".{names[field]}{path}"][index] = array
    fields = {}
    for path, arrays in found.items():
        if count == 1:
            fields[path] = arrays[0]
        elif count > max(array.size for array in arrays.values()):  # An element for each instant.
            if len(arrays) == count and len({array.shape for array in arrays.values()}) == 1:
                fields[path] = np.stack([array.squeeze() for array in arrays.values()])
        else:  # An element for each signal, as Simulink writes them.
            fields |= {f"({index + 1}){path}": array for index, array in arrays.items()}
    return fields


def _refuse(_: Limits) -> NoReturn:
    raise UsageError(
        "it is not a full matrix of real numbers (but a cell, table, timeseries, text, or a "
        "sparse, logical or complex matrix): save the numbers as a plain matrix"
    )


def _matrix(content: memoryview, dtype: str, shape: list[int], limits: Limits) -> NDArray[Any]:
    if math.prod(shape) > limits.numbers:
        raise too_large(limits)
    return np.frombuffer(content, dtype).reshape(shape, order="F")


def _is_version_4(data: bytes) -> bool:
    """Recognise version 4 by its first header, since the format has no signature."""
    return data[:4] in _V4_CODES and data[12:16] in (b"\0\0\0\0", b"\1\0\0\0", b"\0\0\0\1")


def _variables_4(data: memoryview) -> Iterator[_Entry]:
    while data:
        if bytes(data[:4]) not in _V4_CODES:
            raise ValueError("not a variable")
        order, storage, is_full = _V4_CODES[bytes(data[:4])]
        rows, columns, is_complex, name_length = struct.unpack_from(f"{order}4I", data, 4)
        if not name_length:
            raise ValueError("no name")
        start = _V4_HEADER_BYTES + name_length
        stop = start + rows * columns * np.dtype(storage).itemsize * (2 if is_complex else 1)
        name = str(data[_V4_HEADER_BYTES : start - 1], "utf-8", "replace")
        load = partial(_matrix, data[start:stop], order + storage, [rows, columns])
        yield name, load if is_full and not is_complex else _refuse
        data = data[stop:]
