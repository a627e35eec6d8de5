"""The paper's figure of a manoeuvre in four panels, and two more for its rate and torque."""

from collections.abc import Sequence
from math import ceil, sqrt

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from reference_impl.arrays import Array
from reference_impl.problem import Problem
from reference_impl.solution import Trial
from so3check.reports.plots.decades import Decades
from so3check.reports.plots.globe import Globe
from so3check.reports.plots.scene import Scene, draw_frame
from so3check.reports.plots.style import BLUE, GREY, RED, encode, set_heading, styled_figure

# With the legend, they fill a grid of three by four.
_SNAPSHOTS = 11
# Several points for each pixel.
_CONTROL_BINS = 2000


def draw_panels(
    problem: Problem,
    u: Array,
    R: Array,
    history: Sequence[Trial],
    title: str,
    format: str,
    motion: tuple[Array, Array] | None = None,
) -> bytes:
    """Draw the controls u₁…u_N and the attitudes R₀…R_N, as png, svg or pdf.

    `motion` holds the body rate and the control torque at each attitude, and adds their panels.
    """
    heights = [3, 2, 2] if motion else [3, 2]
    with styled_figure(11, 1.7 * sum(heights)) as figure:
        set_heading(figure, title)
        grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)
        panels = [figure.add_subfigure(grid[k]) for k in range(2 * len(heights))]
        snapshots, sphere, controls, convergence = panels[:4]
        snapshots.suptitle("(a) The manoeuvre")
        _draw_snapshots(snapshots, problem, R)
        sphere.suptitle("(b) Γ = Rᵀe₃ in the body's frame, starting at ○")
        Globe(sphere, problem.body, R[:, 2])
        controls.suptitle("(c) The controls")
        _draw_vector(controls.subplots(), problem.h, u, "u", "N m")
        convergence.suptitle("(d) The convergence")
        _draw_convergence(convergence.subplots(), history)
        if motion:
            rates, torques = motion
            panels[4].suptitle("(e) The rate")
            _draw_vector(panels[4].subplots(), problem.h, rates, "Ω", "rad/s", is_held=False)
            panels[5].suptitle("(f) The control torque τ = Γ × u")
            _draw_vector(panels[5].subplots(), problem.h, torques[1:], "τ", "N m")
        return encode(figure, format)


def spaced_steps(N: int, most: int) -> list[int]:
    """Return distinct steps from 0 to N, about evenly spaced."""
    return [round(place) for place in np.linspace(0, N, min(most, N + 1))]


def control_curve(h: float, values: Array) -> tuple[Array, Array]:
    """Return the points of a step plot. A long one is reduced to its envelope, with its spikes."""
    edges = np.array(spaced_steps(len(values), _CONTROL_BINS + 1))
    low, high = (bound.reduceat(values, edges[:-1]) for bound in (np.minimum, np.maximum))
    rising = values[edges[:-1]] <= values[edges[1:] - 1]
    return h * edges.repeat(2)[1:-1], np.where(rising, [low, high], [high, low]).T.ravel()


def _draw_snapshots(figure: SubFigure, problem: Problem, R: Array) -> None:
    steps = spaced_steps(problem.N, _SNAPSHOTS)
    scene = Scene(problem.body, R[steps])
    columns = ceil(sqrt(len(steps) + 1))
    grid = figure.add_gridspec(ceil((len(steps) + 1) / columns), columns)
    for place, k in enumerate(steps):
        axes = figure.add_subplot(grid[place])
        axes.set_title(f"t = {k * problem.h:.3g}", fontsize=9, pad=2)
        scene.prepare(axes)
        scene.draw_body(axes, R[k])
    draw_frame(figure.add_subplot(grid[len(steps)]), problem.body)
    figure.supxlabel(scene.caption, fontsize=9, color=GREY)


def _draw_vector(
    axes: Axes, h: float, rows: Array, symbol: str, unit: str, is_held: bool = True
) -> None:
    """Draw three components: as staircases with one row for each step, or through N + 1 states."""
    N = len(rows) if is_held else len(rows) - 1
    steps = np.array(spaced_steps(N, _CONTROL_BINS + 1))
    for index, values in zip("₁₂₃", rows.T, strict=True):
        curve = control_curve(h, values) if is_held else (h * steps, values[steps])
        # Snapped to whole pixels, a fine staircase would look jagged.
        axes.plot(*curve, label=f"{symbol} · e{index}", snap=False)
    axes.set(xlabel="time t (s)", ylabel=f"{symbol} in the body's frame ({unit})", xlim=(0, h * N))
    axes.grid()
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0)


def _draw_convergence(axes: Axes, history: Sequence[Trial]) -> None:
    if not history:
        axes.set_axis_off()
        text = "No history of iterations came with these controls."
        axes.text(0.5, 0.5, text, ha="center", color=GREY)
        return
    errors = [trial.error for trial in history]
    places = Decades(axes.yaxis, errors)(errors)
    outer = np.flatnonzero([trial.outer for trial in history])
    axes.plot(places, ".-", color=BLUE, label="trial")
    axes.plot(outer, places[outer], "o", color=RED, fillstyle="none", ms=9, label="outer iteration")
    axes.set(xlabel="iteration", ylabel="error")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid()
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)
