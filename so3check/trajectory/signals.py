"""Sampled vectors as functions of time, with an estimate of what sampling and rounding cost."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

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
_BLOCK = 2**13


@dataclass(frozen=True)
class Series:
    """Samples of one quantity, as the file has them. The times rise strictly."""

    time: Floats
    values: Floats
    lines: Indices

    def rows(self, keep: Mask | Indices | slice) -> "Series":
        return Series(self.time[keep], self.values[keep], self.lines[keep])


def blocks(count: int) -> list[slice]:
    """Cut `count` rows into slices, so that the temporary arrays of a long log stay small."""
    return [slice(at, min(at + _BLOCK, count)) for at in range(0, count, _BLOCK)]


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
    decade = np.floor(np.log10(np.maximum(sizes, sample[0]) * (1 - 1e-12)))
    significant = np.exp(np.log(10) * (decade + 1 - digits))
    return np.asarray(np.maximum(np.maximum(unit, decimal), significant))


def fixed_point_step(values: Floats, digit: float) -> float:
    """Return the power of two of which the values are multiples, or 0 if there is none.

    Sensors give quaternions in steps such as 2⁻¹⁴, or angles in steps of 1/16°, and the digits
    that are printed do not show it. `digit` is the unit of the last of those.
    """
    sample = np.unique(np.abs(values[np.linspace(0, len(values) - 1, 150).astype(int)]))
    for step in 2.0 ** -np.arange(4, 21) if len(sample) >= 40 else ():
        if (
            step > 2 * digit
            and np.abs(sample - step * np.round(sample / step)).max() <= digit / 1.9
        ):
            return float(step)
    return 0.0


def _is_single_precision(sample: Floats, digits: int) -> bool:
    with np.errstate(over="ignore"):
        singles = sample.astype(np.float32)
    is_shortest = all(float(str(a)) == b for a, b in zip(singles, sample, strict=True))
    slack = 10.0 ** (1 - digits) * sample
    return is_shortest or (digits > 8 and bool((np.abs(singles - sample) <= slack).all()))


class Signal:
    """A piecewise cubic through the samples, which never looks across a gap.

    A cubic spline would carry the effect of a switched torque over many rows. Slopes from five
    neighbouring samples keep it local, so that the error can be estimated for each step. SciPy's
    `CubicHermiteSpline` is the same curve, but with its integral it needs five times the memory.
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
        self._slopes, fourth = np.empty_like(values), np.empty(len(time))
        for block in blocks(len(time)):
            rows = slice(stencil[block].min(), stencil[block].max() + STENCIL)
            self._slopes[block], fourth[block] = _slopes(
                time[rows], values[rows], time[block], stencil[block] - rows.start
            )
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
    def _totals(self) -> Floats:
        """The integral from the first sample to each. A gap adds nothing."""
        steps = np.diff(self.time) * ~self._unusable
        totals = np.zeros_like(self.values)
        for block in blocks(len(steps)):
            h, rows = steps[block, None], slice(block.start, block.stop + 1)
            y, slopes = self.values[rows], self._slopes[rows]
            totals[1:][block] = h / 2 * (y[:-1] + y[1:] + h / 6 * (slopes[:-1] - slopes[1:]))
        return np.cumsum(totals, axis=0, out=totals)

    def _cubics(self, times: Floats) -> tuple[Indices, Floats, list[Floats]]:
        """Return the row before each time, the time since then, and Hermite's cubic from there."""
        times = np.clip(times, self.time[0], self.time[-1])
        rows = np.minimum(self._row_before(times), len(self.time) - 2)
        h = (self.time[rows + 1] - self.time[rows])[:, None]
        y, first = self.values.take(rows, axis=0), self._slopes.take(rows, axis=0)
        chord = (self.values.take(rows + 1, axis=0) - y) / h
        bend = (first + self._slopes.take(rows + 1, axis=0) - 2 * chord) / h
        offset = ((times - self.time[rows]) * ~self._unusable[rows])[:, None]
        return rows, offset, [y, first, (chord - first) / h - bend, bend / h]

    def _total(self, times: Floats) -> Floats:
        rows = self._row_before(times)
        if np.array_equal(times, self.time[rows]):
            return self._totals.take(rows, axis=0)
        rows, s, (a, b, c, d) = self._cubics(times)
        return self._totals.take(rows, axis=0) + s * (a + s * (b / 2 + s * (c / 3 + s * d / 4)))

    def integrals(self, *times: Floats) -> list[Floats]:
        """Return the integral from each array of times to the next."""
        results = [np.empty((len(times[0]), self.values.shape[1])) for _ in times[1:]]
        for block in blocks(len(times[0])):
            totals = [self._total(at[block]) for at in times]
            for result, (before, after) in zip(results, pairwise(totals), strict=True):
                result[block] = after - before
        return results

    def at(self, times: Floats) -> Floats:
        """Return the values at these times. They mean nothing where `knows` is false."""
        if np.array_equal(times, self.time):
            return self.values
        values = np.empty((len(times), self.values.shape[1]))
        for block in blocks(len(times)):
            _, s, (a, b, c, d) = self._cubics(times[block])
            values[block] = a + s * (b + s * (c + s * d))
        values[times >= self.time[-1]] = self.values[-1]
        return values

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
        return self._between(self._corners, start, stop)

    def rounding_error(self, start: Floats, stop: Floats) -> Floats:
        """Bound how far each integral is off for lack of digits, ours included."""
        return np.asarray(self._between(self._rounding, start, stop) + self._own_rounding)

    @cached_property
    def _own_rounding(self) -> float:
        return float(4 * np.finfo(np.float64).eps * max(self._totals.max(), -self._totals.min()))

    @cached_property
    def _corners(self) -> Floats:
        errors = np.diff(self.time) ** 2 / 8 * lengths(np.diff(self._slopes, axis=0))
        return _running_sum(np.where(self._unusable, 0, errors))

    def _between(self, total: Floats, start: Floats, stop: Floats) -> Floats:
        return np.asarray(np.interp(stop, self.time, total) - np.interp(start, self.time, total))


def _running_sum(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(values))


def _slopes(time: Floats, values: Floats, at: Floats, stencil: Indices) -> tuple[Floats, Floats]:
    """Differentiate Newton's interpolating polynomials, which start at the rows `stencil`.

    Returns the slope at each of the times `at`, and the length of its fourth divided difference.
    """
    slopes, differences = np.zeros((len(at), values.shape[1])), values
    product, derivative = np.ones(len(at)), np.zeros(len(at))
    for order in range(1, STENCIL):
        differences = np.diff(differences, axis=0) / (time[order:] - time[:-order])[:, None]
        offset = at - time[stencil + order - 1]
        product, derivative = product * offset, derivative * offset + product
        slopes += derivative[:, None] * differences.take(stencil, axis=0)
    return slopes, lengths(differences)[stencil]
