"""A failure that fits a well-known mix-up is named, and no other is."""

from dataclasses import replace

import numpy as np
import pytest

import reference_impl as ref
from so3check.candidates.errors import Refusal
from so3check.diagnosis.causes import diagnose, find_cause
from so3check.diagnosis.experiments import other_units
from so3check.functions import FUNCTIONS
from so3check.results import Failure
from so3check.spec.claims import Claims
from so3check.spec.probe import Probe
from tests.runner import schemes


def hints(function, implementation, **claims):
    record = FUNCTIONS[function]
    return diagnose(
        record, Claims.parse(claims), implementation, Failure(""), record.inputs.ordinary
    )


def with_rates(step):
    def mixed(body, h, R, Omega, u):
        R_next, Pi_next = step(body, h, R, body.J @ Omega, u)
        return R_next, np.linalg.solve(body.J, Pi_next)

    return mixed


def upside_down(function):
    return lambda body, *rest: function(replace(body, g=-body.g), *rest)


def transposed(step):
    def mixed(body, h, R, Pi, u):
        R_next, Pi_next = step(body, h, R.T, Pi, u)
        return R_next.T, Pi_next

    return mixed


def diagonal_only(body, *rest):
    return ref.step(replace(body, J=body.J * np.eye(3)), *rest)


def moment_at_old_attitude(body, h, R, Pi, u):
    F = ref.relative_attitude(body, h, Pi)
    return R @ F, F.T @ Pi + h * np.cross(body.mg_rho - u, R[2])


def column_for_row(body, h, R, Pi, u):
    F = ref.relative_attitude(body, h, Pi)
    return R @ F, F.T @ Pi + h * np.cross(body.mg_rho - u, (R @ F)[:, 2])


RK4 = {"scheme": "generic", "order": 4}


@pytest.mark.parametrize(
    ("function", "implementation", "claims", "name"),
    [
        ("step", ref.symmetric_step, {}, "symmetric scheme, undeclared"),
        ("step", ref.step, {"scheme": "symmetric"}, "the paper's scheme"),
        ("step", with_rates(ref.step), {}, "Ω is used for Π"),
        ("step", with_rates(schemes.rk4.step), RK4, "Ω is used for Π"),
        ("step", upside_down(ref.step), {}, "gravity has the wrong sign"),
        ("step", upside_down(schemes.rk4.step), RK4, "gravity has the wrong sign"),
        ("linearize", upside_down(ref.linearize), {}, "gravity has the wrong sign"),
        ("extremal", upside_down(ref.extremal), {}, "gravity has the wrong sign"),
        ("step", transposed(ref.step), {}, "R and Rᵀ"),
        ("step", moment_at_old_attitude, {}, "the old attitude"),
        ("step", diagonal_only, {}, "products of inertia"),
        ("step", column_for_row, {}, "R is used for Rᵀ"),
        ("exp", lambda v: ref.exp(v).T, {}, "R and Rᵀ"),
        ("log", lambda R: ref.log(R.T), {}, "R and Rᵀ"),
        ("step", lambda *a: ref.step(*a[:4], -a[4]), {}, "control has the wrong sign"),
        ("geometric_phase", lambda *a: -ref.geometric_phase(*a), {}, "the sign is wrong"),
        ("exp", schemes.float32.exp, {}, "rounded to float32"),
        ("step", schemes.float32.step, {}, "rounded to float32"),
        ("exp", lambda v: ref.exp(2 * v), {}, "as if v were multiplied by 2"),
    ],
)
def test_the_mixup_is_named(function, implementation, claims, name):
    (hint,) = hints(function, implementation, **claims)
    assert name.lower() in hint.lower()


def test_nothing_is_named_without_cause():
    assert hints("step", ref.step) == []
    assert hints("exp", lambda v: ref.exp(v + v**3)) == []
    assert hints("step", schemes.rk4.step) == []


def test_a_mistake_that_fits_only_the_first_input_is_not_named():
    (ordinary,) = FUNCTIONS["exp"].inputs.ordinary
    assert hints("exp", lambda v: ref.exp(-v if np.array_equal(v, ordinary) else 3 * v)) == []


def test_another_scheme_gets_advice_and_no_cause():
    record = FUNCTIONS["step"]
    probe = Probe(record, Claims(), schemes.rk4.step, Failure(""), record.inputs.ordinary)
    (advice,) = find_cause(probe).advice
    assert '"generic"' in advice


def test_a_model_refuses_a_step_that_it_would_follow_for_hours():
    record = FUNCTIONS["propagate"]
    J, h, R, Pi, torque = record.inputs.ordinary
    probe = Probe(record, Claims(), print, Failure(""), record.inputs.ordinary)
    with pytest.raises(ArithmeticError, match="too long"):
        probe.right(J, h, R, 1e12 * Pi, torque)


def test_nan_is_not_blamed_on_a_convention():
    record, failure = FUNCTIONS["exp"], Failure("", symptom="not finite")
    assert diagnose(record, Claims(), lambda v: ref.exp(v).T, failure, record.inputs.ordinary) == []


@pytest.mark.parametrize(("largest_inertia", "is_named"), [(1e3, True), (0, False)])
def test_a_refusal_that_other_units_mend_is_an_absolute_threshold(largest_inertia, is_named):
    def relative_attitude(body, h, Pi):
        if body.J.max() > largest_inertia:
            raise Refusal("no convergence", "")
        return ref.relative_attitude(body, h, Pi)

    record, failure = FUNCTIONS["relative_attitude"], Failure("", symptom="refusal")
    body, h, Pi = record.inputs.ordinary
    heavy = replace(body, J=1e5 * body.J), h, 1e5 * Pi
    probe = Probe(record, Claims(), lambda *given: (relative_attitude(*given),), failure, heavy)
    found = list(other_units(probe))
    assert (
        any("and not 5e4. So the failure depends on an absolute" in one for one in found)
        == is_named
    )
