"""A report for the terminal: the findings, what was measured, and last the verdict."""

from so3check.reports import phrases
from so3check.results import Finding, Results
from so3check.text import printable, table

# The findings and the verdict are to fit on one screen, and a pass on part of one.
MOST_LINES, MOST_LINES_OF_A_PASS = 60, 20
# What a finding keeps as room gets short.
_TIERS = (
    None,
    ("likely", "observed", "input", "declare", "replay", "also fails"),
    ("likely", "declare", "replay"),
)


def render_report(report: Results, verbose: bool = False) -> str:
    facts = [f"  {name:<13}{line}" for name, line in phrases.facts(report).items()]
    verdict = "\n".join([phrases.headline(report), *facts])
    room = (MOST_LINES_OF_A_PASS if report.passed else MOST_LINES) - len(facts) - 2
    ending = [*_measurements(report, room if report.passed else 12, verbose), verdict]
    if verbose:
        findings = [_finding(k, one, None) for k, one in enumerate(report.findings, 1)]
        return "\n\n".join([_checks(report), *_failures(report), *findings, *ending])

    # The gravest keep the most: the last one that can give something up does so first.
    tiers = [0] * len(report.findings)
    while True:
        findings = [_finding(k + 1, one, _TIERS[tiers[k]]) for k, one in enumerate(report.findings)]
        text = "\n\n".join([*findings, *ending])
        shortenable = [k for k in range(1, len(tiers)) if tiers[k] < len(_TIERS) - 1]
        shortenable = shortenable or [0] * (tiers[:1] == [0])
        if text.count("\n") < MOST_LINES or not shortenable:
            return text
        tiers[min(shortenable, key=lambda k: (tiers[k], -k))] += 1


def _finding(rank: int, finding: Finding, kept: tuple[str, ...] | None) -> str:
    parts = phrases.finding_details(finding, brief=True)
    shown = {name: text for name, text in parts.items() if kept is None or name in kept}
    return f"{rank}. {finding.summary}\n{phrases.labelled(shown)}".rstrip()


def _measurements(report: Results, room: int, verbose: bool) -> list[str]:
    """Where there are too many rows, the functions that are right to round-off share one."""
    measured = dict(report.measured)
    rows_needed = 2 + sum(1 + len(one.notes) for one in measured.values())
    shared = []
    if rows_needed > room and not verbose:
        failing = {name for check in report.failures for name in check.functions}
        plain = [name for name, one in measured.items() if not one.notes and name not in failing]
        plain.sort(key=lambda name: measured[name].worst_error or 0)
        shared = [measured.pop(name) for name in plain[: rows_needed - room + 1]]
    rows = []
    for name, one in measured.items():
        rows.append([name, phrases.largest_error(one), str(one.cases), phrases.place(one)])
        rows += [["", "", "", note] for note in one.notes]
    if shared:
        largest, cases = phrases.largest_error(shared[-1]), sum(one.cases for one in shared)
        rows.append([f"{len(shared)} others", largest, str(cases), "-v lists each"])
    return [printable(table(phrases.MEASURED_HEADER, rows))] if rows else []


def _checks(report: Results) -> str:
    rows = [
        [check.id, check.status, str(check.cases), phrases.ratio(check), phrases.remarks(check)]
        for check in phrases.relevant_checks(report)
    ]
    return table(["check", "status", "cases", "error/tolerance", "notes"], rows)


def _failures(report: Results) -> list[str]:
    return [f"{c.status.upper()} {c.id}\n{phrases.details_text(c)}" for c in report.failures]


class Report(Results):
    """The results of a run. It is true if the candidate passed, and prints as the command does.

    Attributes
    ----------
    passed : bool
        Whether every check that ran had an acceptable outcome.
    verdict : {"pass", "fail"}
        The same as a word.
    findings : list of Finding
        The failures, grouped by cause. The most serious comes first.
    measured : dict of str to Measurement
        The largest error of each function.
    checks, failures : list of CheckResult
        All the selected checks, and those that fail the run.
    counts : dict of str to int
        How many checks have each status.
    candidate : str
        The candidate's name.
    declares : dict
        The candidate's claims.
    scope : str
        The claims that narrow the verdict, in words.
    functions, checked, absent : list of str
        The functions that the candidate has, those on which a check ran, and those that it lacks.
    notices : list of str
        Remarks on the candidate, such as a function that it has and does not declare.
    profile : str
        The profile of the run.
    seed : int
        The seed of its generated inputs.
    seconds : float
        The time that it took.
    """

    def __str__(self) -> str:
        return render_report(self)
