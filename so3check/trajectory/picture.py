"""The picture of a judged log: its rates over those of its attitudes, and the mismatch."""

import textwrap
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from so3check.files.source import Floats
from so3check.reports.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    encode,
    set_heading,
    styled_figure,
)
from so3check.text import number
from so3check.trajectory.report import TrajectoryReport

_BINS = 1500  # More than the picture has pixels.
_LISTED_FINDINGS = 4


def draw_report(report: TrajectoryReport, name: str, format: str) -> bytes:
    """Return the picture as png, svg or pdf."""
    curves = report.curves
    notes = [
        textwrap.fill(f"{at}. {finding.cause}: {finding.summary}", 150, subsequent_indent="    ")
        for at, finding in enumerate(report.findings[:_LISTED_FINDINGS], 1)
    ]
    caption = "\n".join(notes)
    with styled_figure(11, 8 + 0.16 * caption.count("\n")) as figure:
        set_heading(figure, f"{name}: {report.verdict_line().partition('. Inferred')[0]}")
        panels = figure.subplots(4, 1, sharex=True, height_ratios=[1, 1, 1, 1.4])
        frame = report.conventions["rate_frame"]
        for axes, axis, logged, implied in zip(
            panels, "xyz", curves.rates.T, curves.implied_rates.T, strict=False
        ):
            label = "implied by the attitudes"
            axes.plot(*envelope(curves.step_time, implied), color=ORANGE, linewidth=3, label=label)
            axes.plot(*envelope(curves.rate_time, logged), color=INK, linewidth=0.9, label="logged")
            axes.set_ylabel(f"{frame} rate {axis} (rad/s)")
        _share_range(panels[:3], curves.rates, curves.implied_rates)
        panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)
        _draw_mismatch(panels[3], report)
        for at, time in curves.finding_times.items():
            for axes in panels:
                axes.axvline(time, color=RED, linewidth=0.8, linestyle=":")
            panels[3].annotate(
                f" {at + 1}",
                (time, 0.98),
                xycoords=("data", "axes fraction"),
                color=RED,
                va="top",
                weight="bold",
            )
        for axes in panels:
            axes.grid()
        if caption:
            figure.supxlabel(caption, x=0.02, ha="left", fontsize=9, color=RED)
        return encode(figure, format)


def envelope(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Reduce a long curve to the extremes of each bin, so that no spike is lost."""
    if len(time) <= 2 * _BINS:
        return time, values
    edges = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], _BINS)))
    low, high = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
    last = np.append(edges[1:], len(time)) - 1
    rising = values[edges] <= values[last]
    points = np.column_stack(
        [np.where(rising, low, high), np.where(rising, high, low), values[last]]
    )
    return time[np.column_stack([edges, last, last])].ravel(), points.ravel()


def _share_range(panels: Iterable[Axes], logged: Floats, implied: Floats) -> None:
    """Keep a jump from flattening the curves, and round-off from filling a panel."""
    least = 0.01 * np.nanmax(np.abs(logged))
    for axes, one, other in zip(panels, logged.T, implied.T, strict=True):
        usual = np.nanquantile(other, [0.01, 0.99])
        low, high = min(np.nanmin(one), usual[0]), max(np.nanmax(one), usual[1])
        margin = max(0.15 * (high - low), least, 1e-12)
        axes.set_ylim(low - margin, high + margin)


def _draw_mismatch(axes: Axes, report: TrajectoryReport) -> None:
    measures = {"kinematics": (report.kinematics, BLUE), "dynamics": (report.dynamics, GREEN)}
    levels = [report.accuracy]
    for name, (time, mismatch) in report.curves.mismatches.items():
        measure, colour = measures[name]
        assert measure is not None
        axes.plot(
            *envelope(time, np.maximum(100 * mismatch, 1e-15)),
            color=colour,
            linewidth=1,
            label=name,
        )
        axes.axhline(
            100 * measure.resolution, color=colour, linestyle=":", label=f"resolution of the {name}"
        )
        levels += [
            measure.resolution,
            measure.mismatch,
            np.nanmedian(mismatch),
            np.nanmax(mismatch),
        ]
    axes.axhline(100 * report.accuracy, color=GREY, linestyle="--", label="accuracy")
    axes.set(
        yscale="log",
        ylim=(max(10 * min(levels), 1e-16), 400 * max(levels)),
        xlabel="time from the first row (s)",
        ylabel="mismatch of each step (%)",
    )
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, borderaxespad=0)
