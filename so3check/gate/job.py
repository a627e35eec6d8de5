"""Everything that decides a run, in a form that can cross to pytest and its workers."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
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
    may_multiply: bool = False  # Whether so3check chooses how many of the candidate run at once.
    # Where workers share the checks: the folder in which they mark those that they have taken.
    taken: str | None = None
    backwards: bool = False
    is_extra: bool = False  # Nobody asked for this worker, so it need not manage to start.

    @property
    def plan(self) -> list[str]:
        return self.checks or CHECK_IDS

    def for_worker(self, rank: int) -> "Job":
        """For one beside the first."""
        # From both ends, so that most of a function's checks share one worker's caches.
        backwards = rank % 2 == 1
        return replace(self, backwards=backwards, may_multiply=False, is_extra=self.may_multiply)

    def take(self, check_id: str) -> bool:
        """Whether the check is this process's to run."""
        assert self.taken is not None
        try:
            Path(self.taken, check_id).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def to_text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_text(cls, text: str) -> "Job":
        fields = json.loads(text)
        return cls(**fields | {"launch": Launch(**fields["launch"])})

    def replay_command(self, check_id: str | None) -> str:
        """The command that meets the same inputs again, from the candidate's folder."""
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
