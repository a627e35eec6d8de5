"""What is compared with what. Each function returns the header and rows of one table."""

import shlex
import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.proof import proof
from benchmarks.released import COMMIT, released_python
from benchmarks.timing import RESULT, ROOT, Timing, in_turn
from benchmarks.trajectory import trajectory
from reference_impl import paper_case, solve_problem
from reference_impl.problem import CASES

Table = tuple[list[str], list[list[str]]]

SO3CHECK = (sys.executable, "-m", "so3check")
TRIVIAL_TEST = """
from hypothesis import given, strategies as st

@given(st.integers())
def test_trivial(n):
    assert n == n
"""
TEXTBOOK_LOG = """
import numpy as np

def log(R):
    angle = np.arccos(np.clip((np.trace(R) - 1) / 2, -1, 1))
    axis = np.array([R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]])
    length = np.linalg.norm(axis)
    return angle * axis / length if length else np.zeros(3)
"""
ENGINE = shlex.quote(str(ROOT / "build/cpp/so3check-cpp"))


def solve(folder: Path, rounds: int) -> Table:
    """The four cases from cold: CasADi + IPOPT, and so3check."""
    rows = []
    for case in CASES:
        problem = _saved_case(folder, case)
        commands = {
            "peer": _peer(problem),
            "reference_impl.solve": _call("reference_impl", "solve", problem),
            "so3check solve": [*SO3CHECK, "solve", case],
        }
        timings = in_turn(commands, rounds)
        for name, timing in timings.items():
            cost = "" if np.isnan(timing.cost) else f"{timing.cost:.8f}"
            rows.append(
                [case, name, f"{timing.process:.2f} s", *_ratios(timings["peer"], timing), cost]
            )
    return ["case", "process", "time", "peer's over it", "the same of CPU", "cost"], rows


def engine(folder: Path, rounds: int) -> Table:
    """The four cases from cold: the C++ engine, certified by the reference, and CasADi + IPOPT."""
    for words in (["-S", "examples/cpp", "-B", "build/cpp"], ["--build", "build/cpp", "-j", "2"]):
        subprocess.run(["cmake", *words], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    rows = []
    for case in CASES:
        commands = {
            "peer": _peer(_saved_case(folder, case)),
            "ours": [*SO3CHECK, "solve", case, "--command", ENGINE, "--json", RESULT],
        }
        peer, ours = in_turn(commands, rounds).values()
        whole = (
            f"{peer.process:.2f} s",
            f"{ours.process:.2f} s",
            f"{peer.process / ours.process:.2f}",
        )
        alone = f"{peer.call:.2f} s", f"{1000 * ours.call:.1f} ms", f"{peer.call / ours.call:.0f}"
        rows.append([case, *whole, *alone, f"{ours.cost:.8f}"])
    header = ["case", "peer", "engine, certified", "ratio", "peer's solve", "engine's solve"]
    return [*header, "ratio", "cost"], rows


def check(folder: Path, rounds: int) -> Table:
    """`so3check check`, and pytest on a file with one trivial Hypothesis test."""
    (folder / "test_trivial.py").write_text(TRIVIAL_TEST)
    pytest = [sys.executable, "-m", "pytest", "-pno:cacheprovider", str(folder / "test_trivial.py")]
    rows = []
    for profile in ("quick", "ci"):
        for name, (words, code) in _candidates(folder).items():
            command = [*SO3CHECK, "check", *words, "--profile", profile]
            (ours,) = in_turn({"ours": command}, rounds, code).values()
            (trivial,) = in_turn({"pytest": pytest}, rounds).values()
            times = (f"{one.process:.1f} s" for one in (ours, trivial))
            rows.append([profile, name, *times, *_ratios(ours, trivial)])
    return ["profile", "candidate", "so3check", "pytest", "ratio", "the same of CPU"], rows


def release(folder: Path, rounds: int) -> Table:
    """`check --profile quick`: this checkout, and the latest release."""
    rows = []
    for name, (words, code) in _candidates(folder).items():
        commands = {
            python: [python, "-m", "so3check", "check", *words, "--profile", "quick"]
            for python in (sys.executable, released_python(folder))
        }
        new, old = in_turn(commands, rounds, code).values()
        rows.append([name, f"{new.process:.2f} s", f"{old.process:.2f} s", *_ratios(new, old)])
    return ["candidate", "ours", COMMIT, "ratio", "the same of CPU"], rows


def startup(_: Path, rounds: int) -> Table:
    """`so3check --help`, and importing NumPy."""
    commands = {"help": [*SO3CHECK, "--help"], "numpy": [sys.executable, "-c", "import numpy"]}
    ours, numpy = (timing.process for timing in in_turn(commands, rounds).values())
    row = [f"{1000 * ours:.0f} ms", f"{1000 * numpy:.0f} ms", f"{ours / numpy:.2f}"]
    return ["so3check --help", "import numpy", "ratio"], [row]


def scaling(folder: Path, rounds: int) -> Table:
    """Case (i) at N = 1,000 and N = 10,000: the call alone, and the process's peak memory."""
    problems = [_saved_case(folder, "i", N) for N in (1000, 10_000)]
    rows = []
    for function in ("extremal", "sensitivity", "solve", "certify"):
        module = "so3check.certificate" if function == "certify" else "reference_impl"
        commands = {problem: _call(module, function, problem) for problem in problems}
        small, large = in_turn(commands, rounds).values()
        times = f"{small.call:.2f} s", f"{large.call:.2f} s", f"{large.call / small.call:.1f}"
        rows.append([function, *times, f"{large.megabytes:.0f} MB"])
    return ["function", "N = 1,000", "N = 10,000", "ratio", "memory"], rows


COMPARISONS: dict[str, Callable[[Path, int], Table]] = {
    comparison.__name__: comparison
    for comparison in (solve, engine, check, release, startup, scaling, proof, trajectory)
}


def _candidates(folder: Path) -> dict[str, tuple[list[str], int]]:
    """Return the arguments that name each candidate, and the exit code that it must get."""
    scipy = ROOT / "examples/adapters/scipy_rotation.py"
    (folder / "exp_and_log.py").write_text("from examples.quaternion import exp, log\n")
    (folder / "textbook_log.py").write_text(TEXTBOOK_LOG)
    (folder / "by_scipy.py").write_text(scipy.read_text("utf-8") + "\nDECLARES = {}\n", "utf-8")
    return {
        "the reference, -n 2": (["reference_impl", "-n", "2"], 0),
        "exp and log in NumPy": ([str(folder / "exp_and_log.py")], 0),
        "exp and log by SciPy": ([str(folder / "by_scipy.py")], 0),
        "a log that fails": ([str(folder / "textbook_log.py")], 1),
    }


def _ratios(baseline: Timing, timing: Timing) -> tuple[str, str]:
    cpu = f"{baseline.cpu / timing.cpu:.2f}" if timing.cpu else ""
    return f"{baseline.process / timing.process:.2f}", cpu


def _call(module: str, function: str, problem: str) -> list[str]:
    return [sys.executable, "-m", "benchmarks.one_call", module, function, problem, RESULT]


def _peer(problem: str) -> list[str]:
    if find_spec("casadi") is None:
        sys.exit('the peer needs CasADi: pip install -e ".[examples]"')
    return _call("examples.casadi_ipopt", "solve", problem)


def _saved_case(folder: Path, case: str, N: int = 1000) -> str:
    """The problem, with the solution that `extremal`, `sensitivity` and `certify` are given."""
    problem, path = paper_case(case, N), folder / f"{case}-{N}.npz"
    solution, body = solve_problem(problem), problem.body
    ends = {name: getattr(problem, name) for name in ("h", "R0", "Pi0", "R_target", "Pi_target")}
    np.savez(
        path, m=body.m, g=body.g, J=body.J, rho=body.rho, u=solution.u, lam0=solution.lam0, **ends
    )
    return str(path)
