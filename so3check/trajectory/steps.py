"""The two sides of an equation, compared over each step of a log."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from so3check.files.source import Floats
from so3check.trajectory.conventions import lengths
from so3check.trajectory.signals import Indices, Mask, Series, Signal, blocks, find_gaps, rms

# The difference of two rounded times is off by 0.41 units in RMS. This leaves a margin of 1.8.
CLOCK_ROUNDING = 0.75
# A step is left out if its sampling error could be this share of what happens in a usual step.
_UNRESOLVED = 0.1
# With a resolution coarser than this, a pass would mean little.
_COARSEST_RESOLUTION = 0.05
# Steps are joined once rounding causes a mismatch of this size, and until it causes a third of it.
_COARSEST_ROUNDING = 0.01
_FEWEST_JOINED_STEPS = 10
# An outlier exceeds the allowed RMS mismatch by the first factor, and the third largest mismatch
# of its neighbourhood by the second. Gaussian noise does not reach half of the latter.
_OUTLIER_OVER_ACCURACY = 5
_OUTLIER_OVER_NEIGHBOURS = 8
_NEIGHBOURS = 12
_MOST_OUTLIERS = 5000


@dataclass(frozen=True)
class Steps:
    """Intervals between rows of the attitude: their rows, and their times in the file's unit."""

    first: Indices
    last: Indices
    start: Floats
    stop: Floats

    def __len__(self) -> int:
        return len(self.first)

    @property
    def stride(self) -> int:
        """The number of rows that each step advances."""
        return int(self.last[0] - self.first[0])

    def only(self, keep: Mask | Indices | slice) -> "Steps":
        if isinstance(keep, np.ndarray) and keep.dtype == bool and keep.all():
            return self
        return Steps(self.first[keep], self.last[keep], self.start[keep], self.stop[keep])


def steps_of(attitude: Series, rate: Signal, stride: int = 1) -> Steps:
    """Return the intervals of `stride` rows that touch no gap in the attitudes or the rates."""
    rows = np.arange(0, len(attitude.time), stride)
    gaps = np.append(0, np.cumsum(find_gaps(attitude.time)))[rows]
    steps = Steps(rows[:-1], rows[1:], attitude.time[rows[:-1]], attitude.time[rows[1:]])
    keep = (np.diff(gaps) == 0) & rate.covers(steps.start, steps.stop)
    return steps.only(keep)


def spread(weights: Floats, count: int) -> Indices:
    """Pick about `count` positions: half of them evenly, and half where the weights are."""
    if len(weights) <= count:
        return np.arange(len(weights))
    # The golden ratio keeps the picks from falling in step with a periodic log.
    shares = (np.arange(count // 2) * (np.sqrt(5) - 1) / 2) % 1
    total = np.cumsum(weights)
    picks = np.append(shares * len(weights), np.searchsorted(total, shares * total[-1]))
    return np.unique(picks.astype(np.int64))


@dataclass(frozen=True)
class Comparison:
    """What is left of an equation in each step, and how much of it a perfect log could show."""

    steps: Steps
    residual: Floats
    terms: list[Floats]  # The length of each term. The largest is what the mismatch is relative to.
    size: Floats  # The length of the largest term that the sampling error belongs to.
    sampling: Floats
    rounding: Floats
    clock: Floats  # A bound on the effect of rounded times.
    direction: Floats  # That of a clock's error.
    excluded: Mask  # Steps that are reported separately.

    @cached_property
    def resolved(self) -> Mask:
        return np.asarray(self.sampling <= _UNRESOLVED * np.maximum(self.size, rms(self.size)))

    @cached_property
    def judged(self) -> Mask:
        return self.resolved & ~self.excluded

    @cached_property
    def errors(self) -> Floats:
        return lengths(self.residual)

    @cached_property
    def scale(self) -> float:
        return max(1e-300, *(rms(term[self.judged]) for term in self.terms))

    @cached_property
    def mismatch(self) -> float:
        return rms(self.errors[self.judged]) / self.scale

    @cached_property
    def rounding_resolution(self) -> float:
        """Times that look rounded may be exact, so they count only as far as their jitter shows."""
        clock = rms(self.clock[self.judged])
        if clock > 1e-3 * self.mismatch * self.scale:
            along = np.einsum("ij,ij->i", self.residual, self.direction)
            along = (along / np.maximum(lengths(self.direction), 1e-300))[self.judged]
            clock = min(clock, 1.2 * rms(np.diff(along)))
        return float(np.hypot(rms(self.rounding[self.judged]), clock)) / self.scale

    @cached_property
    def resolution(self) -> float:
        return rms(self.sampling[self.judged]) / self.scale + self.rounding_resolution

    @property
    def extent(self) -> tuple[int, int]:
        """The number of steps that were judged, and the rows in each."""
        return int(self.judged.sum()), self.steps.stride

    def with_all_steps(self) -> "Comparison":
        """Return the comparison with the steps that are reported separately put back."""
        return replace(self, excluded=np.zeros_like(self.excluded)) if self.excluded.any() else self

    def passes(self, accuracy: float) -> bool:
        return self.mismatch <= max(accuracy, self.resolution)

    def is_too_sparse(self, accuracy: float) -> bool:
        """Tell whether the rows are too far apart for either verdict."""
        resolved = self.resolved
        if 2 * resolved.sum() < len(resolved) or rms(self.size * resolved) < rms(self.size) / 2:
            return True
        return self.is_too_coarse(accuracy) and 2 * self.rounding_resolution < self.resolution

    def is_too_coarse(self, accuracy: float) -> bool:
        """Tell whether the resolution could hide a large fault, or account for the mismatch."""
        is_coarse = self.resolution > max(accuracy, _COARSEST_RESOLUTION)
        # The resolution is an upper estimate: rates such as 0.01, 0.02, 0.03 only look rounded.
        is_small = self.mismatch < _COARSEST_RESOLUTION / 10
        return is_coarse and not is_small and self.mismatch < 2 * self.resolution

    def outliers(self, accuracy: float) -> Indices:
        """Return the steps whose mismatch stands far above their neighbours', largest first."""
        usual = np.partition(self.size, max(len(self.size) - 3, 0))[: max(len(self.size) - 2, 1)]
        least = _OUTLIER_OVER_ACCURACY * accuracy * rms(usual)
        allowed = 2 * (self.sampling + self.rounding)
        suspects = np.flatnonzero(self.errors > np.maximum(least, allowed))
        windows = sliding_window_view(np.pad(self.errors, _NEIGHBOURS), 2 * _NEIGHBOURS + 1)
        # A cheap test first, since in a wrong log every step is a suspect.
        beside = np.minimum(windows[suspects, _NEIGHBOURS - 3], windows[suspects, _NEIGHBOURS + 3])
        suspects = suspects[self.errors[suspects] > _OUTLIER_OVER_NEIGHBOURS * beside]
        suspects = suspects[np.argsort(-self.errors[suspects])[:_MOST_OUTLIERS]]
        # A rounded time excuses only the part of a mismatch that is along the motion.
        residual, direction = self.residual[suspects], self.direction[suspects]
        along = np.abs((residual * direction).sum(axis=1)) / np.maximum(lengths(direction), 1e-300)
        excused = along**2 - np.maximum(along - 2 * self.clock[suspects], 0) ** 2
        left = self.errors[suspects] ** 2 - excused
        suspects = suspects[left > np.maximum(least, allowed[suspects]) ** 2]
        level = np.sort(windows[suspects], axis=1)[:, -3]
        return np.asarray(suspects[self.errors[suspects] > _OUTLIER_OVER_NEIGHBOURS * level])


def in_blocks(steps: Steps, compare: Callable[[slice], Comparison]) -> Comparison:
    """Compare a few steps at a time, and join the results. This saves memory on a long log."""
    whole: list[Any] = []
    for block in blocks(len(steps)):
        one = compare(block)
        parts: list[Any] = [one.residual, one.size, one.sampling, one.rounding, one.clock]
        parts += [one.direction, one.excluded, *one.terms]
        whole = whole or [np.empty((len(steps), *part.shape[1:]), part.dtype) for part in parts]
        for array, part in zip(whole, parts, strict=True):
            array[block] = part
    return Comparison(steps, whole[0], whole[7:], *whole[1:7]) if whole else compare(slice(0))


def with_enough_digits(fine: Comparison, compare: Callable[[int], Comparison]) -> Comparison:
    """Compare over several rows at a time, if a single step is lost in the rounding."""
    if not fine.judged.any() or fine.rounding_resolution <= _COARSEST_ROUNDING:
        return fine
    wanted = 3 * fine.rounding_resolution / _COARSEST_ROUNDING
    stride = int(min(wanted, len(fine.steps) / _FEWEST_JOINED_STEPS))
    while stride > 1:
        joined = compare(stride)
        # Long steps must not bring more error of sampling than there is of rounding.
        limit = min(
            fine.resolution / 1.5, max(2 * joined.rounding_resolution, _COARSEST_ROUNDING / 3)
        )
        if 2 * joined.judged.sum() * stride > len(fine.steps) and joined.resolution < limit:
            return joined
        stride //= 2
    return fine


def touching(steps: Steps, intervals: Steps) -> Mask:
    """Tell which steps overlap any of the intervals."""
    order = np.argsort(intervals.start)
    begun = np.searchsorted(intervals.start[order], steps.stop, "left")
    return np.asarray(begun > np.searchsorted(intervals.stop[order], steps.start, "right"))


def is_noise(residual: Floats, correlation: float = 0.35) -> bool:
    """Tell whether a mismatch has less than this correlation with that of a few steps before."""
    power = np.vdot(residual, residual)
    if len(residual) < 30 or not power:
        return False
    correlations = [np.vdot(residual[lag:], residual[:-lag]) / power for lag in (3, 4, 5, 7, 10)]
    return bool(np.max(np.abs(correlations)) < correlation + 1 / np.sqrt(len(residual)))
