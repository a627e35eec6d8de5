"""Lee, McClamroch and Leok, *Optimal Attitude Control for a Rigid Body with Symmetry*, in NumPy.

The public names are those in `__all__`. The package is also a candidate for `so3check check`, with
all nine functions. Read the submodules beside the paper, in the order that docs/method.md gives.

An attitude R takes body coordinates to inertial ones. Π is the angular momentum in the body frame,
and Γ = Rᵀe₃ is the direction of gravity in that frame. The docstrings give SI units, but any
consistent units will do. Every function raises `InvalidInput` for a malformed argument.
"""

from reference_impl.api import (
    exp,
    extremal,
    geometric_phase,
    linearize,
    log,
    relative_attitude,
    sensitivity,
    solve,
    step,
    symmetric_step,
    transition,
)
from reference_impl.armijo import shoot
from reference_impl.bodies import BODIES, Body, elliptical_cylinder
from reference_impl.errors import InvalidInput, NoConvergence, So3Error, StepTooLarge, Unreachable
from reference_impl.problem import Problem, paper_case
from reference_impl.search.solver import solve_problem, stationary_solutions
from reference_impl.solution import Solution

__all__ = [
    "BODIES",
    "Body",
    "InvalidInput",
    "NoConvergence",
    "Problem",
    "So3Error",
    "Solution",
    "StepTooLarge",
    "Unreachable",
    "elliptical_cylinder",
    "exp",
    "extremal",
    "geometric_phase",
    "linearize",
    "log",
    "paper_case",
    "relative_attitude",
    "sensitivity",
    "shoot",
    "solve",
    "solve_problem",
    "stationary_solutions",
    "step",
    "symmetric_step",
    "transition",
]
