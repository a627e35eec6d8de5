"""Tables and progress for the terminal."""

import sys
from collections.abc import Sequence


def progress(message: str) -> None:
    """On the error stream, so that the result alone can be piped."""
    print(message, file=sys.stderr, flush=True)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    )


def notify(notices: Sequence[str]) -> None:
    """Say what had to be interpreted or adjusted in the user's files."""
    for notice in notices:
        progress(f"notice: {notice}")
