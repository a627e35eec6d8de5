"""Everything that decides a run, in a form that can cross to pytest and its workers."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from so3check.candidates.launch import Launch
from so3check.candidates.shell import portable_command, shell_line
from so3check.functions import CHECK_IDS


@dataclass(frozen=True)
class Job:
    launch: Launch
    profile: str
    seed: int
    checks: list[str] | None = None  # The ids of those to run; by default, all that are collected.
    # Further claims by function, to try whether the candidate would pass with them.
    assumed: dict[str, dict[str, Any]] | None = None

    @property
    def plan(self) -> list[str]:
        return self.checks or CHECK_IDS

    def to_text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_text(cls, text: str) -> "Job":
        fields = json.loads(text)
        return cls(**fields | {"launch": Launch(**fields["launch"])})

    def replay_command(self, check_id: str | None) -> str:
        """Return the command that repeats a check, when it is run in the candidate's folder."""
        launch, usual = self.launch, Launch()
        words = (
            ["--command", portable_command(launch.command)] if launch.command else [launch.label]
        )
        if launch.python:
            words += ["--python", launch.python]
        for name in ("timeout", "solve_timeout"):
            if getattr(launch, name) != getattr(usual, name):
                words += [f"--{name.replace('_', '-')}", f"{getattr(launch, name):g}"]
        words += ["--profile", self.profile, "--seed", str(self.seed)]
        words += ["-k", check_id] if check_id else []
        return shell_line(["so3check", "check", *words])
