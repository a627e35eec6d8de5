"""Parse TOML and JSON that were typed by hand, and validate their keys and numbers."""

import difflib
import json
import re
import sys
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from so3check.errors import UsageError
from so3check.files.source import Floats, quoted

_COMMENT_LINE = re.compile(r"^[ \t]*(#|%|//|```).*", re.MULTILINE)
_TYPOGRAPHY = str.maketrans("\xa0−“”\ufeff", ' -"" ')
_DECIMAL = re.compile(r"(?<![\w.])(?=\.?\d)(\d*)(\.\d*)?(?:[dDeE]([-+]?\d+))?(?![\w.])")
_TRAILING_COMMA = re.compile(r",\s*[]}]")
_DECIMAL_COMMA = re.compile(r"[=:]\s*-?\d+,\d|\d,\d+\s*;")
_LARGEST = 1e50  # Products of a few such numbers, and their squares, cannot overflow.
_MAX_DOTS_IN_A_LINE = 1000  # tomllib needs memory quadratic in the depth of a dotted key.


def parse_first(texts: list[str], parse: Callable[[str], Any]) -> Any:
    """Parse the first of a file's `possible_texts` that is valid, or raise the likeliest error."""
    errors = []
    for text in texts:
        try:
            return parse(text)
        except UsageError as error:
            errors.append(error)
    # Prefer the error of a double-byte code page: it is not caused by a false backslash.
    raise errors[min(1, len(errors) - 1)]


def parse_typed(text: str, is_json: bool) -> Any:
    """Parse JSON or TOML. Also accept 1.0D-3, .5 and no-break spaces, which are unambiguous."""
    text = _COMMENT_LINE.sub("", _DECIMAL.sub(_strict_decimal, text.translate(_TYPOGRAPHY)))
    if not text.strip():
        raise UsageError("the file holds only comments and blank lines")
    return parse_json(text) if is_json or text.lstrip().startswith("{") else _parse_toml(text)


def parse_json(text: str) -> Any:
    with _extremes_refused():
        try:
            return json.loads(_COMMENT_LINE.sub("", text), object_pairs_hook=_without_duplicates)
        except json.JSONDecodeError as error:
            cause = error.msg
            if _TRAILING_COMMA.match(error.doc, error.doc.rfind(",", 0, error.pos + 1)):
                cause = "a comma follows the last item"
            before = error.doc[max(error.pos - 25, 0) : error.pos].rpartition("\n")[2]
            after = error.doc[error.pos : error.pos + 25].partition("\n")[0]
            raise _syntax_error("JSON", error.lineno, before + after, cause) from error


def _parse_toml(text: str) -> dict[str, Any]:
    lines = text.rstrip().split("\n")
    if any(line.count(".") > _MAX_DOTS_IN_A_LINE for line in lines):
        raise UsageError("a line is far too long for a problem in TOML")
    with _extremes_refused():
        try:
            return tomllib.loads(text + "\n")
        except tomllib.TOMLDecodeError as error:
            cause, _, where = str(error).rpartition(" (at ")
            match = re.match(r"line (\d+)", where)
            number = min(int(match[1]), len(lines)) if match else len(lines)
            cause = cause.replace("Cannot overwrite a value", "this key is given twice")
            raise _syntax_error("TOML", number, lines[number - 1], cause) from error


def _strict_decimal(match: re.Match[str]) -> str:
    whole, fraction, exponent = match.groups()
    fraction = ".0" if fraction == "." else fraction or ""
    return (whole or "0") + fraction + (f"e{exponent}" if exponent else "")


def _syntax_error(language: str, line: int, text: str, cause: str) -> UsageError:
    hint = "; decimals take a point, not a comma" if _DECIMAL_COMMA.search(text) else ""
    return UsageError(
        f"line {line}, {quoted(text.strip())}, is not valid {language}: {cause}{hint}"
    )


@contextmanager
def _extremes_refused() -> Iterator[None]:
    try:
        yield
    except RecursionError as error:
        raise UsageError("lists or tables are nested too deeply") from error
    except ValueError as error:  # Python's limit on the digits of an integer.
        raise UsageError("a number has too many digits") from error


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise UsageError(f"the key {quoted(key)} is given twice")
        table[key] = value
    return table


def numbers_in(value: Any, name: str) -> Floats:
    """Convert a number, a list of numbers, or a list of equally long rows."""
    if not isinstance(value, list):
        _require_number(value, name)
    elif not value:
        raise UsageError(f"{name} is an empty list")
    elif not isinstance(value[0], list):
        for at, entry in enumerate(value, 1):
            _require_number(entry, f"{name}, entry {at}")
    else:
        for at, row in enumerate(value, 1):
            if not isinstance(row, list) or not row or len(row) != len(value[0]):
                raise UsageError(
                    f"{name}, row {at}: {quoted(row)} is not a list of numbers as long as row 1"
                )
            if not all(map(_is_number, row)):
                for column, entry in enumerate(row, 1):
                    _require_number(entry, f"{name}, row {at}, column {column}")
    return np.array(value, dtype=np.float64)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _require_number(value: Any, place: str) -> None:
    if _is_number(value):
        return
    if type(value) is int:
        raise UsageError(f"{place}: the number is too large")
    is_quoted = isinstance(value, str) and _DECIMAL.fullmatch(value.lstrip("+-"))
    hint = "; write numbers without quotes" if is_quoted else ""
    shown = "null" if value is None else quoted(value)
    raise UsageError(f"{place}: {shown} is not a finite number{hint}")


class Section:
    """A table with known keys, which may be written in any letter case."""

    def __init__(
        self, table: Any, known: Collection[str], hints: Mapping[str, str] | None = None
    ) -> None:
        """`hints` has advice, by key in lower case, that is better than the nearest known key."""
        if not isinstance(table, dict):
            raise UsageError(
                f"expected keys such as {', '.join(list(known)[:4])}, not {quoted(table)}"
            )
        spellings = {key.casefold(): key for key in known}
        self._values: dict[str, Any] = {}
        for written, value in table.items():
            folded = written.strip().casefold()
            if folded not in spellings:
                (nearest,) = difflib.get_close_matches(folded[:100], spellings, n=1, cutoff=0)
                advice = (hints or {}).get(folded) or (
                    f"the nearest known one is {spellings[nearest]} (known: {', '.join(known)})"
                )
                raise UsageError(f"unknown key {quoted(written)}; {advice}")
            if spellings[folded] in self._values:
                raise UsageError(f"the key {spellings[folded]} is given twice")
            self._values[spellings[folded]] = value

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __getitem__(self, key: str) -> Any:
        if key not in self._values:
            raise UsageError(f"the key {key} is missing")
        return self._values[key]

    def one_of(self, *keys: str) -> str | None:
        """Return the key that is given, of several that exclude one another."""
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise UsageError(f"{given[0]} and {given[1]} are in conflict: give one of them")
        return given[0] if given else None

    def array(self, key: str, *shapes: tuple[int, ...]) -> Floats:
        """Return finite numbers of one of the shapes. A vector may be a row or a column."""
        values = numbers_in(self[key], key)
        if values.ndim == 2 and 1 in values.shape:
            values = values.ravel()
        if np.abs(values).max() > _LARGEST:
            raise UsageError(f"{key} is beyond the limit of {_LARGEST:g} in size")
        if values.shape not in shapes:
            wanted = " or ".join(map(_in_words, shapes))
            raise UsageError(f"{key} must be {wanted}, not {_in_words(values.shape)}")
        return values

    def number(self, key: str, default: float | None = None) -> float:
        return default if default is not None and key not in self else float(self.array(key, ()))


def _in_words(shape: tuple[int, ...]) -> str:
    return ("a number", "a list of {} numbers", "a list of {} rows of {}")[len(shape)].format(
        *shape
    )
