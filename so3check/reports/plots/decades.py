"""A logarithmic axis that also has a place for zero, and for what is not finite.

Matplotlib's own drops those points, and overflows near the largest float. Here the exponents are
plotted on a linear axis.
"""

import sys
from math import ceil, floor

import numpy as np
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from reference_impl.arrays import Array

_MOST_INTERVALS = 6
_SMALLEST_POWER = -20
_STRIDES = (1, 2, 3, 4, 5, 10, 20, 50, 100, 200)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Decades:
    """Sets up an axis for the sizes of `values`. Calling it maps values to positions on it."""

    def __init__(self, axis: Axis, values: ArrayLike) -> None:
        sizes = _sizes(values)
        exponents = np.log10(sizes[(sizes > 0) & (sizes < np.inf)])
        low, high = (exponents.min(), exponents.max()) if exponents.size else (0, 0)
        # An error of 1e-150 says no more than one of 1e-20, and would squeeze the others together.
        cut = min(_SMALLEST_POWER, high - _MOST_INTERVALS)
        is_cut, low = low < cut, max(low, cut)
        stride = next(s for s in _STRIDES if high - low <= s * _MOST_INTERVALS)
        powers = range(floor(low / stride) * stride, ceil(high / stride) * stride + 1, stride)
        self._zero, self._infinity = powers[0] - stride, powers[-1] + stride

        ticks = {power: _power_of_ten(power) for power in powers}
        self._lowest = powers[0]
        if is_cut:
            ticks[self._lowest], low = f"≤ {ticks[self._lowest]}", self._lowest
        if high - low < 2 * stride:  # Too few labels would be visible.
            low, high = powers[0], powers[-1]
        if np.any(sizes == 0):
            ticks[self._zero], low = "0", self._zero
        if np.any(sizes == np.inf):
            ticks[self._infinity], high = "∞, NaN", self._infinity
        axis.set_ticks(list(ticks), list(ticks.values()))
        set_limits = axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim
        set_limits(low - stride / 4, high + stride / 4)

    def __call__(self, values: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            exponents = np.log10(_sizes(values))
        return np.where(
            exponents == -np.inf, self._zero, np.clip(exponents, self._lowest, self._infinity)
        )


def _sizes(values: ArrayLike) -> Array:
    """Return absolute values. The largest float, which stands for NaN in JSON, becomes inf."""
    sizes = np.abs(np.asarray(values, dtype=float))
    return np.where(sizes < sys.float_info.max, sizes, np.inf)


def _power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS) if power else "1"
