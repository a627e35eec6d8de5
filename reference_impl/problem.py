"""The optimal control problem (paper, III-A), and the paper's four cases (IV)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reference_impl import validation
from reference_impl.arrays import Array, Matrix, Vector
from reference_impl.bodies import BODIES, Body, as_body
from reference_impl.dynamics import vertical_momentum
from reference_impl.errors import InvalidInput, Unreachable

# A target taken from a simulation carries its round-off in π₃: about this after 100,000 steps,
# were every rounding to go the same way.
MOMENTUM_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Problem:
    """Go from (R₀, Π₀) to the target in N steps of size h, at the least Σ (h/2) ‖u‖²."""

    body: Body
    h: float
    N: int
    R0: Matrix
    Pi0: Vector
    R_target: Matrix
    Pi_target: Vector

    def __post_init__(self) -> None:
        vars(self).update(
            body=as_body(self.body),
            h=validation.positive("h", self.h),
            N=validation.count("N", self.N),
            R0=validation.rotation("R0", self.R0),
            Pi0=validation.vector("Pi0", self.Pi0),
            R_target=validation.rotation("R_target", self.R_target),
            Pi_target=validation.vector("Pi_target", self.Pi_target),
        )
        # The shooting method drops the equation for π₃, so it would never notice.
        start = vertical_momentum(self.R0, self.Pi0)
        target = vertical_momentum(self.R_target, self.Pi_target)
        if abs(target - start) > MOMENTUM_TOLERANCE * self.momentum_scale:
            raise Unreachable(
                f"the target is unreachable: no control changes the vertical angular momentum π₃, "
                f"which is {start:.12g} at the start and {target:.12g} at the target"
            )

    @property
    def arguments(self) -> tuple[Body, float, int, Matrix, Vector, Matrix, Vector]:
        """The problem as `solve` takes it."""
        return self.body, self.h, self.N, self.R0, self.Pi0, self.R_target, self.Pi_target

    @property
    def T(self) -> float:
        """The manoeuvre time."""
        return self.N * self.h

    @cached_property
    def momentum_scale(self) -> float:
        """The size of Π to expect: that of either end, or of one radian in the time T."""
        ends = max(np.linalg.norm(self.Pi0), np.linalg.norm(self.Pi_target))
        return float(max(ends, np.trace(self.body.J) / 3 / self.T))


def cost(h: float, u: Array) -> float:
    """The performance index, Σ (h/2) ‖u‖²."""
    return float(h / 2 * np.sum(u * u))


_QUARTER_TURN = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
_HALF_TURN = np.diag([-1.0, -1, 1])
CASES = {
    "i": ("A", _QUARTER_TURN),
    "ii": ("A", _HALF_TURN),
    "iii": ("B", _QUARTER_TURN),
    "iv": ("B", _HALF_TURN),
}


def paper_case(name: str, N: int = 1000) -> Problem:
    """Case i, ii, iii or iv: a yaw from rest to rest. T = 1 s gives the paper's costs."""
    if name not in CASES:
        raise InvalidInput(f"the paper's cases are {', '.join(CASES)}, not {name!r}")
    body, R_target = CASES[name]
    rest = np.zeros(3)
    return Problem(BODIES[body], 1 / validation.count("N", N), N, np.eye(3), rest, R_target, rest)
