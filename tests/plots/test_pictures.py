"""The files: each format, and the manoeuvres at the edges."""

import io

import matplotlib
import numpy as np
import pytest
from PIL import Image

from reference_impl import Body
from reference_impl.solution import Trial
from so3check.reports.plots.animation import draw_animation
from so3check.reports.plots.panels import draw_panels
from tests.plots.samples import HOSTILE, turning

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

HISTORY = [Trial(1.0, True), Trial(np.nan, False), Trial(1e-9, True), Trial(0.0, True)]
IMPOSSIBLE = Body(1, 0, np.diag([1, 1, 5]), np.zeros(3))


def test_the_figure_has_the_four_panels_whatever_its_title():
    title = f"振り子 \x1b\ud800 {HOSTILE}" + " long" * 100
    svg = draw_panels(*turning([0.5, 0, 1]), HISTORY, title, "svg").decode()
    for text in ("(a) The man", "(b) Γ", "(c) The controls", "(d) The conv", "outer iteration"):
        assert text in svg
    assert "<script" not in svg


def test_one_step_at_rest_of_an_impossible_body_with_no_history():
    pdf = draw_panels(*turning([0, 0, 0], N=1, body=IMPOSSIBLE), [], "", "pdf")
    assert pdf.startswith(b"%PDF")


def test_the_users_matplotlib_settings_have_no_say():
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        png = draw_panels(*turning([3, 0, 0]), [Trial(0.0, True)], "title", "png")
    assert Image.open(io.BytesIO(png)).getpixel((0, 0)) == (255, 255, 255, 255)


@pytest.mark.heavy
def test_a_million_steps_make_a_small_file():
    assert len(draw_panels(*turning([6, 1, 0], N=1_000_000), HISTORY, "long", "svg")) < 2e6


@pytest.mark.parametrize("N", [1, 6])
def test_the_animation_loops_through_the_steps(N):
    problem, _, R = turning([1, 0, 1], N)
    gif = Image.open(io.BytesIO(draw_animation(problem, R, "title")))
    assert (gif.format, gif.n_frames, gif.info["loop"]) == ("GIF", N + 1, 0)
    first = np.asarray(gif.convert("RGB"))
    gif.seek(N)
    moved = np.any(first != np.asarray(gif.convert("RGB")), axis=2)
    body, sphere = np.split(moved, [gif.width * 5 // 9], axis=1)
    assert body.mean() > 0.05
    assert 0 < sphere.mean() < 0.01  # Only the dot.
