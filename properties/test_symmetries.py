"""Answers do not depend on the heading, on the body's axes, or on the units."""

import numpy as np
from hypothesis import given

from reference_impl.arrays import E3, Matrix
from reference_impl.so3 import exp
from so3check.harness.candidate import Candidate
from so3check.harness.declaration import VARIATIONAL, check
from so3check.harness.strategies import built_by, calls, magnitudes
from so3check.records.changes import Change
from so3check.records.function import Arguments, as_outputs

WEIGHT = 0.3


@check("{function}.about_gravity", "II-B", schemes=VARIATIONAL, weight=WEIGHT)
@given(arguments=calls(), yaw=built_by(lambda s, _: s.integer(1, 6)))
def test_rotation_about_gravity(
    candidate: Candidate, function: str, arguments: Arguments, yaw: int
) -> None:
    """Turning the start about e₃ turns every attitude alike, and changes nothing else.

    Catches: R e₃ for Rᵀe₃, F R for R F, a body rate used as a world rate.
    """
    _expect_equivariance(candidate, function, arguments, Change(exp(yaw * E3)))


@check("{function}.body_frame", "II-A", schemes=VARIATIONAL, weight=WEIGHT)
@given(arguments=calls(), frame=built_by(lambda s, _: exp(3 * s.fraction() * s.direction())))
def test_change_of_body_frame(
    candidate: Candidate, function: str, arguments: Arguments, frame: Matrix
) -> None:
    """In other body axes, the answer is the same one written in those axes.

    Catches: products of inertia dropped, ρ taken along e₃, components swapped.
    """
    _expect_equivariance(candidate, function, arguments, Change(frame=frame))


@check("{function}.inertial_frame", "definition", weight=WEIGHT)
@given(arguments=calls(), world=built_by(lambda s, _: exp(3 * s.fraction() * s.direction())))
def test_change_of_inertial_frame(
    candidate: Candidate, function: str, arguments: Arguments, world: Matrix
) -> None:
    """In other inertial axes, the attitude is the same one written in those axes, and no more.

    Catches: a body rate used as a world rate, a torque read in the inertial frame, R for Rᵀ.
    """
    _expect_equivariance(candidate, function, arguments, Change(world))


@check("{function}.units", "II-A", schemes=VARIATIONAL, weight=WEIGHT)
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
    record = candidate.function
    changed = record.changed(arguments, change)
    first = as_outputs(candidate.call(function, *arguments))
    second = candidate.call(function, *changed)
    bounds = candidate.tolerance(function, *arguments), candidate.tolerance(function, *changed)
    expected, tolerance = [], []
    for kind, value, bound, changed_bound in zip(record.outputs, first, *bounds, strict=True):
        expected.append(kind.changed(value, change))
        tolerance.append(kind.changed_tolerance(bound, np.shape(value), change) + changed_bound)
    candidate.expect_result(function, second, tuple(expected), tuple(tolerance))
