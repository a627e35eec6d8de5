"""Do the attitudes agree with the rates? Ṙ = R S(Ω), integrated over each step."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from so3check.files.source import Floats
from so3check.text import number
from so3check.trajectory.conventions import (
    ANGLE_UNITS,
    DIRECTIONS,
    RATE_UNITS,
    SIGNED_PERMUTATIONS,
    TIME_UNITS,
    Conventions,
    cross,
    inverse,
    lengths,
    multiply,
    quaternions,
    rotate,
    spell_axes,
    turns,
)
from so3check.trajectory.fitting import Effect, Parameters, delays, duration, vector
from so3check.trajectory.log import Log
from so3check.trajectory.report import Finding, Value
from so3check.trajectory.signals import Indices, rms
from so3check.trajectory.steps import Comparison, Steps

# Beyond this turn in one step, the log no longer shows which way round the body went.
LARGEST_TURN = 2.0
# The RMS error of a turn, in units of the last digit of its two attitudes, is 1.4 for quaternions
# and at most 0.7 for the other forms. These values leave a margin of 1.8.
_ROUNDING = {4: 2.5, 3: 1.3, 9: 1.3}
_CLOCK_ROUNDING = 0.75  # The same for two rounded times, whose difference is off by 0.41 units.
_EARTH_RATE = 7.292e-5
_LISTED_JUMPS = 5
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
        self._radians = self.seconds * RATE_UNITS[conventions.rate_unit]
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
        return attitudes(self.log, self.conventions, first), attitudes(
            self.log, self.conventions, last
        )

    def _halves(self, delay: float = 0.0) -> list[Floats]:
        """Return the integrals of the rates over each half of each step, in radians."""
        if self._delayed is None or self._delayed[0] != delay:
            start, stop = self.steps.start + delay, self.steps.stop + delay
            halves = self.log.rate_signal.integrals(start, (start + stop) / 2, stop)
            self._delayed = delay, [half * self._radians for half in halves]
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
        sampling = self._radians * sampling + series
        # A fault in the rates' unit is no reason to leave a step out. Such a turn in both is.
        aliased = (predicted_size > LARGEST_TURN) & (rms(actual_size) > LARGEST_TURN / 10)
        sampling[aliased] = size[aliased]
        digit = np.maximum(log.attitude_digit[steps.first], log.attitude_digit[steps.last])
        width = log.attitude.values.shape[1]
        digit = digit * (ANGLE_UNITS[self.conventions.angle_unit] if width == 3 else 1)
        rounding = _ROUNDING[width] * (digit + 2 * np.finfo(np.float64).eps)
        rounding += self._radians * signal.rounding_error(steps.start, steps.stop)
        clock = _CLOCK_ROUNDING * size * log.time_digit[steps.last] / (steps.stop - steps.start)
        is_frozen = rms(actual_size) < 1e-4 * rms(predicted_size)
        terms = [predicted_size if is_frozen else actual_size]
        excluded = np.zeros(len(steps), bool)
        residual = self.turn - predicted
        return Comparison(
            steps, residual, terms, size, sampling, rounding, clock, predicted, excluded
        )

    def residual(self, faults: Parameters) -> Floats:
        """Return the relative mismatch of each step, once the rates are corrected for the faults."""
        delay = float(faults["delay"][0]) * self._step / self.seconds if "delay" in faults else 0.0
        halves = [self._corrected(half, faults) for half in self._halves(delay)]
        if "angle rates" in faults:
            turn, predicted = self._angle_changes, (halves[0] + halves[1])
            predicted = predicted[:, faults["angle rates"].astype(int)]
        else:
            turn, predicted = self.turn, self._turn_of(*halves)
        if "turning frame" in faults:
            frame_rate = faults["turning frame"] * self._speed
            predicted = predicted - (self._to_rate_frame @ frame_rate) * self.durations[:, None]
        if not delay:
            return (turn - predicted) / max(rms(turn), 1e-300)
        covered = self.log.rate_signal.covers(self.steps.start + delay, self.steps.stop + delay)
        scale = rms(turn * covered[:, None])
        if scale <= rms(turn) / 2:
            return np.ones_like(turn)
        return np.asarray((turn - predicted) * covered[:, None] / scale)

    def _corrected(self, half: Floats, faults: Parameters) -> Floats:
        if "bias" in faults:
            half = half - np.outer(self.durations / 2, faults["bias"] * self._speed)
        for name in ("scale", "scales"):
            if name in faults:
                half = half * faults[name]
        if "axes" in faults:
            half = half @ faults["axes"].reshape(3, 3).T
        if "mounting" in faults:
            half = half @ Rotation.from_rotvec(faults["mounting"]).as_matrix().T
        return half

    @cached_property
    def _step(self) -> float:
        """The usual step in seconds. With `_speed`, it gives the parameters sizes near 1."""
        return float(np.median(np.diff(self.log.attitude.time[:10_000]))) * self.seconds

    @cached_property
    def _speed(self) -> float:
        return max(rms(self.log.rate.values) * RATE_UNITS[self.conventions.rate_unit], 1e-30)

    @cached_property
    def _to_rate_frame(self) -> Floats:
        """The matrices that take a constant vector of the other frame to that of the rates."""
        half_turn = Rotation.from_rotvec(self.turn / 2).as_quat()
        q = attitudes(self.log, self.conventions, self.steps.first)
        is_body = self.conventions.rate_frame == "body"
        middle = inverse(multiply(q, half_turn)) if is_body else multiply(half_turn, q)
        return np.asarray(Rotation.from_quat(middle).as_matrix())

    @cached_property
    def _angle_changes(self) -> Floats:
        values = self.log.attitude.values * ANGLE_UNITS[self.conventions.angle_unit]
        return (values[self.steps.last] - values[self.steps.first] + np.pi) % (2 * np.pi) - np.pi

    def effects(self) -> list[Effect]:
        """List what could be wrong with the rates. Factors are fitted as their reciprocals."""
        zeros, time = [np.zeros(3)], self.log.attitude.time
        span = (time[-1] - time[0]) * self.seconds / self._step
        swaps = [matrix.ravel() for matrix in SIGNED_PERMUTATIONS[1:]]

        def is_gain(gains: Floats) -> bool:
            return bool((gains > 1e-4).all())

        effects = [
            Effect("axes", "axes", "swapped or negated axes", swaps, self._say_axes, True, "axes"),
            Effect("delay", "delay", "a delay", delays(1, span), self._say_delay),
            Effect(
                "scale",
                "scale",
                "a scale factor",
                [np.ones(1)],
                _say_scale,
                False,
                "scale",
                is_gain,
            ),
            Effect("bias", "bias", "a bias", zeros, self._say_bias, family="bias"),
            Effect(
                "turning frame", "bias", "a turning frame", zeros, self._say_frame, family="bias"
            ),
            Effect(
                "scales",
                "scale",
                "a scale factor for each axis",
                [np.ones(3)],
                _say_scale,
                family="scale",
                is_plausible=is_gain,
            ),
            Effect("mounting", "axes", "misaligned axes", zeros, _say_mounting, family="axes"),
        ]
        if self.conventions.has_angles:
            orders = [np.arange(3.0), np.arange(3.0)[::-1]]
            noun = "rates of the angles themselves"
            effects.append(
                Effect("angle rates", "unexplained", noun, orders, _say_angles, True, "axes")
            )
        return effects

    def _say_axes(self, entries: Floats) -> tuple[str, Value]:
        matrix = entries.reshape(3, 3)
        if np.array_equal(matrix, -np.eye(3)):
            return (
                "All three rates have the wrong sign. The log would also be right with both "
                "--direction and --rate-frame the other way round"
            ), None
        return (
            "The rate's axes are swapped or negated: the attitudes agree with the logged "
            f"{spell_axes(matrix)} in place of (x, y, z)"
        ), None

    def _say_delay(self, steps: Floats) -> tuple[str, Value]:
        seconds = float(steps[0]) * self._step
        sentence = (
            f"The rates {'lag' if seconds > 0 else 'lead'} the attitude by {duration(seconds)}"
        )
        if abs(abs(steps[0]) - 0.5) < 0.03:
            end = "end" if seconds > 0 else "start"
            sentence += (
                ". That is half a step, as when a first-order integrator turns the body by the "
                f"rate at the {end} of each step"
            )
        return sentence, seconds

    def _say_bias(self, bias: Floats) -> tuple[str, Value]:
        bias = bias * self._speed
        return f"The rates have a constant bias of {vector(bias)} rad/s", bias.tolist()

    def _say_frame(self, rate: Floats) -> tuple[str, Value]:
        rate = rate * self._speed
        frame = "inertial" if self.conventions.rate_frame == "body" else "body"
        sentence = (
            f"The rates have a bias of {vector(rate)} rad/s that is constant in the {frame} frame"
        )
        if abs(np.linalg.norm(rate) / _EARTH_RATE - 1) < 0.1:
            sentence += ". That is the Earth's rate, so the attitude may be relative to the Earth"
        elif frame == "inertial":
            sentence += ". The attitude may be relative to a turning frame, such as an orbit's"
        return sentence, rate.tolist()

    def jumps(self, comparison: Comparison, accuracy: float) -> tuple[list[Finding], Indices]:
        """Find the single steps that disagree. Returns the findings, and all those steps."""
        spikes = dict(self._rate_spikes(comparison, accuracy))
        near_spikes = [at + offset for at in spikes for offset in range(-2, 4)]
        outliers = [at for at in comparison.outliers(accuracy).tolist() if at not in near_spikes]
        findings, told = [], set[int]()
        for at in outliers:
            if at in told:
                continue
            told.add(at)
            jump, angle = comparison.residual[at], float(comparison.errors[at])
            pair = [
                other
                for other in (at - 1, at + 1)
                if other in outliers
                and np.linalg.norm(comparison.residual[other] + jump) < angle / 2
            ]
            told.update(pair)
            line = int(self.log.attitude.lines[self.steps.last[min([at, *pair])]])
            size = f"{number(angle, 3)} rad ({number(np.degrees(angle), 3)}°)"
            summary = f"The attitude jumps by {size} at {self.log.place(line)}"
            summary += (
                ", and returns in the next row." if pair else ", and the rates do not show it."
            )
            turn = comparison.direction[at]
            if np.linalg.norm(np.cross(jump, turn)) < 0.03 * angle * np.linalg.norm(turn):
                seconds = float(self.durations[at] * (jump @ turn) / (turn @ turn))
                summary += (
                    " The jump is along the motion, so the time may be off there by "
                    f"{duration(seconds)} instead."
                )
            findings.append(Finding("jump", summary, angle, line))
            if len(findings) == _LISTED_JUMPS and (more := len(set(outliers) - told)):
                summary += f" There are smaller jumps in {more} more step{'s' * (more != 1)}."
                findings[-1] = replace(findings[-1], summary=summary)
                break
        steps = np.array([*outliers, *near_spikes], np.int64)
        listed = [*findings, *list(spikes.values())[:_LISTED_JUMPS]]
        return listed, steps[(steps >= 0) & (steps < len(self.steps))]

    def _rate_spikes(
        self, comparison: Comparison, accuracy: float
    ) -> Iterator[tuple[int, Finding]]:
        """Find single rates that stand out, and that the attitudes do not follow.

        The sampling error around them is large, so these steps would otherwise be excused.
        """
        rate, steps = self.log.rate, self.steps
        least = 5 * accuracy * rms(comparison.size)
        suspects = np.flatnonzero(comparison.errors > np.maximum(least / 2, comparison.rounding))
        suspects = suspects[np.argsort(-comparison.sampling[suspects])[:50]]
        for row in np.unique(np.searchsorted(rate.time, steps.stop[suspects])).tolist():
            if not 4 <= row < len(rate.time) - 4:
                continue
            near = rate.values[row - 4 : row + 5]
            spike = near[4] - (near[3] + near[5]) / 2
            others = np.diff(np.delete(near, 4, axis=0), axis=0)
            if np.linalg.norm(spike) <= 8 * lengths(others).max():
                continue
            before, after = rate.time[row - 1], rate.time[row + 1]
            area = spike * (after - before) / 2 * self._radians
            first = int(np.searchsorted(steps.stop, before, "right"))
            missing = comparison.residual[first : np.searchsorted(steps.start, after)].sum(axis=0)
            if np.linalg.norm(area) > max(least, 3 * np.linalg.norm(missing + area)):
                size = float(np.linalg.norm(spike)) * RATE_UNITS[self.conventions.rate_unit]
                line = int(rate.lines[row])
                summary = (
                    f"The rate at {self.log.place(line)} differs from its neighbours by "
                    f"{number(size, 3)} rad/s, and the attitudes do not show it."
                )
                yield first, Finding("unexplained", summary, None, line)

    def body_rates(self, q: Floats, time: Floats) -> Floats:
        """Return Ω in rad/s at the given times, at which the attitudes are `q`."""
        rates = self.log.rate_signal.at(time) * RATE_UNITS[self.conventions.rate_unit]
        return rates if self.conventions.rate_frame == "body" else rotate(inverse(q), rates)


def _say_scale(gains: Floats) -> tuple[str, Value]:
    factors = 1 / gains
    digits = int(np.clip(2.5 - np.log10(max(np.abs(factors - 1).max(), 1e-9)), 3, 9))
    shown = [f"{factor:.{digits}g}" for factor in factors]
    if len(factors) == 3:
        return (
            f"The rates about x, y and z are {', '.join(shown)} times the attitude's",
            factors.tolist(),
        )
    return (
        f"The rates are {shown[0]} times those of the attitudes. A clock that is off by that "
        "factor would look the same"
    ), float(factors[0])


def _say_mounting(rotation: Floats) -> tuple[str, Value]:
    rotation = Rotation.from_rotvec(rotation).as_rotvec()
    angle = float(np.linalg.norm(rotation))
    return (
        f"The rate's axes are turned by {number(np.degrees(angle), 3)}° about "
        f"{vector(rotation / max(angle, 1e-300))} from those of the attitude"
    ), None


def _say_angles(_: Floats) -> tuple[str, Value]:
    return "The rates are the derivatives of the logged angles, and not an angular velocity", None
