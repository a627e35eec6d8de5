"""`so3check paper`"""

import textwrap
from argparse import Namespace
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from reference_impl import (
    BODIES,
    Solution,
    geometric_phase,
    paper_case,
    sensitivity,
    shoot,
    solve_problem,
)
from reference_impl.derivatives import inertial_transformation
from reference_impl.dynamics import gravity_direction
from so3check.baselines.paper import TABLE, cheapest_and_printed_branch, matches_print
from so3check.certificate import certify
from so3check.cli.console import progress
from so3check.cli.outputs import Outputs
from so3check.cli.proving import (
    proof_as_json,
    prove_controls,
    require_flint,
    rounded_distance,
    summary,
)
from so3check.files.atomic import require_writable, write_atomically
from so3check.proof import Proof
from so3check.reports.junit import Case, Outcome, render_cases
from so3check.reports.plots import require_matplotlib
from so3check.text import table

Row = dict[str, Any]


def run(arguments: Namespace) -> int:
    if arguments.prove:
        require_flint()
    outputs = Outputs(arguments, "json", "junit")
    if arguments.plot:
        require_matplotlib()
        require_writable(arguments.plot / "case-i.png")
    rows = []
    proofs: list[tuple[Row, Proof]] = []
    for case in TABLE:
        progress(f"solving case ({case})")
        cheapest, printed = cheapest_and_printed_branch(case)
        for solution in dict.fromkeys([printed, cheapest]):
            certificate = certify(paper_case(case), solution.u)
            row = _measure(case, solution, certificate.verdict, is_printed=solution is printed)
            rows.append(row)
            if arguments.plot:
                _draw(arguments.plot, row, solution)
            if arguments.prove:
                progress(f"proving case {_label(row)}")
                proof = prove_controls(paper_case(case), solution.u, certificate)
                row |= proof_as_json(proof)
                proofs.append((row, proof))
    progress("solving (iii) and (iv) with body B as printed")
    as_printed = {
        case: solve_problem(replace(paper_case(case), body=BODIES["B-printed"])).cost
        for case in ("iii", "iv")
    }

    compared = [row for row in rows if row["printed"]]
    reproduced = all(row["matches"] for row in compared)
    notes = [*_assumptions(as_printed), *_findings(rows)]
    tests = [*map(_case, compared), *(_proof_case(*proved) for proved in proofs)]
    outcomes = {test.outcome for test in tests}
    verdict = "fail" if "failure" in outcomes else "pass"
    content = {"verdict": verdict, "cases": rows, "body_B_as_printed": as_printed, "notes": notes}
    outputs.write_json(lambda: content)
    outputs.write("junit", lambda: render_cases("so3check paper", tests, {}))
    closing = "The paper's four costs are reproduced." if reproduced else "NOT reproduced."
    paragraphs = [textwrap.fill(note, 100) for note in notes]
    tables = [_costs(rows), _conditioning(rows)]
    outputs.say("\n\n".join([*tables, *paragraphs, closing, *_proofs(proofs)]))
    return 1 if "failure" in outcomes else 2 if "error" in outcomes else 0


def _measure(case: str, solution: Solution, kind: str, *, is_printed: bool) -> Row:
    p = paper_case(case)
    Psi12 = sensitivity(p.body, p.h, p.N, p.R0, p.Pi0, solution.lam0)
    transformed = inertial_transformation(solution.R[-1], solution.Pi[-1]) @ Psi12
    phase = geometric_phase(p.body, gravity_direction(solution.R))
    return {
        "case": case,
        "branch": "paper" if is_printed else "cheapest",
        "printed": TABLE[case]._asdict() if is_printed else None,
        "matches": matches_print(case, solution.cost),
        "cost": solution.cost,
        "kind": kind,
        "attitude_error": solution.attitude_error,
        "momentum_error": solution.momentum_error,
        "phase_degrees": float(np.degrees(phase) % 360),
        "largest_tilt_degrees": float(np.degrees(np.arccos(solution.R[:, 2, 2].min()))),
        "cond_Psi12": min(float(np.linalg.cond(Psi12)), 1e300),
        "cond_Xi": float(np.linalg.cond(transformed[:5])),
        "sixth_row_norm": float(np.linalg.norm(transformed[5])),
    }


def _label(row: Row) -> str:
    return f"({row['case']})" + ("" if row["printed"] else " cheapest")


def _costs(rows: list[Row]) -> str:
    def beside_print(row: Row, name: str, form: str, printed_form: str) -> list[str]:
        printed = format(row["printed"][name], printed_form) if row["printed"] else ""
        return [format(row[name], form), printed]

    header = ["case", "cost", "paper", "attitude error", "paper", "momentum error", "paper", "kind"]
    return table(
        header,
        [
            [
                _label(row),
                *beside_print(row, "cost", ".10f", ".2f"),
                *beside_print(row, "attitude_error", ".2e", ".2e"),
                *beside_print(row, "momentum_error", ".2e", ".2e"),
                row["kind"],
            ]
            for row in rows
        ],
    )


def _conditioning(rows: list[Row]) -> str:
    columns = {
        "geometric phase": "{phase_degrees:.4f}°",
        "largest tilt": "{largest_tilt_degrees:.0f}°",
        "cond Ψ¹²": "{cond_Psi12:.0e}",
        "cond Ξ": "{cond_Xi:.0f}",
        "sixth row": "{sixth_row_norm:.0e}",
    }
    cells = [[_label(row), *(form.format(**row) for form in columns.values())] for row in rows]
    return table(["case", *columns], cells)


def _assumptions(as_printed: dict[str, float]) -> list[str]:
    p = paper_case("iii")
    moments = ", ".join(f"{moment:.6g}" for moment in np.diag(p.body.J))
    return [
        f"Assumptions: the paper states neither g, T, h nor N. We take g = {p.body.g}, "
        f"T = {p.T:g} s, N = {p.N} and h = {p.h}. Its costs are read as truncated, not rounded.",
        f"Body B is an inference: the elliptical cylinder with J = diag({moments}), which gives "
        "the printed J when truncated to two decimals. With J as printed, the cheapest costs "
        "found are "
        f"{as_printed['iii']:.10f} for (iii) and {as_printed['iv']:.10f} for (iv).",
    ]


def _findings(rows: list[Row]) -> list[str]:
    return [
        f"Case ({row['case']}): the manoeuvre that has the paper's cost is a {printed['kind']}. "
        f"A local {row['kind']} costs {row['cost']:.4f}, which is "
        f"{1 - row['cost'] / printed['cost']:.1%} less. No global minimum is proved."
        for printed, row in pairwise(rows)
        if not row["printed"]
    ]


def _case(row: Row) -> Case:
    message = f"computed {row['cost']:.10f}, printed {row['printed']['cost']}"
    # GitLab shows only the body of a failure.
    body = f"Case {_label(row)} does not have the paper's cost, cut off at two decimals: {message}."
    return Case(f"case_{row['case']}", None if row["matches"] else "failure", message, body)


def _proof_case(row: Row, proof: Proof) -> Case:
    """A missing proof is an error, and one that contradicts the certificate is a failure."""
    outcome: Outcome | None = None if proof.proved else "error"
    message = f"Case {_label(row)}, {summary(proof)}"
    if proof.proved and (proof.index == 0) != (row["kind"] == "minimum"):
        outcome, message = "failure", f"{message} But the certificate finds a {row['kind']}."
    return Case(f"proof_{row['case']}_{row['branch']}", outcome, message, message)


def _proofs(proofs: list[tuple[Row, Proof]]) -> list[str]:
    """Return a table of what was proved, and then a paragraph on each proof that went wrong."""
    cells = [
        [_label(row), *proof.cost_interval, str(proof.index), rounded_distance(proof)]
        for row, proof in proofs
        if proof.cost_interval
    ]
    tests = [_proof_case(*proved) for proved in proofs]
    troubles = [textwrap.fill(test.message, 100) for test in tests if test.outcome]
    if not cells:
        return troubles
    meaning = (
        "Proved: for each line below, an exact and locally unique extremal of the discrete problem "
        "lies within that distance of our controls. Index 0 is a strict local minimum, and any "
        "other is a saddle. No global minimum is proved."
    )
    header = ["case", "exact cost, at least", "at most", "index", "distance"]
    return [textwrap.fill(meaning, 100), table(header, cells), *troubles]


def _draw(folder: Path, row: Row, solution: Solution) -> None:
    from so3check.reports.plots.panels import draw_panels

    name = f"case-{row['case']}" + ("" if row["printed"] else "-cheapest")
    title = f"Case {_label(row)}: cost {solution.cost:.6g}, {row['kind']}"
    problem = paper_case(row["case"])
    # The convergence shown is that of the paper's own iteration, from a rough λ₀.
    history = shoot(problem, np.round(solution.lam0, 1)).history
    picture = draw_panels(problem, solution.u, solution.R, history, title, "png")
    write_atomically(folder / f"{name}.png", picture)
