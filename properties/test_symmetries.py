"""Checks that results do not depend on the heading, the choice of axes, or the units."""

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

EXAMPLE_FRACTION = 0.3  # Fewer examples than usual, since each costs several calls or steps.


@check("{function}.about_gravity", "II-B", schemes=VARIATIONAL)
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(arguments=calls(), yaw=st.integers(1, 6))
def test_rotation_about_gravity(
    candidate: Candidate, function: str, arguments: Arguments, yaw: int
) -> None:
    """Rotating the initial attitude about the vertical e₃ rotates every resulting attitude by the
    same amount, and changes nothing else.

    Catches: R e₃ in place of Rᵀe₃, F R in place of R F, a body-frame rate used as an inertial one.
    """
    _expect_equivariance(candidate, function, arguments, Change(exp(yaw * E3)))


@check("{function}.body_frame", "II-A", schemes=VARIATIONAL)
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(arguments=calls(), frame=frames())
def test_change_of_body_frame(
    candidate: Candidate, function: str, arguments: Arguments, frame: Matrix
) -> None:
    """Expressing the inputs in other body axes gives the same result, expressed in those axes.

    Catches: ignored products of inertia, ρ assumed to lie along e₃, swapped components.
    """
    _expect_equivariance(candidate, function, arguments, Change(frame=frame))


@check("{function}.inertial_frame", "definition")
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(arguments=calls(), world=frames())
def test_change_of_inertial_frame(
    candidate: Candidate, function: str, arguments: Arguments, world: Matrix
) -> None:
    """Expressing the inputs in other inertial axes gives the same attitude, expressed in those
    axes, and changes nothing else.

    Catches: a body-frame rate used as an inertial one, a torque taken in the inertial frame, R in
    place of Rᵀ.
    """
    _expect_equivariance(candidate, function, arguments, Change(world))


@check("{function}.units", "II-A", schemes=VARIATIONAL)
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(arguments=calls(), mass=magnitudes(0, 2), length=magnitudes(0, 2), time=magnitudes(-1, 1))
def test_change_of_units(
    candidate: Candidate,
    function: str,
    arguments: Arguments,
    mass: float,
    length: float,
    time: float,
) -> None:
    """Changing the units of mass, length and time gives the same result, in the new units.

    Catches: a missing factor h, a hard-coded m or g, absolute thresholds.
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
