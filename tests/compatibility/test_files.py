"""Files of the releases still open and run, and what they wrote is still written."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from so3check import CheckResult, Report
from tests.running import checked, so3check

# The keys of these tables are a run's findings, not part of the format.
FREE_KEYS = ("counts", "arguments", "curves", "claim")


@pytest.fixture
def folder(release, tmp_path):
    return shutil.copytree(release, tmp_path / "released")


def read(path):
    return json.loads(path.read_text("utf-8"))


def written(folder, *words, code=0):
    path = folder / "today.json"
    done = so3check(*words, "--json", path, cwd=folder)
    assert done.returncode == code, done.stdout + done.stderr
    return read(path)


def assert_keeps_keys_and_types(old, new, place="the file"):
    if old is None:  # The format says "null, or …".
        return
    assert type(new) is type(old), place
    if isinstance(old, dict) and not place.endswith(FREE_KEYS):
        for key, value in old.items():
            assert key in new, f"{place} has lost {key}"
            assert_keeps_keys_and_types(value, new[key], f"{place}.{key}")
    elif isinstance(old, list) and old and new:
        assert_keeps_keys_and_types(old[0], new[0], f"{place}[0]")


def assert_is_the_same_report(old, new):
    assert_keeps_keys_and_types(old, new)
    for key in ("format_version", "verdict", "candidate", "functions", "absent", "profile", "seed"):
        assert new[key] == old[key]
    checks = {check["id"]: check for check in new["checks"]}
    for check in old["checks"]:
        assert checks[check["id"]]["status"] == check["status"]
        assert_keeps_keys_and_types(check, checks[check["id"]], check["id"])


def selection(report):
    return "-k", " or ".join(check["id"] for check in report["checks"])


def test_the_problem_has_the_same_solution(folder):
    old, new = read(folder / "solution.json"), written(folder, "solve", "problem.toml")
    assert_keeps_keys_and_types(old, new)
    assert new["verdict"] == old["verdict"]
    # The solver stops at a terminal error near 1e-13, and this problem amplifies it sixfold.
    np.testing.assert_allclose(new["u"], old["u"], rtol=0, atol=1e-10, equal_nan=False)


@pytest.mark.parametrize("problem", ["problem.toml", "solved.json"])
def test_the_controls_have_the_same_certificate(folder, problem):
    (folder / "solved.json").write_text(json.dumps(read(folder / "solution.json")["problem"]))
    old = read(folder / "certificate.json")
    new = written(folder, "certify", problem, "controls.csv")
    assert_keeps_keys_and_types(old, new)
    assert new["verdict"] == old["verdict"] == "minimum"
    assert new["cost"] == pytest.approx(old["cost"], rel=1e-13)  # A sum of 200 terms.


def test_the_baseline_is_read_and_compared(folder):
    done = so3check("baselines", "relative_attitude", "--folder", "baselines", cwd=folder)
    assert done.returncode == 0, done.stderr
    change = done.stdout.split("relative_attitude.json")[1].strip()
    assert change == "none" or "answers changed" in change


def test_the_settings_give_the_same_failing_report(folder):
    old = read(folder / "failing_report.json")
    assert_is_the_same_report(old, written(folder / "project", "check", *selection(old), code=1))


def test_the_reference_gives_the_same_report(folder):
    old = read(folder / "reference_report.json")
    assert_is_the_same_report(old, written(folder, "check", "--profile", "quick", *selection(old)))


@pytest.mark.parametrize("name", ["failing_report.json", "reference_report.json"])
def test_a_report_is_still_loaded(release, name):
    old = read(release / name)
    report = Report.from_json(old)
    assert report.checks == [CheckResult.from_json(check) for check in old["checks"]]
    assert Report(**vars(report)) == report
    assert (report.verdict, report.counts) == (old["verdict"], old["counts"])
    assert_is_the_same_report(old, report.as_json())
    assert old["verdict"].upper() in str(report)


def assert_passes(folder, *candidate):
    done, report = checked(folder, *candidate, "-k", "exp.oracle or log.oracle")
    assert done.returncode == 0, done.stdout
    assert report["checked"] == ["exp", "log"]


def test_the_python_starter_passes(folder):
    assert_passes(folder, "./python/candidate.py")


@pytest.mark.heavy
def test_the_cpp_starter_passes(folder, need):
    need(shutil.which("c++"), "a C++ compiler")
    subprocess.run(
        ["c++", "-std=c++17", "-o", "adapter", "cpp/adapter.cpp"], cwd=folder, check=True
    )
    assert_passes(folder, "--command", "./adapter")


@pytest.mark.heavy
def test_the_octave_starter_passes(folder, need):
    need(shutil.which("octave-cli"), "Octave")
    assert_passes(folder, "--command", "octave-cli -qfH ./octave/adapter.m")
