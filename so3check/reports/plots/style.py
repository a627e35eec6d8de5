"""The look that all pictures share, and their way into a file."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from so3check.text import printable

# From Okabe and Ito's palette, which stays distinct to colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
INK, GREY = "#1b1f24", "#6a737d"

_SETTINGS = {
    "axes.prop_cycle": f"cycler(color={[BLUE, ORANGE, GREEN, RED]})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
    "text.parse_math": False,  # A $ in a file's name is no formula.
}


@contextmanager
def styled_figure(width: float, height: float, dpi: int = 100) -> Iterator[Figure]:
    """A figure, in inches, on which the user's own matplotlib settings have no say."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # A title in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield Figure((width, height), dpi, layout="constrained")


def set_heading(figure: Figure, title: str) -> None:
    """At most two lines, whatever the text."""
    letters = int(8 * figure.get_figwidth())
    text = textwrap.fill(printable(title), letters, max_lines=2, placeholder=" …")
    figure.suptitle(text, fontweight="bold")


def as_canvas(axes: Axes) -> Axes:
    """Bare axes with equal scales, to draw a scene on."""
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes


def encode(figure: Figure, format: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=format)
    return stream.getvalue()
