"""Compute the baselines: the paper's cases refined to high precision, and the oracles' answers."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

import mpmath
import numpy as np

from reference_impl import paper_case, sensitivity
from reference_impl.flow import extremal_flow
from so3check import oracles
from so3check.baselines.branches import BRANCHES, STRIDE
from so3check.baselines.paper import cheapest_and_printed_branch
from so3check.baselines.vectors import ORACLES
from so3check.certificate import certify
from so3check.files.problems import problem_as_json
from so3check.spec.builders import Source
from so3check.spec.domain import Domain
from so3check.spec.function import Case, FunctionSpec
from so3check.spec.tolerances import FlowScales

DIGITS, STORED_DIGITS = 50, 32
BRANCH_METHOD = f"reference_impl from seeded starts, refined by so3check.oracles at {DIGITS} digits"


def make_branch(name: str, progress: Callable[[str], object], N: int = 1000) -> dict[str, Any]:
    """Compute the content of one branch's baseline file.

    The problem's numbers are taken as rounded to float64, since that is what candidates receive.
    """
    case = BRANCHES[name]
    p = paper_case(case, N)
    cheapest, printed = cheapest_and_printed_branch(case, N)
    start = p.body, p.h, p.N, p.R0, p.Pi0
    guess = (cheapest if name == case else printed).lam0
    refined = oracles.refine(
        *start,
        p.R_target,
        p.Pi_target,
        guess,
        sensitivity(*start, guess),
        digits=DIGITS,
        progress=progress,
    )
    lam0 = np.array(refined.lam0, dtype=float)
    path = extremal_flow(*start, lam0)
    certificate = certify(p, path.u)
    return {
        "case": case,
        "problem": problem_as_json(p),
        "kind": certificate.verdict,
        "lowest_eigenvalue": certificate.lowest_eigenvalue,
        "amplification": certificate.amplification,
        "scales": asdict(FlowScales.along(p.body, p.h, path)),
        "Psi12": sensitivity(*start, lam0).tolist(),
        "trajectory": {
            "stride": STRIDE,
            "R": path.R[::STRIDE].tolist(),
            "Pi": path.Pi[::STRIDE].tolist(),
        },
        "refined": {
            "cost": mpmath.nstr(refined.cost, DIGITS - 10),
            "terminal_error": mpmath.nstr(refined.terminal_error, 3),
            "sixth_row_norm": mpmath.nstr(refined.sixth_row_norm, 3),
            "sixth_row_bound": mpmath.nstr(refined.sixth_row_bound, 3),
            "lam0": [mpmath.nstr(part, DIGITS) for part in refined.lam0],
            "u": [[mpmath.nstr(part, STORED_DIGITS) for part in row] for row in refined.u],
        },
    }


VECTOR_METHOD = f"so3check.oracles at {DIGITS} digits, rounded to float64"


def make_vectors(name: str) -> list[dict[str, Any]]:
    function, oracle = ORACLES[name]
    return [
        {
            "name": case,
            "arguments": function.encode_arguments(arguments),
            "result": function.encode_result(oracle(*arguments, digits=DIGITS)),
        }
        for case, arguments in (oracle.cases() if oracle.cases else _inputs(function))
    ]


def _inputs(function: FunctionSpec) -> Iterator[Case]:
    assert function.inputs.build is not None
    yield from function.inputs.hard_cases()
    source = Source.seeded(function.name)
    for index in range(function.inputs.samples):
        yield f"sample {index}", function.inputs.build(source, Domain())
