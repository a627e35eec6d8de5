"""A summary for a pull request or a job page, and the catalogue for the manual."""

import re
from collections.abc import Sequence

from so3check.reports import phrases
from so3check.results import CheckResult, Results

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def render_markdown(report: Results) -> str:
    facts = "\n".join(
        f"- **{name}:** {_text(line)}" for name, line in phrases.facts(report).items()
    )
    parts = [f"## so3check {_text(phrases.headline(report))}", facts]
    for rank, finding in enumerate(report.findings, 1):
        details = phrases.labelled(phrases.finding_details(finding))
        parts += [f"### {rank}. {_text(finding.summary)}", *([_fenced(details)] if details else [])]
    if measured := [list(map(_text, row)) for row in phrases.measured_rows(report)]:
        parts.append(_table(list(phrases.MEASURED_HEADER), measured))
    rows = [
        [f"`{check.id}`", check.status, phrases.ratio(check), _text(phrases.remarks(check))]
        for check in report.checks
        if check.status != "unsupported"
    ]
    parts.append(_table(["check", "status", "error/tolerance", "notes"], rows))
    return "\n\n".join(parts) + "\n"


def render_catalogue(checks: Sequence[CheckResult]) -> str:
    rows = [[f"`{check.id}`", check.law, check.equation, check.catches] for check in checks]
    return (
        "# Catalogue of checks\n\n"
        "Written by `so3check list --markdown FILE`. Numbers in parentheses are the "
        "paper's equations.\n\n" + _table(["id", "law", "paper", "catches"], rows) + "\n"
    )


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _text(line: str) -> str:
    """Escape all that Markdown would act on, including the marks of links and mentions."""
    escaped = re.sub(r"[\\`*_\[\]|~#!$]|:(?=\S)|(?<=www)\.", r"\\\g<0>", " ".join(line.split()))
    escaped = re.sub("[<>&]", lambda match: _ENTITIES[match[0]], escaped)
    # GitHub links @name and #12 after it has removed backslashes. An invisible joiner stops that.
    return re.sub(r"@(?=\w)|#(?=\d)|(?i:\bGH-)(?=\d)", r"\g<0>&#8288;", escaped)


def _fenced(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{text}\n{fence}"
