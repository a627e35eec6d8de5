"""The style that all pictures share, and their encoding as files."""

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
    "text.parse_math": False,  # A $ in a file's name must not start a formula.
}


@contextmanager
def styled_figure(width: float, height: float, dpi: int = 100) -> Iterator[Figure]:
    """Make a figure of this size in inches, ignoring the user's matplotlib settings."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # Characters that the font lacks show as boxes, so a warning would add nothing.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield Figure((width, height), dpi, layout="constrained")


def set_heading(figure: Figure, title: str) -> None:
    """Set the title, shortened to at most two lines."""
    letters = int(8 * figure.get_figwidth())
    text = textwrap.fill(printable(title), letters, max_lines=2, placeholder=" …")
    figure.suptitle(text, fontweight="bold")


def as_canvas(axes: Axes) -> Axes:
    """Return axes with equal scales and no frame, to draw a scene on."""
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes


def encode(figure: Figure, format: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=format)
    return stream.getvalue()
