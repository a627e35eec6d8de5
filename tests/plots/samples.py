"""Manoeuvres and reports to draw."""

import sys

import numpy as np

from reference_impl import BODIES, Problem
from reference_impl.so3 import exp
from so3check.reports.terminal import Report
from so3check.results import CheckResult, Failure, Series

HOSTILE = "</pre></title><img src=x id=planted><script>document.title=1</script>\"'&amp; $\\x^$"
# The fields of `failed_report` that hold it, each marked with its name.
HOSTILE_FIELDS = ("name", "message", "case", "got", "hint", "traceback", "output", "replay", "note")


def turning(turn, N=10, body=BODIES["B"]):
    """A problem, some controls, and attitudes from I to exp(turn). No dynamics joins them."""
    R = exp(np.linspace(0, turn, N + 1))
    problem = Problem(body, 1 / N, N, np.eye(3), np.zeros(3), R[-1], np.zeros(3))
    return problem, np.random.default_rng(0).normal(size=(N, 3)), R


def result(id, status, **fields):
    return CheckResult(id, f"The law of {id}.", "", "", [id.partition(".")[0]], status, **fields)


def report_of(*checks, candidate="mine.py"):
    declares = {"scheme": "generic", "order": 4}
    return Report(candidate, declares, ["exp", "log"], ["step"], "quick", 7, 1.0, list(checks))


def failed_report():
    """Every status, a plot with the extremes of a float, and a candidate that writes markup."""
    text = {name: f"{name}:{HOSTILE}" for name in HOSTILE_FIELDS}
    failure = Failure(
        text["message"] + "w" * 500,
        calls=[{"function": "exp", "arguments": {"v": [0.1, 0.25, 1e-300]}}],
        case=text["case"],
        expected=[1.0, 2.0],
        got=text["got"],
        error=1.0,
        tolerance=1e-3,
        hints=[text["hint"]],
        traceback=text["traceback"],
        output=text["output"] + "\x1b[2J\x00\u202e\ud800" + "W" * 5000,
        replay=text["replay"],
    )
    points = [[0.0, 0.0], [5e-324, 5e-324], [1.0, 1e300], [3.0, sys.float_info.max]]
    series = Series("Errors", "radians", "error", True, {"a": points, "b": []}, True)
    return report_of(
        result("exp.fine", "pass", error_over_tolerance=0.01, notes=[text["note"]]),
        result("log.known", "xfail", reason="a known fault", failure=Failure("as ever")),
        result("log.wrong", "fail", error_over_tolerance=1e3, failure=failure, series=[series]),
        result("log.mended", "xpass", reason="an old fault", error_over_tolerance=0.0),
        result("exp.crash", "error", failure=Failure("it died")),
        result("log.batches", "unsupported", reason="it takes no stacks"),
        candidate=text["name"] + "n" * 200,
    )
