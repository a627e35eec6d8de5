"""The path of Γ on the sphere of the body's frame, shaded by the geometric phase's density."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from reference_impl.arrays import I3, Array, Matrix, Vector
from reference_impl.bodies import Body
from reference_impl.phase import phase_density
from so3check.reports.plots.scene import camera
from so3check.reports.plots.style import INK, RED, as_canvas

_PATH_POINTS, _PIXELS = 4000, 320
# A path this near the rim is seen edge on, and a path this small needs a close-up.
_RIM, _SMALL = 0.1, 0.12
# A path below this size is only round-off around one point.
_POINT = 1e-12
# Discrete bands show contours. The darkest colours are left out, so the path stays visible.
_SHADES = ListedColormap(colormaps["YlGnBu"](np.linspace(0.7, 0.03, 20)))
_HALO = [withStroke(linewidth=3, foreground="white")]


class View(NamedTuple):
    """The sphere as a camera sees it, within `radius` of the line of sight."""

    camera: Matrix
    radius: float
    name: str

    def project(self, points: Array) -> Array:
        """Return the x and y of the points in the picture, with NaN for hidden ones."""
        x, y, height = self.camera @ np.atleast_2d(points).T
        return np.where((height >= 0) & (np.hypot(x, y) <= self.radius), [x, y], np.nan)


def choose_views(path: Array) -> list[View]:
    """Return the best view of the path, and if needed the far side or a close-up."""
    centre = _centre(path)
    # Upright about e₃ like a globe, unless that is nearly the line of sight.
    up = I3[2] if abs(centre[2]) < 0.9 else -I3[0]
    near = camera(centre, up)
    x, y, height = near @ path.T
    size = float(np.hypot(x, y).max())
    if height.min() < _RIM:
        return [View(near, 1, "near side"), View(camera(-centre, up), 1, "far side")]
    if _POINT < size < _SMALL:
        return [View(near, 1, "whole"), View(near, 1.3 * size, f"within {1.3 * size:.2g} rad")]
    return [View(near, 1, "")]


def even_path(Gamma: Array) -> Array:
    """Resample the path at about evenly spaced points on the great arcs between its rows."""
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(Gamma, axis=0), axis=1)))
    places = np.linspace(0, travelled[-1], _PATH_POINTS)
    points = np.stack([np.interp(places, travelled, column) for column in Gamma.T], axis=1)
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


class Globe:
    """Draws the sphere and the path into a part of a figure."""

    def __init__(self, figure: SubFigure, body: Body, Gamma: Array) -> None:
        path = even_path(Gamma)
        views = choose_views(path)
        all_axes = figure.subplots(1, len(views), squeeze=False)[0]
        self._views: list[tuple[Axes, View]] = list(zip(all_axes, views, strict=True))
        shading = ScalarMappable(_density_range(body), _SHADES)
        for axes, view in self._views:
            _draw_sphere(axes, view, body, shading)
            _draw_path(axes, view, path)
        bar = figure.colorbar(shading, ax=list(all_axes), location="bottom", shrink=0.7, aspect=35)
        bar.set_label("phase per unit area")
        bar.locator = MaxNLocator(7, steps=[1, 2, 5, 10])

    def mark(self, Gamma: Vector) -> list[Artist]:
        """Draw a dot at one point of the path."""
        return [
            axes.plot(*view.project(Gamma), "o", color=RED, markeredgecolor="white", ms=9)[0]
            for axes, view in self._views
        ]


def _centre(path: Array) -> Vector:
    """Approximate the centre of the smallest cap around the path (Bădoiu and Clarkson)."""
    centre = path[0]
    for k in range(2, 200):
        farthest = path[np.linalg.norm(path - centre, axis=1).argmax()]
        centre = centre + (farthest - centre) / k
    if np.linalg.norm(centre) > 2 * _RIM:
        return np.asarray(centre / np.linalg.norm(centre))
    # No small cap holds the path. Looking along its widest spread puts least of it on the rim.
    widest = np.linalg.eigh(path.T @ path)[1][:, -1]
    return np.asarray(widest * np.copysign(1, widest @ path[0]))


def _density_range(body: Body) -> Normalize:
    """Bound the density. Its extremes lie on great circles through two principal axes."""
    axes = np.linalg.eigh(body.J)[1].T
    angle = np.linspace(0, np.pi / 2, 200)[:, None, None]
    density = phase_density(body, np.cos(angle) * axes + np.sin(angle) * np.roll(axes, 1, axis=0))
    # The margin keeps the round-off in a sphere's constant density from being shown as a pattern.
    return Normalize(density.min() - 0.01, density.max() + 0.01)


def _draw_sphere(axes: Axes, view: View, body: Body, shading: ScalarMappable) -> None:
    radius, margin = view.radius, 1.04 * view.radius
    x, y = np.meshgrid(*2 * [np.linspace(-radius, radius, _PIXELS)])
    points = np.stack([x, y, np.sqrt((1 - x * x - y * y).clip(0))], axis=-1) @ view.camera
    points /= np.linalg.norm(points, axis=-1, keepdims=True)
    colours = shading.to_rgba(phase_density(body, points))
    image = axes.imshow(colours, origin="lower", extent=(-radius, radius, -radius, radius))
    outline = Circle((0, 0), radius, fill=False, color=INK, linewidth=0.8)
    image.set_clip_path(axes.add_patch(outline))
    as_canvas(axes).set(xlim=(-margin, margin), ylim=(-margin, margin))
    axes.set_title(view.name, fontsize=9)

    longitude, latitude = np.meshgrid(np.radians(range(361)), np.radians(range(-90, 91)))
    ring = np.cos(latitude)
    grid = np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1)
    for line in (*grid[30:-1:30], *grid.swapaxes(0, 1)[:-1:30]):
        axes.plot(*view.project(line), color=INK, linewidth=0.4, alpha=0.3)
    for name, axis in zip(("e₁", "e₂", "e₃", "−e₁", "−e₂", "−e₃"), (*I3, *-I3), strict=True):
        x, y = view.project(axis)[:, 0]
        if np.isfinite(x) and view.camera[2] @ axis > _RIM:
            axes.plot(x, y, "+", color=INK, markersize=5)
            axes.annotate(name, (x, y), (5, 5), textcoords="offset points", path_effects=_HALO)


def _draw_path(axes: Axes, view: View, path: Array) -> None:
    """Draw the path with arrowheads, since the sign of the phase depends on its direction."""
    points = view.project(path)
    axes.plot(*points, color=INK, linewidth=1.6, path_effects=_HALO)
    axes.plot(*points[:, 0], "o", color="white", markeredgecolor=INK, markersize=6, zorder=3)
    if np.linalg.norm(np.diff(path, axis=0), axis=1).sum() < view.radius / 2:
        return  # Arrowheads would hide a path this short.
    for k in range(_PATH_POINTS // 6, _PATH_POINTS, _PATH_POINTS // 3):
        dx, dy = points[:, k + 1] - points[:, k]
        if np.isfinite(dx):
            triangle = (3, 0, np.degrees(np.arctan2(-dx, dy)))
            axes.plot(*points[:, k], marker=triangle, color=INK, markersize=9)
