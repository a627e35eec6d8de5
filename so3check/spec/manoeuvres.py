"""General optimal control problems, mild enough that any sound solver finds their solution."""

from functools import cache
from typing import NamedTuple

import numpy as np

from reference_impl import Body, Problem, So3Error, shoot
from reference_impl.arrays import Array, Vector
from reference_impl.derivatives import decomposed_sensitivity, terminal_sensitivity
from reference_impl.flow import extremal_flow
from reference_impl.so3 import exp
from so3check.spec.builders import Shot
from so3check.spec.sources import Source

# cond Ξ at the solution. The paper's own cases reach 6,000.
REGULAR = 300.0
# From λ₀ = 0, Newton's iteration must arrive in this many steps.
MILD = 7


class Manoeuvre(NamedTuple):
    """A problem, and the extremal from which it was built."""

    problem: Problem
    shot: Shot
    u: Array


@cache
def manoeuvre(index: int) -> Manoeuvre:
    """The same for every seed: a solver's verdict must not hang on the luck of its starts."""
    source = Source.seeded(f"manoeuvre {index}")
    while True:
        shot = _shot(source)
        try:
            path = extremal_flow(*shot)
            Psi12 = terminal_sensitivity(shot.body, shot.h, path)
            if np.linalg.cond(decomposed_sensitivity(Psi12, path.R[-1], path.Pi[-1])) > REGULAR:
                continue
            problem = Problem(*shot[:5], path.R[-1], path.Pi[-1])
            found = shoot(problem, np.zeros(6), 1e-10, MILD)
        except So3Error:
            continue
        if np.allclose(found.u, path.u, atol=1e-6):
            return Manoeuvre(problem, shot, path.u)


def _shot(source: Source) -> Shot:
    """In units like the paper's, since solvers draw their first guesses in those."""

    def between(low: float, high: float) -> float:
        return low + (high - low) * source.fraction()

    def vector(length: float) -> Vector:
        parts = np.array([between(-1, 1) for _ in range(3)])
        return np.asarray(parts * (length / float(np.linalg.norm(parts))))

    axes, moments = exp(vector(2.0)), np.array([between(0.1, 0.3) for _ in range(3)])
    J = axes @ np.diag(moments.sum() - moments) @ axes.T
    body = Body(between(1.2, 2.0), between(5, 9), J, vector(0.15))
    N = source.integer(20, 40)
    lam0 = np.concatenate([vector(0.5), vector(0.6)])
    return Shot(body, between(0.7, 1.0) / N, N, exp(vector(2.0)), J @ vector(2.5), lam0)
