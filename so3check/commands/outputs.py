"""The files that a command was asked to write."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from so3check.errors import UsageError
from so3check.files.atomic import require_writable, write_atomically
from so3check.files.json_layout import lay_out
from so3check.reports.model import FORMAT_VERSION


class Outputs:
    """Checks the destinations at once, so that no long work is lost to a bad path."""

    def __init__(self, arguments: Namespace, *names: str, inputs: Iterable[str] = ()) -> None:
        self._paths: dict[str, Path] = {}
        taken = {Path(name).resolve(): "an input" for name in inputs if Path(name).is_file()}
        for name in names:
            if (path := getattr(arguments, name)) is None:
                continue
            require_writable(path)
            if path.resolve() in taken and not path.is_char_device():
                raise UsageError(f"--{name} {path} would overwrite {taken[path.resolve()]}")
            taken[path.resolve()] = f"the file of --{name}"
            self._paths[name] = path

    def write(self, name: str, render: Callable[[], str | bytes]) -> None:
        """Render and write that file, if it was asked for."""
        if name in self._paths:
            write_atomically(self._paths[name], render())

    def write_json(self, content: Callable[[], dict[str, Any]]) -> None:
        self.write("json", lambda: json_text(content()))


def json_text(content: dict[str, Any]) -> str:
    return lay_out({"format_version": FORMAT_VERSION} | content) + "\n"
