"""What is settled before any long work: the format, and whether matplotlib is there."""

import subprocess
import sys
from pathlib import Path

import pytest

from so3check.errors import UsageError
from so3check.reports.plots import picture_format, require_matplotlib


@pytest.mark.parametrize(
    ("name", "animated", "format"),
    [
        ("a.png", False, "png"),
        ("a.b.SVG", False, "svg"),
        ("a.pdf", False, "pdf"),
        ("a.gif", True, "gif"),
    ],
)
def test_the_suffix_names_the_format(name, animated, format):
    assert picture_format(Path(name), animated) == format


@pytest.mark.parametrize(
    ("name", "animated", "advice"),
    [("a", False, ".png"), ("a.gif", False, ".png"), ("a.png", True, ".gif")],
)
def test_another_suffix_is_refused(name, animated, advice):
    with pytest.raises(UsageError, match=f"must end in {advice}"):
        picture_format(Path(name), animated)


def test_without_matplotlib_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(UsageError, match="pip install matplotlib"):
        require_matplotlib()


def test_importing_does_not_load_matplotlib():
    code = "import sys, so3check.reports.plots, so3check.reports.html"
    code += "; print('matplotlib' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert run.stdout.strip() == "False", run.stderr
