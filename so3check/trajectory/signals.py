"""Sampled vectors as functions of time, with an estimate of what sampling and rounding cost."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline, PPoly

from so3check.files.source import Floats
from so3check.trajectory.conventions import lengths

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

# A step this many times longer than those around it is a gap. Two lost rows are still bridged.
_GAP = 3.5
# A slope comes from the polynomial through this many samples, so integrals are of fourth order.
STENCIL = 5
# The error of a step's mean value, as a share of the fourth difference. For a smooth signal it is
# 1/240, and for one with a corner at every sample it is 1/50. White noise shows as 1/12, so noise
# is not mistaken for an effect of the sampling.
_SMOOTH_ERROR = 1 / 40
# A jump or a corner somewhere within a step costs up to half of the fourth difference.
_ABRUPT_ERROR = 0.6
_ABRUPT = 10  # A fourth difference this many times those nearby marks a jump or a corner.
# Digits coarser than this share of the largest value were chosen, if there are few such values.
_COARSEST_ROUNDING = 2e-3


@dataclass(frozen=True)
class Series:
    """Samples of one quantity, as the file has them. The times rise strictly."""

    time: Floats
    values: Floats
    lines: Indices

    def rows(self, keep: Mask | Indices | slice) -> "Series":
        return Series(self.time[keep], self.values[keep], self.lines[keep])


def rms(values: Floats) -> float:
    """Return the root mean square of numbers, or of the lengths of vectors."""
    return float(np.sqrt(np.vdot(values, values) / max(len(values), 1)))


def local_level(values: Floats, block: int, quantile: float) -> Floats:
    """Return for each value a quantile of its block of neighbours."""
    count = max(len(values) // block, 1)
    whole = (count - 1) * block
    blocks = np.sort(values[:whole].reshape(count - 1, block), axis=1)
    rest = np.sort(values[whole:])
    levels = np.repeat(blocks[:, int(quantile * block)], block)
    return np.append(levels, np.full(len(rest), rest[int(quantile * (len(rest) - 1))]))


def find_gaps(time: Floats) -> Mask:
    """Tell for each step whether it is far longer than those around it."""
    steps = np.diff(time)
    if not len(steps) or steps.max() <= _GAP * steps.min():
        return np.zeros(len(steps), bool)
    return np.asarray(steps > _GAP * local_level(steps, 16, 0.7))


def last_digit(values: Floats) -> Floats:
    """Return for each row the unit of the last digit to which the values seem to be rounded."""
    rows = values.reshape(len(values), -1)
    sample = np.unique(np.abs(rows[np.linspace(0, len(rows) - 1, 150).astype(int)]))
    sample = sample[sample > 0]
    sizes = np.abs(rows[:, 0])
    for column in rows.T[1:]:
        sizes = np.maximum(sizes, np.abs(column))
    unit = np.finfo(np.float64).eps * sizes
    if not len(sample):
        return unit
    shown = [Decimal(repr(value)).normalize() for value in sample.tolist()]
    digits = max(len(number.as_tuple().digits) for number in shown)
    decimal = 10.0 ** min(int(number.as_tuple().exponent) for number in shown)
    if len(sample) < 20 and decimal > _COARSEST_ROUNDING * sample[-1]:
        return unit
    if digits > 6 and _is_single_precision(sample, digits):
        unit = np.finfo(np.float32).eps * sizes
    # Either the number of decimals is fixed, or that of significant digits.
    significant = 10.0 ** (
        np.floor(np.log10(np.maximum(sizes, sample[0]) * (1 - 1e-12))) + 1 - digits
    )
    return np.asarray(np.maximum(np.maximum(unit, decimal), significant))


def _is_single_precision(sample: Floats, digits: int) -> bool:
    with np.errstate(over="ignore"):
        singles = sample.astype(np.float32)
    is_shortest = all(float(str(a)) == b for a, b in zip(singles, sample, strict=True))
    slack = 10.0 ** (1 - digits) * sample
    return is_shortest or (digits > 8 and bool((np.abs(singles - sample) <= slack).all()))


class Signal:
    """A piecewise cubic through the samples, which never looks across a gap.

    A cubic spline would carry the effect of a switched torque over many rows. Slopes from five
    neighbouring samples keep it local, so that the error can be estimated for each step.
    """

    def __init__(self, time: Floats, values: Floats, rounding: Floats) -> None:
        steps = np.diff(time)
        if steps.max() > _GAP * steps.min():
            # Two samples very close in time would turn their noise into a steep slope.
            keep = np.append(True, steps > 0.2 * local_level(steps, 16, 0.5))
            if keep.sum() >= STENCIL:
                time, values, rounding = time[keep], values[keep], rounding[keep]
        self.time, self.values = time, values
        steps, gaps = np.diff(time), find_gaps(time)
        starts = np.flatnonzero(np.append(True, gaps))
        sizes = np.diff(starts, append=len(time))
        first, last = np.repeat(starts, sizes), np.repeat(starts + sizes - 1, sizes)
        self._unusable = gaps | (last - first < STENCIL - 1)[:-1]
        stencil = np.clip(np.arange(len(time)) - STENCIL // 2, first, last - STENCIL + 1)
        stencil = np.clip(stencil, 0, len(time) - STENCIL)
        slopes, fourth = _slopes(time, values, stencil)
        self._slopes = slopes
        reach = (time[stencil + STENCIL - 1] - time[stencil]) / (STENCIL - 1)
        fourth = 24 * fourth * reach**2
        roughness = np.maximum(fourth[:-1], fourth[1:]) * np.maximum(steps, reach[:-1]) ** 2
        roughness[self._unusable] = 0
        level = local_level(roughness, 32, 0.25)
        share = np.where(roughness > _ABRUPT * level, _ABRUPT_ERROR, _SMOOTH_ERROR)
        self._sampling = _running_sum(steps * share * roughness)
        # Three components, each off by at most half a unit.
        self._rounding = _running_sum(steps * np.sqrt(3) / 2 * rounding[1:])
        self._blind = _running_sum(self._unusable.astype(np.float64))

    @cached_property
    def _antiderivative(self) -> PPoly:
        slopes = np.where(np.isfinite(self._slopes), self._slopes, 0)
        spline = CubicHermiteSpline(self.time, self.values, slopes)
        spline.c[:, self._unusable] = 0
        return spline.antiderivative()

    def integrals(self, *times: Floats) -> list[Floats]:
        """Return the integral from each array of times to the next."""
        totals = [self._antiderivative(np.clip(at, self.time[0], self.time[-1])) for at in times]
        return [after - before for before, after in pairwise(totals)]

    def at(self, times: Floats) -> Floats:
        """Return the values at these times. They mean nothing where `knows` is false."""
        if times is self.time or np.array_equal(times, self.time):
            return self.values
        rows = self._row_before(times)
        between = self._antiderivative(np.clip(times, self.time[0], self.time[-1]), 1)
        return np.where((times == self.time[rows])[:, None], self.values[rows], between)

    def knows(self, times: Floats) -> Mask:
        """Tell which times are those of a sample, or lie between two with no gap."""
        rows = self._row_before(times)
        is_bridged = ~np.append(self._unusable, True)[rows] & (times > self.time[0])
        return np.asarray(is_bridged | (times == self.time[rows]))

    def _row_before(self, times: Floats) -> Indices:
        return np.asarray(np.maximum(np.searchsorted(self.time, times, "right") - 1, 0))

    def covers(self, start: Floats, stop: Floats) -> Mask:
        """Tell which intervals lie among the samples and touch no gap."""
        slack = 1e-6 * (stop - start)
        inside = (start + slack >= self.time[0]) & (stop - slack <= self.time[-1])
        return np.asarray(inside & (self._between(self._blind, start, stop) < 1e-6))

    def sampling_error(self, start: Floats, stop: Floats) -> Floats:
        """Estimate from above how far each integral is off for lack of samples."""
        return self._between(self._sampling, start, stop)

    def corner_error(self, start: Floats, stop: Floats) -> Floats:
        """Bound the further error if the signal has a corner at every sample.

        A torque that is held over each step gives the rates such corners. Their samples can still
        lie on a smooth curve, whose integral differs by h² Δ(slope) / 12.
        """
        errors = np.diff(self.time) ** 2 / 8 * lengths(np.diff(self._slopes, axis=0))
        return self._between(_running_sum(np.where(self._unusable, 0, errors)), start, stop)

    def rounding_error(self, start: Floats, stop: Floats) -> Floats:
        """Bound how far each integral is off for lack of digits, ours included."""
        ours = 4 * np.finfo(np.float64).eps * np.abs(self._antiderivative.c[-1]).max()
        return np.asarray(self._between(self._rounding, start, stop) + ours)

    def _between(self, total: Floats, start: Floats, stop: Floats) -> Floats:
        return np.asarray(np.interp(stop, self.time, total) - np.interp(start, self.time, total))


def _running_sum(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(values))


def _slopes(time: Floats, values: Floats, stencil: Indices) -> tuple[Floats, Floats]:
    """Differentiate Newton's interpolating polynomials, which start at the rows `stencil`.

    Returns the slope at each sample, and the length of its fourth divided difference.
    """
    slopes, differences = np.zeros_like(values), values
    product, derivative = np.ones(len(time)), np.zeros(len(time))
    for order in range(1, STENCIL):
        differences = np.diff(differences, axis=0) / (time[order:] - time[:-order])[:, None]
        offset = time - time[stencil + order - 1]
        product, derivative = product * offset, derivative * offset + product
        slopes += derivative[:, None] * differences.take(stencil, axis=0)
    return slopes, lengths(differences)[stencil]
