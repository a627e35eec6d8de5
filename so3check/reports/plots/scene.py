"""The body on its pivot, as a fixed camera sees it.

The solid is convex, so the faces that look at the camera are the whole picture and need no sorting.
"""

from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb

from reference_impl.arrays import E3, Array, Matrix
from reference_impl.bodies import Body
from so3check.reports.plots.solid import equivalent_cylinder
from so3check.reports.plots.style import BLUE, GREY, INK, ORANGE, as_canvas


def camera(toward: Array, up: Array) -> Matrix:
    """Return the camera's rotation, whose rows point right, up and toward the viewer."""
    toward = toward / np.linalg.norm(toward)
    right = np.cross(up, toward)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(toward, right), toward])


# Gravity is +e₃, so up is −e₃, and the viewer stands a little above the pivot.
CAMERA = camera(toward=np.array([0.55, 0.8, -0.4]), up=-E3)
_LIGHT = np.array([-1.0, 2.0, 2.0]) / 3  # In the camera's frame.
_SIDES = 48


def _unit_cylinder() -> tuple[list[Array], Array]:
    """Return the faces and their normals. The ends are split at x = 0, where the colour changes."""
    angles = np.linspace(-np.pi / 2, 3 * np.pi / 2, _SIDES + 1)
    rim = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    edges = list(pairwise(rim))
    sides = [np.array([a - E3, b - E3, b + E3, a + E3]) for a, b in edges]
    halves = (rim[: _SIDES // 2 + 1], rim[_SIDES // 2 :])
    ends = [half + end for end in (E3, -E3) for half in halves]
    return [*sides, *ends], np.array([*(a + b for a, b in edges), E3, E3, -E3, -E3])


class Scene:
    """Draws the body at any of the given attitudes, always to the same scale."""

    def __init__(self, body: Body, attitudes: Array) -> None:
        solid = equivalent_cylinder(body)
        faces, normals = _unit_cylinder()
        self._faces = [solid.points(face) for face in faces]
        self._normals = solid.normals(normals)
        # With one colour, a half turn would look like no turn.
        self._colours = np.array([to_rgb(ORANGE if f[:, 0].mean() > 0 else BLUE) for f in faces])
        self._attachment = solid.attachment()
        self.caption = (
            "a uniform cylinder with the body's m, J and ρ"
            if solid.faithful
            else "no real body has this m, J and ρ: the shape is a stand-in"
        )

        corners = np.concatenate(self._faces)
        self._arm = 0.4 * float(np.linalg.norm(corners, axis=1).max())
        seen = np.einsum("kij,pj->kpi", CAMERA[:2] @ attitudes, corners).reshape(-1, 2)
        self._low = np.minimum(seen.min(axis=0), -self._arm) - 0.1 * self._arm
        self._high = np.maximum(seen.max(axis=0), self._arm) + 0.1 * self._arm

    def prepare(self, axes: Axes) -> None:
        """Set the view, and draw the vertical through the pivot."""
        low, high = self._low, self._high
        as_canvas(axes).set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.axvline(0, ymax=0.92, color=GREY, linewidth=0.6, linestyle=(0, (4, 3)), zorder=0)

    def draw_body(self, axes: Axes, R: Matrix) -> list[Artist]:
        view = CAMERA @ R
        normals = self._normals @ view.T
        front = np.flatnonzero(normals[:, 2] > 0)
        light = (normals[front] @ _LIGHT).clip(0)[:, None]
        colours = self._colours[front] * (0.55 + 0.3 * light) + 0.15 * light + 0.12 * light**4
        faces = PolyCollection(
            [self._faces[k] @ view[:2].T for k in front],
            facecolors=colours.clip(0, 1),
            edgecolors="face",  # Edges keep the background from showing between faces.
            linewidths=0.4,
            zorder=2,
        )
        axes.add_collection(faces, autolim=False)

        end, normal = (view @ vector for vector in self._attachment)
        rod = axes.plot([0, end[0]], [0, end[1]], color=INK, zorder=3 if normal[2] > 0 else 1)
        pivot = axes.plot(0, 0, "o", color=INK, markeredgecolor="white", markersize=5, zorder=4)
        return [faces, *rod, *pivot]


def draw_frame(axes: Axes, body: Body) -> None:
    """Draw the legend of a scene: the inertial axes, as the same camera sees them."""
    as_canvas(axes).set(xlim=(-1.6, 1.6), ylim=(-1.6, 0.6))
    names = ("e₁", "e₂", "e₃, gravity" if body.g > 0 else "e₃")
    for name, (x, y) in zip(names, CAMERA[:2].T, strict=True):
        axes.arrow(0, 0, x, y, head_width=0.1, length_includes_head=True, color=GREY)
        stretch = 1 + 0.3 / np.hypot(x, y)
        axes.text(stretch * x, stretch * y, name, ha="center", va="center", fontsize=9)
