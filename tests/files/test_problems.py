import json
import math
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from reference_impl import BODIES, elliptical_cylinder, paper_case, solve_problem
from so3check.errors import UsageError
from so3check.files.problems import EXAMPLE_PROBLEM, problem_as_json, read_problem
from tests.files.samples import same_bits
from tests.running import ROOT

EPS = np.finfo(float).eps
CASE_I = {"body": "A", "T": 1, "N": 1000, "yaw_deg": 90}
BODY_A = {"m": 1, "J": [0.13, 0.28, 0.17], "rho": [0, 0, 0.3]}
CASE_I_TOML = """\
h = 0.001
N = 1000
yaw_deg = 90
[body]
m = 1
J = [0.13, 0.28, 0.17]
rho = [0, 0, 0.3]
"""
TILTED = Rotation.from_rotvec([0.3, -1.1, 0.7])


def case_i(**changes):
    """Return case (i) as JSON, with some keys changed, and those given as None left out."""
    return json.dumps(
        {key: value for key, value in (CASE_I | changes).items() if value is not None}
    )


def target(**keys):
    return case_i(yaw_deg=None, **keys)


@pytest.mark.parametrize("name", ["i", "ii", "III", "iv"])
def test_the_papers_cases_go_by_name(name):
    read, notices = read_problem(name)
    assert problem_as_json(read) == problem_as_json(paper_case(name.lower()))
    assert notices == []


def test_a_wrong_name_is_told_the_right_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(
        UsageError, match="v: no such file, and not one of the cases i, ii, iii, iv"
    ):
        read_problem("v")


SPELLINGS = [
    case_i(),
    case_i(T=None, h=0.001),
    case_i(N=None, h=0.001),
    case_i(h=0.001, N=1e3, format_version=1, description="a quarter turn"),
    case_i(body=BODY_A),
    case_i(body=BODY_A | {"J": np.diag(BODY_A["J"]).tolist(), "rho": [[0], [0], [0.3]]}),
    case_i(body={"name": "a"}, yaw_deg=-270, Pi0=[0, 0, 0], R0_quat_xyzw=[0, 0, 0, 1]),
    target(R_target=[[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "// a comment\n" + case_i().upper(),
    CASE_I_TOML,
    CASE_I_TOML.swapcase(),
    CASE_I_TOML.replace("0.001", "1.0D-3").replace("0.3", ".3").replace("m = 1", "m = 1."),
    CASE_I_TOML.replace(" = ", "\xa0= ").replace("90", "−270"),
    f"```toml\n% from a README\n{CASE_I_TOML}```",
]


@pytest.mark.parametrize("content", SPELLINGS)
def test_spellings_of_case_i_give_it_exactly(problem, content):
    read, notices = problem(content)
    assert problem_as_json(read) == problem_as_json(paper_case("i"))
    assert notices == []


def test_bodies_by_name_and_by_shape(problem):
    moon = problem(case_i(body={"name": "B-printed", "g": 1.62}))[0].body
    assert (moon.g, moon.J.tolist()) == (1.62, BODIES["B-printed"].J.tolist())
    shape = {"elliptical_cylinder": {"a": 0.5, "b": 0.2, "length": 0.9}, "m": 2, "g": 0}
    read, expected = problem(case_i(body=shape))[0].body, elliptical_cylinder(0.5, 0.2, 0.9, 2, 0)
    assert (read.m, read.g) == (2, 0)
    assert same_bits(read.J, expected.J)
    assert same_bits(read.rho, expected.rho)


@pytest.mark.parametrize("end", ["R0", "R_target"])
@pytest.mark.parametrize(
    ("spelling", "values"),
    [
        ("", TILTED.as_matrix()),
        ("_rotvec", TILTED.as_rotvec()),
        ("_quat_xyzw", TILTED.as_quat()),
        ("_quat_wxyz", -TILTED.as_quat()[[3, 0, 1, 2]]),
    ],
)
def test_attitudes_agree_with_scipy(problem, end, spelling, values):
    content = case_i if end == "R0" else target
    read, notices = problem(content(**{end + spelling: values.tolist()}))
    assert np.abs(getattr(read, end) - TILTED.as_matrix()).max() < 8 * EPS  # A few roundings.
    assert notices == []


def test_a_yaw_turns_the_start_about_the_inertial_vertical(problem):
    read, _ = problem(case_i(R0=TILTED.as_matrix().tolist(), yaw_deg=30))
    expected = Rotation.from_rotvec([0, 0, math.pi / 6]) * TILTED
    assert np.abs(read.R_target - expected.as_matrix()).max() < 8 * EPS


@pytest.mark.parametrize(
    ("key", "values", "notice"),
    [("R0", TILTED.as_matrix(), "R0 was projected"), ("R0_quat_xyzw", TILTED.as_quat(), "scaled")],
)
def test_four_decimals_are_made_a_rotation_with_a_notice(problem, key, values, notice):
    read, (given,) = problem(case_i(**{key: values.round(4).tolist()}))
    assert notice in given
    assert np.abs(read.R0.T @ read.R0 - np.eye(3)).max() < 16 * EPS
    assert np.abs(read.R0 - TILTED.as_matrix()).max() < 4 * 5e-5


def test_pi_3_is_matched_along_the_vertical_only(problem):
    Gamma = TILTED.as_matrix()[2]
    typed = (0.5 * Gamma + np.cross(Gamma, [1, 0, 0])).round(4)
    content = target(
        R_target=TILTED.as_matrix().tolist(), Pi0=[0, 0, 0.5], Pi_target=typed.tolist()
    )
    read, (notice,) = problem(content)
    assert "Pi_target was moved" in notice
    assert read.Pi0.tolist() == [0, 0, 0.5]
    assert abs(Gamma @ read.Pi_target - 0.5) < 4 * EPS
    assert np.abs(np.cross(Gamma, read.Pi_target - typed)).max() < 4 * EPS


@pytest.mark.parametrize(
    ("start", "end"),
    [
        (0, 1e-6),
        (1, 1.001),
        (1, 1.2),
        (0.01, 0.02),
        (1.01, 1.02),
        (0.1234, 0.1236),
        (1 / 3, 0.333334),
    ],
)
def test_a_difference_in_pi_3_that_rounding_does_not_explain_is_refused(problem, start, end):
    message = problem.refusal(case_i(Pi0=[0, 0, start], Pi_target=[0, 0, end]))
    assert f"{start:.12g} at the start and {end:.12g} at the target" in message
    assert f"the nearest reachable Pi_target is [0, 0, {start:.8g}]" in message


REFUSED = [
    ("# nothing\n", "holds only comments and blank lines"),
    ("[1, 2]", "is not valid TOML"),
    (case_i(Pi_traget=[0, 0, 0]), "unknown key 'Pi_traget'; the nearest known one is Pi_target"),
    (case_i(body=BODY_A | {"rh0": 1}), "body: unknown key 'rh0'; the nearest known one is rho"),
    (case_i(R0_quat=[1, 0, 0, 0]), "name the order, as R0_quat_wxyz or R0_quat_xyzw"),
    (case_i(g=0), "unknown key 'g'; it belongs in the table body"),
    (CASE_I_TOML + "Pi0 = [0, 0, 0]", "body: unknown key 'Pi0'; it belongs outside the body"),
    (case_i(format_version=2, new=1), "reads only 1: upgrade so3check"),
    (case_i(format_version=True), "format_version is True"),
    (case_i(n=1000), "the key N is given twice"),
    (case_i().replace("{", '{"N": 5, '), "the key 'N' is given twice"),
    ("N = 5\n" + CASE_I_TOML, "line 3, 'N = 1000', is not valid TOML: this key is given twice"),
    (CASE_I_TOML.replace("0.001", "0,001"), "decimals take a point"),
    (CASE_I_TOML.replace("0.3]", "0.3"), "line 7, 'rho = [0, 0, 0.3', is not valid TOML"),
    (case_i().replace("}", ",}"), "a comma follows the last item"),
    (case_i(body=None), "the key body is missing"),
    (case_i(body="C"), "body: 'C' is none of the named bodies A, B, B-printed"),
    (case_i(body=[1]), "body: expected keys such as m, g, J, rho"),
    (case_i(body={"J": [1, 1, 1], "rho": [0, 0, 1]}), "body: the key m is missing"),
    (case_i(body={"name": "A", "m": 2}), "name and m are in conflict"),
    (
        case_i(body=BODY_A | {"elliptical_cylinder": {}}),
        "elliptical_cylinder and J are in conflict",
    ),
    (case_i(body={"elliptical_cylinder": {"a": 1}}), "elliptical_cylinder: the key b is missing"),
    (case_i(body=BODY_A | {"J": [1, -1, 1]}), "J is not positive definite"),
    (case_i(body=BODY_A | {"J": [1, 1]}), "or a list of 3 rows of 3, not a list of 2 numbers"),
    (target(), "the target attitude is missing"),
    (case_i(R_target_rotvec=[0, 0, 1]), "R_target_rotvec and yaw_deg are in conflict"),
    (case_i(T=None), "give two of T"),
    (case_i(h=0.002), "T / h is 500, not N = 1000"),
    (case_i(N=None, h=0.003), "not a whole number of steps"),
    (case_i(N=None, h=5e-324), "beyond the limit of 1,000,000 steps"),
    (case_i(N=1_000_001), "beyond the limit of 1,000,000 steps"),
    (case_i(N=10.5), "N must be a whole number"),
    (case_i(N=0), "N must be positive"),
    (case_i(N=True), "N: True is not a finite number"),
    (case_i(N="1000"), "write numbers without quotes"),
    (case_i(N=10**400), "N: the number is too large"),
    ("N = " + "9" * 5000, "too many digits"),
    ("a." * 5000 + "a = 1", "far too long"),
    (case_i(Pi0=[0, math.nan, 0]), "Pi0, entry 2: nan is not a finite number"),
    (case_i(Pi0=[1e200, 0, 0]), "Pi0 is beyond the limit"),
    (case_i(R0=np.diag([1, 1, -1]).tolist()), "R0 is a reflection"),
    (case_i(R0=(-TILTED.as_matrix()).round(4).tolist()), "R0 is a reflection"),
    (case_i(R0=[[0.7071, -0.7017, 0], [0.7071, 0.7071, 0], [0, 0, 1]]), "R0 is not a rotation"),
    (case_i(R0=np.eye(3).ravel().tolist()), "R0 must be a list of 3 rows of 3"),
    (case_i(R0_quat_wxyz=[1, 0, 0, 1]), "not a unit quaternion: its length is 1.41421"),
    (case_i(R0_rotvec=[0, 0, 90]), "it must be in radians"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refusal_names_the_key_and_the_cause(problem, content, message):
    assert message in problem.refusal(content)


def test_the_example_is_general_and_is_solved(problem):
    example, notices = problem(EXAMPLE_PROBLEM)
    assert notices == []
    assert example.body.J[0, 1] * example.body.rho[0] * example.R0[2, 0] * example.Pi0[0] != 0
    assert solve_problem(example).u.shape == (example.N, 3)


def test_the_manuals_examples_are_case_i(problem):
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    examples = re.findall(r"```(?:toml|json)[^\n]*\n(.*?)```", page, re.DOTALL)
    assert len(examples) == 2
    for example in examples:
        assert problem_as_json(problem(example)[0]) == problem_as_json(paper_case("i"))


# In each double-byte code page, the description has a character that ends in a backslash.
@pytest.mark.parametrize(
    ("encoding", "description"),
    [("cp932", "表示"), ("cp932", "ｱ表"), ("gbk", "誠"), ("cp950", "成功"), ("cp1252", 'é\\"a\\"')],
)
@pytest.mark.parametrize(
    "form",
    [
        'description = "%s"\r\nbody = "A"\r\nT = 1\r\nN = 40\r\nyaw_deg = 90\r\n',
        '{"description": "%s",\n"body": "A",\n"T": 1,\n"N": 40,\n"yaw_deg": 90}',
    ],
    ids=["toml", "json"],
)
def test_a_description_in_a_legacy_code_page_is_harmless(problem, form, encoding, description):
    content = (form % description).encode(encoding)
    assert b"\\" in content
    assert problem(content)[0].N == 40


def test_a_mistake_in_a_shift_jis_file_is_blamed_on_its_own_line(problem):
    message = problem.refusal('description = "表"\nN = ４０\n'.encode("cp932"))
    assert message.startswith("line 2")
    assert "save the file as UTF-8" in message
