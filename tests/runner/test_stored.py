"""The baselines are what their command makes, and what the oracles say."""

import json
import shutil

import mpmath
import numpy as np
import pytest

import reference_impl
from so3check import locations
from so3check.baselines import branches, vectors
from so3check.baselines.documents import read_document, write_document
from so3check.baselines.make import make_branch
from so3check.baselines.paper import matches_print
from so3check.certificate import certify
from so3check.errors import UsageError
from so3check.spec.function import as_outputs
from tests.running import so3check


@pytest.mark.parametrize("oracle", vectors.ORACLES)
def test_a_sample_of_the_stored_values_is_computed_again(oracle):
    stored = vectors.read_vectors(oracle)
    for vector in stored[1 :: len(stored) // 4]:
        again = vectors.ORACLES[oracle][1](*vector.arguments)
        outputs = as_outputs(vector.result)
        for fresh, kept in zip(again if len(outputs) > 1 else [again], outputs, strict=True):
            # Both are the same 50 digits, rounded; an entry that is zero is only near it in those.
            np.testing.assert_allclose(
                np.array(fresh, float), kept, rtol=0, atol=1e-40 * np.abs(kept).max()
            )


@pytest.mark.parametrize("name", branches.BRANCHES)
def test_the_refined_solutions_hold_thirty_digits(name):
    refined = read_document(branches.path_of(name))["refined"]
    with mpmath.workdps(50):
        squares = mpmath.fsum(mpmath.mpf(part) ** 2 for row in refined["u"] for part in row)
        assert abs(squares * mpmath.mpf(0.001) / 2 / mpmath.mpf(refined["cost"]) - 1) < 1e-30
    assert float(refined["terminal_error"]) < 1e-50
    assert float(refined["sixth_row_norm"]) <= float(refined["sixth_row_bound"]) < 1e-45
    branch = branches.read_branch(name)
    assert certify(branch.problem, branch.u).verdict == branch.kind
    assert matches_print(branches.BRANCHES[name], branch.cost) == (name != "iii")


@pytest.mark.parametrize("name", ["i", "iv"])
def test_the_copies_that_comparisons_ignore_are_solutions(name):
    branch = branches.read_branch(name)
    for direction in (1, -1):
        for signs in ([1, -1, 1], [-1, -1, 1]):
            copy = branch.u[::direction] * signs
            is_solution = certify(branch.problem, copy).verdict == "minimum"
            assert (branches.distance_up_to_symmetry(branch, copy) < 1e-12) == is_solution


def test_a_branch_is_made_as_it_is_read():
    content = json.loads(json.dumps(make_branch("i", lambda _: None, N=20)))
    branch = branches.Branch.from_content("i", content)
    assert branch.kind == "minimum"
    assert branch.cost == pytest.approx(
        reference_impl.solve_problem(branch.problem).cost, rel=1e-12
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("1.5", "1.6", "checksum"), ('"format_version": 1', '"format_version": 2', "has format 2")],
)
def test_an_edited_file_is_refused(tmp_path, old, new, message):
    path = tmp_path / "x.json"
    write_document(path, {"x": 1.5}, "by hand")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert read_document(path) == {"x": 1.5}
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(UsageError, match=message):
        read_document(path)


def test_a_file_may_be_laid_out_anew(tmp_path):
    path, content = tmp_path / "x.json", {"x": [[1.5, 2], [3]], "name": "a, b"}
    write_document(path, content, "by hand")
    path.write_text(json.dumps(json.loads(path.read_text()), separators=(",", ":")))
    assert read_document(path) == content


def test_the_command_shows_what_changed(tmp_path):
    def rewrite():
        return so3check("baselines", "exp", "--folder", tmp_path, cwd=tmp_path).stdout.splitlines()[
            -1
        ]

    assert rewrite().endswith("new")
    path = vectors.path_of("exp", tmp_path)
    content = read_document(path)
    assert len(content["vectors"]) == len(vectors.read_vectors("exp"))
    content["vectors"][0]["result"]["R"][0][0] = 2.0
    del content["vectors"][1]
    write_document(path, content, "by hand")
    assert rewrite().endswith("1 answers changed, 1 inputs added, 0 removed")
    assert rewrite().endswith("none")


@pytest.mark.heavy
def test_the_command_makes_the_stored_case_again(tmp_path):
    shutil.copy(branches.path_of("i", locations.BASELINES), tmp_path)
    assert so3check("baselines", "i", "--folder", tmp_path, cwd=tmp_path).returncode == 0
    old, new = (
        read_document(branches.path_of("i", folder)) for folder in (locations.BASELINES, tmp_path)
    )
    assert new["refined"]["cost"] == old["refined"]["cost"]
