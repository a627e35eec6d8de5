"""Errors beside their tolerances."""

import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from so3check.results import Failure


@dataclass
class Comparison:
    message: str  # What to say if it fails.
    errors: Any
    tolerance: ArrayLike
    got: ArrayLike
    expected: ArrayLike
    ratio: float = field(init=False)  # The worst error over its tolerance; above one fails.

    def __post_init__(self) -> None:
        self.ratio = _finite(self._ratios().max())

    @classmethod
    def of(
        cls, what: str, got: ArrayLike, expected: ArrayLike, tolerance: ArrayLike
    ) -> "Comparison":
        return cls(f"{what} is wrong", np.abs(np.subtract(got, expected)), tolerance, got, expected)

    def failure(self) -> Failure:
        ratios, message = self._ratios(), self.message
        worst = int(ratios.argmax())  # NaN, if there is one.
        error, bound = (
            np.broadcast_to(x, ratios.shape).flat[worst] for x in (self.errors, self.tolerance)
        )
        if ratios.ndim:
            message += f", most of all at {[int(i) for i in np.unravel_index(worst, ratios.shape)]}"
        values = {"expected": _plain(self.expected), "got": _plain(self.got)}
        return Failure(message, **values, error=_finite(error), tolerance=float(bound))

    def _ratios(self) -> Any:
        if not np.isfinite(self.tolerance).all():
            raise ValueError(f"a check has no finite tolerance, where it would say: {self.message}")
        with np.errstate(all="ignore"):
            return np.where(self.errors == 0, 0.0, self.errors / np.asarray(self.tolerance))


def _finite(value: float) -> float:
    """JSON has neither NaN nor infinity, and both are the worst of errors."""
    return float(value) if value < np.inf else sys.float_info.max


def _plain(value: ArrayLike) -> Any:
    array = np.asarray(value, dtype=float)
    return array.tolist() if np.isfinite(array).all() else str(array.tolist())
