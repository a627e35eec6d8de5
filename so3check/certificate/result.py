"""The certificate, the thresholds that it applies, and the reasons for their defaults."""

import math
from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any, Literal, TypeAlias

from reference_impl.arrays import Array
from reference_impl.errors import NoConvergence
from so3check.errors import UsageError

Verdict: TypeAlias = Literal["minimum", "degenerate", "saddle", "not-stationary", "infeasible"]

# The relative error that is forgiven in the data. Eight significant digits are off by up to 5e-8,
# and four things may have been saved so: the controls, h, J and m g ρ.
DATA_ERROR = 4 * 5e-8
# A larger miss than this (0.6°) is infeasible, even if rounding explains it.
MAX_TERMINAL_ERROR = 1e-2
# An optimiser that stops at a gradient h u of 1e-8 leaves this much in controls of order one at
# h = 0.001. The cost is then above the stationary one by about the square.
STATIONARITY = 1e-5
# Controls below this share of the unit of moment are judged by their absolute residual, which
# STATIONARITY then holds to 1e-8: the eighth decimal, and an optimiser's noise around u = 0.
SMALL_CONTROL = 1e-3
# A DATA_ERROR in J breaks a symmetry by that much times cond J, which is 50 for a slender body.
CURVATURE = 1e-5


@dataclass(frozen=True)
class Thresholds:
    """The limits of the certificate's three tests. All are dimensionless, and at least 0.

    In an argument of `certify`, None selects the default. In a `Certificate`, None means that the
    test was not reached.

    Parameters
    ----------
    feasibility : float, optional
        The largest `terminal_error`. The default is what rounding the data to eight digits can
        cause, and at most 0.01.
    stationarity : float, optional
        The largest `stationarity`. The default is 1e-5.
    curvature : float, optional
        The largest absolute value of `lowest_eigenvalue` that counts as zero. The default is
        1e-5, or the remaining errors of the first two tests if they are larger.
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


@dataclass(frozen=True, eq=False)
class Certificate:
    """The verdict on a table of controls, and the figures behind it.

    A figure is None if its test was not reached. If the replay fails, only the cost is known.

    Attributes
    ----------
    verdict : str
        "minimum", "degenerate", "saddle", "not-stationary" or "infeasible".
    reason : str
        The verdict in one sentence.
    cost : float
        Σ (h/2) ‖u‖², in N² m² s.
    thresholds : Thresholds
        The limits that were applied.
    attitude_error : float or None
        The angle from R_N to the target, in radians.
    momentum_error : float or None
        ‖Π_N − Π_target‖, in kg m²/s.
    terminal_error : float or None
        Both errors combined, dimensionless.
    amplification : float or None
        The terminal error per unit of relative error in the controls and states.
    stationarity : float or None
        The residual of the first-order conditions, relative to the size of the controls.
    lowest_eigenvalue : float or None
        The lowest eigenvalue of the reduced Hessian, relative to the Hessian of the cost.
    R : ndarray of shape (N + 1, 3, 3), or None
        The attitudes of the replay.
    Pi : ndarray of shape (N + 1, 3), or None
        The body-frame angular momenta of the replay, in kg m²/s.
    """

    verdict: Verdict
    reason: str
    cost: float
    thresholds: Thresholds = field(default_factory=Thresholds)
    attitude_error: float | None = None
    momentum_error: float | None = None
    terminal_error: float | None = None
    amplification: float | None = None
    stationarity: float | None = None
    lowest_eigenvalue: float | None = None
    R: "Array | None" = field(default=None, repr=False)
    Pi: "Array | None" = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        """Whether the verdict is "minimum" or "degenerate": no nearby controls cost less."""
        return self.verdict in ("minimum", "degenerate")

    def as_json(self) -> dict[str, Any]:
        """Convert the certificate to plain data for `json.dumps`.

        Returns
        -------
        dict
            Every attribute but `R` and `Pi`. A figure that overflowed is None.
        """
        fields = {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in vars(self).items()
            if name not in ("R", "Pi")
        }
        return fields | {"thresholds": asdict(self.thresholds)}


class NoVerdict(UsageError, NoConvergence):
    """The certificate could not be computed. This says nothing about the controls."""
