"""Checks of `geometric_phase`, which is a surface integral and so behaves like a signed area."""

import numpy as np
from hypothesis import given, settings

from so3check.spec.builders import Loop
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.strategies import examples, loops
from so3check.testing.trials import Violation


@check("geometric_phase.reversal", "(3)")
@settings(max_examples=examples(0.5))
@given(loop=loops())
def test_reversed_loop_has_the_opposite_phase(candidate: Candidate, loop: Loop) -> None:
    """Reversing a loop negates its phase, whichever of its points the loop starts from.

    Catches: an unsigned area, a loop that is not closed, a one-sided quadrature rule.
    """
    reversed_rows = np.roll(loop.Gamma, 1, axis=0)[::-1]
    _expect_multiple(candidate, loop, loop._replace(Gamma=reversed_rows), -1)


@check("geometric_phase.subdivision", "(3)")
@settings(max_examples=examples(0.5))
@given(loop=loops())
def test_points_along_the_arcs_change_nothing(candidate: Candidate, loop: Loop) -> None:
    """Inserting the midpoint of each arc does not change the phase, since the curve is the same.

    Catches: a quadrature that is accurate only for short arcs, chords used in place of arcs.
    """
    middles = loop.Gamma + np.roll(loop.Gamma, -1, axis=0)
    middles /= np.linalg.norm(middles, axis=1, keepdims=True)
    finer = np.stack([loop.Gamma, middles], axis=1).reshape(-1, 3)
    _expect_multiple(candidate, loop, loop._replace(Gamma=finer), 1)


def _expect_multiple(candidate: Candidate, loop: Loop, other: Loop, factor: int) -> None:
    expected = factor * candidate.geometric_phase(*loop)
    tolerance = sum(candidate.tolerance("geometric_phase", *one)[0] for one in (loop, other))
    got = candidate.geometric_phase(*other)
    try:
        candidate.expect_result("geometric_phase", got, expected, (tolerance,))
    except Violation as violation:
        how = "reversing the loop does not negate" if factor < 0 else "adding midpoints changes"
        violation.failure.message = f"{how} its phase"
        raise
