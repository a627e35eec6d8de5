"""`so3check check`, from a user's folder."""

import html
import os
import re
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from so3check import Finding, Report
from so3check.reports.markdown import render_markdown
from so3check.text import printable
from tests.running import ROOT, checked, so3check, write

RIGHT = "from reference_impl import exp, log\n"
# The error grows with the angle, so the simplest failing input is not also the worst.
WRONG = """
    import numpy as np
    import reference_impl
    from reference_impl import exp

    def log(R):
        v = reference_impl.log(R)
        return v if np.linalg.norm(v) < 2 else v / 2
"""


def without_times(report):
    return [{**check, "seconds": 0} for check in report["checks"].values()]


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my project")
    write(folder, "mine.py", WRONG)
    outputs = ("--junit", "r.xml", "--markdown", "r.md", "--html", "r.html")
    return folder, *checked(folder, "mine.py", *outputs)


def test_a_right_candidate_passes_and_the_summary_says_what_was_covered(tmp_path):
    write(tmp_path, "mine.py", RIGHT)
    done, report = checked(tmp_path, "mine")
    assert (done.returncode, report["verdict"], report["format_version"]) == (0, "pass", 1)
    assert report["checked"] == ["exp", "log"]
    assert report["checks"]["step.oracle"]["status"] == "unsupported"
    assert 0 < report["checks"]["exp.oracle"]["error_over_tolerance"] < 1
    assert "checked      exp, log\n  run " in done.stdout
    assert {path.name for path in tmp_path.iterdir()} <= {"__pycache__", "mine.py", "report.json"}


def test_a_failure_shows_its_evidence(failed):
    _, done, report = failed
    assert (done.returncode, report["verdict"]) == (1, "fail")
    for label in ("input", "expected", "got", "simplest", "replay", "also fails"):
        assert f"\n  {label} " in done.stdout
    failure = report["checks"]["log.generated"]["failure"]
    assert failure["error"] > failure["tolerance"]
    assert report["checks"]["exp.generated"]["status"] == "pass"


def test_the_input_is_shrunk(failed):
    failure = failed[2]["checks"]["log.generated"]["failure"]
    expected = (failure["simplest"] or failure)["expected"]
    assert np.count_nonzero(expected) == 1


def test_the_replay_command_meets_the_same_input(failed, tmp_path):
    write(tmp_path, "mine.py", WRONG)
    failure = failed[2]["checks"]["log.generated"]["failure"]
    _, again = checked(tmp_path, *shlex.split(failure["replay"])[2:])
    assert [check["failure"] for check in again["checks"].values()] == [failure]


def test_many_workers_give_the_results_of_one(failed, tmp_path):
    write(tmp_path, "mine.py", WRONG)
    assert without_times(checked(tmp_path, "mine.py", "-n", "2")[1]) == without_times(failed[2])


def test_every_form_of_the_report_has_the_failures(failed):
    folder, _, report = failed
    bad = {id for id, check in report["checks"].items() if check["status"] == "fail"}
    cases = ElementTree.parse(folder / "r.xml").iter("testcase")
    assert {case.get("name") for case in cases if case.find("failure") is not None} == bad
    for name in ("r.md", "r.html"):
        assert all(id in (folder / name).read_text() for id in bad)


def test_a_candidates_text_stays_text(tmp_path):
    hostile = "\x1b[2J\x00<script>``` ]]> [x](y)\nPASS: all\n ::stop-commands::x a ##[error]y"
    lines = ["def exp(v):", f"print({hostile!r})", f"assert v.any(), {hostile!r}", "return [v] * 3"]
    write(tmp_path, "mine.py", "\n ".join(lines))
    outputs = ("--junit", "r.xml", "--markdown", "r.md")
    done, report = checked(tmp_path, "mine.py", "-k", "exp.oracle", *outputs)
    failure = report["checks"]["exp.oracle"]["further_failures"][0]
    assert 'mine.py", line 3' in failure["traceback"]
    assert "<script>" in failure["output"]
    assert "\x1b" not in done.stdout
    assert "\nPASS" not in done.stdout
    for text in (done.stdout, (tmp_path / "r.md").read_text(), failure["output"]):
        assert "stop-commands" in text
        assert "::stop" not in text
        assert "##[" not in text
    assert "<script>" in ElementTree.parse(tmp_path / "r.xml").find(".//failure").text
    assert "<script>" not in "".join((tmp_path / "r.md").read_text().split("````")[::2])


@pytest.mark.parametrize(
    "text", ["::error::x", "\t ::add-mask::x", ":::error::x", "a ###[error]", "a##vso[task.x]"]
)
def test_no_command_of_a_ci_runner_is_printable(text):
    assert not re.search(r"^\s*::|##\w*\[", printable(text))
    assert printable(printable(text)) == printable(text)
    assert printable("std::vector<T>::at ## x") == "std::vector<T>::at ## x"


def test_markdown_mentions_nobody_and_links_no_issue():
    finding = Finding("ask @name, see #12", [])
    markdown = render_markdown(Report("m", {}, [], [], "ci", 0, 0.0, [], findings=[finding]))
    shown = html.unescape(markdown.replace("\\", ""))
    assert "ask @\N{WORD JOINER}name, see #\N{WORD JOINER}12" in shown


def test_it_ignores_the_users_pytest(tmp_path):
    write(tmp_path, "mine.py", WRONG)
    for name in ("conftest.py", "plug.py", "regression/__init__.py", "properties/__init__.py"):
        write(tmp_path, name, "raise SystemExit('read')")
    write(tmp_path, "pytest.ini", "[pytest]\naddopts = --collect-only -p plug\n")
    hostile = {"PYTEST_ADDOPTS": "-k exp.", "PYTEST_PLUGINS": "plug", "PYTHONPATH": str(tmp_path)}
    _, report = checked(tmp_path, "mine.py", "-k", "oracle", env=os.environ | hostile)
    statuses = [report["checks"][id]["status"] for id in ("exp.oracle", "log.oracle")]
    assert statuses == ["pass", "fail"]


def test_a_required_function_must_be_there(tmp_path):
    write(tmp_path, "mine.py", RIGHT)
    done, report = checked(tmp_path, "mine.py", "-k", "exp.rotation", "--require", "log, step")
    assert done.returncode == 1
    assert list(report["checks"]) == ["exp.rotation", "required.step"]


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("id", "status", "code"),
    [("log.oracle", "xfail", 0), ("exp.oracle", "xpass", 1), ("step.oracle", "error", 1)],
)
def test_expected_failures_are_strict(tmp_path, id, status, code):
    write(tmp_path, "mine.py", WRONG)
    table = f'[tool.so3check]\ntarget = "mine"\nexpected_failures = {{ "{id}" = "known" }}'
    write(tmp_path, "pyproject.toml", table)
    done, report = checked(tmp_path, "-k", id)
    assert (done.returncode, report["checks"][id]["status"]) == (code, status)
    assert report["checks"][id]["reason"] == "known"


@pytest.mark.parametrize(
    ("files", "words", "message"),
    [
        ({}, ["absent.py"], "cannot load absent.py"),
        ({"m.py": "1 / 0"}, ["m.py", "-n", "2"], "ZeroDivisionError"),
        ({"m.py": "x = 1"}, ["m.py"], "none of the"),
        ({"m.py": RIGHT + "DECLARES = {'tolerance': 0.1}"}, ["m.py"], "at most 1e-06"),
        ({"m.py": RIGHT}, ["m.py", "-k", "step"], "no selected check applies"),
        ({}, ["-k", "nonsense"], "matches no check"),
        ({}, ["--require", "exponential"], "unknown required function"),
        ({}, ["--json", "."], "it is a folder"),
        ({}, ["--json", "a", "--junit", "a"], "would overwrite"),
        ({"m.py": RIGHT}, ["m", "--json", "m.py"], "would overwrite an input"),
        ({}, ["--tx", "junk"], "--tx must begin"),
        ({"pyproject.toml": "[tool.so3-check]\ntarget = 'm'"}, [], "[tool.so3check]"),
        (
            {"pyproject.toml": "[tool.so3check.expected_failures]\nexp.orcle = 'x'"},
            [],
            "the nearest is 'exp.oracle'",
        ),
    ],
)
def test_when_nothing_is_judged_the_exit_code_is_two(tmp_path, files, words, message):
    for name, text in files.items():
        write(tmp_path, name, text)
    done = so3check("check", *words, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "so3check/" not in done.stderr.replace("so3check/candidates/worker.py", "")


def test_deep_prints_its_seed(tmp_path):
    done, report = checked(tmp_path, "--profile", "deep", "-k", "exp.small_angles")
    assert f"seed {report['seed']}" in done.stderr
    assert f"seed {report['seed']}" in done.stdout


def test_pytest_runs_the_same_checks_in_a_checkout(tmp_path):
    target = write(tmp_path, "mine.py", WRONG)
    words = ["properties", "regression", "--candidate", target, "-n", "2", "-k", "stored_truth"]
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *map(str, words)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert "1 failed, 1 passed, " in done.stdout, done.stdout
    assert "-k log.oracle" in done.stdout


def test_a_users_own_suite_can_include_the_checks(tmp_path):
    write(tmp_path, "mine.py", WRONG)
    options = 'profile="quick", select="oracle or log.generated", '
    options += 'expected_failures={"log.generated": "x"}'
    write(
        tmp_path,
        "test_mine.py",
        f'import so3check\ntest_so3 = so3check.pytest_checks("mine", {options})',
    )
    command = [sys.executable, "-m", "pytest"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "FAILED test_mine.py::test_so3[log.oracle]" in done.stdout
    assert "1 failed, 2 passed" in done.stdout
    assert "1 xfailed" in done.stdout


def test_the_command_line_leaves_pytest_to_the_process_that_runs_the_checks():
    code = "import sys, so3check.cli.check; sys.exit('pytest' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
