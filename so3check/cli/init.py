"""`so3check init`: write a working candidate to start from, or an example problem."""

import os
import re
from argparse import Namespace
from pathlib import Path

from so3check.candidates.launch import FILES_PREFIX
from so3check.candidates.shell import WINDOWS, join_command, shell_line
from so3check.cli.console import say
from so3check.cli.starter_tables import with_current_tables
from so3check.errors import UsageError
from so3check.files.atomic import write_atomically
from so3check.files.problems import EXAMPLE_PROBLEM
from so3check.text import unknown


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


KINDS = ("python", "cpp", "javascript", "octave", "matlab")

_TEMPLATES = Path(__file__).with_name("templates")


def write_starter(kind: str, folder: Path) -> tuple[list[Path], str]:
    """Copy a starter into `folder`. Return its files, and the shell command that checks it."""
    if kind not in KINDS:
        raise UsageError(unknown("starter", kind, KINDS))
    template = _TEMPLATES / ("octave" if kind == "matlab" else kind)
    sources = {folder / source.name: source for source in sorted(template.glob("*.*"))}
    if taken := [str(path) for path in sources if os.path.lexists(path)]:
        raise UsageError(f"nothing was written, so as not to overwrite {', '.join(taken)}")
    for path, source in sources.items():
        # The markers serve the maintainers alone.
        text = with_current_tables(source.read_text("utf-8"))
        write_atomically(path, re.sub(r".*\b(begin|end) \w+ table\n", "", text))
    return list(sources), _next_command(kind, folder)


def _next_command(kind: str, folder: Path) -> str:
    def place(name: str) -> str:
        # With "./", a path is neither looked up on PATH nor taken for an option.
        return ("" if folder.anchor else "./") + (folder / name).as_posix()

    def check(*program: str) -> str:
        return shell_line(["so3check", "check", "--command", join_command(program)])

    if kind == "python":
        return shell_line(["so3check", "check", place("candidate.py")])
    if kind == "javascript":
        return check("node", place("adapter.mjs"))
    if kind == "octave":
        return check("octave-cli", "-qfH", place("adapter.m"))
    if kind == "matlab":
        # On Windows, matlab is a launcher, which gives the exit code only with -wait.
        wait = ["-wait"] if WINDOWS else []
        start_in = [] if folder == Path() else ["-sd", str(folder.absolute())]
        return check(FILES_PREFIX, "matlab", *wait, *start_in, "-batch", "adapter")
    build = shell_line(["c++", "-std=c++17", "-O2", "-o", place("adapter"), place("adapter.cpp")])
    # Windows PowerShell has no &&.
    return build + ("\nthen: " if WINDOWS else " && ") + check(place("adapter"))
