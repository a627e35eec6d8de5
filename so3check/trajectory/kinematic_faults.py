"""What can be wrong with the rates of a log: the model of each fault, and its sentence."""

from functools import cached_property, partial

import numpy as np

from so3check.files.source import Floats
from so3check.text import number
from so3check.trajectory.conventions import (
    ANGLE_UNITS,
    RATE_UNITS,
    SIGNED_PERMUTATIONS,
    inverse,
    multiply,
    quaternions,
    rotate,
    spell_axes,
    turns,
)
from so3check.trajectory.fitting import Effect, Parameters, delays, duration, vector
from so3check.trajectory.kinematics import Kinematics, attitudes
from so3check.trajectory.report import Value
from so3check.trajectory.signals import rms

_EARTH_RATE = 7.292e-5
# Derivatives of the angles are logged in their order, or reversed as for yaw, pitch and roll.
ANGLE_ORDERS = (np.arange(3.0), np.arange(3.0)[::-1])


class FaultyKinematics(Kinematics):
    """The kinematics, with parameters for the faults that `fitting` looks for."""

    _delayed: tuple[float, list[Floats]] | None = None  # The last delay, and its integrals.

    def residual(self, faults: Parameters) -> Floats:
        """Return the relative mismatch of each step, with the rates corrected for the faults."""
        delay = float(faults["delay"][0]) * self._step / self.seconds if "delay" in faults else 0.0
        if self._delayed is None or self._delayed[0] != delay:
            self._delayed = delay, self._halves(slice(None), delay)
        halves = [self._corrected(half, faults) for half in self._delayed[1]]
        if "angle rates" in faults:
            turn, predicted = self._angle_changes, (halves[0] + halves[1])
            predicted = predicted[:, faults["angle rates"].astype(int)]
        else:
            turn, predicted = self.turn, self._turn_of(*halves)
        if "turning frame" in faults:
            frame_rate = faults["turning frame"] * self._speed
            predicted = predicted - rotate(
                self._to_rate_frame, np.outer(self.durations, frame_rate)
            )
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
            half = rotate(quaternions(faults["mounting"][None], "rotvec", "rad"), half)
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
        """The quaternions that take a constant vector of the other frame to that of the rates."""
        half_turn = quaternions(self.turn / 2, "rotvec", "rad")
        q = attitudes(self.log, self.conventions, self.steps.first)
        is_body = self.conventions.rate_frame == "body"
        return inverse(multiply(q, half_turn)) if is_body else multiply(half_turn, q)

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

        one, ones = [np.ones(1)], [np.ones(3)]
        scale = partial(Effect, cause="scale", family="scale", is_plausible=is_gain)
        bias = partial(Effect, cause="bias", family="bias", starts=zeros)
        axes = partial(Effect, cause="axes", family="axes")
        effects = [
            axes("axes", "swapped or negated axes", self._say_axes, swaps, is_discrete=True),
            Effect("delay", "a delay", self._say_delay, delays(1, span), cause="delay"),
            scale("scale", "a scale factor", self._say_scale, one),
            bias("bias", "a bias", self._say_bias),
            bias("turning frame", "a turning frame", self._say_frame),
            scale("scales", "a scale factor for each axis", self._say_scale, ones),
            axes("mounting", "misaligned axes", _say_mounting, zeros),
        ]
        if self.conventions.has_angles:
            noun = "rates of the angles themselves"
            other = partial(axes, cause="unexplained", is_discrete=True)
            effects.append(other("angle rates", noun, _say_angles, ANGLE_ORDERS))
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

    def _say_scale(self, gains: Floats) -> tuple[str, Value]:
        factors = 1 / gains
        digits = int(np.clip(2.5 - np.log10(max(np.abs(factors - 1).max(), 1e-9)), 3, 9))
        shown = ", ".join(f"{factor:.{digits}g}" for factor in factors)
        if len(factors) == 3:
            sentence = f"The rates about x, y and z are {shown} times those of the attitudes"
            return sentence, factors.tolist()
        sentence = (
            f"The rates are {shown} times those of the attitudes. A clock that is off by that "
            "factor would look the same"
        )
        if not 1 / 3 < factors[0] < 3:  # The numbers alone then say little about the units.
            sentence += (
                f". The factor is for rates in {self.conventions.rate_unit} and times in "
                f"{self.conventions.time_unit}"
            )
        return sentence, float(factors[0])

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


def _say_mounting(rotation: Floats) -> tuple[str, Value]:
    identity, q = quaternions(np.array([np.zeros(3), rotation]), "rotvec", "rad")
    rotation = turns(identity[None], q[None])[0]  # The same rotation, by at most half a turn.
    angle = float(np.linalg.norm(rotation))
    return (
        f"The rate's axes are turned by {number(np.degrees(angle), 3)}° about "
        f"{vector(rotation / max(angle, 1e-300))} from those of the attitude"
    ), None


def _say_angles(_: Floats) -> tuple[str, Value]:
    return "The rates are the derivatives of the logged angles, and not an angular velocity", None
