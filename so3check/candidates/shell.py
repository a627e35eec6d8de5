"""Split the command line given to --command, and quote command lines for the user to paste."""

import re
import shlex
import sys
from collections.abc import Iterable

WINDOWS = sys.platform == "win32"

# On Windows a backslash separates folders, and an apostrophe may be part of a name. So nothing is
# escaped, and single quotes count only around a whole word.
_WINDOWS_WORD = re.compile(r"""'(.*?)'(?!\S)|((?:"[^"]*"|[^\s"'])(?:"[^"]*"|[^\s"])*)|\S""")
_NEEDS_NO_QUOTES = re.compile(r"-[\w-]*|[\w./\\][\w./\\:+=-]*")


def split_command(command: str) -> list[str]:
    """Split a `--command` into words. Raises `ValueError` if a quote is left open."""
    if not WINDOWS:
        return shlex.split(command)
    words = []
    for match in _WINDOWS_WORD.finditer(command):
        if match.lastindex is None:
            raise ValueError("No closing quotation")
        words.append(match[2].replace('"', "") if match[2] else match[1])
    return words


def join_command(words: Iterable[str]) -> str:
    """Join words into a `--command`. This is the inverse of `split_command`."""
    if not WINDOWS:
        return shlex.join(words)
    return " ".join(
        word if re.fullmatch(r"""[^\s"'][^\s"]*""", word) else _quote_word(word) for word in words
    )


def _quote_word(word: str) -> str:
    # Prefer single quotes, since cmd and PowerShell escape double quotes differently.
    return f'"{word}"' if re.search(r"'\s", word) else f"'{word}'"


def portable_command(command: str) -> str:
    """Rewrite a `--command` without double quotes where possible, for `shell_line` to quote."""
    return join_command(split_command(command)) if WINDOWS and '"' in command else command


def shell_line(words: Iterable[str]) -> str:
    """Quote words for a POSIX shell or, on Windows, for both cmd and PowerShell."""
    if not WINDOWS:
        return shlex.join(words)
    return " ".join(word if _NEEDS_NO_QUOTES.fullmatch(word) else _quote(word) for word in words)


def _quote(word: str) -> str:
    # The C runtime halves the backslashes before a quote.
    doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", word)
    return '"' + doubled.replace('"', '""') + '"'
