"""What every reader shares: the limits, a file's bytes and text, and errors that name the file."""

import codecs
import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from so3check.errors import UsageError, naming

MIB = 2**20
MAX_STEPS = 1_000_000
MAX_NUMBERS = 8 * MAX_STEPS
MAX_PROBLEM_BYTES = MIB
# Room for a million rows of four 19-digit numbers in UTF-16.
MAX_CONTROLS_BYTES = 256 * MIB
MAX_UNPACKED_BYTES = 64 * MIB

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


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Name the file in every UsageError of the block, and its encoding if that shows in one."""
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
    """The text as `open_text` gives it, and then as each double-byte code page may have meant it.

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
    """UTF-16 without a mark shows in the zero byte that goes with each ASCII character."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) // 4:
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"
