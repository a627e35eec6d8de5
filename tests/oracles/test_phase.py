"""Large loops are integrated to fewer digits here, as the cost grows with their square."""

import mpmath
import numpy as np
import pytest

from so3check import oracles
from tests.oracles.support import E3, body, directions, turned_inertia

DIGITS = 20
SPHERE = body([2, 2, 2])
SLENDER = body(turned_inertia(np.random.default_rng(5), [1, 29.5, 30]))
E1, E2 = (1, 0, 0), (0, 1, 0)


def phase(given, loop):
    return oracles.geometric_phase(given, loop, digits=DIGITS)


def assert_same_angle(a, b):
    assert abs(mpmath.sin((a - b) / 2)) < 10.0**-DIGITS


@pytest.fixture(autouse=True)
def _enough_digits():
    with mpmath.workdps(70):
        yield


def test_a_spherical_body_turns_by_minus_the_area():
    assert abs(phase(SPHERE, [E1, E2, E3]) + mpmath.pi / 2) < 10.0**-DIGITS


def test_an_octant_of_principal_axes_gives_an_eighth_of_the_sphere():
    assert_same_angle(phase(body([1, 29.5, 30]), [E1, E2, E3]), -mpmath.pi / 2)


@pytest.mark.parametrize(
    "loop",
    [
        [E1, E2, (-1, 0, 0), (0, -1, 0)],
        [E3, E1, (0, 0, -1), (-1, 0, 0)],
        [(2, 0, 0), (-1, 2, 0), (-1, -2, 0)],
        [E1],
        [E1, (-1, 1, 1)],
    ],
)
def test_a_great_circle_or_an_empty_loop_gives_no_phase(loop):
    assert_same_angle(phase(SLENDER, loop), 0)


def test_a_lune_through_both_poles():
    assert_same_angle(phase(SPHERE, [E3, E1, (0, 0, -1), (3, 4, 0)]), -2 * mpmath.atan2(4, 3))


def test_a_self_crossing_loop_is_the_sum_of_its_parts():
    a, b, c, d = [(1, 1, 1), (-1, -1, 1), (-2, 1, 1), (2, -1, 1)]  # ab and cd cross at e₃
    parts = phase(SLENDER, [E3, b, c]) + phase(SLENDER, [E3, d, a])
    assert_same_angle(phase(SLENDER, [a, b, c, d]), parts)


def test_the_start_and_repeated_points_do_not_matter_and_reversal_flips_the_sign():
    loop = directions(np.random.default_rng(6), 4)
    assert_same_angle(phase(SLENDER, loop[[2, 2, 1, 0, 0, 3, 2]]), -phase(SLENDER, loop))


@pytest.mark.heavy
def test_fifty_digits_stand_on_a_large_loop():
    loop = directions(np.random.default_rng(7), 5)
    rough, fine = (oracles.geometric_phase(SLENDER, loop, digits=digits) for digits in (50, 70))
    assert abs(rough - fine) < 1e-50


@pytest.mark.parametrize("colatitude", [0.3, 1.2, 2.5])
def test_a_circle_is_the_limit_of_its_sectors(colatitude):
    top, sides = body([2, 2, 0.3]), 10**12
    corners = [
        [mpmath.sin(colatitude) * x for x in mpmath.cos_sin(2 * mpmath.pi * k / sides)]
        + [mpmath.cos(colatitude)]
        for k in (0, 1)
    ]
    polygon = sides * oracles.geometric_phase(top, [E3, *corners], digits=35)
    # A polygon misses its circle by O((2π/sides)²), which is 4e-23.
    assert abs(polygon - oracles.circular_loop_phase(top, colatitude)) < 1e-21
