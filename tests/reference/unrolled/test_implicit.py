"""The unrolled iteration gives what the plain one gives, or nothing."""

import numpy as np
import pytest

from reference_impl import implicit, unrolled
from reference_impl.implicit import SETTLED
from reference_impl.so3 import cayley
from so3check.inputs.domain import edge
from tests.reference.support import E1, EPS, ROUND_OFF, assert_close, general, weightless


@pytest.mark.parametrize("unit", [1e-150, 1, 1e150])
@pytest.mark.parametrize("shape", [(), (2, 5), (4, 5), (0,)])
@pytest.mark.parametrize("turn", [1e-100, 1e-3, 0.2])
def test_the_relative_attitude_is_the_plain_one_in_any_unit(turn, shape, unit):
    body = weightless(unit * np.array([2, 3, 4]), general().R)
    p = turn * np.random.default_rng(0).uniform(-1, 1, size=(*shape, 3)) @ body.J
    plain = cayley(implicit._principal_root(body, p)[0])
    assert_close(unrolled.relative_attitude(body, p, SETTLED), plain, turn * ROUND_OFF + EPS)
    off_diagonal = 1 - np.eye(3)
    got = off_diagonal * unrolled.relative_attitude(body, p, SETTLED)
    assert_close(got, off_diagonal * plain, turn * ROUND_OFF)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [2 * (1 - 1e-12), 2.5, 4, 1e200, np.nan])
def test_the_edge_of_solvability_and_all_beyond_it_are_left_to_the_plain_iteration(size):
    body = weightless([2, 3, 4])
    assert unrolled.relative_attitude(body, size * E1, SETTLED) is None
    for count in (1, 20):
        assert (
            unrolled.relative_attitude(body, np.array([E1] * count + [size * E1]), SETTLED) is None
        )


@pytest.mark.parametrize("direction", [E1, np.array([1, 2, 2]) / 3])
@pytest.mark.parametrize("share", [0.5, 1 - 1e-9, 1 + 1e-9, 1.1, 50])
def test_a_root_is_known_to_exist_right_up_to_the_edge(direction, share):
    body = weightless([2, 3, 4])
    p = share * edge(body, direction) * direction
    assert unrolled.has_root(body, p, SETTLED, implicit.MAX_ITERATIONS) is (share < 1)


@pytest.mark.parametrize("share", [0.5, 1 + 1e-9, 1.01, 1.011, 50])
def test_only_one_momentum_well_beyond_the_edge_is_refused_at_once(share):
    body, p, stop = weightless([2, 3, 4]), share * 2 * E1, (SETTLED, implicit.MAX_ITERATIONS)
    assert unrolled.is_well_beyond_edge(body, p, *stop) is (share > 1 / 0.99)
    assert not unrolled.is_well_beyond_edge(body, p[None], *stop)
    assert not unrolled.is_well_beyond_edge(weightless([1, 2, 8]), p, *stop)


def test_a_body_that_cannot_exist_is_left_to_the_plain_iteration():
    body = weightless([1, 2, 8])
    assert unrolled.relative_attitude(body, 0.01 * E1, SETTLED) is None
    assert unrolled.has_root(body, 0.01 * E1, SETTLED, implicit.MAX_ITERATIONS) is None


@pytest.mark.parametrize("axis", range(3))
def test_the_iteration_goes_on_until_every_entry_has_converged(axis):
    body, n = weightless([2, 3, 4]), np.eye(3)[axis]
    F = unrolled.relative_attitude(body, np.sin(0.8) * body.J @ n, SETTLED)
    assert_close(F, cayley(np.tan(0.4) * n))
