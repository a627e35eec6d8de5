"""The sound implementations keep their own claims, judged by the oracles and not by so3check."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from examples import attitude_kit
from so3check import oracles
from tests.oracles.support import directions, general
from tests.sound.propagators import PROPAGATORS, RATE_INTEGRATORS
from tests.sound.rotations import ACCURATE, SEQUENCES, TEXTBOOK

CASE = general(1)
GAPS = [0, 1e-300, 1e-12, 1e-8, 0.9e-7, 1.1e-7, 0.9e-5, 1.1e-5, 0.0099, 0.0101, 0.063, 0.5, 1.5]
INTEGRATORS = ("propagate", "integrate_rate")


def claims(candidates, wanted):
    return [
        pytest.param(candidate, function, id=f"{name}.{function}")
        for name, candidate in [*candidates, ("attitude_kit", attitude_kit)]
        for function in candidate.DECLARES
        if function in wanted
    ]


def truth(function, *arguments):
    return np.array(getattr(oracles, function)(*arguments, digits=20), dtype=float)


@cache
def hard_cases():
    """By function, pairs of its arguments and the true answer."""
    angles = [*GAPS, *(np.pi - gap for gap in GAPS)]
    axes = directions(np.random.default_rng(0), len(angles))
    vectors = [angle * axis for angle, axis in zip(angles, axes, strict=True)]
    matrices = [truth("exp", v) for v in vectors]
    quaternions = [truth("to_quaternion", R) for R in matrices]
    start = truth("to_quaternion", CASE.R)
    ends = [truth("to_quaternion", CASE.R @ R) for R in matrices[: len(GAPS)] + matrices[-9:]]
    euler = [
        (sequence, np.array([0.3, pole + gap + np.pi / 2 * (sequence[0] != sequence[2]), -2.7]))
        for sequence, pole in product(SEQUENCES, [0, -np.pi])
        for gap in (GAPS if sequence == "ZYX" else [0, 1e-9, 1])
    ]
    unique_log = [(R,) for R in matrices[: len(GAPS)] + matrices[-11:]]
    calls = {
        "exp": [(v,) for v in vectors],
        "log": unique_log,
        "exp_jacobian": [(v,) for v in vectors],
        "log_jacobian": unique_log,
        "from_quaternion": [(q,) for q in quaternions],
        "to_quaternion": [(R,) for R in matrices],
        "slerp": [(start, sign * q, 0.21) for q, sign in product(ends, [1, -1])],
        "from_euler": euler,
    }
    cases = {name: [(call, truth(name, *call)) for call in calls[name]] for name in calls}
    cases["to_euler"] = [((sequence, R), R) for (sequence, _), R in cases["from_euler"]]
    return cases


ROTATION_FUNCTIONS = {"exp", "log", "exp_jacobian", "log_jacobian", "slerp"}
ROTATION_FUNCTIONS |= {"from_quaternion", "to_quaternion", "from_euler", "to_euler"}


@pytest.mark.parametrize(
    ("candidate", "function"), claims((ACCURATE | TEXTBOOK).items(), ROTATION_FUNCTIONS)
)
def test_a_rotation_function_keeps_its_accuracy(candidate, function):
    claim, errors = candidate.DECLARES[function], []
    for call, expected in hard_cases()[function]:
        if "euler" in function and call[0] not in claim.get("sequences", ["ZYX"]):
            continue
        got = getattr(candidate, function)(*call)
        if function == "to_euler":
            got = attitude_kit.from_euler(call[0], got.astype(float))
        if function in ("to_quaternion", "slerp"):
            errors.append(2 * np.linalg.norm(got * np.sign(got @ expected) - expected))
        else:
            errors.append(np.abs(got - expected).max())
    # A few roundings of angles as large as 2π.
    round_off = 16 * np.finfo(candidate.DECLARES.get("precision", "float64")).eps
    assert np.max(errors) <= claim.get("accuracy", round_off)
    assert "accuracy" not in claim or np.max(errors) > round_off


@pytest.mark.parametrize("function", sorted(ROTATION_FUNCTIONS))
@pytest.mark.parametrize("count", [1, 3, 4, 24])
def test_the_kit_answers_a_stack_as_it_answers_each(function, count):
    calls = [call for call, _ in hard_cases()[function]]
    sequence = ("ZYX",) if "euler" in function else ()
    calls = [call[len(sequence) :] for call in calls if not sequence or call[0] == "ZYX"][-count:]
    answer = getattr(attitude_kit, function)
    stacked = answer(*sequence, *map(np.array, zip(*calls, strict=True)))
    assert stacked == pytest.approx(np.array([answer(*sequence, *c) for c in calls]), abs=1e-15)


def step_errors(candidate, function, h):
    """The errors of one step, in attitude and, for a propagator, in momentum."""
    claim = candidate.DECLARES[function]
    if function == "propagate":
        call = (CASE.body.J, h, CASE.R, CASE.Pi, CASE.u * claim.get("torque", True))
        pairs = zip(candidate.propagate(*call), oracles.propagate(*call, digits=20), strict=True)
    else:
        call = (h, CASE.R, CASE.Pi, CASE.Pi + h * CASE.u * ("constant_rate" not in claim))
        pairs = [(candidate.integrate_rate(*call), oracles.integrate_rate(*call, digits=20))]
    return np.array([np.abs(got - np.array(true, dtype=float)).max() for got, true in pairs])


@pytest.mark.parametrize(
    ("candidate", "function"),
    claims([*PROPAGATORS.items(), *RATE_INTEGRATORS.items()], INTEGRATORS),
)
def test_an_integrator_keeps_its_order_or_its_accuracy(candidate, function):
    claim = candidate.DECLARES[function]
    if "accuracy" in claim:
        assert step_errors(candidate, function, 1).max() <= claim["accuracy"]
        return
    if candidate is PROPAGATORS["rk45_as_order_5"]:  # Step control hides the slope of its error.
        assert step_errors(candidate, function, 0.5).max() <= 1e-10  # That is its rtol.
        return
    # Short enough to be asymptotic, and long enough to stand above round-off.
    precision = candidate.DECLARES.get("precision", "float64")
    h = 0.5 if claim["order"] > 4 or precision == "float32" else 0.01
    coarse, fine = (step_errors(candidate, function, step) for step in (h, h / 2))
    assert np.all(fine <= coarse / 2 ** (claim["order"] + 0.7) + 4 * np.finfo(precision).eps)
