"""Write to the standard streams, which may be closed, full, or unable to encode Greek letters."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from so3check.errors import UsageError


def prepare_streams() -> None:
    # Point closed standard streams at the null device. Otherwise the next pipe would reuse the
    # descriptor, and receive a child's stray output.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    # On Windows only a console defaults to Unicode. A file or a pipe would get the ANSI code page.
    encoding = "utf-8" if os.name == "nt" and "PYTHONIOENCODING" not in os.environ else None
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def write(content: str | bytes, stream: TextIO | None) -> None:
    """Write and flush, or raise `UsageError`. A stream that was closed at the start is None."""
    name = "standard output" if stream is sys.stdout else "standard error"
    if stream is None:
        raise UsageError(f"cannot write to {name}: it is closed")
    try:
        if isinstance(content, str):
            stream.write(content)
        else:
            stream.buffer.write(content)
        stream.flush()
        if not content:  # An empty write tests the stream, so it must bypass the buffer.
            with suppress(io.UnsupportedOperation):
                os.write(stream.fileno(), b"")
    except (OSError, ValueError) as error:
        # Discard the buffer. Python would flush it again at exit, and change the exit code.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise UsageError(f"cannot write to {name}: {getattr(error, 'strerror', error)}") from None


def say(text: str) -> None:
    write(f"{text}\n", sys.stdout)


def progress(message: str, end: str = "\n") -> None:
    """Print a message on standard error, so that the result can be piped. Ignore failures."""
    with suppress(UsageError):
        write(message + end, sys.stderr)


def notify(notices: Sequence[str]) -> None:
    """Print notices about what had to be interpreted or adjusted in the user's files."""
    for notice in notices:
        progress(f"notice: {notice}")
