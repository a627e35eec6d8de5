"""Does the motion obey Euler's equation? In the body frame, with H = J Ω + h:

Ḣ + Ω × H = τ + m g ρ × Γ,  where h is the wheels' momentum and Γ = Rᵀ e₃.

It is integrated over each step, so nothing is differentiated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from so3check.files.source import Floats
from so3check.text import number
from so3check.trajectory.conventions import (
    ANGLE_UNITS,
    RATE_UNITS,
    SIGNED_PERMUTATIONS,
    cross,
    inverse,
    lengths,
    rotate,
    spell_axes,
)
from so3check.trajectory.fitting import Effect, Parameters, delays, duration, vector
from so3check.trajectory.kinematics import Kinematics, attitudes
from so3check.trajectory.report import Value
from so3check.trajectory.signals import Mask, Series, Signal, last_digit, rms
from so3check.trajectory.steps import Comparison, Steps

# How a logged torque acts: at its row's instant, until the next row, or since the row before.
TORQUE_TIMINGS = ("sampled", "held", "held-before")
# In a steady spin every term vanishes. The mismatch is then relative to this share of |Ω| |H|.
_STEADY = 1e-3
_CLOCK_ROUNDING = 0.75  # Two rounded times differ by 0.41 units too much or too little, in RMS.
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
_UP = np.array([0.0, 0.0, 1.0])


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
        time, totals = self.series.time, self._held_totals[timing]
        return np.column_stack(
            [np.interp(stop, time, c) - np.interp(start, time, c) for c in totals]
        )

    @cached_property
    def _held_totals(self) -> dict[str, Floats]:
        values, steps = self.series.values.T, np.diff(self.series.time)
        return {
            timing: np.pad(np.cumsum(held * steps, axis=1), ((0, 0), (1, 0)))
            for timing, held in (("held", values[:, :-1]), ("held-before", values[:, 1:]))
        }

    def sampling_error(self, start: Floats, stop: Floats) -> Floats:
        error, time = self.signal.sampling_error(start, stop), self.series.time
        changes = lengths(np.diff(self.series.values, axis=0))
        if np.mean(changes == 0) > 0.3:  # It is switched, at any time between two rows.
            total = np.append(0, np.cumsum(0.6 * changes * np.diff(time)))
            error = np.maximum(error, np.interp(stop, time, total) - np.interp(start, time, total))
        return error


class Motion:
    """The rates, momenta and moments of a log in SI units, at the rows of its attitude."""

    def __init__(self, kinematics: Kinematics, body: RigidBody) -> None:
        log, conventions = kinematics.log, kinematics.conventions
        self.log, self.body, self.seconds = log, body, kinematics.seconds
        time = self.time = log.attitude.time
        self.q = attitudes(log, conventions, slice(None))
        self.Omega = kinematics.body_rates(self.q, time)
        self.Gamma = rotate(inverse(self.q), np.tile(_UP, (len(time), 1)))
        self.torque = _Torque(log.torque) if log.torque and log.torque.values.any() else None
        wheels = log.wheels
        wheel_signal = wheels and Signal(wheels.time, wheels.values, last_digit(wheels.values))
        self.h = wheel_signal.at(time) if wheel_signal else np.zeros_like(self.Omega)
        self._inputs = [
            log.rate_signal,
            *filter(None, [wheel_signal, self.torque and self.torque.signal]),
        ]
        self._rows = np.logical_and.reduce([signal.knows(time) for signal in self._inputs])

        # How far Ω, H and the moments can be off in each row.
        to_si = RATE_UNITS[conventions.rate_unit]
        width = log.attitude.values.shape[1]
        self.tilt = (
            2 * log.attitude_digit * (ANGLE_UNITS[conventions.angle_unit] if width == 3 else 1)
        )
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
        rows = self._rows if self._rows.sum() > 5 else np.ones_like(self._rows)
        return Signal(self.time[rows], values[rows], np.zeros(rows.sum()))

    def covers(self, steps: Steps) -> Mask:
        signals = (*self._inputs, self.gyroscopic)
        return np.logical_and.reduce([one.covers(steps.start, steps.stop) for one in signals])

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
        pairs = [self.Omega[:, i] * self.Omega[:, j] for i, j in _PAIRS]
        return self.signal(np.column_stack([*pairs, self.Omega, self.speed[:, None] * self.Omega]))

    def drift(self) -> dict[str, float]:
        """Return the largest change of each conserved quantity, relative to its size."""
        rows, body = self._rows, self.body
        Omega, Gamma, h = self.Omega[rows], self.Gamma[rows], self.h[rows]
        H = Omega @ body.J + h
        size = max(float(lengths(H).max()), float(lengths(h).max()), 1e-300)
        drifts = {}
        if not self.torque and not h.any():
            kinetic = np.einsum("ij,ij->i", Omega, H) / 2
            energy = kinetic - Gamma @ body.mg_rho
            drifts["energy"] = float(np.abs(energy - energy[0]).max() / max(kinetic.max(), 1e-300))
        if not self.torque and not self.gravity:
            inertial = rotate(self.q[rows], H)
            drifts["momentum"] = float(lengths(inertial - inertial[0]).max() / size)
        elif self._has_no_vertical_torque():
            pi_3 = np.einsum("ij,ij->i", Gamma, H)
            drifts["pi_3"] = float(np.abs(pi_3 - pi_3[0]).max() / size)
        return drifts

    def _has_no_vertical_torque(self) -> bool:
        if not self.torque:
            return True
        torque = self.torque.signal.at(self.time)
        return rms(np.einsum("ij,ij->i", torque, self.Gamma)) < 1e-3 * rms(torque)


def _value_error(signal: Signal, digit: Floats, series: Series, time: Floats) -> Floats:
    """Bound the error of a series at the given times, which may lie between its own."""
    error = np.sqrt(3) / 2 * np.interp(time, series.time, digit)
    after = np.clip(np.searchsorted(signal.time, time), 1, len(signal.time) - 1)
    start, stop = signal.time[after - 1], signal.time[after]
    between = (time != start) & (time != stop)
    return np.asarray(error + between * 2 * signal.sampling_error(start, stop) / (stop - start))


class Dynamics:
    """The terms of Euler's equation over some steps, in N m s."""

    def __init__(self, motion: Motion, steps: Steps, timing: str) -> None:
        self.motion, self.steps, self.timing = motion, steps, timing
        # A held torque gives the rates a corner at each row. That of the wheels' motors may be.
        self.has_corners = timing != "sampled" or motion.coupling is not None
        self.durations = (steps.stop - steps.start) * motion.seconds
        self.rate_change = motion.Omega[steps.last] - motion.Omega[steps.first]
        self.wheel_change = motion.h[steps.last] - motion.h[steps.first]
        self.gyroscopic = self._integral(motion.gyroscopic)
        self.coupling = self._integral(motion.coupling)
        self.gravity = self._integral(motion.gravity)
        self.impulse = self._impulse(0.0)
        speed = motion.speed[steps.last]
        self._turning = self.durations * speed * lengths(motion.Omega[steps.last] @ motion.body.J)

    def _integral(self, signal: Signal | None) -> Floats:
        if signal is None:
            return np.zeros_like(self.rate_change)
        return signal.integrals(self.steps.start, self.steps.stop)[0] * self.motion.seconds

    def _impulse(self, delay: float) -> Floats:
        if not (torque := self.motion.torque):
            return np.zeros_like(self.rate_change)
        start, stop = self.steps.start - delay, self.steps.stop - delay
        return torque.impulse(start, stop, self.timing) * self.motion.seconds

    def compare(self) -> Comparison:
        motion, steps = self.motion, self.steps
        start, stop = steps.start, steps.stop
        terms = self._terms({})
        sizes = [lengths(term) for term in terms] + [_STEADY * self._turning]
        signals = list(filter(None, (motion.gyroscopic, motion.coupling, motion.gravity)))
        sampling = sum(signal.sampling_error(start, stop) for signal in signals)
        rounding = sum(signal.rounding_error(start, stop) for signal in signals)
        if self.has_corners:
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
        moments = sum(terms[2:])
        clock = (
            _CLOCK_ROUNDING * lengths(moments) * motion.log.time_digit[steps.last] / (stop - start)
        )
        return Comparison(
            steps,
            residual=np.sum(terms, axis=0),
            terms=sizes,
            size=np.max(sizes, axis=0),
            sampling=np.asarray(motion.seconds * sampling),
            rounding=rounding,
            clock=clock,
            direction=moments,
            excluded=np.zeros(len(steps), bool),
        )

    def residual(self, faults: Parameters) -> Floats:
        """Return the relative mismatch of each step, under an equation that has the faults."""
        terms = self._terms(faults)
        covered = np.ones((len(self.steps), 1))
        if "torque delay" in faults and self.motion.torque:
            delay = self._delay(faults)
            start, stop = self.steps.start - delay, self.steps.stop - delay
            covered = self.motion.torque.signal.covers(start, stop)[:, None].astype(np.float64)
            if covered.mean() < 0.5:
                return np.ones_like(terms[0])
        gain = np.trace(self._inertia(faults)) / np.trace(self.motion.body.J)
        steady = _STEADY * abs(gain) * rms(self._turning)
        scale = max(steady, 1e-300, *(rms(term * covered) for term in terms))
        return np.asarray(np.sum(terms, axis=0) * covered / scale)

    def _terms(self, faults: Parameters) -> list[Floats]:
        """Return the terms that add up to zero. The first two are the change of momentum."""

        def factor(name: str) -> float:
            return float(faults[name][0]) if name in faults else 1.0

        J, gyroscopic = self._inertia(faults), self.gyroscopic
        if J is not self.motion.body.J:
            # Ω × J Ω is the axial vector of J Ω Ωᵀ less its transpose.
            M = J @ self._products[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
            gyroscopic = M[:, [2, 0, 1], [1, 2, 0]] - M[:, [1, 2, 0], [2, 0, 1]]
        impulse = self._impulse(self._delay(faults)) if "torque delay" in faults else self.impulse
        if "torque frame" in faults:
            impulse = rotate(
                self._middle if factor("torque frame") > 0 else inverse(self._middle), impulse
            )
        if "torque axes" in faults:
            impulse = impulse @ faults["torque axes"].reshape(3, 3).T
        terms = [
            self.rate_change @ J,
            factor("wheels") * self.wheel_change,
            factor("gyroscopic") * gyroscopic,
            factor("wheels") * factor("coupling") * factor("gyroscopic") * self.coupling,
            -factor("gravity") * self.gravity,
            -factor("torque factor") * impulse,
        ]
        return terms + [self._unlogged(name, faults[name]) for name in faults if name in _UNLOGGED]

    def _unlogged(self, name: str, size: Floats) -> Floats:
        """Return the term of a torque that the log does not have, with the sign of Ḣ."""
        turn, J = self._products[:, 6:9], self.motion.body.J
        if name == "constant torque":
            return -np.outer(self.durations, size * self._momentum * self._speed)
        if name == "rotor":
            return cross(turn, size * self._momentum)
        if name == "drag":
            return np.asarray(size * (self._speed * (turn + self._products[:, 9:]) @ J))
        return np.asarray(
            size * self._speed * turn @ J if name == "decay" else size * self._momentum * turn
        )

    def _inertia(self, faults: Parameters) -> Floats:
        J = self.motion.body.J
        for name in faults.keys() & {"inertia factor", "moments", "inertia"}:
            x, unit = faults[name], np.trace(J) / 3
            if len(x) == 1:
                return np.asarray(x[0] * J)
            full = np.zeros(6)
            full[: len(x)] = x
            fitted = np.asarray(unit * full[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]])
            # Without a torque of known size, only the ratios of the moments show in the motion.
            return fitted if self._is_forced else fitted * np.trace(J) / np.trace(fitted)
        return J

    def _delay(self, faults: Parameters) -> float:
        return float(faults["torque delay"][0]) * self._step

    @cached_property
    def _is_forced(self) -> bool:
        return bool(self.motion.torque or self.motion.gravity or self.motion.coupling)

    @cached_property
    def _products(self) -> Floats:
        return self._integral(self.motion.products)

    @cached_property
    def _middle(self) -> Floats:
        before, after = self.motion.q[self.steps.first], self.motion.q[self.steps.last]
        return np.asarray(before + after * np.copysign(1, (before * after).sum(axis=1))[:, None])

    # These three give the fitted parameters sizes near 1.
    @cached_property
    def _step(self) -> float:
        return float(np.median(np.diff(self.motion.time[:10_000])))

    @cached_property
    def _speed(self) -> float:
        return max(rms(self.motion.speed), 1e-30)

    @cached_property
    def _momentum(self) -> float:
        return self.motion.largest_moment * self._speed

    def effects(self) -> list[Effect]:
        """List the ways in which the equation that made the log could differ from ours."""
        motion, J = self.motion, self.motion.body.J
        one, zero, zeros = [np.ones(1)], [np.zeros(1)], [np.zeros(3)]
        slips = [np.zeros(1), -np.ones(1)]
        entries = np.array([J[pair] for pair in _PAIRS]) * 3 / np.trace(J)
        gains = [1.0, 10.0, 0.1, 1e3, 1e-3, 1e6, 1e-6] if self._is_forced else [1.0]

        def is_slip(factor: Floats) -> bool:
            return bool(min(abs(factor[0]), abs(factor[0] + 1)) < 0.1)

        def inertia(name: str, shapes: list[Floats]) -> Effect:
            def is_inertia(x: Floats) -> bool:
                moments = np.linalg.eigvalsh(self._inertia({name: x}))
                return bool(moments[0] > 1e-4 * abs(moments[-1]))

            starts = [gain * shape for gain in gains for shape in shapes]
            return Effect(
                name,
                "inertia",
                "another inertia",
                starts,
                lambda x: self._say_inertia(self._inertia({name: x})),
                family="inertia",
                is_plausible=is_inertia,
            )

        def damping(name: str, starts: list[Floats], extra_cost: float = 0) -> Effect:
            return Effect(
                name,
                "damping",
                "damping",
                starts,
                lambda x: self._say_damping(name, x),
                family="damping",
                extra_cost=extra_cost,
            )

        effects = [
            Effect(
                "gyroscopic",
                "gyroscopic",
                "a wrong gyroscopic term",
                slips,
                _say_gyroscopic,
                is_plausible=is_slip,
            ),
            inertia("moments", [entries[:3], np.ones(3)]),
            inertia("inertia", [entries]),
            damping("damping", zero),
            damping("decay", zero),
            damping("drag", zero, 0.1),
            damping("dampings", zeros),
            Effect(
                "constant torque",
                "unexplained",
                "a constant torque",
                zeros,
                self._say_constant,
                extra_cost=0.1,
            ),
        ]
        if self._is_forced:
            effects.append(inertia("inertia factor", one))
        if motion.torque:
            span = (motion.time[-1] - motion.time[0]) / self._step
            swaps = [matrix.ravel() for matrix in SIGNED_PERMUTATIONS[1:]]
            frames, noun = [-np.ones(1), np.ones(1)], "a torque in another frame"
            effects += [
                Effect("torque frame", "torque_frame", noun, frames, _say_frame, True, "frame"),
                Effect("torque axes", "torque_frame", noun, swaps, _say_axes, True, "frame"),
                Effect(
                    "torque delay",
                    "torque_delay",
                    "a delayed torque",
                    delays(1, span),
                    self._say_delay,
                ),
                Effect(
                    "torque factor",
                    "unexplained",
                    "a torque of another size",
                    one,
                    _say_torque,
                    extra_cost=0.1,
                ),
            ]
        if motion.coupling:
            noun = "a wrong momentum of the wheels"
            effects += [
                Effect("wheels", "wheels", noun, [*slips, *one], _say_wheels, family="wheels"),
                Effect(
                    "coupling",
                    "wheels",
                    noun,
                    slips,
                    _say_coupling,
                    family="wheels",
                    is_plausible=is_slip,
                    extra_cost=0.1,
                ),
            ]
        else:
            effects.append(
                Effect(
                    "rotor",
                    "wheels",
                    "a wheel that is not logged",
                    zeros,
                    self._say_rotor,
                    extra_cost=0.2,
                )
            )
        if motion.gravity:
            effects.append(
                Effect(
                    "gravity",
                    "unexplained",
                    "another gravity",
                    [*slips, *one],
                    _say_gravity,
                    extra_cost=0.1,
                )
            )
        return effects

    def _say_inertia(self, J: Floats) -> tuple[str, Value]:
        is_diagonal = not (J - np.diag(np.diag(J))).any()
        entries = np.diag(J) if is_diagonal else J.ravel()
        decimals = 4 - int(np.floor(np.log10(np.abs(J).max())))
        flag = ",".join(f"{round(entry, decimals) + 0.0:g}" for entry in entries.tolist())
        sentence = f"The motion is that of another inertia, --inertia {flag}"
        ratio = np.trace(J) / np.trace(self.motion.body.J)
        if not self._is_forced:
            sentence += (
                ". A free motion shows only the ratios of its entries, so the trace was kept"
            )
        elif np.allclose(J, ratio * self.motion.body.J, rtol=1e-9, atol=0):
            sentence += f". That is {number(ratio, 4)} times the given one, so check the units too"
        return sentence, entries.tolist()

    def _say_damping(self, name: str, size: Floats) -> tuple[str, Value]:
        law, unit = _DAMPING_LAWS[name]
        c = size * (self._speed if unit == "1/s" else self._momentum)
        shown = vector(c) if len(c) == 3 else number(float(c[0]), 3)
        way = "against" if c.sum() > 0 else "along"
        sentence = f"A torque that is not logged acts {way} the rate: {law} with c = {shown} {unit}"
        if way == "along":
            sentence += ". An explicit integrator with too long a step gains energy like this"
        return sentence, c.tolist() if len(c) == 3 else float(c[0])

    def _say_constant(self, size: Floats) -> tuple[str, Value]:
        torque = vector(size * self._momentum * self._speed)
        return f"A constant torque of {torque} N m acts in the body frame, and is not logged", None

    def _say_rotor(self, size: Floats) -> tuple[str, Value]:
        h = size * self._momentum
        return (
            f"The body carries a momentum of {vector(h)} N m s that is not logged, as of a wheel",
            h.tolist(),
        )

    def _say_delay(self, steps: Floats) -> tuple[str, Value]:
        seconds = float(steps[0]) * self._step * self.motion.seconds
        when = "later" if seconds > 0 else "earlier"
        taken = "sampled" if self.timing == "sampled" else "held until the next row"
        return (
            f"The torque, taken as {taken}, acts {duration(seconds)} {when} than it is logged",
            seconds,
        )


_DAMPING_LAWS = {
    "damping": ("−c Ω", "N m s"),
    "dampings": ("−c Ω about each axis", "N m s"),
    "decay": ("−c J Ω", "1/s"),
    "drag": ("−c (1 + |Ω|) J Ω, as in Bullet,", "1/s"),
}
_UNLOGGED = {*_DAMPING_LAWS, "constant torque", "rotor"}


def _say_factor(subject: str, factor: Floats) -> tuple[str, Value]:
    value = float(factor[0])
    shown = f"{round(value, 3) + 0.0:g}" if abs(value) < 10 else number(value, 4)
    if abs(value) < 0.1 or abs(value + 1) < 0.1:
        fault = "is missing from the motion" if abs(value) < 0.1 else "has the wrong sign"
        return f"{subject} {fault} (its fitted factor is {shown})", value
    return f"{subject} acts with {shown} times its size", value


def _say_gyroscopic(factor: Floats) -> tuple[str, Value]:
    return _say_factor("The gyroscopic term Ω × J Ω", factor)


def _say_wheels(factor: Floats) -> tuple[str, Value]:
    return _say_factor("The wheels' momentum", factor)


def _say_coupling(factor: Floats) -> tuple[str, Value]:
    return _say_factor("The wheels' gyroscopic term Ω × h", factor)


def _say_torque(factor: Floats) -> tuple[str, Value]:
    return _say_factor("The logged torque", factor)[0], None


def _say_gravity(factor: Floats) -> tuple[str, Value]:
    sentence = _say_factor("Gravity's moment", factor)[0]
    if factor[0] < 0:
        sentence += ". Gravity points along the third inertial axis; if yours points up, negate g"
    return sentence, None


def _say_frame(direction: Floats) -> tuple[str, Value]:
    if direction[0] < 0:
        return "The logged torque acts in the inertial frame, and not in the body frame", None
    return (
        "The logged torque acts as R τ: it is rotated to the inertial frame, and then applied in the body frame",
        None,
    )


def _say_axes(entries: Floats) -> tuple[str, Value]:
    matrix = entries.reshape(3, 3)
    if np.array_equal(matrix, -np.eye(3)):
        return (
            "The torque acts with the opposite sign, as when the log holds the torque on the wheels",
            None,
        )
    return (
        f"The torque acts about other axes: the logged {spell_axes(matrix)} in place of (x, y, z)",
        None,
    )
