"""docs/libraries.md is what its command writes, and that command publishes nothing unconfirmed."""

import json
import math
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from examples.adapters import scipy_rotation, scipy_solve_ivp
from tests.libraries import table
from tests.libraries.confirm import ROTATION_ERRORS, Figure, unconfirmed
from tests.running import ROOT

BY_TARGET = {candidate.target: candidate for candidate in table.CANDIDATES}
V = [0.3, -0.4, 1.2]
R = scipy_rotation.exp(np.array(V)).tolist()


def refuse(_):
    raise ValueError


def long_log(R):
    v = scipy_rotation.log(R)
    return v * (1 - 2 * np.pi / np.linalg.norm(v))


def rows(page):
    """Return the page's lines without their small figures, which change with the BLAS library."""
    return set(re.sub(r"\de-\d+", "#", page.read_text("utf-8")).splitlines())


def test_every_adapter_is_in_the_table():
    files = {path.name for path in (ROOT / "examples/adapters").glob("*.py")}
    assert files == {candidate.file for candidate in table.CANDIDATES}


def test_the_page_has_the_fixed_text_and_the_pins():
    page = table.PAGE.read_text("utf-8")
    assert set(table.page([]).splitlines()) <= set(page.splitlines())


def test_the_confirmation_loads_nothing_of_so3check():
    code = "import sys, tests.libraries.confirm; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "mpmath" in modules
    assert not {"so3check", "reference_impl"} & set(modules)


@pytest.mark.parametrize(
    ("told", "is_confirmed"),
    [(1.3e-6, True), (3e-6, False), (6e-7, False), (0, False), (math.nan, False)],
)
def test_an_error_is_confirmed_within_a_factor_of_two(told, is_confirmed):
    adapter = SimpleNamespace(exp=lambda v: scipy_rotation.exp(v * (1 + 1e-6)))
    assert (not unconfirmed(adapter, [Figure("exp", "error", told, {"v": V})])) == is_confirmed


@pytest.mark.parametrize("told", [0, 1, math.nan])
def test_nan_confirms_no_error(told):
    adapter = SimpleNamespace(log=lambda _: np.full(3, np.nan))
    assert unconfirmed(adapter, [Figure("log", "error", told, {"R": R})])


@pytest.mark.parametrize(
    ("symptom", "log"),
    [("not finite", lambda _: np.full(3, np.nan)), ("refusal", refuse), ("long way", long_log)],
)
def test_a_symptom_is_confirmed_only_where_it_is(symptom, log):
    figures = [Figure("log", symptom, True, {"R": R})]
    assert not unconfirmed(SimpleNamespace(log=log), figures)
    assert unconfirmed(scipy_rotation, figures)


@pytest.mark.parametrize(("told", "is_confirmed"), [(5.0, True), (4.0, False), (None, False)])
def test_only_the_true_order_is_confirmed(told, is_confirmed):
    figures = [Figure("step", "order", told, "attitude")]
    assert (not unconfirmed(scipy_solve_ivp, figures)) == is_confirmed


def test_an_unconfirmed_figure_stops_the_command_and_leaves_the_page(tmp_path):
    candidate, page = BY_TARGET["scipy_rotation.py"], tmp_path / "page.md"

    def write(error):
        measured = {"exp": {"worst_error": error, "arguments": {"v": V}}}
        report = {"verdict": "pass", "measured": measured, "checks": [], "findings": []}
        (tmp_path / f"{candidate.target}.json").write_text(json.dumps(report))
        table.write(tmp_path, [candidate], page)

    write(2e-16)
    before = page.read_text("utf-8")
    assert table.line([candidate.link, "·", *[""] * (len(ROTATION_ERRORS) - 1)]) in before
    with pytest.raises(SystemExit, match=r"(?s)not confirmed.*exp, error: 1e-09 was reported"):
        write(1e-9)
    assert page.read_text("utf-8") == before


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("package", "target"),
    [
        ("opencv-python-headless", "opencv_rodrigues.py"),
        ("AHRS", "ahrs_angular_rate.py:series_1"),
    ],
)
def test_rows_of_the_page_are_what_the_command_gives(package, target, need, tmp_path):
    need(table.is_pinned(package), "pip install -r examples/adapters/requirements.txt")
    table.write(tmp_path, [BY_TARGET[target]], tmp_path / "page.md")
    fresh = rows(tmp_path / "page.md")
    assert any(line.startswith(f"| {BY_TARGET[target].link}") for line in fresh)
    assert fresh <= rows(table.PAGE)
