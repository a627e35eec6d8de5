"""Prove in ball arithmetic that an exact extremal lies near given controls, and find its index.

docs/proof.md states the theorem and gives the argument. The proof rests on `balls`, `step` and
`theorem`. `search` guesses what to try, and reports the result.
Those four modules need python-flint, and this one does not.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Data(NamedTuple):
    """A problem's numbers in float64. Each stands for exactly the value that it has."""

    m: float
    g: float
    J: Floats
    rho: Floats
    h: float
    R0: Floats
    Pi0: Floats
    R_target: Floats
    Pi_target: Floats

    @classmethod
    def of(cls, problem: Any) -> "Data":
        """Copy the numbers of a `reference_impl.Problem`, which this package must not import."""
        body, ends = problem.body, (problem.R0, problem.Pi0, problem.R_target, problem.Pi_target)
        return cls(body.m, body.g, body.J, body.rho, problem.h, *ends)


@dataclass(frozen=True)
class Proof:
    """What was proved, or why nothing was.

    Attributes
    ----------
    proved
        Whether the proof went through. If not, only `reason` is set.
    reason
        Why it did not.
    cost_interval
        Two decimal numbers that enclose the exact extremal's cost.
    index
        The number of directions in which the cost falls: 0 for a strict local minimum.
    distance
        A bound on the largest difference between an entry of the given controls and the exact one.
    """

    proved: bool
    reason: str | None = None
    cost_interval: tuple[str, str] | None = None
    index: int | None = None
    distance: float | None = None


class NotProvedError(Exception):
    """A condition could not be verified. More precision may help."""
