"""A failure that fits a well-known mix-up is named, and no other is."""

from dataclasses import replace

import numpy as np
import pytest

import reference_impl as ref
from so3check.candidates.errors import Refusal
from so3check.diagnosis.causes import diagnose
from so3check.functions import FUNCTIONS
from so3check.results import Failure
from so3check.spec.claims import Claims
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
        ("exp", schemes.float32.exp, {}, "float32 accuracy"),
        ("step", schemes.float32.step, {}, "float32 accuracy"),
        ("step", schemes.rk4.step, {}, '"generic"'),
    ],
)
def test_the_mixup_is_named(function, implementation, claims, name):
    (hint,) = hints(function, implementation, **claims)
    assert name.lower() in hint.lower()


def test_nothing_is_named_without_cause():
    assert hints("step", ref.step) == []
    assert hints("exp", lambda v: ref.exp(2 * v)) == []
    assert hints("step", lambda body, *rest: ref.step(replace(body, m=1.0), *rest)) == []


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
    found = diagnose(record, Claims(), relative_attitude, failure, heavy)
    assert any("a threshold is absolute: J is near 4e4" in hint for hint in found) == is_named
