"""`so3check solve`. What only a flag needs is imported late: imports are half of a run."""

import textwrap
import time
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reference_impl import InvalidInput, Problem, So3Error, Solution, solve_problem
from reference_impl.arrays import Array
from reference_impl.dynamics import gravity_direction, moment
from reference_impl.problem import CASES
from reference_impl.search.solver import distinct_solutions
from reference_impl.solution import Trial
from so3check.candidates.errors import CandidateError
from so3check.certificate import Certificate, certify
from so3check.certificate.verdict import certify_solution
from so3check.cli import proving
from so3check.cli.console import notify, progress
from so3check.cli.memory import memory_for
from so3check.cli.outputs import Outputs
from so3check.errors import UsageError
from so3check.files.problems import problem_as_json, read_problem
from so3check.reports.certificates import certificate_as_json, render_certificate
from so3check.reports.plots import picture_format, require_matplotlib
from so3check.text import printable, table

_FREE_BODY = (
    "Gravity has no moment on this body, but this model still has no torque about the vertical, "
    "because its control torque is Γ × u. A turn about the vertical must be made by tilting, and "
    "can cost many times more than it would for a satellite with a torque about every axis."
)
_COARSE_GRID = (
    "the steps are so long that the discrete motion departs from the continuous one by more than "
    "1%, so `so3check trajectory` will not pass this log; raise N"
)


class Found(NamedTuple):
    """Controls, and what is known of how they were found."""

    u: Array
    lam0: list[float] | None = None
    history: tuple[Trial, ...] = ()
    solution: Solution | None = None

    @classmethod
    def of(cls, solution: Solution) -> "Found":
        return cls(solution.u, solution.lam0.tolist(), solution.history, solution)


def run(arguments: Namespace) -> int:
    _refuse_bad_usage(arguments)
    if arguments.prove:
        proving.require_flint()
    names = ("json", "csv", "trajectory", "junit", "plot", "animation")
    outputs = Outputs(arguments, *names, inputs=[arguments.problem])
    problem, notices = read_problem(arguments.problem)
    notify(notices)
    progress(f"solving {arguments.problem}: N = {problem.N}, h = {problem.h:g}")
    with memory_for(problem.N):
        return _solve(problem, arguments, outputs)


def _solve(problem: Problem, arguments: Namespace, outputs: Outputs) -> int:
    try:
        found, seconds = (_by_reference if arguments.command is None else _by_command)(
            problem, arguments
        )
    except InvalidInput as error:
        raise UsageError(str(error)) from None
    except (So3Error, CandidateError) as error:
        message = f"no solution was found: {error}"
        outputs.write("junit", lambda: _junit(message, message, passed=False))
        progress(f"so3check: {message}")
        return 1

    certificates = [
        certify_solution(problem, one.solution) if one.solution else certify(problem, one.u)
        for one in found
    ]
    best, certificate = found[0], certificates[0]
    figures = certificate_as_json(problem, certificate)
    proof = proving.prove_controls(problem, best.u, certificate) if arguments.prove else None
    code, proved = proving.exit_code(certificate, proof), proving.render_proof(proof)
    if arguments.all_branches:
        outputs.say(_table_of_branches(certificates) + "\n")
    text = render_certificate(figures) + proved
    if not problem.body.mg_rho.any():
        text += "\n\n" + textwrap.fill(f"note: {_FREE_BODY}", 100)
    outputs.say(text)
    outputs.write("junit", lambda: _junit(certificate.reason + proved, text, passed=code == 0))
    if certificate.verdict == "infeasible":
        progress("so3check: no solution was found, so no controls were written")
        return 1

    def document() -> dict[str, Any]:
        content = {
            "cost": certificate.cost,
            "verdict": certificate.verdict,
            "certificate": figures,
            "problem": problem_as_json(problem),
            "seconds": seconds,
            "lam0": best.lam0,
            "history": [asdict(trial) for trial in best.history],
            "u": best.u.tolist(),
        }
        if arguments.all_branches:
            content["branches"] = [
                {"cost": its.cost, "verdict": its.verdict, "lam0": one.lam0, "u": one.u.tolist()}
                for one, its in zip(found, certificates, strict=True)
            ]
        return content | proving.proof_as_json(proof)

    outputs.write_json(document)
    outputs.write("csv", lambda: _csv(best.u))
    if arguments.csv and not arguments.trajectory:
        notify(["--csv writes the controls u. The torque is Γ × u, which --trajectory writes"])
    outputs.write("trajectory", lambda: _trajectory_csv(problem, best.u, certificate))
    if arguments.plot or arguments.animation:
        _draw(outputs, arguments, problem, best, certificate)
    return code


def _refuse_bad_usage(arguments: Namespace) -> None:
    if arguments.command and arguments.all_branches:
        raise UsageError("--all-branches needs the reference: a program's solve gives one branch")
    for path, animated in ((arguments.plot, False), (arguments.animation, True)):
        if path:
            picture_format(path, animated)
            require_matplotlib()


def _by_reference(problem: Problem, arguments: Namespace) -> tuple[list[Found], float]:
    started = time.perf_counter()
    if arguments.all_branches:
        solutions = []
        for solution in distinct_solutions(problem, arguments.seed):
            progress(f"found a branch of cost {solution.cost:.6g}")
            solutions.append(solution)
        solutions.sort(key=lambda solution: solution.cost)
    else:
        solutions = [solve_problem(problem, arguments.seed)]
    return [Found.of(solution) for solution in solutions], time.perf_counter() - started


def _by_command(problem: Problem, arguments: Namespace) -> tuple[list[Found], float]:
    from so3check.candidates.connection import Connection
    from so3check.candidates.launch import Launch

    limit = Launch.solve_timeout if arguments.solve_timeout is None else arguments.solve_timeout
    with Connection(Launch(command=arguments.command, solve_timeout=limit)) as engine:
        if "solve" not in engine.functions:
            raise UsageError(f"{arguments.command} has no solve")
        started = time.perf_counter()
        try:
            return [Found(engine.call("solve", *problem.arguments))], time.perf_counter() - started
        except CandidateError:
            if printed := engine.take_output().rstrip():
                progress(f"{arguments.command} printed:\n{printed}")
            raise


def _table_of_branches(certificates: list[Certificate]) -> str:
    rows = [
        [f"{one.cost:.10g}", one.verdict, _number(one.lowest_eigenvalue)] for one in certificates
    ]
    return table(["cost", "kind", "lowest eigenvalue"], rows)


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.4g}"


def _csv(u: Array) -> str:
    from so3check.files.controls import controls_as_csv

    return controls_as_csv(u)


def _rates_and_torques(problem: Problem, u: Array, certificate: Certificate) -> tuple[Array, Array]:
    """Return Ω and the control torque Γ × u at the times of R₀ … R_N.

    The paper's Π_k includes the whole impulse of step k, so it is the momentum half a step after
    R_k. Removing half of that impulse gives the momentum at R_k, as in `symmetric_step`.
    """
    R, Pi = certificate.R, certificate.Pi
    assert R is not None and Pi is not None  # noqa: PT018
    u = np.vstack([2 * u[0] - u[min(1, len(u) - 1)], u])  # There is no u₀, so it is extrapolated.
    momenta = Pi - problem.h / 2 * moment(problem.body, R, u)
    return momenta @ problem.body.J_inverse, np.cross(gravity_direction(R), u)


def _trajectory_csv(problem: Problem, u: Array, certificate: Certificate) -> str:
    from scipy.spatial.transform import Rotation

    from so3check.trajectory.api import check_trajectory

    time = problem.h * np.arange(problem.N + 1)
    q = np.roll(Rotation.from_matrix(certificate.R).as_quat(), 1, axis=1)
    # Of the two quaternions of each attitude, keep to the one that continues the curve.
    q[1:] *= np.cumprod(np.copysign(1, (q[1:] * q[:-1]).sum(axis=1)))[:, None]
    rates, torques = _rates_and_torques(problem, u, certificate)
    with suppress(UsageError):  # There is no verdict on a body that stays at rest.
        arrays = {"time": time, "attitude": q, "rate": rates, "torque": torques}
        if not check_trajectory(**arrays, body=problem.body, form="wxyz"):
            notify([_COARSE_GRID])
    rows = np.column_stack([time, q, rates, torques]).tolist()
    header = "time,qw,qx,qy,qz,wx,wy,wz,tau_x,tau_y,tau_z\n"
    return header + "".join(",".join(map(repr, row)) + "\n" for row in rows)


def _junit(message: str, details: str, *, passed: bool) -> str:
    from so3check.reports.junit import Case, render_cases

    case = Case("solve", None if passed else "failure", printable(message), printable(details))
    return render_cases("so3check solve", [case], {})


def _draw(
    outputs: Outputs, arguments: Namespace, problem: Problem, best: Found, certificate: Certificate
) -> None:
    from so3check.reports.plots.animation import draw_animation
    from so3check.reports.plots.panels import draw_panels

    progress("drawing")
    R = certificate.R
    assert R is not None
    name = (
        f"Case ({arguments.problem})"
        if arguments.problem in CASES
        else Path(arguments.problem).name
    )
    title = f"{name}: cost {certificate.cost:.6g}, {certificate.verdict}"
    outputs.write(
        "plot",
        lambda: draw_panels(
            problem,
            best.u,
            R,
            best.history,
            title,
            picture_format(arguments.plot),
            _rates_and_torques(problem, best.u, certificate),
        ),
    )
    outputs.write("animation", lambda: draw_animation(problem, R, title))
