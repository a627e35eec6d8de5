"""What every reader shares: size limits, a file's bytes and text, and the table that it holds."""

import codecs
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from so3check.errors import UsageError, naming

Floats = NDArray[np.float64]

MIB = 2**20
MAX_STEPS = 1_000_000
MAX_PROBLEM_BYTES = MIB


class Limits(NamedTuple):
    """The largest table that a reader accepts."""

    file_bytes: int
    unpacked_bytes: int  # Of one array in a binary file.
    numbers: int
    lines: int


# 256 MiB hold a million rows of four 19-digit numbers in UTF-16.
CONTROL_LIMITS = Limits(256 * MIB, 64 * MIB, 8 * MAX_STEPS, 4 * MAX_STEPS)
LOG_LIMITS = Limits(1024 * MIB, 1024 * MIB, 128_000_000, 5_000_000)

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# In these code pages of Japan, China, Taiwan and Korea, a character's second byte may be ASCII.
_DOUBLE_BYTE_CODE_PAGES = ("cp932", "gb18030", "cp950", "cp949")
_UNDECODED = "\ufffd"

SPREADSHEET = "this is a spreadsheet or another office file: save the sheet as CSV"
_FOREIGN_FORMATS = {
    (b"\xd0\xcf\x11\xe0",): SPREADSHEET,
    (b"\x89HDF",): "HDF5 is not read: save the numbers as CSV, as .npy or with save -v7",
    (b"Octave-1-",): "Octave's own binary format is not read: use save -v7",
    (b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf"): "this file is compressed: unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "this is a pickle, which could run code and is never loaded: use numpy.save"
    ),
    (b"{\\rtf",): "this is rich text: save it as plain text",
}


@dataclass(frozen=True)
class Table:
    """Numbers from a file. `place(row, column)` says where in the file each one stands."""

    values: Floats
    place: Callable[[int, int], str]

    def transposed(self) -> Self:
        return replace(self, values=self.values.T, place=lambda i, j: self.place(j, i))

    def without_first_row(self) -> Self:
        return replace(self, values=self.values[1:], place=lambda i, j: self.place(i + 1, j))

    def with_columns(self, columns: list[int]) -> Self:
        values = self.values[:, columns]
        return replace(self, values=values, place=lambda i, j: self.place(i, columns[j]))

    def require_finite(self) -> None:
        finite = np.isfinite(self.values)
        if not finite.all():
            row, column = divmod(int(finite.argmin()), finite.shape[1])
            value = self.values[row, column]
            raise UsageError(f"{self.place(row, column)}: {value} is not a finite number")


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Put the file's name in front of every UsageError, and explain any undecoded text in it."""
    with naming(path):
        try:
            yield
        except UsageError as error:
            if _UNDECODED not in str(error):
                raise
            raise UsageError(
                f"{error} ({_UNDECODED} marks text in another encoding: save the file as UTF-8)"
            ) from error


def quoted(value: object) -> str:
    """Show something from a file in a message: short, and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(values: Iterable[object]) -> str:
    """Show the first few of `values` in a message."""
    shown = [quoted(value) for value in values]
    return ", ".join(shown[:8]) + (f" and {len(shown) - 8} more" if len(shown) > 8 else "")


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file or a pipe, unless it is empty or longer than `limit` bytes."""
    data = io.BytesIO()
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size  # A pipe does not tell its size beforehand.
            while size <= limit and data.write(stream.read(MIB)):
                size = data.tell()
    except OSError as error:
        raise UsageError(f"cannot be read: {error.strerror}") from error
    if size > limit:
        raise UsageError(f"the file is larger than the limit of {limit // MIB} MiB")
    if not data.tell():
        raise UsageError("the file is empty")
    return data.getvalue()


def open_text(data: bytes) -> io.TextIOWrapper:
    """Decode `data` as it is read, with every kind of line end turned into a line feed.

    A legacy code page need not be guessed. All that has a meaning in our files is ASCII, so
    another byte becomes U+FFFD, which is harmless in a comment and an error in a number.
    """
    for signatures, advice in _FOREIGN_FORMATS.items():
        if data.startswith(signatures):
            raise UsageError(advice)
    mark = next((mark for mark in _BYTE_ORDER_MARKS if data.startswith(mark)), b"")
    encoding = _BYTE_ORDER_MARKS.get(mark) or _unmarked_encoding(data[:4096])
    if "\0" in data[:4096].decode(encoding, "replace"):
        raise UsageError("this is not text, nor a binary format that is read here")
    stream = io.BytesIO(data)
    stream.seek(len(mark))
    return io.TextIOWrapper(stream, encoding, errors="replace")


def possible_texts(data: bytes) -> list[str]:
    """Return the text as `open_text` decodes it, and then as each double-byte code page does.

    They differ only in which ASCII bytes are halves of characters: in Shift JIS, 表 ends in \\.
    """
    texts = [open_text(data).read()]
    if _UNDECODED in texts[0]:
        for code_page in _DOUBLE_BYTE_CODE_PAGES:
            with suppress(UnicodeDecodeError):
                text = io.TextIOWrapper(io.BytesIO(data), code_page).read()
                texts.append(re.sub(r"[^\0-\x7f]", _UNDECODED, text))
    return texts


def _unmarked_encoding(start: bytes) -> str:
    """Guess the encoding without a byte-order mark. In UTF-16, ASCII comes with zero bytes."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) // 4:
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"
