"""A report does not contradict itself, and its names and numbers can be read."""

import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from so3check.baselines.vectors import ORACLES, read_vectors, readable_name
from so3check.diagnosis.findings import measurements
from so3check.diagnosis.scope import declaration_text
from so3check.functions import FUNCTIONS
from so3check.reports import phrases
from so3check.reports.html import render_html
from so3check.reports.junit import render_junit
from so3check.results import TRUNCATION, Failure, Finding, Measurement
from so3check.runner.run import run_checks
from so3check.runner.settings import resolve
from so3check.testing.trials import Comparison
from tests.plots.samples import report_of, result
from tests.running import write

TOP = {"scheme": "paper", "order": 1, "precision": "float64", "tolerance": None}


def facts(functions, **declares):
    absent = [name for name, one in FUNCTIONS.items() if one.is_of_paper and name not in functions]
    report = replace(report_of(), functions=functions, absent=absent, declares=TOP | declares)
    return phrases.facts(report)


@pytest.mark.parametrize(
    ("functions", "declares", "line"),
    [
        (["propagate"], {"propagate": {"precision": "float32"}}, "precision float32"),
        (["exp", "log"], {"precision": "float32"}, "precision float32"),
        (
            ["exp", "log"],
            {"log": {"precision": "float32"}},
            "precision float64 (exp) and float32 (log)",
        ),
        (
            ["exp", "propagate"],
            {"propagate": {"tolerance": 1e-9}},
            "precision float64, tolerance 1e-09 (propagate)",
        ),
    ],
)
def test_the_declared_values_are_those_of_the_functions(functions, declares, line):
    assert facts(functions, **declares)["declares"] == line


def test_only_an_implementation_of_the_paper_is_told_what_it_lacks():
    assert "absent" in facts(["exp", "relative_attitude"])
    assert "absent" not in facts(["exp", "log", "slerp"])
    assert "absent" not in facts(["step", "propagate"], scheme="generic")


def test_every_report_and_the_progress_count_the_same_checks(tmp_path, monkeypatch):
    write(tmp_path, "m.py", "from reference_impl import log")
    monkeypatch.chdir(tmp_path)
    progress = []
    settings = resolve("principal or inverts_exp or batches", target="m.py", profile="quick")
    report = run_checks(settings, lambda _, *counts: progress.append(counts))
    assert len(report.checks) > 3
    assert progress == [(1, 3), (2, 3), (3, 3)]
    assert phrases.headline(report).endswith("(1 pass, 2 unsupported)")
    page = render_html(report)
    assert "1 pass, 2 unsupported</dd>" in page
    assert "Checks that do not apply (2)" in page
    suite = ElementTree.fromstring(render_junit(report))[0]
    assert (suite.get("tests"), suite.get("skipped")) == ("3", "2")


def test_a_warning_reaches_every_report():
    report = report_of(result("exp.fine", "pass", warnings=["it drifts"]))
    for text in (str(report), render_html(report), render_junit(report)):
        assert "Warning: it drifts." in text


@pytest.mark.parametrize(("status", "where"), [("pass", TRUNCATION), ("fail", "")])
def test_only_a_claim_that_holds_allows_truncation(status, where):
    measured = Measurement(cases=1, worst_error=1e-3, where=TRUNCATION)
    checks = [
        result("propagate.hard_cases", "pass", measured=measured),
        result("propagate.order", status),
    ]
    assert measurements(checks)["propagate"].where == where


@pytest.mark.parametrize(
    ("length", "fact"),
    [
        (1e-3, "its length is 1e-3 instead of 1"),
        (2, "its length is 2 instead of 1"),
        (1 - 3e-7, "its length is below 1 by 3e-7"),
    ],
)
def test_the_length_of_a_quaternion_is_given_plainly(length, fact):
    q = np.array([0.6, 0, 0.8, 0])
    assert FUNCTIONS["to_quaternion"].diagnosis.fact((), (length * q,), (q,)) == fact


def test_an_oracles_residue_is_shown_as_zero_but_a_tiny_answer_is_not():
    assert Comparison.of("v", [1, 1], [-5.7e-62, 1], 1e-14).failure().expected == [0, 1]
    assert Comparison.of("v", [0, 0], [1e-62, 0], 1e-76).failure().expected == [1e-62, 0]


def test_no_stored_case_is_shown_under_a_terse_name():
    names = {readable_name(one.name) for oracle in ORACLES for one in read_vectors(oracle)}
    assert not [name for name in names if re.search(r"\bsample \d|^tonnes|^\S+ apart", name)]
    assert all(readable_name(name) == name for name in names)


def test_the_logarithmic_axis_ends_at_sizes_that_matter():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    from so3check.reports.plots.decades import Decades

    axes, values = figure.subplots(), [0, 1e-150, 1e-30, 1e-16, 1]
    places = Decades(axes.yaxis, values)(values)
    labels = {label.get_position()[1]: label.get_text() for label in axes.get_yticklabels()}
    assert [labels[place] for place in places] == ["0", "≤ 10⁻²⁰", "≤ 10⁻²⁰", "10⁻¹⁶", "1"]


def test_a_suggested_handshake_is_valid_json():
    declares = {"log": {"drift": False, "accuracy": 1e-7}}
    finding = Finding("", ["log.oracle"], Failure("", function="log"))
    finding.declaration = declaration_text(declares, in_python=False)
    first, remark = phrases.finding_details(finding)["declare"].splitlines()
    assert json.loads("{" + first + "}") == {"declares": declares}
    assert remark == "log passes with this."
