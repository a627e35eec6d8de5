"""How the equation that made a log can differ from Euler's: each model, and its sentence."""

from functools import cached_property, partial

import numpy as np

from so3check.files.source import Floats
from so3check.text import number
from so3check.trajectory.conventions import (
    SIGNED_PERMUTATIONS,
    cross,
    inverse,
    rotate,
    spell_axes,
)
from so3check.trajectory.dynamics import PAIRS, STEADY, Dynamics
from so3check.trajectory.fitting import Effect, Parameters, delays, duration, vector
from so3check.trajectory.report import Value
from so3check.trajectory.signals import rms


class FaultyDynamics(Dynamics):
    """Euler's equation, with parameters for the faults that `fitting` looks for."""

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
        steady = STEADY * abs(gain) * rms(self._turning)
        scale = max(steady, 1e-300, *(rms(term * covered) for term in terms))
        return np.asarray(np.sum(terms, axis=0) * covered / scale)

    def _terms(self, faults: Parameters) -> list[Floats]:
        """Return the terms that add up to zero."""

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
        if name == "quadratic":
            return np.asarray(size * self.motion.largest_moment * self._products[:, 9:])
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
        entries = np.array([J[pair] for pair in PAIRS]) * 3 / np.trace(J)
        gains = [1.0, 10.0, 0.1, 1e3, 1e-3, 1e6, 1e-6] if self._is_forced else [1.0]

        def is_slip(factor: Floats) -> bool:
            return bool(min(abs(factor[0]), abs(factor[0] + 1)) < 0.1)

        def inertia(name: str, shapes: list[Floats]) -> Effect:
            def is_inertia(x: Floats) -> bool:
                moments = np.linalg.eigvalsh(self._inertia({name: x}))
                if moments.sum() > 3 * np.trace(J):
                    # A huge inertia fits any motion that merely ignores its torque or its wheels.
                    terms = self._terms({name: x})
                    if rms(np.sum(terms, axis=0)) > 0.8 * rms(terms[0] + terms[2]):
                        return False
                return bool(moments[0] > 1e-4 * abs(moments[-1]))

            def say(x: Floats) -> tuple[str, Value]:
                return self._say_inertia(self._inertia({name: x}))

            starts = [gain * shape for gain in gains for shape in shapes]
            effect = partial(Effect, cause="inertia", family="inertia", is_plausible=is_inertia)
            return effect(name, "another inertia", say, starts)

        def damping(name: str, starts: list[Floats], extra_cost: float = 0) -> Effect:
            effect = partial(Effect, cause="damping", family="damping", extra_cost=extra_cost)
            return effect(name, "damping", partial(self._say_damping, name), starts)

        gyroscopic = partial(Effect, cause="gyroscopic", is_plausible=is_slip)
        frame = partial(Effect, cause="torque_frame", family="frame", is_discrete=True)
        delay = partial(Effect, cause="torque_delay")
        wheels = partial(Effect, cause="wheels", family="wheels")
        other = partial(Effect, cause="unexplained", extra_cost=0.1)
        # A factor of −1 is a change of axes. Beside another inertia, another gravity is likelier.
        sized = partial(other, is_plausible=lambda x: abs(x[0] + 1) > 0.01, extra_cost=0.15)
        effects = [
            gyroscopic("gyroscopic", "a wrong gyroscopic term", _say_gyroscopic, slips),
            inertia("moments", [entries[:3], np.ones(3)]),
            inertia("inertia", [entries]),
            damping("damping", zero),
            damping("decay", zero),
            damping("drag", zero, 0.1),
            damping("quadratic", zero, 0.1),
            damping("dampings", zeros),
            other("constant torque", "a constant torque", self._say_constant, zeros),
        ]
        if self._is_forced:
            effects.append(inertia("inertia factor", one))
        if motion.torque:
            span = (motion.time[-1] - motion.time[0]) / self._step
            swaps = [matrix.ravel() for matrix in SIGNED_PERMUTATIONS[1:]]
            effects += [
                frame("torque frame", "a torque in another frame", _say_frame, [-one[0], *one]),
                frame("torque axes", "a torque in another frame", _say_axes, swaps),
                delay("torque delay", "a delayed torque", self._say_delay, delays(1, span)),
                sized("torque factor", "a torque of another size", _say_torque, one),
            ]
        if motion.coupling:
            noun = "a wrong momentum of the wheels"
            coupling = partial(wheels, is_plausible=is_slip, extra_cost=0.1)
            effects += [
                wheels("wheels", noun, _say_wheels, [*slips, *one]),
                coupling("coupling", noun, _say_coupling, slips),
            ]
        else:
            noun = "a wheel that is not logged"
            effects.append(wheels("rotor", noun, self._say_rotor, zeros, extra_cost=0.2))
        if motion.gravity:
            effects.append(other("gravity", "another gravity", _say_gravity, [*slips, *one]))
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
        c = size * {"1/s": self._speed, "N m s": self._momentum}.get(
            unit, self.motion.largest_moment
        )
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
    "quadratic": ("−c |Ω| Ω", "N m s²"),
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
    return "The logged torque is rotated to the inertial frame, but applied in the body frame", None


def _say_axes(entries: Floats) -> tuple[str, Value]:
    matrix = entries.reshape(3, 3)
    if np.array_equal(matrix, -np.eye(3)):
        return "The torque acts with the opposite sign, like the torque on the wheels", None
    return (
        f"The torque acts about other axes: the logged {spell_axes(matrix)} in place of (x, y, z)",
        None,
    )
