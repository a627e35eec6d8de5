"""Do the attitudes agree with the rates? Ṙ = R S(Ω), integrated over each step."""

import numpy as np

from so3check.files.source import Floats
from so3check.trajectory.conventions import (
    ANGLE_UNITS,
    DIRECTIONS,
    RATE_UNITS,
    TIME_UNITS,
    Conventions,
    cross,
    inverse,
    lengths,
    quaternions,
    rotate,
    turns,
)
from so3check.trajectory.log import Log
from so3check.trajectory.signals import Indices, rms
from so3check.trajectory.steps import CLOCK_ROUNDING, Comparison, Steps

# Beyond this turn in one step, the log no longer shows which way round the body went.
LARGEST_TURN = 2.0
# The RMS error of a turn, in units of the last digit of its two attitudes, is 1.4 for quaternions
# and at most 0.7 for the other forms. These values leave a margin of 1.8.
_ROUNDING = {4: 2.5, 3: 1.3, 9: 1.3}
_BLOCK = 2**15  # Rows at a time, which keeps the arrays of a long log in the cache.


def attitudes(log: Log, conventions: Conventions, rows: Indices | slice) -> Floats:
    """Return the quaternions that take the body frame to the inertial one."""
    q = quaternions(log.attitude.values[rows], conventions.form, conventions.angle_unit)
    return q if conventions.direction == DIRECTIONS[0] else inverse(q)


class Kinematics:
    """The turns of some steps under one reading: by the attitudes, and by the rates."""

    def __init__(self, log: Log, conventions: Conventions, steps: Steps) -> None:
        self.log, self.conventions, self.steps = log, conventions, steps
        self.seconds = TIME_UNITS[conventions.time_unit]
        self.durations = (steps.stop - steps.start) * self.seconds
        # Takes an integral of the rates, in the file's units, to radians.
        self.radians = self.seconds * RATE_UNITS[conventions.rate_unit]
        self._coning_sign = 1 if conventions.rate_frame == "body" else -1
        self.turn = np.empty((len(steps), 3))
        for at in range(0, len(steps), _BLOCK):
            block = slice(at, at + _BLOCK)
            self.turn[block] = turns(*self._ends(block), conventions.rate_frame)
        self._delayed: tuple[float, list[Floats]] | None = None

    def _ends(self, block: slice) -> tuple[Floats, Floats]:
        first, last = self.steps.first[block], self.steps.last[block]
        if np.array_equal(first[1:], last[:-1]):
            q = attitudes(self.log, self.conventions, np.append(first, last[-1]))
            return q[:-1], q[1:]
        before = attitudes(self.log, self.conventions, first)
        return before, attitudes(self.log, self.conventions, last)

    def _halves(self, delay: float = 0.0) -> list[Floats]:
        """Return the integrals of the rates over each half of each step, in radians."""
        if self._delayed is None or self._delayed[0] != delay:
            start, stop = self.steps.start + delay, self.steps.stop + delay
            halves = self.log.rate_signal.integrals(start, (start + stop) / 2, stop)
            self._delayed = delay, [half * self.radians for half in halves]
        return self._delayed[1]

    def _turn_of(self, early: Floats, late: Floats) -> Floats:
        """Magnus' series to fourth order, known in navigation as two-sample coning."""
        return early + late + self._coning_sign * 2 / 3 * cross(early, late)

    def compare(self, has_corners: bool = False) -> Comparison:
        log, steps, signal = self.log, self.steps, self.log.rate_signal
        early, late = self._halves()
        predicted = self._turn_of(early, late)
        actual_size, predicted_size = lengths(self.turn), lengths(predicted)
        size = np.maximum(predicted_size, np.minimum(actual_size, rms(actual_size)))
        sampling = signal.sampling_error(steps.start, steps.stop)
        if has_corners:
            sampling = sampling + signal.corner_error(steps.start, steps.stop)
        # The next terms of the series are θ Δ²/240 and θ³ Δ/720 for a turn θ that changes by Δ
        # within the step, and one of the size of the latter. The margin is a factor of four.
        change = 4 * lengths(late - early)
        series = np.minimum(predicted_size, LARGEST_TURN)
        series = series * change * (change / 60 + series**2 / 90)
        sampling = self.radians * sampling + series
        # A fault in the rates' unit is no reason to leave a step out. Such a turn in both is.
        aliased = (predicted_size > LARGEST_TURN) & (rms(actual_size) > LARGEST_TURN / 10)
        sampling[aliased] = size[aliased]
        digit = np.maximum(log.attitude_digit[steps.first], log.attitude_digit[steps.last])
        width = log.attitude.values.shape[1]
        digit = digit * (ANGLE_UNITS[self.conventions.angle_unit] if width == 3 else 1)
        rounding = _ROUNDING[width] * (digit + 2 * np.finfo(np.float64).eps)
        rounding += self.radians * signal.rounding_error(steps.start, steps.stop)
        clock = CLOCK_ROUNDING * size * log.time_digit[steps.last] / (steps.stop - steps.start)
        is_frozen = rms(actual_size) < 1e-4 * rms(predicted_size)
        terms = [predicted_size if is_frozen else actual_size]
        excluded = np.zeros(len(steps), bool)
        residual = self.turn - predicted
        return Comparison(
            steps, residual, terms, size, sampling, rounding, clock, predicted, excluded
        )

    def body_rates(self, q: Floats, time: Floats) -> Floats:
        """Return Ω in rad/s at the given times, at which the attitudes are `q`."""
        rates = self.log.rate_signal.at(time) * RATE_UNITS[self.conventions.rate_unit]
        return rates if self.conventions.rate_frame == "body" else rotate(inverse(q), rates)
