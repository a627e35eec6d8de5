"""The pieces of text that all forms of a report share. None is escaped for any markup."""

import textwrap
from collections import Counter
from collections.abc import Collection
from itertools import takewhile
from typing import Any

from so3check.results import CheckResult, Failure, Finding, Measurement, Results
from so3check.text import number, printable

# Besides exp and log. The specs cannot be asked, since they import `reference_impl`, and a program
# that prints a report may have a module of its own with that name.
_OTHER_FUNCTIONS_OF_PAPER = 7

# The JSON report has all the rows of a long table.
MOST_ROWS = 12
MEASURED_HEADER = ("function", "largest error", "cases", "where")
MOST_IDS, MOST_PRINTED_LINES, LINE_WIDTH = 5, 4, 76


def headline(report: Results) -> str:
    """Return the verdict's line."""
    verdict = f"{report.verdict.upper()}{scope(report)}: {printable(report.candidate)}"
    return f"{verdict} ({counts(report)}){warnings(report)}"


def counts(report: Results) -> str:
    by_status = Counter(check.status for check in relevant_checks(report))
    return ", ".join(f"{count} {status}" for status, count in sorted(by_status.items()))


def warnings(report: Results) -> str:
    """Return the end of the verdict's line. Beside a failure, a warning would only distract."""
    texts = [text for check in report.checks for text in check.warnings if report.passed]
    return f". Warning: {'; '.join(texts)}." if texts else ""


def is_about(check_id: str, functions: Collection[str]) -> bool:
    """Whether a check is about one of these functions, or about every candidate."""
    return check_id.partition(".")[0] in (*functions, "contract")


def relevant_checks(report: Results) -> list[CheckResult]:
    """Return the checks that a report counts: not those of functions that the candidate lacks."""
    return [
        check
        for check in report.checks
        if check.status != "unsupported" or is_about(check.id, report.functions)
    ]


def scope(report: Results) -> str:
    """Return the claims that narrow the verdict, as they follow the word PASS or FAIL."""
    return f"{' ' if report.passed else ', judged '}{report.scope}" if report.scope else ""


def facts(report: Results) -> dict[str, str]:
    """Return the lines under the verdict: what was claimed, and what was covered."""
    # The verdict's own line has the further claims.
    has_scheme = "step" in report.functions or report.declares.get("scheme", "paper") != "paper"
    claims = [f"{key} {report.declares[key]}" for key in ("scheme", "order") if has_scheme]
    claims += filter(None, (_declared(report, key) for key in ("precision", "tolerance")))
    # A library of rotations, or a simulator, does not set out to implement the paper.
    has_dynamics = len(set(report.absent) - {"exp", "log"}) < _OTHER_FUNCTIONS_OF_PAPER
    is_of_paper = has_dynamics and report.declares.get("scheme") != "generic"
    unselected = [name for name in report.functions if name not in report.checked]
    contract = [check.id for check in report.checks if not check.functions]
    lines = {
        "declares": ", ".join(claims),
        "checked": ", ".join(report.checked or contract) or "none",
        "absent": (", ".join(report.absent) or "none") if is_of_paper else "",
        "not selected": ", ".join(unselected),
        "notice": printable("; ".join(report.notices)),
        "run": f"profile {report.profile}, seed {report.seed}, {report.seconds:.1f} s",
    }
    return {name: line for name, line in lines.items() if line}


def _declared(report: Results, key: str) -> str:
    """Describe a claim that may stand at the top level or under the name of each function."""
    holders: dict[Any, list[str]] = {}
    for name in report.functions:
        value = report.declares.get(name, {}).get(key, report.declares.get(key))
        holders.setdefault(value, []).append(name)
    values = [
        f"{value} ({', '.join(names)})" if len(holders) > 1 else str(value)
        for value, names in holders.items()
        if value
    ]
    return f"{key} {' and '.join(values)}" if values else ""


def measured_rows(report: Results) -> list[list[str]]:
    return [
        [
            name,
            largest_error(one),
            str(one.cases),
            "; ".join(filter(None, [place(one), *one.notes])),
        ]
        for name, one in report.measured.items()
    ]


def ratio(check: CheckResult) -> str:
    return "" if check.error_over_tolerance is None else f"{check.error_over_tolerance:.2g}"


def remarks(check: CheckResult) -> str:
    return printable("; ".join(filter(None, [check.reason, *check.notes])))


def summary(check: CheckResult) -> str:
    """One line on a check that did not pass."""
    if check.status == "xpass":
        return unexpected_pass(check)
    return printable(check.failure.message if check.failure else check.reason).partition("\n")[0]


def details(check: CheckResult) -> dict[str, str]:
    """All that is known of a failure, in the order in which to read it."""
    failure = check.failure
    if failure is None:
        return {"law": check.law, "problem": summary(check)}
    return {"law": check.law, "problem": printable(failure.message)} | _evidence(failure, False)


def finding_details(finding: Finding, brief: bool = False) -> dict[str, str]:
    """What stands under a finding's sentence."""
    parts = _evidence(finding.failure, brief) if finding.failure else {}
    parts.pop("error", None)
    others = finding.checks[1:]
    if brief and len(others) > MOST_IDS + 1:
        others = [*others[:MOST_IDS], f"and {len(others) - MOST_IDS} more"]
    name = finding.failure.function if finding.failure else ""
    # JSON has no comments, so the remark on a handshake stands on a line of its own.
    before = "  # " if finding.declaration.startswith("DECLARES") else "\n"
    declare = finding.declaration and f"{finding.declaration}{before}{name} passes with this."
    rest = {"declare": declare, "replay": parts.pop("replay", ""), "also fails": ", ".join(others)}
    return parts | {name: text for name, text in rest.items() if text}


def _evidence(failure: Failure, brief: bool) -> dict[str, str]:
    calls, simplest = failure.calls, failure.simplest
    calls = calls[-2 if brief else -MOST_ROWS :]
    parts = {
        "likely": "\n".join(failure.hints),
        "observed": "\n".join(failure.observations),
        "advice": "\n".join(failure.advice),
        "case": failure.case or "",
        "input": "\n".join(map(call_text, calls)),
        "expected": "" if failure.expected is None else value_text(failure.expected),
        "got": "" if failure.got is None else value_text(failure.got),
        "error": _error_text(failure.error, failure.tolerance),
        "simplest": _simplest_text(simplest) if simplest else "",
        "traceback": _last_lines(failure.traceback, brief),
        "printed": _last_lines(failure.output, brief),
        "replay": failure.replay,
    }
    return {name: printable(text) for name, text in parts.items() if text}


def _simplest_text(failure: Failure) -> str:
    error = failure.physical_error
    remarks = [failure.case, None if error is None else f"off by {size(error, failure.unit)}"]
    return "\n".join(filter(None, [": ".join(filter(None, remarks)), call_text(failure.calls[-1])]))


def _last_lines(text: str, brief: bool) -> str:
    """Return the text, or if `brief` the few lines of it that say most."""
    lines = text.rstrip().split("\n")
    if not brief:
        return "\n".join(lines)
    # The stack of a crash or a hang begins with its innermost frame, unlike a traceback.
    stacks = [k for k, line in enumerate(lines) if line.endswith("(most recent call first):")]
    if not stacks:
        return "\n".join(lines[-MOST_PRINTED_LINES:])
    start = next((k for k in stacks if lines[k].startswith("Current thread")), stacks[-1])
    frames = takewhile(lambda line: line.startswith("  File "), lines[start + 1 :])
    theirs = [frame for frame in frames if 'worker.py", line' not in frame]
    return "\n".join(["The innermost calls come first:", *theirs[:MOST_PRINTED_LINES]])


def details_text(check: CheckResult) -> str:
    return labelled(details(check))


def labelled(parts: dict[str, str]) -> str:
    """Every line is indented, so that a candidate's text cannot pass for the report's own."""
    return "\n".join(
        f"  {name:<11}" + textwrap.indent(text, " " * 13, lambda _: True)[13:]
        for name, text in parts.items()
    )


def call_text(call: dict[str, Any]) -> str:
    """The call with every digit of its arguments. `Body` is `reference_impl.Body`."""
    return _bracketed(f"{call['function']}(", _arguments_text(call["arguments"]), ")")


def value_text(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], list):
        return _bracketed("[", _shortened([repr(row) for row in value]), "]")
    return str(value)


def _arguments_text(arguments: dict[str, Any]) -> list[str]:
    texts = []
    for name, value in arguments.items():
        if isinstance(value, dict):
            texts.append(_bracketed(f"{name}=Body(", _arguments_text(value), ")"))
        else:
            texts.append(
                _bracketed(
                    f"{name}=", [repr(value) if isinstance(value, str) else value_text(value)], ""
                )
            )
    return texts


def _bracketed(opening: str, parts: list[str], closing: str) -> str:
    """As many parts to a line as fit."""
    lines = parts[:1]
    for part in parts[1:]:
        if "\n" in lines[-1] + part or len(opening + lines[-1] + part) > LINE_WIDTH:
            lines.append(part)
        else:
            lines[-1] += f", {part}"
    return opening + textwrap.indent(",\n".join(lines), " " * len(opening)).lstrip() + closing


def _shortened(rows: list[str]) -> list[str]:
    if len(rows) <= MOST_ROWS:
        return rows
    return [*rows[:3], f"… ({len(rows)} rows in all)", rows[-1]]


def _error_text(error: float | None, tolerance: float | None) -> str:
    if error is None or tolerance is None:
        return ""
    times = f"{error / tolerance:.3g} × the" if tolerance else "above the"
    return f"{error:.3g}, which is {times} tolerance of {tolerance:.3g}"


def finding(check: CheckResult, failure: Failure) -> str:
    name, where = failure.function, f" {failure.where}" if failure.where else ""
    message = failure.message.partition("\n")[0]
    if check.id.endswith(".drifted"):
        where += ", for a matrix slightly off SO(3)"
    match failure.symptom:
        case _ if not failure.calls:
            text = message
        case "wrong" if failure.physical_error is not None:
            output = f" in {failure.output_name}" if failure.output_name else ""
            text = f"{name} is off by {size(failure.physical_error, failure.unit)}{output}{where}"
        case "wrong":
            text = f"{name} breaks a law{where}: {message}"
        case "order":
            return f"{name} is of {failure.fact}."
        case "long way":
            text = f"{name} returns the right rotation, but the long way round"
        case "not finite":
            text = f"{name} returns NaN or infinity{where}"
        case "refusal":
            text = f"{name} raises an error{where}: {message.partition('has an answer: ')[2]}"
        case "stateful":
            text = f"The answers of {name} depend on earlier calls"
        case "hang":
            text = f"{name} hangs{where}: it {message.partition('the candidate ')[2]}"
        case "crash":
            text = f"{name} crashes{where}: it {message.partition('the candidate ')[2]}"
        case _:
            text = message
    if failure.fact:  # A fact that begins with a capital is a sentence of its own.
        text += f"{'.' if failure.fact[0].isupper() else ':'} {failure.fact}"
    return printable(_clipped(text).rstrip(".") + ".")


def unexpected_pass(check: CheckResult) -> str:
    return printable(f"passed, but is listed as an expected failure: {check.reason}")


def size(error: float, unit: str) -> str:
    return f"{number(error)} rad" if unit == "rad" else f"{number(error)} (relative)"


def largest_error(measured: Measurement) -> str:
    if measured.worst_error is None:
        return "no answer" if measured.cases else "not measured"
    return size(measured.worst_error, measured.unit)


def place(measured: Measurement) -> str:
    """Where the largest errors lie, and the name of the worst input."""
    case = f"worst: {measured.case}" if measured.case and measured.worst_error else ""
    not_finite = f"{measured.not_finite} not finite" if measured.not_finite else ""
    return "; ".join(
        filter(None, [not_finite, measured.where if measured.worst_error else "", case])
    )


def _clipped(text: str, length: int = 300) -> str:
    return text if len(text) <= length else f"{text[:length]}…"
