"""What is compared with what. Each function returns the header and rows of one table."""

import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.timing import RESULT, ROOT, in_turn
from reference_impl import paper_case, solve_problem
from reference_impl.problem import CASES

Table = tuple[list[str], list[list[str]]]

SO3CHECK = (sys.executable, "-m", "so3check")
ENGINE = "build/cpp/so3check-cpp"


def reference(folder: Path, rounds: int) -> Table:
    """The four cases from cold: the reference, and CasADi + IPOPT."""
    rows = []
    for case in CASES:
        problem = _saved_case(folder, case)
        commands = {
            "peer": _peer(problem),
            "ours": _call("reference_impl", "solve", problem),
            "command": [*SO3CHECK, "solve", case],
        }
        peer, ours, command = in_turn(commands, rounds).values()
        times = [f"{timing.process:.2f} s" for timing in (peer, ours, command)]
        ratios = [f"{peer.process / timing.process:.2f}" for timing in (ours, command)]
        rows.append([case, *times, *ratios, f"{peer.cost:.8f}", f"{ours.cost:.8f}"])
    header = ["case", "peer", "reference", "so3check solve", "peer/reference", "peer/command"]
    return [*header, "peer's cost", "our cost"], rows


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


def quick(_: Path, rounds: int) -> Table:
    """`check --profile quick`."""
    return _gate("quick", rounds, ["reference_impl", "examples/adapters/scipy_rotation.py"])


def ci(_: Path, rounds: int) -> Table:
    """`check --profile ci`."""
    return _gate("ci", rounds, ["reference_impl"])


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
    for comparison in (reference, engine, quick, ci, startup, scaling)
}


def _gate(profile: str, rounds: int, targets: list[str]) -> Table:
    rows = []
    for target in targets:
        command = [*SO3CHECK, "check", target, "--profile", profile]
        one, two = in_turn({n: [*command, "-n", n] for n in "12"}, rounds).values()
        times = f"{one.process:.1f} s", f"{two.process:.1f} s"
        rows.append([target, *times, f"{one.process / two.process:.2f}"])
    return ["candidate", "one worker", "two workers", "ratio"], rows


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
