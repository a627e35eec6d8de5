"""The verdict on a log: as an object, as JSON and as text."""

import textwrap
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from so3check.text import number, printable, table

if TYPE_CHECKING:
    from so3check.files.source import Floats

FORMAT_VERSION = 1
Value = float | list[float] | None
_LISTED_ALTERNATIVES = 4
_DRIFT_NAMES = {"energy": "energy", "momentum": "angular momentum", "pi_3": "vertical momentum π₃"}


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with a log. docs/logs.md lists the causes and their values."""

    cause: str
    summary: str
    value: Value = None
    line: int | None = None
    equation: str = "kinematics"  # Or dynamics.


@dataclass(frozen=True)
class Measure:
    """How well a log obeys one equation. The mismatch and the resolution are relative."""

    mismatch: float
    resolution: float
    passed: bool
    steps: int  # How many were judged.
    rows_per_step: int = 1


@dataclass(frozen=True)
class DynamicMeasure(Measure):
    torque: str = "none"  # none, sampled, held or held-before.
    drift: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Curves:
    """What the picture shows. Times are in seconds from the first row, and rates in rad/s."""

    rate_time: "Floats"
    rates: "Floats"
    step_time: "Floats"
    implied_rates: "Floats"  # NaN marks a gap.
    # By equation: the times of the steps, and each step's mismatch.
    mismatches: "dict[str, tuple[Floats, Floats]]"
    finding_times: dict[int, float]  # By the position of the finding.


@dataclass(frozen=True)
class TrajectoryReport:
    """The verdict on a log. It is true if the log is consistent, and prints as the command does.

    The attributes are the keys of the JSON, which docs/logs.md describes.
    """

    verdict: Literal["consistent", "inconsistent"]
    conventions: dict[str, str]
    inferred: list[str]
    alternatives: list[dict[str, str]]
    accuracy: float
    kinematics: Measure
    dynamics: DynamicMeasure | None
    findings: list[Finding]
    rows: int
    duration: float
    columns: dict[str, list[str]]
    notices: list[str]
    curves: Curves = field(repr=False, compare=False)

    @property
    def passed(self) -> bool:
        return self.verdict == "consistent"

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        """Give the findings, since this is what pytest shows of a failed assertion."""
        return " ".join([f"<{self.verdict} log.", *(one.summary for one in self.findings)]) + ">"

    def as_json(self) -> dict[str, Any]:
        content = {name: value for name, value in vars(self).items() if name != "curves"}
        return (
            {"format_version": FORMAT_VERSION}
            | content
            | {
                "kinematics": asdict(self.kinematics),
                "dynamics": asdict(self.dynamics) if self.dynamics else None,
                "findings": [asdict(finding) for finding in self.findings],
            }
        )

    def __str__(self) -> str:
        columns = "; ".join(f"{flag}: {', '.join(names)}" for flag, names in self.columns.items())
        measures = {"kinematics": self.kinematics, "dynamics": self.dynamics}
        rows = [
            [name, percent(one.mismatch), percent(one.resolution), percent(self.accuracy)]
            for name, one in measures.items()
            if one
        ]
        parts = [
            _wrap(f"{self.rows:,} rows over {number(self.duration, 4)} s. Columns: {columns}"),
            table(["equation", "mismatch", "resolution", "accuracy"], rows),
            _wrap(self._drift_text()),
            "\n".join(_wrap(f"notice: {notice}") for notice in self.notices),
            "\n".join(
                _wrap(f"{at}. {one.cause}: {one.summary}", "   ")
                for at, one in enumerate(self.findings, 1)
            ),
            self._alternatives_text(),
            self.verdict_line(),
        ]
        return printable("\n\n".join(filter(None, parts)))

    def verdict_line(self) -> str:
        """Return the verdict in one line, with the conventions that were inferred."""
        if self.passed:
            measures = [one for one in (self.kinematics, self.dynamics) if one]
            claim = "the attitudes agree with the rates"
            if self.dynamics:
                claim += ", and the motion obeys Euler's equation"
            if coarse := [one.resolution for one in measures if one.resolution > self.accuracy]:
                claim += f", as far as a resolution of {percent(max(coarse))} can show"
        else:
            causes = ", ".join(dict.fromkeys(one.cause for one in self.findings))
            count = len(self.findings)
            claim = f"{count} finding{'s' * (count != 1)} ({causes})"
        inferred = flags({name: self.conventions[name] for name in self.inferred})
        return f"{self.verdict}: {claim}." + (f" Inferred: {inferred}" if inferred else "")

    def _drift_text(self) -> str:
        if not self.dynamics or not self.dynamics.drift:
            return ""
        drifts = (f"{_DRIFT_NAMES[name]} {percent(d)}" for name, d in self.dynamics.drift.items())
        return f"Drift of what should be conserved: {', '.join(drifts)}."

    def _alternatives_text(self) -> str:
        if not self.alternatives:
            return ""
        lines = [
            "  " + flags({k: v for k, v in other.items() if v != self.conventions[k]})
            for other in self.alternatives[:_LISTED_ALTERNATIVES]
        ]
        if more := len(self.alternatives) - len(lines):
            lines.append(f"  and {more} more")
        heading = "This motion cannot tell the inferred conventions from these, which fit as well:"
        return "\n".join([heading, *lines])


def flags(conventions: dict[str, str]) -> str:
    """Return the flags that state these conventions."""
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in conventions.items())


def percent(share: float) -> str:
    """Write a share as a percentage, or as a plain number if it is tiny."""
    if share < 1e-5:
        return number(share)
    return f"{float(f'{100 * share:.2g}'):g}%"


def _wrap(text: str, indent: str = "  ") -> str:
    return textwrap.fill(
        text, 100, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )
