"""The stored solutions of the paper's four cases."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from reference_impl import Problem, paper_case
from reference_impl.arrays import Array, Vector
from reference_impl.problem import CASES
from so3check import locations
from so3check.baselines.documents import read_document
from so3check.spec.builders import Shot
from so3check.spec.tolerances import FlowScales

# The case that each stored branch solves. Each is the cheapest known solution of its case, except
# "iii-paper", which is the one that the paper reports.
BRANCHES = {"i": "i", "ii": "ii", "iii": "iii", "iv": "iv", "iii-paper": "iii"}
# The trajectory is stored at every tenth step, and the controls at every step.
STRIDE = 10


@dataclass(frozen=True, eq=False)
class Branch:
    """A stationary solution. Its cost, λ₀ and u are the refined ones, rounded to float64."""

    name: str
    problem: Problem
    kind: str
    cost: float
    lam0: Vector
    u: Array
    R: Array
    Pi: Array
    Psi12: Array
    scales: FlowScales
    amplification: float

    @property
    def shot(self) -> Shot:
        p = self.problem
        return Shot(p.body, p.h, p.N, p.R0, p.Pi0, self.lam0)

    @classmethod
    def from_content(cls, name: str, content: dict[str, Any]) -> "Branch":
        refined = content["refined"]
        return cls(
            name,
            paper_case(content["case"], content["problem"]["N"]),
            content["kind"],
            float(refined["cost"]),
            np.array(refined["lam0"], dtype=float),
            np.array(refined["u"], dtype=float),
            np.array(content["trajectory"]["R"]),
            np.array(content["trajectory"]["Pi"]),
            np.array(content["Psi12"]),
            FlowScales(**content["scales"]),
            content["amplification"],
        )


def path_of(name: str, folder: Path = locations.BASELINES) -> Path:
    return folder / f"case_{name}.json"


@cache
def read_branch(name: str) -> Branch:
    return Branch.from_content(name, read_document(path_of(name)))


def branches_of(case: str) -> list[Branch]:
    """Return the stored branches of a case, cheapest first."""
    return [read_branch(name) for name, its_case in BRANCHES.items() if its_case == case]


def cheapest_known_cost(problem: Problem) -> float | None:
    """Return the cheapest known cost if the problem's numbers match a paper case, or else None."""

    def numbers(p: Problem) -> Array:
        ends = p.R0, p.Pi0, p.R_target, p.Pi_target
        return np.concatenate([[p.h, p.N], p.body.J, p.body.mg_rho, *ends], axis=None)

    for case in CASES:
        if np.allclose(numbers(problem), numbers(paper_case(case)), rtol=1e-9, atol=1e-12):
            return read_branch(case).cost
    return None


def distance_up_to_symmetry(branch: Branch, u: Array) -> float:
    """Return max |u − copy| for the nearest symmetric copy of the branch's controls.

    A half turn about the body's third axis preserves the yaw. A reflection reverses the yaw, and so
    does running the manoeuvre backward. A yaw of 180° equals its own reverse.
    """
    half_turn = np.allclose(branch.problem.R_target, branch.problem.R_target.T)
    copies = [
        branch.u[::direction] * [x, y, 1]
        for direction in (1, -1)
        for x in (1, -1)
        for y in (1, -1)
        if half_turn or direction * x * y == 1
    ]
    return float(min(np.abs(u - copy).max() for copy in copies))
