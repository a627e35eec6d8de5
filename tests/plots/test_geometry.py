"""A picture must be true: the right solid, the right way up, and nothing left out."""

import sys

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from reference_impl import BODIES, Body, exp
from so3check.reports.plots.decades import Decades
from so3check.reports.plots.globe import choose_views, even_path
from so3check.reports.plots.panels import control_curve
from so3check.reports.plots.scene import CAMERA, Scene
from so3check.reports.plots.solid import equivalent_cylinder


def inertia_about_pivot(solid, m):
    a, b, half_length = solid.half_sizes
    central = solid.axes @ np.diag([a**2 / 4, b**2 / 4, half_length**2 / 3]) @ solid.axes.T
    second_moment = m * (central + np.outer(solid.centre, solid.centre))
    return np.trace(second_moment) * np.eye(3) - second_moment


@pytest.mark.parametrize(("name", "sizes"), [("A", [0.8, 0.2, 0.3]), ("B", [0.3, 0.2, 0.4])])
def test_the_papers_bodies_are_its_cylinders(name, sizes):
    solid = equivalent_cylinder(BODIES[name])
    np.testing.assert_allclose(solid.half_sizes, sizes, rtol=1e-6)
    np.testing.assert_allclose(solid.axes, np.eye(3), atol=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_the_solid_has_the_inertia_of_any_real_body(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(20, 3)) + 2 * rng.normal(size=3)  # Of unit mass each.
    J = np.sum(points**2) * np.eye(3) - points.T @ points
    solid = equivalent_cylinder(Body(20, 9.81, J, points.mean(axis=0)))
    assert solid.faithful
    assert np.linalg.det(solid.axes) == pytest.approx(1)
    np.testing.assert_allclose(inertia_about_pivot(solid, 20), J, atol=1e-8 * np.trace(J))


@pytest.mark.parametrize(("moments", "rho"), [([1, 1, 5], [0, 0, 0]), ([1, 1, 1], [0, 3, 0])])
def test_an_impossible_body_is_called_so(moments, rho):
    body = Body(1, 9.81, np.diag(moments), np.array(rho))
    assert np.all(equivalent_cylinder(body).half_sizes > 0)
    assert "no real body" in Scene(body, np.eye(3)[None]).caption


def test_gravity_points_down_and_nothing_is_mirrored():
    right, up, toward_viewer = CAMERA
    np.testing.assert_allclose(np.cross(right, up), toward_viewer, atol=1e-15)
    assert right[2] == 0
    assert up[2] < -0.9


@pytest.mark.parametrize(
    ("turn", "side"), [([0, 0, 0], [0, -1]), ([np.pi, 0, 0], [0, 1]), ([0, np.pi / 2, 0], [1, 0])]
)
def test_the_painted_body_is_where_its_attitude_puts_it(turn, side):
    """Hanging, inverted, and with ρ turned onto e₁, which points to the right."""
    R = exp(np.array(turn, float))
    canvas = FigureCanvasAgg(Figure((2, 2)))
    axes, scene = canvas.figure.subplots(), Scene(BODIES["B"], R[None])
    scene.prepare(axes)
    scene.draw_body(axes, R)
    canvas.draw()
    rows, columns = np.nonzero(np.ptp(np.asarray(canvas.buffer_rgba())[::-1, :, :3], axis=2) > 50)
    centre = axes.transData.inverted().transform([columns.mean(), rows.mean()])
    assert centre @ side > 0.3
    np.testing.assert_allclose(centre, CAMERA[:2] @ R @ BODIES["B"].rho, atol=0.03)


@pytest.mark.parametrize("radius", [1e-9, 1e-3, 0.3, 1.3, np.pi / 2, 3])
@pytest.mark.parametrize("turn", [[0, 0, 0], [np.pi, 0, 0], [0, np.pi / 2, 0], [1, 2, 3]])
def test_a_loop_of_any_size_and_place_is_in_plain_sight(radius, turn):
    angle = np.linspace(0, 2 * np.pi, 100)
    ring = np.sin(radius) * np.array([np.cos(angle), np.sin(angle)])
    path = even_path(np.array([*ring, np.cos(radius) + 0 * angle]).T @ exp(np.array(turn, float)))
    views = choose_views(path)
    pictures = np.array([view.project(path) / view.radius for view in views])
    assert np.isfinite(pictures[:, 0]).any(axis=0).all()
    assert np.nanmax(pictures[-1]) - np.nanmin(pictures[-1]) > 0.2
    assert np.nanmin(np.hypot(pictures[:, 0], pictures[:, 1])) < 0.99  # Not all on the rim.
    assert [np.linalg.det(view.camera) for view in views] == pytest.approx([1] * len(views))


def test_a_control_is_held_over_its_step():
    times, values = control_curve(0.5, np.array([3.0, -1.0]))
    assert times.tolist() == [0, 0.5, 0.5, 1]
    assert values.tolist() == [3, 3, -1, -1]


def test_a_million_controls_are_thinned_without_losing_a_spike():
    u = np.zeros(1_000_000)
    u[123_457], u[123_458] = 5, -7
    times, values = control_curve(1e-6, u)
    assert len(values) < 10_000
    assert (values.max(), values.min()) == (5, -7)
    assert times[values.argmax()] == pytest.approx(0.1235, abs=1e-3)


def test_every_float_has_its_place_on_the_logarithmic_axis():
    axes = Figure().subplots()
    values = [0, 5e-324, 1, 1e308, sys.float_info.max, np.inf, np.nan]
    places = Decades(axes.yaxis, values)(values)
    labels = {label.get_position()[1]: label.get_text() for label in axes.get_yticklabels()}
    assert np.all(np.diff(places[:5]) > 0)
    assert [labels[place] for place in places[[0, 2, 4, 5, 6]]] == ["0", "1", *["∞, NaN"] * 3]
    assert axes.get_ylim()[0] < places.min() < places.max() < axes.get_ylim()[1]
