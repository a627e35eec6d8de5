"""Working candidates to start from, in each language."""

import os
import shlex
from pathlib import Path

from so3check.candidates.wording import unknown
from so3check.errors import UsageError
from so3check.files.atomic import write_atomically

KINDS = ("python", "cpp", "octave")

_TEMPLATES = Path(__file__).with_name("templates")


def write_starter(kind: str, folder: Path) -> tuple[list[Path], str]:
    """Copy a starter into `folder`. Return its files, and the shell command that checks it."""
    if kind not in KINDS:
        raise UsageError(unknown("starter", kind, KINDS))
    sources = {folder / source.name: source for source in sorted((_TEMPLATES / kind).glob("*.*"))}
    if taken := [str(path) for path in sources if os.path.lexists(path)]:
        raise UsageError(f"nothing was written, so as not to overwrite {', '.join(taken)}")
    for path, source in sources.items():
        write_atomically(path, source.read_bytes())
    return list(sources), _next_command(kind, folder)


def _next_command(kind: str, folder: Path) -> str:
    def place(name: str) -> str:
        # With "./", a path is neither looked up on PATH nor taken for an option.
        return shlex.quote(("" if folder.is_absolute() else "./") + (folder / name).as_posix())

    if kind == "python":
        return f"so3check check {place('candidate.py')}"
    if kind == "octave":
        return f"so3check check --command {shlex.quote('octave-cli -qfH ' + place('adapter.m'))}"
    build = f"c++ -std=c++17 -O2 -o {place('adapter')} {place('adapter.cpp')}"
    return f"{build} && so3check check --command {shlex.quote(place('adapter'))}"
