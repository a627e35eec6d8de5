"""The verdict names an order only if it was measured, and no claim lets wrong code pass."""

import json
import os
import re

import numpy as np
import pytest

from so3check.errors import UsageError
from so3check.functions import FUNCTIONS
from so3check.spec.claims import Claims, Limits
from so3check.spec.limits import fit_to_limits, is_within, rescaled
from tests.power import bench
from tests.running import ROOT, checked

RIGHT, NEIGHBOURS = "tests.sound.propagators:by_name.", "tests.sound.neighbours:"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}


def heavy(*values):
    return pytest.param(*values, marks=pytest.mark.heavy)


def verdict_line(done):
    return next(line for line in done.stdout.splitlines() if line.startswith(("PASS", "FAIL")))


@pytest.mark.parametrize(
    ("name", "is_verified"),
    [
        ("rk4_substeps", True),
        ("rk4_float32", True),
        ("rk4_clock", True),
        ("rk4_narrow_float32", False),
        heavy("rk4_remainder", True),
        heavy("rk4_small_turns", False),
    ],
)
def test_right_code_passes_and_its_order_is_verified_if_it_shows(apart, name, is_verified):
    (result,) = apart(bench.judge, f"{RIGHT}propagate.{name}", ["propagate.order"])
    assert (result.status, result.verifies_order) == ("pass", is_verified)
    assert set(re.findall(r"order (\S+) in", result.highlights[0])) <= {"3.9", "4.0", "4.1"}


@pytest.mark.parametrize(
    ("name", "id", "symptom"),
    [
        ("midpoint_in_narrow_limits", "propagate.order", "order"),
        ("mean_rate_in_narrow_limits", "integrate_rate.order", "order"),
        ("midpoint_in_substeps", "propagate.order", "order"),
        ("kutta3_in_substeps", "propagate.order", "order"),
        heavy("kutta3_in_small_turns", "propagate.order", "order"),
        ("kutta3_in_float32", "propagate.order", "order"),
        ("kutta3_on_a_clock", "propagate.order", "order"),
        ("kutta3_on_euler_angles", "propagate.order", "order"),
        heavy("adaptive_of_order_3", "propagate.order", "order"),
        ("substeps_with_a_heavier_body", "propagate.order", "wrong"),
        ("coarser_clock", "propagate.hard_cases", "wrong"),
        heavy("accurate_but_capped", "propagate.hard_cases", "wrong"),
        heavy("less_accurate_than_claimed", "propagate.hard_cases", "wrong"),
        ("nan_behind_no_drift", "to_euler.drifted", "not finite"),
        heavy("lost_behind_no_drift", "to_euler.drifted", "wrong"),
    ],
)
def test_a_wrong_neighbour_fails(apart, name, id, symptom):
    (result,) = apart(bench.judge, NEIGHBOURS + name, [id])
    assert (result.status, result.failure.symptom) == ("fail", symptom)
    assert not result.verifies_order


def test_a_steady_lower_order_over_a_whole_run_is_not_taken_for_internal_steps(apart):
    target = bench.planted("alone", "rk4_step.declared_of_order_5")
    (result,) = apart(bench.judge, target, ["step.free_body"])
    assert result.status == "fail"


@pytest.mark.parametrize(
    "fault",
    [
        "euler_propagate.updated_in_place_behind_favoured_axes",
        "euler_propagate.updated_in_place_at_order_1",
    ],
)
def test_favoured_axes_neither_excuses_nor_is_suggested_for_an_update_in_place(apart, fault):
    (result,) = apart(bench.judge, bench.planted("alone", fault), ["propagate.no_favoured_axes"])
    assert (result.status, result.failure.claim) == ("fail", {})


@pytest.mark.parametrize(
    ("name", "selection", "start", "end"),
    [
        ("rk4_narrow_float32", "order", "PASS with order 4 claimed but not verified, for", ")"),
        heavy(
            "explicit_euler_matrices",
            "order or nasa_brick",
            "PASS at order 1: ",
            "Warning: the attitude of propagate leaves SO(3), with RᵀR off by 1 after 512 steps.",
        ),
        heavy("rk4_quaternions", "spin_up", "PASS with order 4 claimed but not verified: ", ")"),
        heavy("rk4_clock", "order", "PASS at order 4, for steps that are whole multiples of", ")"),
        heavy("rk4_substeps_accuracy", "hard_cases", "PASS to 1e-8 rad", " rad/s."),
        heavy(
            "rk4_euler_angles",
            "order",
            "PASS at order 4, for pitch angles up to 1, with a truncation error that depends on",
            ")",
        ),
    ],
)
def test_the_verdicts_line_says_what_was_shown(tmp_path, name, selection, start, end):
    done, _ = checked(tmp_path, f"{RIGHT}propagate.{name}", "-k", selection, env=ENVIRONMENT)
    line = verdict_line(done)
    assert line.startswith(start), line
    assert line.endswith(end), line


def test_a_generic_step_that_leaves_the_group_is_warned_of(apart):
    target = f"{ROOT / 'tests/runner/schemes.py'}:euler"
    (result,) = apart(bench.judge, target, ["step.local_error_hard_cases"])
    assert result.status == "pass"
    assert "the attitude of step leaves SO(3)" in result.warnings[0]


def test_code_that_normalises_shows_no_more_drift_than_one_step_has(apart):
    (result,) = apart(bench.judge, f"{RIGHT}propagate.rk4_float32", ["propagate.nasa_brick"])
    assert float(result.highlights[0].rpartition("RᵀR ")[2]) < 8 * np.finfo("float32").eps
    assert result.warnings == []


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("name", "selection", "claims"),
    [
        ("clock", "order", {"order": 4, "limits": {"clock": 1e-9}}),
        ("frame_rate", "order", {"order": 4, "limits": {"clock": 1 / 240}}),
        (
            "euler_angles",
            "hard_cases or no_favoured_axes",
            {"order": 4, "limits": {"pitch": 1}, "favoured_axes": True},
        ),
        ("drift", "oracle or drifted", {"accuracy": 1e-3, "drift": False}),
    ],
)
def test_the_missing_claim_is_suggested(tmp_path, name, selection, claims):
    target = f"{NEIGHBOURS}undeclared_{name}"
    _, report = checked(tmp_path, target, "-k", selection, env=ENVIRONMENT)
    declaration = report["findings"][0]["declaration"].removeprefix("DECLARES = ")
    declared = json.loads(declaration.replace("True", "true").replace("False", "false"))
    assert list(declared.values()) == [claims]


@pytest.mark.parametrize("function", ["propagate", "integrate_rate", "step"])
@pytest.mark.parametrize("time", [1e-9, 1e-3, np.pi, 1e3])
def test_every_step_is_a_whole_number_of_ticks(function, time):
    spec, limits = FUNCTIONS[function], Limits(rate=50, step=(0.0015, 0.3), clock=1e-3)
    arguments = fit_to_limits(spec, spec.inputs.ordinary, limits, time)
    h = spec.motion_of(arguments).h
    assert h == round(h, 3)
    assert 0.002 <= h <= 0.3
    assert is_within(spec, arguments, limits)


def test_a_steep_attitude_is_the_same_motion_in_other_axes():
    spec, limits = FUNCTIONS["propagate"], Limits(pitch=0.5, clock=0.007)
    model, arguments = spec.oracle(Claims()).model, spec.inputs.ordinary
    fitted, back = rescaled(spec, arguments, limits)
    assert abs(np.arcsin(fitted[2][2, 0])) == pytest.approx(0.5)
    for kind, got, expected in zip(spec.outputs, model(*fitted), model(*arguments), strict=True):
        assert kind.changed(got, back) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"clock": 0}, "a limit on clock must be a number"),
        ({"clock": 0.01, "step": [0.011, 0.019]}, "no whole multiple of the clock"),
        ({"pitch": 60}, "to π/2 radians, not 60"),
    ],
)
def test_a_senseless_limit_is_refused(limits, message):
    with pytest.raises(UsageError, match=message):
        Claims.parse({"limits": limits})
