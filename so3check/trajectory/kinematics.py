"""Do the attitudes agree with the rates? Ṙ = R S(Ω), integrated over each step."""

from dataclasses import replace

import numpy as np

from so3check.files.source import Floats
from so3check.trajectory.conventions import (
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
from so3check.trajectory.signals import Indices, blocks, rms
from so3check.trajectory.steps import CLOCK_ROUNDING, Comparison, Steps, in_blocks

# Beyond this turn in one step, the log no longer shows which way round the body went.
LARGEST_TURN = 2.0
# The RMS error of a turn, in units of the last digit of its two attitudes, is 1.4 for quaternions
# and at most 0.7 for the other forms. These values leave a margin of 1.8.
_ROUNDING = {4: 2.5, 3: 1.3, 9: 1.3}
# If the attitudes turn by less than this share of the rates, the mismatch is relative to the rates.
_FROZEN = 1e-4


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
        for block in blocks(len(steps)):
            self.turn[block] = turns(*self._ends(block), conventions.rate_frame)

    def _ends(self, block: slice) -> tuple[Floats, Floats]:
        first, last = self.steps.first[block], self.steps.last[block]
        if np.array_equal(first[1:], last[:-1]):
            q = attitudes(self.log, self.conventions, np.append(first, last[-1]))
            return q[:-1], q[1:]
        before = attitudes(self.log, self.conventions, first)
        return before, attitudes(self.log, self.conventions, last)

    def _halves(self, block: slice, delay: float = 0.0) -> list[Floats]:
        """Return the integrals of the rates over each half of some steps, in radians."""
        start, stop = self.steps.start[block] + delay, self.steps.stop[block] + delay
        halves = self.log.rate_signal.integrals(start, (start + stop) / 2, stop)
        return [half * self.radians for half in halves]

    def _turn_of(self, early: Floats, late: Floats) -> Floats:
        """Magnus' series to fourth order, known in navigation as two-sample coning."""
        return early + late + self._coning_sign * 2 / 3 * cross(early, late)

    def compare(self, has_corners: bool = False) -> Comparison:
        """Compare the turns of each step. With `has_corners`, the rates may bend at each row."""
        usual_turn = rms(self.turn)
        comparison = in_blocks(self.steps, lambda block: self._compare(block, usual_turn))
        if has_corners:
            comparison = replace(comparison, sampling=comparison.sampling + self.corner_error())
        if usual_turn < _FROZEN * rms(comparison.direction):
            return replace(comparison, terms=[lengths(comparison.direction)])
        return comparison

    def _compare(self, block: slice, usual_turn: float) -> Comparison:
        log, steps, signal = self.log, self.steps.only(block), self.log.rate_signal
        early, late = self._halves(block)
        turn, predicted = self.turn[block], self._turn_of(early, late)
        actual_size, predicted_size = lengths(turn), lengths(predicted)
        size = np.maximum(predicted_size, np.minimum(actual_size, usual_turn))
        # The next terms of the series are θ Δ²/240 and θ³ Δ/720 for a turn θ that changes by Δ
        # within the step, and one of the size of the latter. The margin is a factor of four.
        angle, change = np.minimum(predicted_size, LARGEST_TURN), 4 * lengths(late - early)
        series = angle * change * (change / 60 + angle**2 / 90)
        sampling = self.radians * signal.sampling_error(steps.start, steps.stop) + series
        # If only the rates turn this much, their unit may be wrong, and the step is still judged.
        aliased = (predicted_size > LARGEST_TURN) & (usual_turn > LARGEST_TURN / 10)
        sampling[aliased] = size[aliased]
        digit = np.maximum(log.attitude_digit[steps.first], log.attitude_digit[steps.last])
        width = log.attitude.values.shape[1]
        digit = digit * self.conventions.radians_per_unit
        rounding = _ROUNDING[width] * (digit + 2 * np.finfo(np.float64).eps)
        rounding += self.radians * signal.rounding_error(steps.start, steps.stop)
        return Comparison(
            steps,
            residual=turn - predicted,
            terms=[actual_size],
            size=size,
            sampling=sampling,
            rounding=rounding,
            clock=CLOCK_ROUNDING * size * log.time_digit[steps.last] / (steps.stop - steps.start),
            direction=predicted,
            excluded=np.zeros(len(steps), bool),
        )

    def corner_error(self) -> Floats:
        """Bound the further error of each turn, if the rates bend at every row."""
        return self.radians * self.log.rate_signal.corner_error(self.steps.start, self.steps.stop)

    def body_rates(self, q: Floats, time: Floats) -> Floats:
        """Return Ω in rad/s at the given times, at which the attitudes are `q`."""
        rates = self.log.rate_signal.at(time) * RATE_UNITS[self.conventions.rate_unit]
        return rates if self.conventions.rate_frame == "body" else rotate(inverse(q), rates)
