"""Which inputs are conditioned well enough to judge a candidate on."""

from typing import NamedTuple

import numpy as np

from reference_impl import Body
from reference_impl.arrays import Vector
from so3check.spec import tolerances
from so3check.spec.claims import Claims

# cond J. The tolerance of 𝒟 grows with its cube, and must stay well below one.
MAX_CONDITION = {"float64": 1000.0, "float32": 8.0}
# A declared tolerance may be absolute, and would then allow any answer for a tiny J. So J is kept
# large enough that the tolerance allows at most this error, in radians.
LARGEST_NOISE = 1e-3
_GRID = np.linspace(-1, 1, 65)


class Domain(NamedTuple):
    """Bounds on cond J, on the principal moments, and on the approach to the edge."""

    max_condition: float = MAX_CONDITION["float64"]
    smallest_moment: float = 0.0
    largest_moment: float = np.inf
    decades_to_edge: int = 6
    claims: Claims = Claims()

    @classmethod
    def of(cls, claims: Claims) -> "Domain":
        # The root moves as the square root of the distance from the edge, so a tolerance that is
        # linear in the noise holds only while that distance is well above the noise.
        decades = 6 if claims.precision == "float64" and claims.tolerance is None else 2
        smallest = tolerances.stopping(claims) / LARGEST_NOISE
        # An absolute tolerance cannot be met if the rounding error of J exceeds it. Every tolerance
        # is assumed to be attainable for bodies of the paper's size.
        attainable = (claims.tolerance or np.inf) / (8 * tolerances.epsilon(claims))
        return cls(MAX_CONDITION[claims.precision], smallest, max(attainable, 4.0), decades, claims)

    def with_max_condition(self, max_condition: float) -> "Domain":
        return self._replace(max_condition=min(max_condition, self.max_condition))

    def admits(self, body: Body) -> bool:
        smallest, _, largest = tolerances.principal_moments(body)
        return bool(
            self.smallest_moment <= smallest
            and largest <= min(self.max_condition * smallest, self.largest_moment)
        )


def edge(body: Body, direction: Vector) -> float:
    """Return the largest ‖hΠ‖ along a unit vector for which the implicit equation is solvable.

    The eigenvalues μ of F J_d are roots of det(μ² I − μ h S(Π) − J_d²), and the branch through
    F = I ends when two of them reach the imaginary axis. With μ² = −x, that needs

        ‖hΠ‖² = det(x I + J_d²) / (x (x + ‖J_d n‖²))

    for some x > 0, so the edge is the least value of the right side. It is unimodal in log x.
    """
    unit = np.trace(body.J)
    a, b, c = np.linalg.eigvalsh(body.J_d / unit) ** 2
    along = np.sum((body.J_d @ direction / unit) ** 2)
    centre, reach = -20.0, 22.0
    for _ in range(4):  # Each round narrows the search 32 times; the value's error is its square.
        grid = centre + reach * _GRID
        x = np.exp(grid)
        values = (x + a) * (x + b) * (x + c) / (x * (x + along))
        centre, reach = grid[values.argmin()], reach / 32
    return float(unit * np.sqrt(values.min()))
