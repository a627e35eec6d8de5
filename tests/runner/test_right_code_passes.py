"""Any sound algorithm passes, not only the reference's; and a true declaration does."""

import os

import pytest

import so3check
from tests.running import ROOT

SCHEMES = ROOT / "tests" / "runner" / "schemes.py"
ORDINARY = ["textbook"]
HEAVY = [
    *("symmetric", "rk4"),
    *("pade", "exponential_newton", "loose_newton", "float32", "float32_solver"),
    *("euler", "heun", "kutta3", "rk4_modest", "rk4_float32", "dormand_prince", "dop853"),
    *("paper_as_generic", "tight_newton", "adaptive_rk45", "adaptive_rk23"),
]
# tox's `seeds` environment asks for a hundred.
SEEDS = range(int(os.environ.get("SO3CHECK_SEEDS", "1")))


@pytest.mark.parametrize(
    "name", [*ORDINARY, *(pytest.param(name, marks=pytest.mark.heavy) for name in HEAVY)]
)
def test_another_sound_algorithm_passes(name):
    report = so3check.check(f"{SCHEMES}:{name}", profile="quick")
    assert report.passed, str(report)
    assert report.checked == report.functions


@pytest.mark.heavy
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("target", ["reference_impl", "examples.quaternion"])
def test_no_false_alarm(target, seed, monkeypatch):
    monkeypatch.chdir(ROOT)
    # No input of `solve` depends on the seed, so more seeds would only repeat the same calls.
    report = so3check.check(target, profile="quick", seed=seed, select="not solve" if seed else "")
    assert report.passed, str(report)
    assert len(report.checked) == (8 if seed else 9)
