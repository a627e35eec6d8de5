"""Right propagators pass, within their claims; wrong ones are named; `vectors` tells them apart."""

import json
import os

import numpy as np
import pytest

from so3check import oracles
from so3check.candidates.declares import Declares
from so3check.diagnosis.causes import diagnose
from so3check.functions import FUNCTIONS
from so3check.functions.propagators import follow
from so3check.results import Failure
from so3check.spec.function import as_outputs
from tests.power import bench, planted
from tests.running import so3check
from tests.sound.propagators import PROPAGATORS, RATE_INTEGRATORS

SOUND = [
    *(f"propagate.{name}" for name in PROPAGATORS),
    *(f"integrate_rate.{name}" for name in RATE_INTEGRATORS),
]
# tox's `seeds` environment asks for more.
SEEDS = range(min(20, int(os.environ.get("SO3CHECK_SEEDS", "1"))))
I3 = np.eye(3)


def assert_passes(results):
    assert results
    assert [(one.id, one.failure) for one in results if one.status != "pass"] == []


@pytest.mark.heavy
@pytest.mark.parametrize("name", SOUND)
def test_no_false_alarm(apart, name):
    target = f"tests.sound.propagators:by_name.{name}"
    seeded = [id for id, entry in apart(bench.catalogue).items() if entry.generated]
    for seed in SEEDS:
        assert_passes(apart(bench.judge, target, seeded if seed else None, False, seed))


@pytest.mark.heavy
@pytest.mark.parametrize(
    "name",
    [
        *("propagate__lie_euler__rate", "propagate__rk4_quaternions__fixed_step"),
        *("propagate__torque_free_yoshida__long_steps", "propagate__rk45_defaults__all"),
        *("integrate_rate__start_rate__all", "integrate_rate__magnus__fixed_step"),
        *("integrate_rate__closed_form__rate", "integrate_rate__rk45_defaults__long_steps"),
    ],
)
def test_no_input_goes_beyond_the_claims(apart, name):
    results = apart(bench.judge, f"tests.sound.picky:{name}")
    assert_passes(results)
    assert {"generated", "hard_cases", "stateless"} <= {one.id.split(".")[1] for one in results}


@pytest.mark.heavy
@pytest.mark.parametrize(
    "name", [name for name, of in planted.OFFERED_AS.items() if FUNCTIONS[of].is_propagator]
)
def test_the_baselines_pass_unfaulted(apart, name):
    assert_passes(apart(bench.judge, bench.planted("unfaulted", name)))


@pytest.mark.parametrize(
    ("fault", "hint"),
    [
        ("propagate.gyroscopic_term_zero", "gyroscopic term is missing"),
        ("propagate.gyroscopic_term_flipped", "gyroscopic term has the wrong sign"),
        ("propagate.body_rate_as_world_rate", "used as a world rate"),
        ("propagate.R_transposed", "R and Rᵀ are mixed up"),
        ("propagate.products_of_inertia_dropped", "products of inertia"),
        ("propagate.torque_flipped", "torque has the wrong sign"),
        ("propagate.torque_read_in_world", "read in the inertial frame"),
        ("propagate.torque_held_in_world", "held in the inertial frame"),
        ("propagate.third_stage_for_fourth", None),
        ("adaptive_propagate.steps_too_long", None),
        ("integrate_rate.coning_term_zero", "is missing"),
        ("integrate_rate.coning_term_flipped", "coning term has the wrong sign"),
        ("integrate_rate.end_rate_ignored_at_order_2", "Omega_end is ignored"),
        ("integrate_rate.body_rate_as_world_rate", "used as a world rate"),
        ("integrate_rate.step_transposed", "is transposed"),
        ("integrate_rate.half_angle", "half as far"),
        ("integrate_rate.declared_of_order_5", None),
    ],
)
def test_a_mixup_is_named_and_nothing_else_is(fault, hint):
    record, candidate = FUNCTIONS[planted.function_of(fault)], planted.faulty(fault)
    claims = Declares.parse(candidate.DECLARES, [record.name]).claims[record.name]
    hints = diagnose(
        record, claims, getattr(candidate, record.name), Failure(""), record.inputs.ordinary
    )
    assert [hint in one for one in hints] == [True] if hint else hints == []


@pytest.mark.parametrize(
    ("fault", "h", "rates", "axis", "right", "wrong"),
    [
        ("integrate_rate.coning_term_zero", 1, I3[:2] / 100, 2, 8.3e-6, 0),
        ("quaternion_rate.updated_in_place", 0.1, np.ones((2, 3)), 1, 0.1, 0.0947),
    ],
)
def test_reported_inputs_have_the_reported_answers(fault, h, rates, axis, right, wrong):
    answers = (
        oracles.integrate_rate(h, I3, *rates),
        planted.faulty(fault).integrate_rate(h, I3, *rates),
    )
    angles = [float(oracles.log(R)[axis]) for R in answers]
    assert angles == pytest.approx([right, wrong], rel=5e-3, abs=1e-12)


@pytest.mark.parametrize("turn", [1e-9, 1e-3, 0.1, 2])
def test_the_float_model_is_right_to_round_off(turn):
    for name, spin in list(FUNCTIONS["propagate"].hard_spins())[3::5]:
        J, h, _, Pi, torque = spin = spin._replace(h=spin.time_to_turn(turn))
        truth = FUNCTIONS["propagate"].in_floats(oracles.propagate(*spin, digits=20))
        R_error, Pi_error = (np.abs(a - b).max() for a, b in zip(follow(*spin), truth, strict=True))
        # An eighth of the least that so3check allows a candidate.
        allowed = 16 * np.finfo(float).eps * np.linalg.cond(J)
        assert R_error <= allowed, name
        assert Pi_error <= allowed * (np.linalg.norm(Pi) + h * np.linalg.norm(torque)), name


@pytest.mark.heavy
@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_the_vectors_pass_any_order_and_fail_a_wrong_term(tmp_path, precision):
    entries = json.loads(so3check("vectors", "--precision", precision, cwd=tmp_path).stdout)

    def passes(function, candidate):
        record = FUNCTIONS[function]
        own = [entry for entry in entries["vectors"] if entry["function"] == function]
        assert len(own) > 40
        for entry in own:
            got = getattr(candidate, function)(*record.decode_arguments(entry["arguments"]))
            for name, value in zip(record.output_names, as_outputs(got), strict=True):
                if not np.abs(value - entry["expected"][name]).max() <= entry["tolerance"][name]:
                    return False
        return True

    assert passes("propagate", PROPAGATORS["explicit_euler"])
    assert passes("propagate", PROPAGATORS["splitting"])
    assert passes("integrate_rate", RATE_INTEGRATORS["start_rate"])
    assert not passes("propagate", planted.faulty("propagate.gyroscopic_term_zero"))
    assert not passes("integrate_rate", planted.faulty("integrate_rate.half_angle"))
