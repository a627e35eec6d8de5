"""Format values and tables for messages. The text may come from a candidate, so it is escaped."""

import difflib
import math
import re
import reprlib
from collections.abc import Collection, Sequence

# Control codes other than tab and newline, text direction overrides, and characters that are
# invalid in UTF-8 or XML.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
# CI runners obey "::command" at the start of a line, however indented, and "##[command]",
# "##vso[…]" and "##teamcity[…]" anywhere in it. A C++ name such as std::vector is left alone.
_CI_COMMAND = re.compile(r"(?<![\w>)]):(?=:)|#(?=#\w*\[)")

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 120
_brief.maxlevel = 2


def printable(text: str) -> str:
    """Escape the characters that a terminal or a CI runner would treat as commands."""
    text = _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text.replace("\r\n", "\n"))
    return _CI_COMMAND.sub(lambda match: f"\\x{ord(match[0]):x}", text)


def number(value: float, digits: int = 2) -> str:
    """Format a number compactly, to `digits` significant digits: 150, 0.03, 1e-9, 2.5e10."""
    rounded = float(f"{value:.{digits}g}")
    if not math.isfinite(rounded) or rounded == 0 or 0.01 <= abs(rounded) < 1e4:
        return f"{rounded:g}"
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def excerpt(value: object) -> str:
    """Return a `repr` that stays short however large the value is."""
    return printable(_brief.repr(value))


def unknown(what: str, value: object, known: Collection[str]) -> str:
    """Return a message that `value` is not among the `known` names, with the closest match."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(excerpt(value).strip("'").lower(), by_lower_case, n=1)
    guess = f"did you mean {by_lower_case[nearest[0]]!r}? " if nearest else ""
    return f"unknown {what} {excerpt(value)} ({guess}known: {', '.join(known)})"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    )
