"""Answers do not depend on the heading, on the body's axes, or on the units."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from reference_impl.arrays import E3, Matrix
from reference_impl.so3 import exp
from so3check.spec.function import Arguments, as_outputs
from so3check.spec.quantities import Change
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import VARIATIONAL, check
from so3check.testing.strategies import calls, examples, frames, magnitudes

SHARE = 0.3  # Of the profile's examples, since one input costs several calls or steps.


@check("{function}.about_gravity", "II-B", schemes=VARIATIONAL)
@settings(max_examples=examples(SHARE))
@given(arguments=calls(), yaw=st.integers(1, 6))
def test_rotation_about_gravity(
    candidate: Candidate, function: str, arguments: Arguments, yaw: int
) -> None:
    """Turning the start about e₃ turns every attitude alike, and changes nothing else.

    Catches: R e₃ for Rᵀe₃, F R for R F, a body rate used as a world rate.
    """
    _expect_equivariance(candidate, function, arguments, Change(exp(yaw * E3)))


@check("{function}.body_frame", "II-A", schemes=VARIATIONAL)
@settings(max_examples=examples(SHARE))
@given(arguments=calls(), frame=frames())
def test_change_of_body_frame(
    candidate: Candidate, function: str, arguments: Arguments, frame: Matrix
) -> None:
    """In other body axes, the answer is the same one written in those axes.

    Catches: products of inertia dropped, ρ taken along e₃, components swapped.
    """
    _expect_equivariance(candidate, function, arguments, Change(frame=frame))


@check("{function}.inertial_frame", "definition")
@settings(max_examples=examples(SHARE))
@given(arguments=calls(), world=frames())
def test_change_of_inertial_frame(
    candidate: Candidate, function: str, arguments: Arguments, world: Matrix
) -> None:
    """In other inertial axes, the attitude is the same one written in those axes, and no more.

    Catches: a body rate used as a world rate, a torque read in the inertial frame, R for Rᵀ.
    """
    _expect_equivariance(candidate, function, arguments, Change(world))


@check("{function}.units", "II-A", schemes=VARIATIONAL)
@settings(max_examples=examples(SHARE))
@given(arguments=calls(), mass=magnitudes(0, 2), length=magnitudes(0, 2), time=magnitudes(-1, 1))
def test_change_of_units(
    candidate: Candidate,
    function: str,
    arguments: Arguments,
    mass: float,
    length: float,
    time: float,
) -> None:
    """In other units of mass, length and time, the answer is the same one in those units.

    Catches: a missing factor h, a built-in m or g, absolute thresholds.
    """
    if candidate.claims.tolerance:
        mass = length**-2  # A declared tolerance may be absolute, so J keeps its size.
    change = Change(mass=mass, length=length, time=time)
    _expect_equivariance(candidate, function, arguments, change)


def _expect_equivariance(
    candidate: Candidate, function: str, arguments: Arguments, change: Change
) -> None:
    spec = candidate.function
    changed = spec.changed(arguments, change)
    first = as_outputs(candidate.call(function, *arguments))
    second = candidate.call(function, *changed)
    bounds = candidate.tolerance(function, *arguments), candidate.tolerance(function, *changed)
    expected, tolerance = [], []
    for kind, value, bound, changed_bound in zip(spec.outputs, first, *bounds, strict=True):
        expected.append(kind.changed(value, change))
        tolerance.append(kind.changed_tolerance(bound, np.shape(value), change) + changed_bound)
    candidate.expect_result(function, second, tuple(expected), tuple(tolerance))
