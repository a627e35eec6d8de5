"""An animation of the manoeuvre, which shows the body beside Γ on its sphere."""

import io
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image  # Matplotlib depends on Pillow.

from reference_impl.arrays import Array
from reference_impl.problem import Problem
from so3check.reports.plots.globe import Globe
from so3check.reports.plots.panels import spaced_steps
from so3check.reports.plots.scene import Scene, draw_frame
from so3check.reports.plots.style import GREY, set_heading, styled_figure

_MOST_FRAMES = 101
_MOTION_MS, _PAUSE_MS = 4000, 800


def draw_animation(problem: Problem, R: Array, title: str) -> bytes:
    """Return a looping GIF of the attitudes R₀…R_N, which pauses at both ends."""
    steps = spaced_steps(problem.N, _MOST_FRAMES)
    scene = Scene(problem.body, R[steps])
    with styled_figure(9, 4.6, dpi=90) as figure:
        set_heading(figure, title)
        grid = figure.add_gridspec(1, 2, width_ratios=[5, 4])
        left, right = (figure.add_subfigure(grid[k]) for k in range(2))
        key, axes = left.subplots(1, 2, width_ratios=[1, 4])
        scene.prepare(axes)
        draw_frame(key, problem.body)
        left.supxlabel(scene.caption, fontsize=9, color=GREY)
        right.suptitle("Γ = Rᵀe₃ in the body's frame", fontsize=10)
        globe = Globe(right, problem.body, R[:, 2])

        # The background is drawn only once.
        canvas: Any = FigureCanvasAgg(figure)  # Its methods have no annotations.
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        frames = []
        for k in steps:
            canvas.restore_region(background)
            clock = left.text(0.03, 0.94, f"t = {k * problem.h:.3g}")
            moving = [*scene.draw_body(axes, R[k]), *globe.mark(R[k, 2]), clock]
            for artist in sorted(moving, key=Artist.get_zorder):
                figure.draw_artist(artist)
                artist.remove()
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    return _gif(frames)


def _gif(frames: list[Image.Image]) -> bytes:
    # All frames share one palette, so that the background does not flicker.
    sample = Image.fromarray(np.concatenate([np.asarray(frame) for frame in frames[::20]]))
    palette = sample.quantize(method=Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [_PAUSE_MS, *[_MOTION_MS // len(rest)] * (len(rest) - 1), _PAUSE_MS]
    stream = io.BytesIO()
    first.save(
        stream, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=False
    )
    return stream.getvalue()
