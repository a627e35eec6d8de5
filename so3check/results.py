"""The results of one run, as plain data."""

from collections import Counter
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal, Self, TypeAlias

FORMAT_VERSION = 1

Status: TypeAlias = Literal["pass", "fail", "error", "unsupported", "xfail", "xpass"]
BAD_STATUSES = ("fail", "error", "xpass")

Symptom: TypeAlias = Literal[
    "wrong",
    "order",  # It converges, but more slowly than it claims.
    "long way",
    "batch",  # It is right alone, and not in a stack.
    "not finite",
    "refusal",
    "made up",
    "bad reply",
    "stateful",
    "hang",
    "crash",
    "not run",  # Hangs or crashes had used up the candidate's time.
]
BREAKDOWNS = ("hang", "crash", "not run")
ON_ORDINARY_INPUTS = "on ordinary inputs"
ON_SOME_INPUTS = "on some inputs"
GROSS_SHARE = 1e-2  # A step whose error is above this share of its change solves other equations.
GROSS = 1e-3  # No claim on a rotation excuses a larger error.
COMPARABLE = 1e3  # Errors that differ by less than this factor are taken to have one cause.
TRUNCATION = "truncation, as its claim allows"  # The place of a largest error that is no fault.


@dataclass
class Failure:
    """Why a check failed. Any text in it may come from the candidate.

    Attributes
    ----------
    message : str
        What went wrong, in the words of the check.
    function : str
        The function that failed.
    symptom : str
        The kind of failure, such as "wrong", "order", "not finite" or "hang".
    calls : list of dict
        The calls that bring the failure about. Each has a `function` and its `arguments`.
    case : str or None
        The name of the input, or None if it was generated.
    expected, got : list or float or None
        The true value and the candidate's.
    error, tolerance : float or None
        The error of the worst entry, and how large it may be.
    physical_error : float or None
        The error as the table of measurements gives it. It is None for a broken law.
    unit, output_name : str
        The unit of `physical_error`, "rad" or "relative", and the output that has this error.
    count : int
        How many of the check's inputs fail in this way.
    where : str
        The region of the failing inputs, in words.
    zones : list of str
        The names of that region. It is empty if the failure is not confined to one.
    fact : str
        What happened physically.
    hints : list of str
        The tested cause, if one was found. A report prints it as `likely`.
    observations : list of str
        What further experiments on the candidate showed.
    advice : list of str
        General guidance for the region or the symptom. It asserts nothing about the candidate.
    step_share : float
        For an integrator, its error over the change that a short step should make, or else 0.
    claim : dict
        A claim under which the function might pass. It has not been tried.
    simplest : Failure or None
        The same failure on a simpler input.
    traceback, output : str
        The candidate's traceback, and what it printed.
    replay : str
        The command that tries this input again.
    """

    message: str
    calls: list[dict[str, Any]] = field(default_factory=list)
    case: str | None = None
    expected: Any = None
    got: Any = None
    error: float | None = None
    tolerance: float | None = None
    hints: list[str] = field(default_factory=list)
    traceback: str = ""
    output: str = ""
    replay: str = ""
    function: str = ""
    symptom: Symptom = "wrong"
    physical_error: float | None = None
    unit: str = ""
    output_name: str = ""
    count: int = 1
    where: str = ""
    zones: list[str] = field(default_factory=list)
    fact: str = ""
    claim: dict[str, Any] = field(default_factory=dict)
    simplest: "Failure | None" = None
    observations: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    step_share: float = 0.0

    @property
    def is_gross_everywhere(self) -> bool:
        is_gross = (self.physical_error or 0) > GROSS or self.step_share > GROSS_SHARE
        return self.where == ON_ORDINARY_INPUTS and is_gross

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Failure":
        simplest = data.get("simplest")
        return replace(cls(**data), simplest=cls.from_json(simplest) if simplest else None)


def severity(failure: Failure) -> float:
    """Return a rank for a failure. Below one it is the physical error, and it saturates above."""
    if failure.symptom != "wrong":
        return {"order": 4.0, "long way": 0.01, "made up": 0.5, "not run": 0.0}.get(
            failure.symptom, 1
        )
    if failure.physical_error is None:
        return 1e-200  # A broken law tells less than any measured error.
    error = failure.physical_error
    return min(error, 1 + error / (1e3 + error)) + failure.is_gross_everywhere


@dataclass
class Measurement:
    """A function's largest error among its finite answers.

    Attributes
    ----------
    cases, not_finite : int
        How many answers were measured, and how many of them held NaN or infinity.
    worst_error : float or None
        The largest error that was found, or None if no answer was finite.
    unit, output : str
        The unit of that error, "rad" or "relative", and the output that has it.
    arguments : dict or None
        The input that has the largest error.
    case, where : str
        The name of that input, and the region of the largest errors in words.
    fails : bool
        Whether the largest error is beyond its tolerance.
    notes : list of str
        Further measurements, such as the order of an integrator.
    """

    cases: int = 0
    not_finite: int = 0
    worst_error: float | None = None
    unit: str = ""
    output: str = ""
    arguments: dict[str, Any] | None = None
    case: str = ""
    where: str = ""
    notes: list[str] = field(default_factory=list)
    fails: bool = False


@dataclass
class Finding:
    """The failures that have one cause.

    Attributes
    ----------
    summary : str
        What is wrong, by how much, and where.
    checks : list of str
        The ids of the checks that this finding explains. The first is that of `failure`.
    failure : Failure or None
        The failure that shows the cause best. It is None for a check that passed unexpectedly.
    declaration : str
        A declaration under which the function was seen to pass, or an empty string.
    """

    summary: str
    checks: list[str]
    failure: Failure | None = None
    declaration: str = ""


@dataclass
class Series:
    """Measurements that explain a check: named curves of (x, y) points."""

    title: str
    x_label: str
    y_label: str
    log_x: bool
    curves: dict[str, list[list[float]]]
    scatter: bool = False


@dataclass
class CheckResult:
    """One check: what it is, and how it went.

    Attributes
    ----------
    id, law, equation, catches : str
        The check's entry in the catalogue.
    functions : list of str
        The functions that it needs.
    status : {"pass", "fail", "error", "unsupported", "xfail", "xpass"}
        Its outcome. "error" means that the candidate crashed or timed out.
    reason : str
        Why it is unsupported, or expected to fail.
    cases : int
        How many inputs were tried.
    error_over_tolerance : float or None
        The worst of its comparisons, or None if it compares no numbers.
    seconds : float
        The time that it took.
    failure : Failure or None
        Its most serious failure.
    further_failures : list of Failure
        Its failures of other symptoms, or in other regions.
    measured : Measurement or None
        The largest error among its inputs.
    notes, highlights : list of str
        What else it measured, and those notes that the table of measurements shows.
    warnings : list of str
        Remarks for the verdict's line. None of them is a failure.
    verifies_order : bool
        Whether it measured the claimed order, or a higher one.
    series : list of Series
        Curves for plots.
    certificates : list of dict
        The certificates of the answers of `solve`.
    """

    id: str
    law: str
    equation: str
    catches: str
    functions: list[str]
    status: Status = "error"
    reason: str = ""  # Why it is unsupported, or expected to fail.
    cases: int = 0
    error_over_tolerance: float | None = None  # The worst of all its comparisons.
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    certificates: list[dict[str, Any]] = field(default_factory=list)  # Of `solve`'s answers.
    series: list[Series] = field(default_factory=list)
    failure: Failure | None = None  # The gravest.
    further_failures: list[Failure] = field(default_factory=list)  # Of other symptoms or regions.
    measured: Measurement | None = None
    highlights: list[str] = field(default_factory=list)  # The notes that a summary shows.
    warnings: list[str] = field(default_factory=list)  # For the verdict's line. None is a failure.
    verifies_order: bool = False  # Whether it measured the claimed order, or a higher one.

    @property
    def all_failures(self) -> list[Failure]:
        return [self.failure, *self.further_failures] if self.failure else []

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "CheckResult":
        return replace(
            cls(**data),
            series=[Series(**one) for one in data["series"]],
            failure=Failure.from_json(data["failure"]) if data["failure"] else None,
            further_failures=[Failure.from_json(one) for one in data.get("further_failures", [])],
            measured=Measurement(**data["measured"]) if data.get("measured") else None,
        )


@dataclass
class Results:
    """Of all the checks of a run. It is true if the candidate passed."""

    candidate: str
    declares: dict[str, Any]
    functions: list[str]  # Those that the candidate has.
    absent: list[str]
    profile: str
    seed: int
    seconds: float
    checks: list[CheckResult]
    measured: dict[str, Measurement] = field(default_factory=dict)  # By function.
    findings: list[Finding] = field(default_factory=list)  # Gravest first.
    scope: str = ""  # The claims that narrow the verdict, in words.
    notices: list[str] = field(default_factory=list)

    @property
    def failures(self) -> list[CheckResult]:
        return [check for check in self.checks if check.status in BAD_STATUSES]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def verdict(self) -> Literal["pass", "fail"]:
        return "pass" if self.passed else "fail"

    @property
    def checked(self) -> list[str]:
        """The functions on which a check ran; a selection may leave some out."""
        ran = [check for check in self.checks if check.status != "unsupported"]
        return [name for name in self.functions if any(name in check.functions for check in ran)]

    @property
    def counts(self) -> dict[str, int]:
        return dict(Counter(check.status for check in self.checks))

    def __bool__(self) -> bool:
        return self.passed

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Read a report as `as_json` or `so3check check --json` writes it."""
        known = {one.name: data[one.name] for one in fields(cls) if one.name in data}
        findings = [
            Finding(**one | {"failure": one["failure"] and Failure.from_json(one["failure"])})
            for one in data.get("findings", [])
        ]
        return replace(
            cls(**known),
            checks=[CheckResult.from_json(check) for check in data["checks"]],
            measured={name: Measurement(**one) for name, one in data.get("measured", {}).items()},
            findings=findings,
        )

    def as_json(self) -> dict[str, Any]:
        head = {"format_version": FORMAT_VERSION, "verdict": self.verdict, "counts": self.counts}
        return head | {"checked": self.checked} | asdict(self)
