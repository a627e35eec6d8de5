"""What `certify` returns."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

from reference_impl.arrays import Array
from so3check.certificate.thresholds import Thresholds

Verdict: TypeAlias = Literal["minimum", "degenerate", "saddle", "not-stationary", "infeasible"]


@dataclass(frozen=True, eq=False)
class Certificate:
    """The verdict on a table of controls, and the figures behind it.

    A figure is None if its test was not reached. If the replay fails, only the cost is known.
    """

    verdict: Verdict
    reason: str
    cost: float
    thresholds: Thresholds = field(default_factory=Thresholds)
    attitude_error: float | None = None  # In radians.
    momentum_error: float | None = None  # ‖Π_N − Π_target‖, in the problem's units.
    terminal_error: float | None = None  # Both together, dimensionless.
    amplification: float | None = None  # The terminal error per unit of relative error.
    stationarity: float | None = None
    lowest_eigenvalue: float | None = None
    R: "Array | None" = field(default=None, repr=False)  # R₀ … R_N
    Pi: "Array | None" = field(default=None, repr=False)  # Π₀ … Π_N

    @property
    def passed(self) -> bool:
        """Whether no nearby controls were found to do better."""
        return self.verdict in ("minimum", "degenerate")

    def as_json(self) -> dict[str, Any]:
        """Everything but the trajectory. A figure that overflowed is None."""
        fields = {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in vars(self).items()
            if name not in ("R", "Pi")
        }
        return fields | {"thresholds": asdict(self.thresholds)}
