"""The C++ example, built and checked by the command in its README."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import reference_impl as reference
from so3check.candidates.connection import Connection
from so3check.candidates.errors import Refusal
from so3check.candidates.launch import Launch
from so3check.functions import FUNCTIONS
from tests.candidates.samples import OF_PAPER
from tests.running import ROOT

pytestmark = pytest.mark.heavy

EXAMPLES = ROOT / "examples"
CHEAPEST = {"i": 5.9120107034, "ii": 7.3218758134, "iii": 1.6184026510, "iv": 3.3793948854}
# The costs above have ten decimals.
COST_TOLERANCE = 1e-10
PROGRAM = "build/cpp/so3check-cpp"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """A folder laid out like a fresh checkout, so that every warning is printed again."""
    folder = tmp_path_factory.mktemp("checkout")
    shutil.copytree(EXAMPLES / "cpp", folder / "examples/cpp")
    return folder


@pytest.fixture(scope="module")
def documented_run(need, root):
    need(shutil.which("cmake") and shutil.which("c++"), "CMake and a C++ compiler")
    prefixes = [Path("/usr"), Path("/usr/local"), Path("/opt/homebrew")]
    for package in ("eigen3", "nlohmann"):
        need(any((prefix / "include" / package).is_dir() for prefix in prefixes), package)
    readme = (EXAMPLES / "cpp/README.md").read_text(encoding="utf-8")
    (command,) = re.findall(r"```sh\n(.*)\n```", readme)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        f"{command} --require {','.join(OF_PAPER)} --json report.json",
        shell=True,
        cwd=root,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
        timeout=900,
    )


@pytest.fixture(scope="module")
def program(documented_run, root):
    assert (root / PROGRAM).exists(), documented_run.stderr
    return root / PROGRAM


@pytest.fixture(scope="module")
def engine(program):
    with Connection(Launch(command=PROGRAM, cwd=str(program.parents[2]))) as candidate:
        yield candidate


def replies(program, lines):
    done = subprocess.run(
        [program], input=b"\n".join(lines), capture_output=True, check=True, timeout=120
    )
    return [json.loads(line) for line in done.stdout.splitlines()]


def request(call, arguments):
    return json.dumps({"id": 1, "call": call, "arguments": arguments}).encode()


def arguments_of(problem):
    p = problem
    return p.body, p.h, p.N, p.R0, p.Pi0, p.R_target, p.Pi_target


def cost(problem, u):
    return problem.h / 2 * np.sum(np.square(u))


def terminal_error(problem, u):
    R, Pi = problem.R0, problem.Pi0
    for control in u:
        R, Pi = reference.step(problem.body, problem.h, R, Pi, control)
    return np.abs(R - problem.R_target).max() + np.abs(Pi - problem.Pi_target).max()


def test_it_builds_without_a_warning(program, documented_run):
    assert "warning:" not in documented_run.stderr


def test_all_nine_functions_pass(documented_run, root):
    assert documented_run.returncode == 0, documented_run.stdout + documented_run.stderr
    assert json.loads((root / "report.json").read_text(encoding="utf-8"))["verdict"] == "pass"


@pytest.mark.parametrize("case", CHEAPEST)
def test_solve_finds_the_cheapest_known_branch(engine, case):
    problem = reference.paper_case(case)
    u = engine.call("solve", *arguments_of(problem))
    assert cost(problem, u) == pytest.approx(CHEAPEST[case], abs=COST_TOLERANCE)
    # One rounding in each of the thousand steps of the replay.
    assert terminal_error(problem, u) <= problem.N * np.finfo(float).eps


@pytest.mark.parametrize("case", CHEAPEST)
def test_the_branch_does_not_depend_on_the_seed(program, case):
    problem = reference.paper_case(case)
    arguments = FUNCTIONS["solve"].encode_arguments(arguments_of(problem))
    lines = [request("solve", {**arguments, "seed": seed}) for seed in range(1, 26)]
    costs = [cost(problem, reply["result"]["u"]) for reply in replies(program, lines)]
    assert costs == pytest.approx([CHEAPEST[case]] * len(lines), abs=COST_TOLERANCE)


@pytest.mark.parametrize("seed", range(25))
def test_solve_does_no_worse_than_a_known_extremal(engine, seed):
    rng = np.random.default_rng(seed)
    axes, R0 = (reference.exp(2 * rng.normal(size=3)) for _ in range(2))
    second_moments = rng.uniform(0.02, 0.2, 3)
    J = axes @ np.diag(second_moments.sum() - second_moments) @ axes.T
    body = reference.Body(2.0, 9.81, J, 0.1 * rng.normal(size=3))
    N = 150
    h, Pi0 = rng.uniform(0.5, 3) / N, J @ rng.normal(size=3)
    R_N, Pi_N, known = reference.extremal(body, h, N, R0, Pi0, 0.05 * rng.normal(size=6))
    problem = reference.Problem(body, h, N, R0, Pi0, R_N, Pi_N)
    u = engine.call("solve", *arguments_of(problem))
    # Three seconds of tumbling can magnify round-off a millionfold.
    assert terminal_error(problem, u) <= 1e-9
    assert cost(problem, u) <= cost(problem, known) * (1 + 1e-9)


@pytest.mark.parametrize("yaw", [1e-9, 1e-6, 1e-3])
def test_a_small_yaw_costs_in_proportion(engine, yaw):
    """Yaw and cost are both quadratic in the size of a small loop."""
    body, rest = reference.BODIES["B"], np.zeros(3)

    def cost_per_radian(angle):
        target = reference.exp(np.array([0, 0, angle]))
        problem = reference.Problem(body, 0.01, 100, np.eye(3), rest, target, rest)
        return cost(problem, engine.call("solve", *arguments_of(problem))) / angle

    # The next order is smaller by the yaw itself.
    assert cost_per_radian(yaw) == pytest.approx(cost_per_radian(1e-4), rel=1e-3)


@pytest.mark.parametrize(
    ("N", "Pi_target", "cause"),
    [(100, [0, 0, 1e-6], "unreachable"), (2, [0, 0, 0], "few steps"), (3, [0, 0, 0], "converge")],
)
def test_solve_refuses_what_cannot_be_reached(engine, N, Pi_target, cause):
    p = reference.paper_case("ii")
    with pytest.raises(Refusal, match=cause):
        engine.call("solve", p.body, 1 / N, N, p.R0, p.Pi0, p.R_target, np.array(Pi_target, float))


BODY = {"m": 1, "g": 1, "J": np.eye(3).tolist(), "rho": [0, 0, 1]}
MOTION = {"body": BODY, "h": 0.1, "N": 2, "R0": BODY["J"], "Pi0": [0, 0, 0], "lam0": [0] * 6}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"\xff{", "parse error"),
        (b"[]", "id is missing"),
        (request("sin", {}), "no function sin"),
        (request("exp", {"v": [1, 2]}), "3 numbers"),
        (request("exp", {"v": [1, 2, None]}), "not a number"),
        (request("log", {"R": (-np.eye(3)).tolist()}), "not a rotation"),
        (request("extremal", {**MOTION, "N": 0}), "N must"),
        (request("extremal", {**MOTION, "h": -1}), "h must"),
        (request("extremal", {**MOTION, "Pi0": [11, 0, 0]}), "h is too large"),
        (request("extremal", {**MOTION, "body": {**BODY, "J": [[1] * 3] * 3}}), "definite"),
        (request("geometric_phase", {"body": BODY, "Gamma": [[0, 0, 1], [0, 0, -1]]}), "opposite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_is_refused_and_the_next_is_answered(program, line, cause):
    refused, answered = replies(program, [line, request("exp", {"v": [0, 0, 0]})])
    assert cause in refused["refusal"]["message"]
    assert answered == {"id": 1, "result": {"R": np.eye(3).tolist()}}
