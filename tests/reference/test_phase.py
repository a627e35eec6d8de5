import numpy as np
import pytest

from reference_impl import BODIES, Body, InvalidInput
from reference_impl.phase import geometric_phase, phase_density
from reference_impl.so3 import exp
from so3check.baselines.vectors import read_vectors
from tests.reference.support import E1, E2, E3, I3, ROUND_OFF, assert_close, general, weightless


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def assert_same_angle(got, expected, tolerance=ROUND_OFF):
    assert abs(got) <= np.pi
    assert abs(2 * np.sin((got - expected) / 2)) <= tolerance


@pytest.mark.parametrize("body", [BODIES["A"], BODIES["B"], general().body])
def test_the_density_sums_to_minus_four_pi_over_the_sphere(body):
    height, weights = np.polynomial.legendre.leggauss(64)
    turn, z = np.meshgrid(np.arange(64) * 2 * np.pi / 64, height)
    radius = np.sqrt(1 - z**2)
    density = phase_density(body, np.stack([radius * np.cos(turn), radius * np.sin(turn), z], -1))
    assert_close(2 * np.pi * weights @ density.mean(axis=1), -4 * np.pi, 1e-12)


def test_a_small_anticlockwise_loop_gains_the_density_times_its_area():
    c, size = general(), 1e-6
    loop = unit(np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * size / 2 @ c.R[:2] + c.R[2])
    # Rounding moves the corners by eps, which is 2e-10 of a side.
    assert_close(geometric_phase(c.body, loop) / size**2, phase_density(c.body, c.R[2]), 1e-8)


def test_the_phase_of_a_spherical_body_is_minus_the_area():
    assert_same_angle(geometric_phase(weightless([2, 2, 2]), I3), -np.pi / 2)


def test_the_phase_has_the_stored_values():
    for _, (body, loop), phase in read_vectors("geometric_phase"):
        # An arc near a half circle is fixed poorly by its ends.
        arcs = np.sum(2 / np.linalg.norm(loop + np.roll(loop, 1, axis=0), axis=1))
        tolerance = ROUND_OFF * np.linalg.cond(body.J) * arcs
        assert_same_angle(geometric_phase(body, unit(loop)), phase, tolerance)


def test_a_loop_that_crosses_itself_is_the_sum_of_its_lobes():
    body = general().body
    a, b, c, d = unit(np.array([[1, 0.5, 1], [-1, -0.5, 2], [-1, 0.3, 1], [1, -0.3, 0.7]]))
    lobes = [geometric_phase(body, np.array(lobe)) for lobe in ([a, E3, d], [E3, b, c])]
    assert lobes[0] * lobes[1] < 0
    assert_same_angle(geometric_phase(body, np.array([a, b, c, d])), sum(lobes))


def test_a_loop_run_backward_or_twice_gives_minus_or_twice_the_phase():
    body, loop = general().body, unit(np.random.default_rng(0).normal(size=(7, 3)))
    once = geometric_phase(body, loop)
    assert_same_angle(geometric_phase(body, loop[::-1]), -once)
    assert_same_angle(geometric_phase(body, np.vstack([loop, loop])), 2 * once)


def test_resting_at_a_point_adds_nothing():
    body, loop = general().body, unit(np.random.default_rng(1).normal(size=(20, 3)))
    assert_same_angle(geometric_phase(body, np.repeat(loop, 2, 0)), geometric_phase(body, loop))


def test_points_added_along_the_arcs_of_a_slender_body_change_nothing():
    body = weightless([1, 400, 400.5], exp(np.array([0, 0.03, 0.7])))
    t = np.linspace(0, 1, 200)[:, None]
    dense = unit(np.vstack([(1 - t) * I3[k - 1] + t * I3[k] for k in range(3)]))
    assert_same_angle(geometric_phase(body, I3), geometric_phase(body, dense), 400 * ROUND_OFF)


@pytest.mark.parametrize("loop", [[E1], [E1, E1], [E1, E2], [E1, unit(1e-6 * E2 - E1)]])
def test_a_loop_without_area_has_no_phase(loop):
    assert_same_angle(geometric_phase(general().body, np.array(loop)), 0)


@pytest.mark.parametrize("offset", [0, 1e-9])
def test_opposite_neighbours_are_refused_by_row(offset):
    with pytest.raises(InvalidInput, match=r"row 1 of Gamma .* opposite"):
        geometric_phase(general().body, np.array([E3, E1, offset * E2 - E1]))


def test_a_body_too_slender_for_the_panels_is_refused():
    with pytest.raises(InvalidInput, match="needs cond J"):
        geometric_phase(Body(1, 0, np.diag([1, 1, 1e-12]), np.zeros(3)), I3)
