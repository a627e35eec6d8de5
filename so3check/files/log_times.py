"""Read the times of a log that a float64 cannot hold: dates, and nanoseconds since 1970."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import lru_cache

import numpy as np

from so3check.errors import UsageError
from so3check.files.cells import (
    is_number,
    respelled,
)
from so3check.files.source import quoted

DAY = 86_400
# A float64 holds this many digits exactly. Longer times are subtracted before they are converted.
_EXACT_DIGITS = 15
CALENDAR_TIME = re.compile(
    r"(?P<day>.*?)[T_ ]*(?<![\d:.])(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d)"
    r"(?:[.,](?P<fraction>\d*))? ?(?P<half>[AP]M)? ?(?:Z|UTCG?|(?P<zone>[-+]\d\d):?(?P<off>\d\d)?)?"
)
ISO_DAY = re.compile(r"(\d{4})[-/](?:(\d\d)[-/](\d\d)|(\d{3}))")


def exact_clock(cells: Sequence[str]) -> tuple[Callable[[str], float] | None, Decimal]:
    """Return a converter that counts from the first time without rounding, and that time.

    The converter is None where a float64 holds the times well enough.
    """
    if CALENDAR_TIME.fullmatch(cells[0]):
        try:
            start = _calendar_seconds(cells[0])[0]
        except ValueError:
            raise UsageError(f"{quoted(cells[0])} is not a valid date and time") from None

        def since_start(cell: str) -> float:
            whole, fraction = _calendar_seconds(cell)
            return (
                float(f"{whole - start}.{fraction}")
                if whole >= start
                else (whole - start + float(f"0.{fraction}"))
            )

        return since_start, Decimal(start)
    first = float(respelled(cells[0])) if is_number(cells[0]) else np.nan
    digits = max(sum(map(str.isdigit, cell.lower().partition("e")[0])) for cell in cells)
    if digits <= _EXACT_DIGITS or not 1e8 < first < np.inf:
        return None, Decimal(0)
    origin = Decimal(int(first))

    def since_origin(cell: str) -> float:
        try:
            time = Decimal(cell.replace(",", "."))
        except InvalidOperation:
            raise ValueError(cell) from None
        if not time.is_finite() or time.adjusted() > 30:
            raise ValueError(cell)
        return float(time - origin)

    return since_origin, origin


def _calendar_seconds(cell: str) -> tuple[int, str]:
    """Return the whole seconds since 1970, and the digits of the fraction."""
    start, fraction, zone = cell.strip(), "", ""
    if match := re.fullmatch(r"(.*:\d\d)[.,](\d*)(\D.*)?", start):
        start, fraction, zone = match[1], match[2], match[3] or ""
    return _whole_seconds(start + zone), fraction


@lru_cache(maxsize=16)
def _whole_seconds(text: str) -> int:
    match = CALENDAR_TIME.fullmatch(text[:100])
    if not match:
        raise ValueError(text)
    hour, minute, second = (int(match[part]) for part in ("hour", "minute", "second"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "PM")
    if match["zone"]:
        hour -= int(match["zone"])
        minute -= int(match["zone"][0] + (match["off"] or "0"))
    days = 0  # Other spellings of a date are ambiguous, so only the time of day is read from them.
    if day := ISO_DAY.fullmatch(match["day"]):
        first = date(int(day[1]), int(day[2] or 1), int(day[3] or 1))
        days = (first - date(1970, 1, 1)).days + int(day[4] or 1) - 1
    return days * DAY + hour * 3600 + minute * 60 + second
