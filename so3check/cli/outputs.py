"""The files that a command was asked to write."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TextIO

from so3check.cli import console
from so3check.errors import UsageError, own_failures_as_usage_errors
from so3check.files.atomic import require_writable, write_atomically
from so3check.files.json_layout import lay_out
from so3check.results import FORMAT_VERSION


class Outputs:
    """Writes a command's output files.

    The constructor validates every destination, so that a bad path is found before any long work.
    """

    def __init__(self, arguments: Namespace, *names: str, inputs: Iterable[str] = ()) -> None:
        self._destinations: dict[str, Path | TextIO] = {}
        self._failures: list[str] | None = None
        console.write("", sys.stdout)
        taken: dict[Path | TextIO, str] = {
            Path(name).resolve(): "an input"
            for name in inputs
            if os.path.isfile(name)  # noqa: PTH113 (never raises)
        }
        for name in names:
            if (path := getattr(arguments, name)) is None:
                continue
            stream = _stream_named_by(path)
            if stream is None:
                require_writable(path)
            destination = stream or path.resolve()
            if destination in taken and destination != Path(os.devnull):
                raise UsageError(f"--{name} {path} would overwrite {taken[destination]}")
            taken[destination] = f"the output of --{name}"
            self._destinations[name] = stream or path

    def __enter__(self) -> Self:
        """Defer write errors to the end of the block, so that the other outputs are written."""
        self._failures = []
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if self._failures and kind is None:
            raise UsageError("; ".join(self._failures))

    def say(self, text: str) -> None:
        """Print text for the user, on standard error if an output goes to standard output."""
        taken = sys.stdout in self._destinations.values()
        with self._failure_deferred():
            console.write(f"{text}\n", sys.stderr if taken else sys.stdout)

    def write(self, name: str, render: Callable[[], str | bytes]) -> None:
        """Render and write the output `name`, if the user asked for it."""
        if name not in self._destinations:
            return
        with self._failure_deferred(), own_failures_as_usage_errors(f" in writing --{name}"):
            destination, content = self._destinations[name], render()
            if isinstance(destination, Path):
                write_atomically(destination, content)
            else:
                console.write(
                    content.encode() if isinstance(content, str) else content, destination
                )

    @contextmanager
    def _failure_deferred(self) -> Iterator[None]:
        try:
            yield
        except UsageError as error:
            if self._failures is None:
                raise
            self._failures.append(str(error))

    def write_json(self, content: Callable[[], dict[str, Any]]) -> None:
        self.write("json", lambda: lay_out({"format_version": FORMAT_VERSION} | content()) + "\n")


def _stream_named_by(path: Path) -> TextIO | None:
    """Return the standard stream that `path` refers to, or None if it is an ordinary file.

    Replacing the file behind `/dev/stdout` would destroy a log that the stream is appended to.
    """
    if path == Path("-"):
        return sys.stdout
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            if path != Path(os.devnull) and os.path.samestat(
                path.stat(), os.fstat(stream.fileno())
            ):
                return stream
    return None
