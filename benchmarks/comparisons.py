"""What is compared with what. Each function returns the header and rows of one table."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.released import COMMIT, released_python, released_tree
from benchmarks.timing import RESULT, ROOT, Timing, in_turn
from benchmarks.trajectory import trajectory
from reference_impl import paper_case, solve_problem
from reference_impl.problem import CASES

Table = tuple[list[str], list[list[str]]]

SO3CHECK = (sys.executable, "-m", "so3check")
ENGINE = shlex.quote(str(ROOT / "build/cpp/so3check-cpp"))


def solve(folder: Path, rounds: int) -> Table:
    """The four cases from cold: CasADi + IPOPT, the release, and this checkout."""
    rows = []
    for case in CASES:
        problem = _saved_case(folder, case)
        commands = {"peer": _peer(folder, problem)}
        for name, python in ((COMMIT, released_python(folder)), ("ours", sys.executable)):
            commands[f"{name}: reference_impl.solve"] = _call(
                "reference_impl", "solve", problem, python
            )
            commands[f"{name}: so3check solve"] = [python, "-m", "so3check", "solve", case]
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
            "peer": _peer(folder, _saved_case(folder, case)),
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


def quick(folder: Path, rounds: int) -> Table:
    """`check --profile quick`: the release, and this checkout."""
    # Both judge the same code, the released examples, except that each has its own reference.
    examples, candidates = released_tree(folder) / "examples", folder / "candidates"
    shutil.copytree(examples, candidates / "examples", dirs_exist_ok=True)
    step_alone, exp_and_log = candidates / "step_alone.py", candidates / "exp_and_log.py"
    exp_and_log.write_text("from examples.quaternion import exp, log\n")
    step_alone.write_text("from examples.quaternion import step\n")
    targets = {
        "the reference": "reference_impl",
        "step alone": str(step_alone),
        "exp and log in NumPy": str(exp_and_log),
        "exp and log by SciPy": str(examples / "adapters/scipy_rotation.py"),
    }
    return _gate(folder, rounds, targets, "--profile", "quick")


def ci(folder: Path, rounds: int) -> Table:
    """`check` with the default profile: the release, and this checkout."""
    return _gate(folder, rounds, {"the reference": "reference_impl"})


def further(_: Path, rounds: int) -> Table:
    """`check --profile quick`: exp, log and the further nine in NumPy, and the reference."""
    commands = {
        target: [*SO3CHECK, "check", target, "--profile", "quick"]
        for target in ("reference_impl", str(ROOT / "examples/attitude_kit.py"))
    }
    paper, kit = in_turn(commands, rounds).values()
    row = [f"{paper.process:.1f} s", f"{kit.process:.1f} s", *_ratios(paper, kit)]
    return ["the reference", "the further nine", "ratio", "the same of CPU"], [row]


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
    for comparison in (solve, engine, quick, ci, further, startup, scaling, trajectory)
}


def _gate(folder: Path, rounds: int, targets: dict[str, str], *flags: str) -> Table:
    rows = []
    for name, target in targets.items():
        pythons = released_python(folder), sys.executable
        commands = {
            python: [python, "-m", "so3check", "check", target, *flags] for python in pythons
        }
        old, new = in_turn(commands, rounds).values()
        rows.append([name, f"{old.process:.1f} s", f"{new.process:.1f} s", *_ratios(old, new)])
    return ["candidate", COMMIT, "ours", "ratio", "the same of CPU"], rows


def _ratios(baseline: Timing, timing: Timing) -> tuple[str, str]:
    cpu = f"{baseline.cpu / timing.cpu:.2f}" if timing.cpu else ""
    return f"{baseline.process / timing.process:.2f}", cpu


def _call(module: str, function: str, problem: str, python: str = sys.executable) -> list[str]:
    return [python, "-m", "benchmarks.one_call", module, function, problem, RESULT]


def _peer(folder: Path, problem: str) -> list[str]:
    if find_spec("casadi") is None:
        sys.exit('the peer needs CasADi: pip install -e ".[examples]"')
    return _call("examples.casadi_ipopt", "solve", problem, released_python(folder))


def _saved_case(folder: Path, case: str, N: int = 1000) -> str:
    """The problem, with the solution that `extremal`, `sensitivity` and `certify` are given."""
    problem, path = paper_case(case, N), folder / f"{case}-{N}.npz"
    solution, body = solve_problem(problem), problem.body
    ends = {name: getattr(problem, name) for name in ("h", "R0", "Pi0", "R_target", "Pi_target")}
    np.savez(
        path, m=body.m, g=body.g, J=body.J, rho=body.rho, u=solution.u, lam0=solution.lam0, **ends
    )
    return str(path)
