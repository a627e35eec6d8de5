"""The optimal control problem (paper, III-A), and the paper's four cases (IV)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reference_impl import validation
from reference_impl.arrays import Array, Matrix, Vector
from reference_impl.bodies import BODIES, Body, as_body
from reference_impl.dynamics import vertical_momentum
from reference_impl.errors import InvalidInput, Unreachable

# A target taken from a simulation has a rounding error in π₃. This is its relative size after
# 100,000 steps, if every rounding goes the same way.
MOMENTUM_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Problem:
    """A manoeuvre: go from (R₀, Π₀) to the target in N steps, at the least Σ (h/2) ‖u‖².

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    N : int
        The number of steps.
    R0 : array_like, shape (3, 3)
        The initial attitude.
    Pi0 : array_like, shape (3,)
        The initial angular momentum in the body frame, in kg m²/s.
    R_target : array_like, shape (3, 3)
        The attitude to reach.
    Pi_target : array_like, shape (3,)
        The angular momentum to reach, in the body frame, in kg m²/s.

    Raises
    ------
    Unreachable
        If the target has another vertical angular momentum e₃ᵀRΠ than the start.
    """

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
        """The tuple of arguments that `solve` takes for this problem."""
        return self.body, self.h, self.N, self.R0, self.Pi0, self.R_target, self.Pi_target

    @property
    def T(self) -> float:
        """The duration N h of the manoeuvre, in seconds."""
        return self.N * self.h

    @cached_property
    def momentum_scale(self) -> float:
        """A typical ‖Π‖ in kg m²/s: that of either end, or of turning one radian in the time T."""
        ends = max(np.linalg.norm(self.Pi0), np.linalg.norm(self.Pi_target))
        return float(max(ends, np.trace(self.body.J) / 3 / self.T))


def cost(h: float, u: Array) -> float:
    """Return the performance index, Σ (h/2) ‖u‖²."""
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
    """Build one of the paper's four cases: a yaw from hanging at rest to hanging at rest.

    The paper states no duration. T = 1 s gives its costs.

    Parameters
    ----------
    name : {"i", "ii", "iii", "iv"}
        Cases i and ii turn body A by 90° and 180°. Cases iii and iv do the same with body B.
    N : int, optional
        The number of steps, each of 1/N seconds.

    Returns
    -------
    Problem
        The manoeuvre.
    """
    if name not in CASES:
        raise InvalidInput(f"the paper's cases are {', '.join(CASES)}, not {name!r}")
    body, R_target = CASES[name]
    rest = np.zeros(3)
    return Problem(BODIES[body], 1 / validation.count("N", N), N, np.eye(3), rest, R_target, rest)
