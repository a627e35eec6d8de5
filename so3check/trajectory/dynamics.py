"""Does the motion obey Euler's equation? In the body frame, with H = J Ω + h:

Ḣ + Ω × H = τ + m g ρ × Γ,  where h is the wheels' momentum and Γ = Rᵀ e₃.

It is integrated over each step, so nothing is differentiated.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from so3check.files.source import Floats
from so3check.trajectory.conventions import (
    RATE_UNITS,
    cross,
    inverse,
    lengths,
    rotate,
)
from so3check.trajectory.kinematics import Kinematics, attitudes
from so3check.trajectory.signals import STENCIL, Mask, Series, Signal, last_digit, rms
from so3check.trajectory.steps import CLOCK_ROUNDING, Comparison, Steps

# How a logged torque acts: at its row's instant, until the next row, or since the row before.
TORQUE_TIMINGS = ("sampled", "held", "held-before")
# In a steady spin every term vanishes. The mismatch is then relative to this share of |Ω| |H|.
STEADY = 1e-3
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
_VERTICAL = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class RigidBody:
    J: Floats  # About the centre of mass, or about the pivot.
    mg_rho: Floats  # The weight times the vector from the pivot to the centre of mass.


class _Torque:
    """A logged torque, which can be integrated as sampled or as held."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self.signal = Signal(series.time, series.values, last_digit(series.values))

    def impulse(self, start: Floats, stop: Floats, timing: str) -> Floats:
        if timing == "sampled":
            return self.signal.integrals(start, stop)[0]
        time, values = self.series.time, self.series.values
        first, last = (np.searchsorted(time[1:-1], at, "right") for at in (start, stop))
        shift = int(timing == "held-before")
        totals = self._held_totals[shift]
        return np.asarray(
            totals[last]
            - totals[first]
            + (stop - time[last])[:, None] * values[last + shift]
            - (start - time[first])[:, None] * values[first + shift]
        )

    @cached_property
    def _held_totals(self) -> list[Floats]:
        values, steps = self.series.values, np.diff(self.series.time)[:, None]
        totals = (np.cumsum(held * steps, axis=0) for held in (values[:-1], values[1:]))
        return [np.pad(total, ((1, 0), (0, 0))) for total in totals]

    @cached_property
    def _switching(self) -> Floats:
        changes = lengths(np.diff(self.series.values, axis=0))
        is_constant = np.pad(changes == 0, 1)
        switches = changes * (is_constant[:-2] | is_constant[2:])
        return np.append(0, np.cumsum(0.6 * switches * np.diff(self.series.time)))

    def sampling_error(self, start: Floats, stop: Floats) -> Floats:
        """Allow for a torque that is switched at any time between two rows."""
        before, after = (np.interp(at, self.series.time, self._switching) for at in (start, stop))
        return np.maximum(self.signal.sampling_error(start, stop), after - before)


class Motion:
    """The rates, momenta and moments of a log in SI units, at the rows of its attitude."""

    def __init__(self, kinematics: Kinematics, body: RigidBody) -> None:
        log, conventions = kinematics.log, kinematics.conventions
        self.log, self.body, self.seconds = log, body, kinematics.seconds
        time = self.time = log.attitude.time
        self.q = attitudes(log, conventions, slice(None))
        self.Omega = kinematics.body_rates(self.q, time)
        self.torque = _Torque(log.torque) if log.torque and log.torque.values.any() else None
        wheels = log.wheels
        wheel_signal = (
            Signal(wheels.time, wheels.values, last_digit(wheels.values)) if wheels else None
        )
        self.h = wheel_signal.at(time) if wheel_signal else np.broadcast_to(0.0, self.Omega.shape)
        torque_signal = self.torque.signal if self.torque else None
        self._inputs = [one for one in (log.rate_signal, wheel_signal, torque_signal) if one]
        known = np.all([signal.knows(time) for signal in self._inputs], axis=0)
        # With too few known rows no step is covered either, and the log is refused for that.
        self._rows = known if STENCIL < known.sum() < len(time) else slice(None)

        # How far Ω, H and the moments can be off in each row.
        to_si = RATE_UNITS[conventions.rate_unit]
        self.tilt = 2 * log.attitude_digit * conventions.radians_per_unit
        self.speed = lengths(self.Omega)
        rate_error = to_si * _value_error(log.rate_signal, log.rate_digit, log.rate, time)
        rate_error += self.tilt * self.speed * (conventions.rate_frame != "body")
        self.largest_moment = float(np.linalg.eigvalsh(body.J)[-1])
        self.momentum_error = self.largest_moment * (rate_error + 4e-16 * self.speed)
        if wheels and wheel_signal:
            self.momentum_error += _value_error(
                wheel_signal, last_digit(wheels.values), wheels, time
            )

    def signal(self, values: Floats) -> Signal:
        rows = self._rows
        time = self.time[rows]
        return Signal(time, values[rows], np.broadcast_to(0.0, time.shape))

    def covers(self, steps: Steps) -> Mask:
        signals = (*self._inputs, self.gyroscopic)
        return np.asarray(np.all([one.covers(steps.start, steps.stop) for one in signals], axis=0))

    @property
    def Gamma(self) -> Floats:
        return rotate(inverse(self.q), np.broadcast_to(_VERTICAL, self.Omega.shape))

    @cached_property
    def gyroscopic(self) -> Signal:
        return self.signal(cross(self.Omega, self.Omega @ self.body.J))

    @cached_property
    def coupling(self) -> Signal | None:
        return self.signal(cross(self.Omega, self.h)) if self.h.any() else None

    @cached_property
    def gravity(self) -> Signal | None:
        return self.signal(cross(self.body.mg_rho, self.Gamma)) if self.body.mg_rho.any() else None

    @cached_property
    def products(self) -> Signal:
        """What the fits need: Ωᵢ Ωⱼ for any inertia, then Ω and |Ω| Ω for damping."""
        pairs = [self.Omega[:, i] * self.Omega[:, j] for i, j in PAIRS]
        return self.signal(np.column_stack([*pairs, self.Omega, self.speed[:, None] * self.Omega]))

    def drift(self) -> dict[str, float]:
        """Return the largest change of each conserved quantity, relative to its size."""
        rows, body = self._rows, self.body
        Omega, h = self.Omega[rows], self.h[rows]
        H = Omega @ body.J + h
        size = max(float(lengths(H).max()), float(lengths(h).max()), 1e-300)
        drifts = {}
        if not self.torque and not h.any():
            kinetic = np.einsum("ij,ij->i", Omega, H) / 2
            energy = kinetic - self.Gamma[rows] @ body.mg_rho if self.gravity else kinetic
            drifts["energy"] = float(np.abs(energy - energy[0]).max() / max(kinetic.max(), 1e-300))
        if not self.torque and not self.gravity:
            inertial = rotate(self.q[rows], H)
            drifts["momentum"] = float(lengths(inertial - inertial[0]).max() / size)
        elif self._has_no_vertical_torque():
            pi_3 = np.einsum("ij,ij->i", self.Gamma[rows], H)
            drifts["pi_3"] = float(np.abs(pi_3 - pi_3[0]).max() / size)
        return drifts

    def _has_no_vertical_torque(self) -> bool:
        if not self.torque:
            return True
        torque = self.torque.signal.at(self.time)[self._rows]
        return rms(np.einsum("ij,ij->i", torque, self.Gamma[self._rows])) < 1e-3 * rms(torque)


def _value_error(signal: Signal, digit: Floats, series: Series, time: Floats) -> Floats:
    """Bound the error of a series at the given times, which may lie between its own."""
    error = np.sqrt(3) / 2 * np.interp(time, series.time, digit)
    if np.array_equal(time, signal.time):
        return np.asarray(error)
    after = np.clip(np.searchsorted(signal.time, time), 1, len(signal.time) - 1)
    start, stop = signal.time[after - 1], signal.time[after]
    between = (time != start) & (time != stop)
    return np.asarray(error + between * 2 * signal.sampling_error(start, stop) / (stop - start))


def has_corners(motion: Motion, timing: str) -> bool:
    """Tell whether the rates may bend at every row, as under a held torque or a wheel's motor."""
    return timing != "sampled" or motion.coupling is not None


class Dynamics:
    """The terms of Euler's equation over some steps, in N m s."""

    def __init__(self, motion: Motion, steps: Steps, timing: str) -> None:
        self.motion, self.steps, self.timing = motion, steps, timing
        self.durations = (steps.stop - steps.start) * motion.seconds
        self.rate_change = motion.Omega[steps.last] - motion.Omega[steps.first]
        self._zero = np.broadcast_to(0.0, self.rate_change.shape)  # Stands for an absent term.
        self.wheel_change = (
            motion.h[steps.last] - motion.h[steps.first] if motion.coupling else self._zero
        )
        self.gyroscopic = self._integral(motion.gyroscopic)
        self.coupling = self._integral(motion.coupling)
        self.gravity = self._integral(motion.gravity)
        self.impulse = self._impulse(0.0)
        speed = motion.speed[steps.last]
        self._turning = self.durations * speed * lengths(motion.Omega[steps.last] @ motion.body.J)

    def _integral(self, signal: Signal | None) -> Floats:
        if signal is None:
            return self._zero
        return signal.integrals(self.steps.start, self.steps.stop)[0] * self.motion.seconds

    def _impulse(self, delay: float) -> Floats:
        if not (torque := self.motion.torque):
            return self._zero
        start, stop = self.steps.start - delay, self.steps.stop - delay
        return torque.impulse(start, stop, self.timing) * self.motion.seconds

    def compare(self) -> Comparison:
        motion, steps = self.motion, self.steps
        start, stop = steps.start, steps.stop
        terms = [
            *(self.rate_change @ motion.body.J, self.wheel_change),
            *(self.gyroscopic, self.coupling, -self.gravity, -self.impulse),
        ]
        present = (True, motion.coupling, True, motion.coupling, motion.gravity, motion.torque)
        sizes = [lengths(term) for term in compress(terms, present)] + [STEADY * self._turning]
        signals = list(filter(None, (motion.gyroscopic, motion.coupling, motion.gravity)))
        sampling = np.sum([signal.sampling_error(start, stop) for signal in signals], axis=0)
        rounding = np.sum([signal.rounding_error(start, stop) for signal in signals], axis=0)
        if has_corners(motion, self.timing):
            sampling = sampling + sum(signal.corner_error(start, stop) for signal in signals)
        if motion.torque:
            rounding = rounding + motion.torque.signal.rounding_error(start, stop)
            if self.timing == "sampled":
                sampling = sampling + motion.torque.sampling_error(start, stop)
        error = motion.momentum_error
        weight = float(np.linalg.norm(motion.body.mg_rho))
        moment_error = 2 * motion.speed * error + weight * motion.tilt
        rounding = (
            motion.seconds * rounding
            + np.hypot(error[steps.first], error[steps.last])
            + self.durations * moment_error[steps.last]
        )
        moments = sum(terms[3:], terms[2])
        clock = (
            CLOCK_ROUNDING * lengths(moments) * motion.log.time_digit[steps.last] / (stop - start)
        )
        return Comparison(
            steps,
            residual=terms[0] + terms[1] + moments,
            terms=sizes,
            size=np.max(sizes, axis=0),
            sampling=np.asarray(motion.seconds * sampling),
            rounding=rounding,
            clock=clock,
            direction=moments,
            excluded=np.zeros(len(steps), bool),
        )
