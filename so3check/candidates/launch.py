"""Which candidate to start, where, and how long to wait for it."""

import json
import math
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path

from so3check.candidates.shell import split_command
from so3check.errors import UsageError
from so3check.functions import FUNCTIONS
from so3check.locations import ROOT

LOAD_TIMEOUT = 60.0
FILES_PREFIX = "files:"
_REFERENCE = "reference_impl"
_REFERENCE_FILE = str(Path(ROOT, _REFERENCE, "__init__.py"))
_WORKER = str(Path(__file__).with_name("worker.py"))


@dataclass(frozen=True)
class Launch:
    """How to start a candidate: as a Python `target`, or as a `command` that uses the protocol.

    With neither, the candidate is the reference. The fields are plain data, so another process can
    rebuild the object with `Launch(**asdict(launch))`.
    """

    target: str | None = None
    command: str | None = None
    python: str | None = None
    cwd: str = field(default_factory=os.getcwd)
    timeout: float = 15.0
    solve_timeout: float = 90.0

    def __post_init__(self) -> None:
        if self.command is not None and self.target is not None:
            raise UsageError("give a TARGET or --command, not both")
        if self.command is not None and self.python is not None:
            raise UsageError(
                "--python applies only to a TARGET; put the interpreter in the --command instead"
            )
        for name in ("target", "command", "python"):
            text = getattr(self, name)
            if text is not None and (not text.strip() or "\0" in text):
                raise UsageError(f"the {name} cannot be {text!r}")
        for seconds in (self.timeout, self.solve_timeout):
            if not 0 < seconds < math.inf:
                raise UsageError(f"a time-out must be a positive number of seconds, not {seconds}")

    @property
    def label(self) -> str:
        """The candidate as the user named it."""
        return self.command or self.target or _REFERENCE

    @property
    def uses_files(self) -> bool:
        """Whether messages go through files, and not through the standard streams."""
        return (self.command or "").lstrip().startswith(FILES_PREFIX)

    def seconds_for(self, call: str) -> float:
        """Return the time limit of one call. The limit of `hello` includes loading."""
        if call == "hello":
            return max(LOAD_TIMEOUT, self.timeout)
        return self.solve_timeout if call == "solve" else self.timeout

    def argv(self) -> list[str]:
        """Return the program to run in `cwd`, and its arguments."""
        if self.command is not None:
            return _split(self.command)
        settings = {
            "target": self.label,
            "package": _REFERENCE_FILE if self.target is None else None,
            "outputs": {name: function.output_names for name, function in FUNCTIONS.items()},
            "further": [name for name, function in FUNCTIONS.items() if not function.is_of_paper],
            "seconds": {call: self.seconds_for(call) for call in ("hello", *FUNCTIONS)},
        }
        python = os.path.expanduser(self.python or sys.executable)  # noqa: PTH111 (keeps "./")
        # Unbuffered, so that what it printed before a crash is not lost.
        return [python, "-u", _WORKER, json.dumps(settings)]


def _split(command: str) -> list[str]:
    try:
        words = split_command(command.lstrip().removeprefix(FILES_PREFIX))
    except ValueError as error:
        raise UsageError(f"cannot split the command {command!r}: {error}") from None
    if not words:
        raise UsageError(f"the command {command!r} names no program")
    return words
