"""JUnit XML, as CI servers read it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from so3check.reports import phrases
from so3check.results import Results

Outcome = Literal["failure", "error", "skipped"]
_OUTCOMES: dict[str, Outcome] = {
    "fail": "failure",
    "xpass": "failure",
    "error": "error",
    "unsupported": "skipped",
    "xfail": "skipped",
}


class Case(NamedTuple):
    """One test case. Its text must be printable: XML cannot hold control codes."""

    name: str
    outcome: Outcome | None
    message: str = ""
    details: str = ""
    seconds: float = 0.0


def render_junit(report: Results) -> str:
    cases = []
    for check in phrases.relevant_checks(report):
        outcome = _OUTCOMES.get(check.status)
        if outcome in ("failure", "error"):
            message, details = phrases.summary(check), phrases.details_text(check)
        else:
            message, details = phrases.remarks(check), ""
        cases.append(Case(check.id, outcome, message, details, check.seconds))
    return render_cases(
        "so3check", cases, {"verdict": phrases.headline(report)} | phrases.facts(report)
    )


def render_cases(name: str, cases: Sequence[Case], properties: dict[str, str]) -> str:
    outcomes = [case.outcome for case in cases]
    totals = {
        "name": name,
        "tests": str(len(cases)),
        "failures": str(outcomes.count("failure")),
        "errors": str(outcomes.count("error")),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    # Jenkins' schema, junit-10.xsd, allows `skipped` on a suite but not on the root.
    suite = ElementTree.SubElement(
        root, "testsuite", totals, skipped=str(outcomes.count("skipped"))
    )
    listed = ElementTree.SubElement(suite, "properties")
    for key, value in properties.items():
        ElementTree.SubElement(listed, "property", name=key, value=value)
    for case in cases:
        element = ElementTree.SubElement(
            suite, "testcase", classname=name, name=case.name, time=f"{case.seconds:.3f}"
        )
        if case.outcome:
            ElementTree.SubElement(element, case.outcome, message=case.message).text = case.details
        elif case.message:
            ElementTree.SubElement(element, "system-out").text = case.message
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
