"""`solve`, `certify`, `paper`, `init problem`, `vectors` and `list`."""

import json
import os
import shlex
import subprocess
import sys
from importlib.util import find_spec
from xml.etree import ElementTree

import numpy as np
import pytest

import reference_impl
from examples import attitude_kit
from so3check.baselines.branches import read_branch
from so3check.candidates.launch import Launch
from so3check.cli import main
from so3check.files.controls import controls_as_csv
from so3check.functions import FUNCTIONS
from tests.running import ROOT, SO3CHECK, so3check, write

SHORT = 'body = "A"\nT = 1\nN = 40\nyaw_deg = 90\n'


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    document = json.loads(path.read_text())
    assert document["format_version"] == 1
    return document


def engine(folder, source):
    """A Python function as a program that speaks the protocol."""
    return shlex.join(Launch(str(write(folder, "engine.py", source))).argv())


def test_what_solve_writes_certify_reads(tmp_path, capsys):
    assert main(["init", "problem"]) == 0
    assert main(["init", "problem"]) == 2
    assert (
        main(["solve", "problem.toml", "--json", "s.json", "--csv", "u.csv", "--junit", "j.xml"])
        == 0
    )
    solved = capsys.readouterr().out
    solution = read(tmp_path / "s.json")
    assert np.loadtxt("u.csv", delimiter=",", skiprows=1).tolist() == solution["u"]
    assert ElementTree.parse("j.xml").getroot().get("failures") == "0"
    for controls in ("u.csv", "s.json"):
        assert main(["certify", "problem.toml", controls, "--json", "c.json"]) == 0
        assert solved.endswith(capsys.readouterr().out)
        certificate = read(tmp_path / "c.json")
        assert (certificate["cost"], certificate["verdict"]) == (solution["cost"], "minimum")
        assert certificate["gap"] is None


def test_the_papers_third_case_is_a_saddle_with_a_gap(tmp_path):
    np.savetxt("u.txt", read_branch("iii-paper").u, fmt="%.7e")
    assert main(["certify", "iii", "u.txt", "--json", "c.json"]) == 1
    certificate = read(tmp_path / "c.json")
    assert certificate["verdict"] == "saddle"
    assert certificate["gap"] == pytest.approx(1.7369012704 / 1.6184026510 - 1, abs=1e-7)
    assert main(["certify", "iii", "u.txt", "--feasibility", "1e-12", "--json", "c.json"]) == 1
    assert read(tmp_path / "c.json")["verdict"] == "infeasible"


def test_all_branches_are_listed_with_their_kinds(tmp_path):
    write(tmp_path, "p.toml", SHORT.replace("A", "B"))
    assert main(["solve", "p.toml", "--all-branches", "--json", "s.json"]) == 0
    branches = read(tmp_path / "s.json")["branches"]
    assert [branch["verdict"] for branch in branches[:2]] == ["minimum", "saddle"]
    assert np.diff([branch["cost"] for branch in branches]).min() > 1e-3


def test_a_failure_says_so_and_keeps_the_old_file(tmp_path, capsys):
    write(tmp_path, "p.toml", SHORT.replace("40", "2"))
    old = write(tmp_path, "u.csv", "old")
    assert main(["solve", "p.toml", "--csv", "u.csv"]) == 1
    assert "no solution was found" in capsys.readouterr().err
    assert old.read_text() == "old"


@pytest.mark.parametrize(
    ("body", "code", "message"),
    [
        ("return reference_impl.solve(*a)", 0, "minimum:"),
        ("return 1.01 * reference_impl.solve(*a)", 1, "infeasible:"),
        ("raise ValueError('no luck')", 1, "no luck"),
    ],
)
def test_another_programs_solution_is_certified(tmp_path, capsys, body, code, message):
    write(tmp_path, "p.toml", SHORT)
    command = engine(tmp_path, f"import reference_impl\ndef solve(*a): {body}\n")
    assert (
        main(["solve", "p.toml", "--command", command, "--csv", "u.csv", "--junit", "j.xml"])
        == code
    )
    if code == 1:  # GitLab shows only the body of a failure.
        assert ElementTree.parse("j.xml").find(".//failure").text.strip()
    assert message in "".join(capsys.readouterr())
    assert (tmp_path / "u.csv").exists() == (code == 0)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "v"], "v:"),
        (["solve", "p.toml", "--csv", "p.toml"], "would overwrite an input"),
        (["solve", "i", "--plot", "x.doc"], ".png"),
        (["solve", "i", "--command", ""], "cannot be"),
        (["solve", "i", "--seed", "-1"], "seed"),
        (["solve", "i", "--all-branches", "--command", "x"], "--all-branches"),
        (["certify", "i", "u.csv"], "1000"),
        (["certify", "p.toml", "u.csv", "--curvature", "nan"], "curvature"),
        (["baselines", "v"], "unknown baseline"),
    ],
)
def test_bad_usage_exits_with_two(tmp_path, capsys, words, message):
    write(tmp_path, "p.toml", SHORT)
    write(tmp_path, "u.csv", controls_as_csv(np.ones((40, 3))))
    assert main(words) == 2
    assert message in capsys.readouterr().err


def test_a_picture_without_matplotlib_is_refused_before_the_work(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["solve", "i", "--plot", "x.png"]) == 2
    assert "solving" not in capsys.readouterr().err


def test_paper_reproduces_the_table(tmp_path, capsys):
    assert main(["paper", "--json", "p.json", "--junit", "p.xml"]) == 0
    rows = read(tmp_path / "p.json")["cases"]
    for row, name in zip(rows, ["i", "ii", "iii-paper", "iii", "iv"], strict=True):
        branch = read_branch(name)
        assert (row["cost"], row["kind"]) == (pytest.approx(branch.cost, rel=1e-11), branch.kind)
        assert max(row["attitude_error"], row["momentum_error"]) < 1e-13
        assert row["cond_Xi"] < 1e5 < 1e15 < row["cond_Psi12"]
    assert ElementTree.parse("p.xml").getroot().get("tests") == "4"
    printed = " ".join(capsys.readouterr().out.split())
    for words in ("g = 9.81", "an inference", "is a saddle", "6.8% less"):
        assert words in printed


@pytest.mark.heavy
def test_paper_and_solve_draw_their_figures(tmp_path, need):
    need(find_spec("matplotlib"), "matplotlib")
    assert main(["paper", "--plot", "figures"]) == 0
    assert main(["solve", "i", "--plot", "figures/i.png", "--animation", "i.gif"]) == 0
    assert [path.read_bytes()[1:4] for path in tmp_path.glob("figures/*")] == [b"PNG"] * 6
    assert (tmp_path / "i.gif").read_bytes().startswith(b"GIF")


@pytest.mark.heavy
@pytest.mark.parametrize("scheme", ["paper", "symmetric"])
def test_the_exported_vectors_can_be_used_by_their_rule_alone(tmp_path, scheme):
    assert main(["vectors", "--scheme", scheme, "--json", "v.json"]) == 0
    vectors = read(tmp_path / "v.json")["vectors"]

    def passes(vector, factor):
        function = vector["function"]
        name = "symmetric_step" if (function, scheme) == ("step", "symmetric") else function
        record = FUNCTIONS[function]
        arguments, expected = record.decode_arguments(vector["arguments"]), vector["expected"]
        result = getattr(reference_impl if record.is_of_paper else attitude_kit, name)(*arguments)
        for output, got in record.encode_result(result).items():
            got, right = factor * np.array(got), np.array(expected[output])
            if vector.get("as_attitude"):
                got, right = attitude_kit.from_euler(arguments[0], got), arguments[1]
            errors = [got - right]
            errors += [got + right] if vector["either_sign"] else []
            errors += [got - right.T] if vector.get("or_transposed") else []
            if output == "phase":
                errors = np.angle(np.exp(1j * np.array(errors)))
            if not any(np.all(np.abs(e) <= vector["tolerance"][output]) for e in errors):
                return False
        return True

    assert all(passes(vector, 1) for vector in vectors)
    failing = {vector["function"] for vector in vectors if not passes(vector, 1 + 1e-10)}
    assert failing >= {
        name for name, f in FUNCTIONS.items() if f.truth.oracles and not f.is_propagator
    }


def test_the_catalogue_in_the_manual_is_the_list(tmp_path):
    done = so3check("list", "--json", "l.json", "--markdown", "l.md", cwd=tmp_path)
    checks = read(tmp_path / "l.json")["checks"]
    assert all(check["law"] and check["catches"] and check["id"] in done.stdout for check in checks)
    assert len({check["id"] for check in checks}) == len(checks)
    assert (tmp_path / "l.md").read_text() == (ROOT / "docs" / "catalogue.md").read_text()


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_json_on_standard_output_stands_alone_and_destroys_no_log(tmp_path, name):
    write(tmp_path, "p.toml", SHORT)
    log = write(tmp_path, "log", "earlier")
    with log.open("a") as stream:
        subprocess.run([*SO3CHECK, "solve", "p.toml", "--json", name], stdout=stream, check=True)
    earlier, brace, rest = log.read_text().partition("{")
    assert (earlier, json.loads(brace + rest)["verdict"]) == ("earlier", "minimum")


def test_help_imports_nothing_heavy(tmp_path):
    done = so3check("--help", cwd=tmp_path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "exit codes" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "pytest", "hypothesis"))


@pytest.mark.parametrize("command", ["solve", "certify"])
def test_a_lack_of_memory_says_how_much_is_needed(tmp_path, monkeypatch, capsys, command):
    def exhausted(*_):
        return np.empty(2**59)

    monkeypatch.setattr("so3check.cli.solve.solve_problem", exhausted)
    monkeypatch.setattr("so3check.cli.certify.certify", exhausted)
    write(tmp_path, "long.toml", SHORT.replace("N = 40", "N = 1000000"))
    np.save(tmp_path / "u.npy", np.zeros((1_000_000, 3), np.float32))
    assert main([command, "long.toml", *(["u.npy"] if command == "certify" else [])]) == 2
    *_, error = capsys.readouterr().err.splitlines()
    assert "out of memory: N = 1,000,000 steps need about 5.2 GB" in error
    assert "itself failed" not in error
