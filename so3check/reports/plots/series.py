"""The plot of the measurements that explain a check."""

from itertools import cycle

import numpy as np

from so3check.reports.plots.decades import Decades
from so3check.reports.plots.style import encode, styled_figure
from so3check.results import Series

# More markers than this would hide their line.
_MOST_MARKERS = 40


def draw_series(series: Series) -> bytes:
    """Return an SVG with a logarithmic y axis. The page adds the title."""
    curves = {name: np.array(points, float).T for name, points in series.curves.items() if points}
    all_x, all_y = np.concatenate(list(curves.values()), axis=1)
    with styled_figure(4.8, 3.3) as figure:
        axes = figure.subplots()
        place_x = Decades(axes.xaxis, all_x) if series.log_x else np.asarray
        place_y = Decades(axes.yaxis, all_y)
        for (name, (x, y)), marker in zip(curves.items(), cycle("os^v")):
            form = marker if series.scatter else "-" if len(x) > _MOST_MARKERS else f"{marker}-"
            axes.plot(place_x(x), place_y(y), form, markersize=3, linewidth=1.2, label=name)
        axes.set(xlabel=series.x_label, ylabel=series.y_label)
        axes.grid()
        figure.legend(loc="outside upper center", ncols=2)
        return encode(figure, "svg")
