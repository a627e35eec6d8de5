"""`--prove` on the command line."""

import json
import os
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from reference_impl import paper_case, solve_problem
from so3check.baselines.branches import path_of
from so3check.baselines.paper import TABLE
from so3check.cli import main, paper, proving
from so3check.files.problems import problem_as_json
from so3check.proof import Proof
from tests.certificate.manoeuvres import AXISYMMETRIC, general
from tests.proof.samples import of_index
from tests.running import so3check

KEYS = ["proved", "reason", "cost_interval", "index", "distance"]


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name):
    return json.loads(Path(name).read_text())


def certified(problem, u, *flags, form="%.17g"):
    Path("p.json").write_text(json.dumps(problem_as_json(problem)))
    np.savetxt("u.txt", u, fmt=form)
    code = main(["certify", "p.json", "u.txt", "--prove", "--json", "c.json", *flags])
    proof = read("c.json")["proof"]
    assert list(proof) == KEYS
    return code, proof


@pytest.mark.parametrize("installed", [None, SimpleNamespace(__version__="0.6.0")])
@pytest.mark.parametrize("command", ["solve i", "certify i absent.csv", "paper"])
def test_without_flint_there_is_no_verdict_and_no_work(command, installed, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "flint", installed)
    assert main([*command.split(), "--prove", "--json", "out.json"]) == 2
    printed = capsys.readouterr()
    (message,) = printed.err.splitlines()
    assert "python-flint" in message
    assert "[proof]" in message
    assert not printed.out
    assert not Path("out.json").exists()


def test_nothing_else_needs_flint(tmp_path):
    (tmp_path / "flint.py").write_text("raise SystemExit('flint was imported')")
    (tmp_path / "p.toml").write_text('body = "A"\nT = 1\nN = 8\nyaw_deg = 90\n')
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = so3check("solve", "p.toml", "--json", "s.json", cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    assert "proof" not in read("s.json")


def test_the_printed_distance_is_still_a_bound():
    assert proving.rounded_distance(Proof(True, distance=1.201e-8)) == "1.3e-8"


@pytest.mark.heavy
def test_solve_and_certify_prove_the_same_minimum(flint, capsys):
    Path("p.toml").write_text('body = "A"\nT = 1\nN = 10\nyaw_deg = 90\n')
    assert main(["solve", "p.toml", "--prove", "--json", "s.json"]) == 0
    solution, printed = read("s.json"), capsys.readouterr()
    low, high = solution["proof"]["cost_interval"]
    assert float(low) == pytest.approx(solution["cost"], rel=1e-12)
    assert all(words in printed.out for words in ("strict local minimum", "No global", low, high))
    assert "proof: enclosing" in printed.err

    loose = "--feasibility", "1e-2", "--stationarity", "1e-2"
    code, proof = certified(paper_case("i", N=10), solution["u"], *loose, form="%.4f")
    assert (code, proof["reason"], proof["index"]) == (0, None, 0)
    assert proof["cost_interval"] == [low, high]
    assert 1e-5 < proof["distance"] <= 5e-5


@pytest.mark.heavy
def test_controls_that_the_certificate_fails_exit_with_1(flint):
    problem, u = general(0, N=5)
    code, proof = certified(problem, 1.001 * u)
    assert (code, proof["proved"]) == (1, False)
    assert "do not reach the target" in proof["reason"]
    code, proof = certified(*of_index(1))
    assert (code, proof["proved"], proof["index"]) == (1, True, 1)


@pytest.mark.heavy
def test_a_minimum_that_cannot_be_proved_exits_with_2(flint, capsys):
    problem = replace(paper_case("i", N=8), body=AXISYMMETRIC)
    code, proof = certified(problem, solve_problem(problem).u)
    assert (code, proof["proved"], proof["cost_interval"]) == (2, False, None)
    assert "not proved: The certificate cannot tell" in capsys.readouterr().out
    assert main(["solve", "p.json", "--prove", "--csv", "u.csv", "--junit", "j.xml"]) == 2
    assert Path("u.csv").exists()
    assert "not proved" in Path("j.xml").read_text()

    problem, u = general(0, N=5)
    code, proof = certified(problem, 1.1 * u, "--feasibility", "1", "--stationarity", "0.1")
    assert (code, read("c.json")["verdict"]) == (2, "minimum")
    assert "far from" in proof["reason"]


def test_a_proved_saddle_overrules_a_certificate_that_passes():
    passing = SimpleNamespace(passed=True)
    assert proving.exit_code(passing, Proof(True, index=1)) == 1


@pytest.mark.parametrize(
    ("cost", "proof", "code", "element", "words"),
    [
        (5.91, Proof(False, "Too long."), 2, "error", "not proved: Too long."),
        (
            5.91,
            Proof(True, None, ("5", "6"), 1, 1e-15),
            1,
            "failure",
            "certificate finds a minimum",
        ),
        (5.92, Proof(True, None, ("5", "6"), 0, 1e-15), 1, "failure", "printed 5.92"),
    ],
)
def test_paper_reports_trouble_in_the_body_of_its_junit(
    cost, proof, code, element, words, monkeypatch
):
    solution = solve_problem(paper_case("i"))
    monkeypatch.setitem(TABLE, "i", TABLE["i"]._replace(cost=cost))
    monkeypatch.setattr(paper, "TABLE", {"i": TABLE["i"]})
    monkeypatch.setattr(paper, "cheapest_and_printed_branch", lambda case: (solution, solution))
    monkeypatch.setattr(paper, "solve_problem", lambda problem: solution)
    monkeypatch.setattr(paper, "require_flint", lambda: None)
    monkeypatch.setattr(paper, "prove_controls", lambda *_: proof)
    assert main(["paper", "--prove", "--junit", "j.xml"]) == code
    (trouble,) = ElementTree.parse("j.xml").iter(element)
    assert words in trouble.text


@pytest.mark.heavy
def test_paper_proves_every_stored_branch(flint, capsys):
    assert main(["paper", "--prove", "--json", "p.json", "--junit", "j.xml"]) == 0
    rows = read("p.json")["cases"]
    for row, name in zip(rows, ["i", "ii", "iii-paper", "iii", "iv"], strict=True):
        proof = row["proof"]
        low, high = map(Decimal, proof["cost_interval"])
        assert low <= Decimal(read(path_of(name))["refined"]["cost"]) <= high
        assert high - low < 1e-20
        assert proof["index"] == (1 if name == "iii-paper" else 0)
        assert proof["distance"] < 1e-10
    assert ElementTree.parse("j.xml").getroot().get("tests") == "9"
    assert rows[0]["proof"]["cost_interval"][0] in capsys.readouterr().out
