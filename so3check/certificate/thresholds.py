"""The limits that a certificate applies, and the reasons for their defaults."""

import math
from dataclasses import dataclass
from numbers import Real

from so3check.errors import UsageError

# The relative error that is forgiven in the data. Eight significant digits are off by up to 5e-8,
# and four things may have been saved so: the controls, h, J and m g ρ.
DATA_ERROR = 4 * 5e-8
# However well rounding explains it, a miss of more than this (0.6°) has not reached the target.
LARGEST_MISS = 1e-2
# An optimiser that stops at a gradient h u of 1e-8 leaves this much in controls of order one at
# h = 0.001. The cost is then above the stationary one by about the square.
STATIONARITY = 1e-5
# Controls below this share of the unit of moment are judged by their absolute residual, which
# STATIONARITY then holds to 1e-8: the eighth decimal, and an optimiser's noise around u = 0.
SMALL_CONTROL = 1e-3
# A DATA_ERROR in J breaks a symmetry by that much times cond J, which is 50 for a slender body.
FLATNESS = 1e-5


@dataclass(frozen=True)
class Thresholds:
    """Limits on `terminal_error`, `stationarity` and |`lowest_eigenvalue`|, all dimensionless.

    Given to `certify`, None asks for the default. In a certificate, it marks a test not reached.
    """

    feasibility: float | None = None
    stationarity: float | None = None
    curvature: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if not (isinstance(value, Real) and math.isfinite(value) and float(value) >= 0):
                raise UsageError(
                    f"the {name} threshold must be a finite number of at least 0, not {value!r}"
                )
            vars(self)[name] = float(value)
