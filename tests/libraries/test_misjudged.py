"""Faults that really happen get the right verdict and the right first finding."""

import re

import numpy as np
import pytest

from so3check.candidates.connection import Connection
from so3check.candidates.errors import CandidateError
from so3check.candidates.launch import Launch
from so3check.functions import FUNCTIONS
from tests.running import ROOT, checked, so3check, write

MODULE = ROOT / "tests/libraries/misjudged.py"


def only_finding(folder, name, *words):
    done, report = checked(folder, f"{MODULE}:{name}", *words)
    assert done.returncode == 1
    assert len(done.stdout.splitlines()) <= 60
    (finding,) = report["findings"]
    failed = {id for id, check in report["checks"].items() if check["failure"]}
    assert set(finding["checks"]) == failed
    assert finding["summary"] in done.stdout
    assert re.search(r"\n  (likely|observed|advice) ", done.stdout)
    return finding, report


def answers_afresh(name, calls):
    """Make the calls in a new process, and return each one's answer, or None."""
    answers = []
    with Connection(Launch(f"{MODULE}:{name}")) as candidate:
        for call in calls:
            arguments = FUNCTIONS[call["function"]].decode_arguments(call["arguments"])
            try:
                answers.append(candidate.call(call["function"], *arguments))
            except CandidateError:
                answers.append(None)
    return answers


def test_a_log_that_is_wrong_only_off_so3_fails(tmp_path):
    finding, _ = only_finding(tmp_path, "zero_below_trace")
    assert finding["checks"] == ["log.drifted"]
    assert "off by 3.1 rad" in finding["summary"]
    assert finding["declaration"] == 'DECLARES = {"log": {"drift": False}}'


@pytest.mark.heavy
def test_zero_over_zero_at_rest_is_one_finding(tmp_path):
    finding, report = only_finding(tmp_path, "nan_at_rest")
    assert finding["summary"] == "relative_attitude returns NaN or infinity at rest."
    assert "0/0" in finding["failure"]["advice"][0]
    assert not finding["declaration"]
    measured = report["measured"]["step"]
    assert 0 < measured["not_finite"] < measured["cases"]
    assert measured["worst_error"] < 1e-12


@pytest.mark.heavy
def test_a_hang_is_one_finding_and_the_other_checks_go_on(tmp_path):
    finding, report = only_finding(tmp_path, "hangs_on_large_momentum", "--timeout", "2")
    assert finding["summary"].startswith("relative_attitude hangs")
    assert report["counts"]["pass"] > 5 * report["counts"]["error"]
    for id in finding["checks"]:
        hung = report["checks"][id]["failure"]["calls"][-1]  # A law may have had an answer first.
        assert np.linalg.norm(hung["arguments"]["Pi"]) > 1e4


def test_an_undefined_name_is_a_broken_adapter(tmp_path):
    done = so3check("check", f"{MODULE}:undefined_name", "-k", "no_solution", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert 'misjudged.py", line' in done.stderr
    assert "NameError" in done.stderr


@pytest.mark.heavy
@pytest.mark.parametrize(
    "name",
    [
        "warm_start_wrong",
        *(pytest.param(f"warm_start_{how}", marks=pytest.mark.heavy) for how in ("nan", "refuses")),
    ],
)
def test_a_spoiled_warm_start_is_shown_with_the_calls_that_reproduce_it(tmp_path, name):
    finding, report = only_finding(tmp_path, name)
    assert finding["checks"][0] == "contract.stateless"
    assert "depend on earlier calls" in finding["summary"]
    for id in finding["checks"]:
        calls = report["checks"][id]["failure"]["calls"]
        if not id.endswith("no_solution"):
            (alone,), spoiled = answers_afresh(name, calls[-1:]), answers_afresh(name, calls)[-1]
            assert alone is not None
            assert spoiled is None or np.abs(spoiled - alone).max() > 1e-9


@pytest.mark.heavy
def test_a_step_that_holds_the_torque_is_pointed_to_propagate(tmp_path):
    finding, _ = only_finding(tmp_path, "held_torque_step")
    assert "order 1.0 in momentum" in finding["summary"]
    assert "`propagate`" in finding["failure"]["hints"][0]


@pytest.mark.heavy
def test_a_spacecrafts_rk4_passes_as_propagate(tmp_path):
    done, report = checked(tmp_path, f"{MODULE}:held_torque_propagate")
    assert done.returncode == 0
    assert len(done.stdout.splitlines()) <= 20
    order, drift = report["measured"]["propagate"]["notes"]
    assert order == "order 4.0 in attitude and order 4.0 in momentum"
    assert all(word in drift for word in ("energy", "momentum", "RᵀR"))


@pytest.mark.heavy
def test_the_third_stage_in_place_of_the_fourth_is_of_first_order(tmp_path):
    finding, _ = only_finding(tmp_path, "third_stage_propagate")
    assert (
        "order 1.0 in attitude and order 1.0 in momentum, but claims order 4" in finding["summary"]
    )
    assert "a stage or a weight is wrong" in finding["failure"]["advice"][0]


@pytest.mark.heavy
def test_rk45_at_its_default_tolerance_passes_to_that_and_to_no_less(tmp_path):
    adapter = (ROOT / "examples/adapters/scipy_adaptive.py").read_text("utf-8")
    write(tmp_path, "honest.py", adapter)
    done, report = checked(tmp_path, "honest.py")
    assert (done.returncode, "PASS to 1e-3" in done.stdout) == (0, True)
    assert 1e-4 < report["measured"]["propagate"]["worst_error"] < 5e-4

    write(tmp_path, "boastful.py", adapter.replace('"accuracy": 1e-3', '"accuracy": 1e-4'))
    done, report = checked(tmp_path, "boastful.py")
    assert done.returncode == 1
    # A suggestion covers the largest error that was seen, here that of a turn of two radians.
    assert 1e-3 < report["findings"][0]["failure"]["physical_error"] < 4e-3
    assert report["findings"][0]["declaration"] == 'DECLARES = {"propagate": {"accuracy": 0.01}}'
