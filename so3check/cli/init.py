"""`so3check init`"""

import os
from argparse import Namespace
from pathlib import Path

from so3check.candidates.shell import shell_line
from so3check.cli.console import say
from so3check.cli.starters import write_starter
from so3check.errors import UsageError
from so3check.files.atomic import write_atomically
from so3check.files.problems import EXAMPLE_PROBLEM


def run(arguments: Namespace) -> int:
    if arguments.kind == "problem":
        paths, command = _write_problem(arguments.folder)
    else:
        paths, command = write_starter(arguments.kind, arguments.folder)
    for path in paths:
        say(f"wrote {path}")
    say(f"next: {command}")
    return 0


def _write_problem(place: Path) -> tuple[list[Path], str]:
    path = place if place.suffix == ".toml" else place / "problem.toml"
    if os.path.lexists(path):
        raise UsageError(f"nothing was written, so as not to overwrite {path}")
    write_atomically(path, EXAMPLE_PROBLEM)
    return [path], shell_line(["so3check", "solve", str(path)])
