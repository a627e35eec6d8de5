"""Answers do not depend on the heading, on the body's axes, or on the units."""

from typing import Any

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reference_impl.arrays import E3
from reference_impl.so3 import exp
from so3check.candidates.contract import FUNCTIONS
from so3check.gate.declaration import VARIATIONAL, check
from so3check.gate.strategies import built_by, calls, magnitudes
from so3check.gate.subject import Subject
from so3check.laws.answers import as_outputs
from so3check.laws.symmetries import Change

WITH_ATTITUDE = ("step", "linearize", "extremal", "sensitivity")
WITH_BODY = ("relative_attitude", *WITH_ATTITUDE, "geometric_phase")
WEIGHT = 0.3


@check("{function}.about_gravity", "II-B", schemes=VARIATIONAL, weight=WEIGHT)
@pytest.mark.parametrize("function", WITH_ATTITUDE)
@given(data=st.data(), yaw=st.integers(1, 6))
def test_rotation_about_gravity(
    candidate: Subject, function: str, data: st.DataObject, yaw: int
) -> None:
    """Turning the start about e₃ turns every attitude alike, and changes nothing else.

    Catches: R e₃ for Rᵀe₃, F R for R F, a body rate used as a world rate.
    """
    _expect_equivariance(candidate, function, data.draw(calls(function)), Change(exp(yaw * E3)))


@check("{function}.body_frame", "II-A", schemes=VARIATIONAL, weight=WEIGHT)
@pytest.mark.parametrize("function", WITH_BODY)
@given(data=st.data())
def test_change_of_body_frame(candidate: Subject, function: str, data: st.DataObject) -> None:
    """In other body axes, the answer is the same one written in those axes.

    Catches: products of inertia dropped, ρ taken along e₃, components swapped.
    """
    arguments = data.draw(calls(function))
    frame = data.draw(built_by(lambda source, _: exp(3 * source.fraction() * source.direction())))
    _expect_equivariance(candidate, function, arguments, Change(frame=frame))


@check("{function}.units", "II-A", schemes=VARIATIONAL, weight=WEIGHT)
@pytest.mark.parametrize("function", WITH_BODY)
@given(data=st.data(), mass=magnitudes(0, 2), length=magnitudes(0, 2), time=magnitudes(-1, 1))
def test_change_of_units(
    candidate: Subject, function: str, data: st.DataObject, mass: float, length: float, time: float
) -> None:
    """In other units of mass, length and time, the answer is the same one in those units.

    Catches: a missing factor h, a built-in m or g, absolute thresholds.
    """
    if candidate.claims.tolerance:
        mass = length**-2  # A declared tolerance may be absolute, so J keeps its size.
    change = Change(mass=mass, length=length, time=time)
    _expect_equivariance(candidate, function, data.draw(calls(function)), change)


def _expect_equivariance(
    candidate: Subject, function: str, arguments: tuple[Any, ...], change: Change
) -> None:
    signature = FUNCTIONS[function]
    changed = [change.of(*pair) for pair in zip(signature.arguments, arguments, strict=True)]
    first = as_outputs(candidate.call(function, *arguments))
    second = candidate.call(function, *changed)
    bounds = candidate.tolerance(function, *arguments), candidate.tolerance(function, *changed)
    expected, tolerance = [], []
    for name, value, bound, changed_bound in zip(signature.outputs, first, *bounds, strict=True):
        expected.append(change.of(name, value))
        tolerance.append(change.of_tolerance(name, bound, np.shape(value)) + changed_bound)
    candidate.expect_result(function, second, tuple(expected), tuple(tolerance))
