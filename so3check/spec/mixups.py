"""Well-known mistakes, and the probe that tells whether a candidate's answers fit one.

The candidate is asked about one general input. Its answer is compared with the right one, and with
the one that each mistake gives. A shrunk input would not do, since many mistakes look alike there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from reference_impl.arrays import Matrix, Vector
from so3check.results import Failure, Symptom
from so3check.spec.claims import Claims
from so3check.spec.curated import GENERAL
from so3check.spec.function import Arguments, FunctionSpec, Mixup, Outputs, as_outputs
from so3check.spec.quantities import STEP_SIZE, Attitude, Change, Momentum, Pendulum, Quantity
from so3check.spec.tolerances import norm
from so3check.text import number

# An answer fits a mix-up if it is this much nearer to the wrong answer than to the right one.
FITS = 1e-2
# A scheme that is known only by its order agrees with any model of its equations in a short step.
SHORT_STEP = 3e-4
SLIGHT = 1e-4  # Above the rounding of float32, at any angle that is tried.
# 0/0 is NaN in NumPy, and an error in plain Python.
NO_ANSWER: tuple[Symptom, ...] = ("not finite", "refusal")


@dataclass
class Probe:
    function: FunctionSpec
    claims: Claims
    ask: Callable[..., Outputs]  # Calls the candidate.
    failure: Failure
    failing: Arguments  # The input of that failure.

    @property
    def is_generic(self) -> bool:
        return "order" in self.function.claims and self.claims.scheme == "generic"

    @cached_property
    def arguments(self) -> Arguments:
        """The ordinary input. A fault may lie in one Euler sequence, so that is the failure's."""
        ordinary = self.short_step if self.is_generic else self.function.inputs.ordinary
        pairs = zip(ordinary, self.failing, strict=True)
        arguments = tuple(failed if isinstance(failed, str) else usual for usual, failed in pairs)
        return self.function.inputs.conform(arguments, self.claims)

    @property
    def short_step(self) -> Arguments:
        pairs = zip(self.function.arguments, self.function.inputs.ordinary, strict=True)
        return tuple(SHORT_STEP if kind is STEP_SIZE else value for kind, value in pairs)

    @cached_property
    def got(self) -> Outputs:
        return self.ask(*self.arguments)

    @cached_property
    def truth(self) -> Outputs:
        return self.right(*self.arguments)

    def on(self, arguments: Arguments) -> "Probe":
        """Return a probe that asks about this input in place of the ordinary one."""
        other = replace(self)
        other.arguments = arguments
        return other

    def right(self, *arguments: Any) -> Outputs:
        return as_outputs(self.function.oracle(self.claims).model(*arguments))

    def is_within(self, claims: Claims) -> bool:
        """Whether the answer is as near to the truth as these claims demand."""
        bounds = self.function.bounds(claims, self.arguments)
        if self.function.truth.distance:
            return self.distance(self.got, self.truth) <= max(
                float(bounds[0]), claims.accuracy or 0
            )
        expected, bounds = self.function.truth.nearest(self.got, self.truth, bounds)
        triples = zip(self.got, expected, bounds, strict=True)
        if claims.accuracy:
            error, _ = self.function.error(self.arguments, self.got, self.truth, bounds)
            if error <= claims.accuracy:
                return True
        return all(np.all(np.abs(got - truth) <= bound) for got, truth, bound in triples)

    def distance(self, one: Outputs, other: Outputs) -> float:
        if self.function.truth.distance:
            return self.function.truth.distance(self.arguments, one, other)
        other, _ = self.function.truth.nearest(one, other, (0.0,) * len(one))
        return float(max(np.max(np.abs(a - b)) for a, b in zip(one, other, strict=True)))


def resembles(hint: str, wrong: Callable[[Probe], Any], scheme: str | None = None) -> Mixup:
    """`wrong` gives the answer that the mistake leads to."""

    def mixup(probe: Probe) -> str | None:
        if scheme not in (None, probe.claims.scheme) or probe.failure.symptom == "not finite":
            return None
        if probe.is_within(probe.claims):
            return None
        to_wrong = probe.distance(probe.got, as_outputs(wrong(probe)))
        return hint if to_wrong < FITS * probe.distance(probe.got, probe.truth) else None

    return mixup


def misread(
    hint: str,
    kind: type[Quantity] | str,
    on_entry: Callable[[Any], Any],
    on_exit: Callable[[Any], Any] = lambda value: value,
) -> Mixup:
    """A mistake in the meaning of the arguments and outputs of one kind, or of one name."""

    def convert(
        quantities: Sequence[Quantity], values: Sequence[Any], how: Callable[[Any], Any]
    ) -> Outputs:
        return tuple(
            how(value)
            if (one.name == kind if isinstance(kind, str) else isinstance(one, kind))
            else value
            for one, value in zip(quantities, values, strict=True)
        )

    def wrong(probe: Probe) -> Outputs:
        outputs = probe.right(*convert(probe.function.arguments, probe.arguments, on_entry))
        return convert(probe.function.outputs, outputs, on_exit)

    return resembles(hint, wrong)


def at_failure(mixup: Mixup) -> Mixup:
    """Test a mistake on the failing input, because it need not show on the ordinary one."""
    return lambda probe: mixup(probe.on(probe.failing))


def in_zone(zone: str, symptom: Symptom, hint: str, least_error: float = 0.0) -> Mixup:
    """The usual cause of a symptom that is confined to a zone."""

    def mixup(probe: Probe) -> str | None:
        failure = probe.failure
        fits = failure.symptom == symptom and failure.zones == [zone]
        return hint if fits and (failure.physical_error or 0) >= least_error else None

    return mixup


def inaccuracy(probe: Probe) -> str | None:
    """Right in all but the last digits."""
    if probe.is_generic or probe.is_within(probe.claims):
        return None
    if not probe.is_within(replace(probe.claims, precision="float32")):
        return None
    error = probe.distance(probe.got, probe.truth)
    advice = [f"on a general input the answer is right to {error:.0e}"]
    if error > float(np.finfo(np.float32).eps) / 100:
        advice.append(
            'this is float32 accuracy: look for a float32 value, or declare "precision": "float32"'
        )
    if "tolerance" in probe.function.claims:
        advice.append('if an iteration stops early by design, declare its "tolerance"')
    return "; ".join(advice)


def absolute_stopping_rule(probe: Probe) -> str | None:
    """It fails on a heavy or a light body, and is right on the same motion in other units."""
    size = float(np.trace(probe.failing[0].J)) / 3
    is_unanswered = probe.failure.symptom in NO_ANSWER
    if probe.is_generic or 0.1 < size < 10 or not (is_unanswered or probe.failure.physical_error):
        return None
    rescaled = probe.function.changed(probe.failing, Change(mass=1 / size))
    error, _ = probe.function.error(rescaled, probe.ask(*rescaled), probe.right(*rescaled), ())
    if not error < FITS * (probe.failure.physical_error or SLIGHT):
        return None
    return (
        f"a threshold is absolute: J is near {number(size, 1)}, and the same motion is right in "
        'units where it is 1; make the stopping rule relative to J, or declare its "tolerance"'
    )


def slight_inaccuracy(probe: Probe) -> str | None:
    """For a function of rotations, which magnifies no rounding: a large error has another cause."""
    failure = probe.failure
    is_slight = failure.symptom == "wrong" and (failure.physical_error or 0) < SLIGHT
    return inaccuracy(probe) if is_slight else None


TRANSPOSED = misread(
    "R and Rᵀ are mixed up: R takes vectors from the body frame to the inertial frame",
    Attitude,
    np.transpose,
    np.transpose,
)
RATE_FOR_MOMENTUM = misread(
    "Ω is used for Π: the contract passes and returns the angular momentum Π = J Ω",
    Momentum,
    GENERAL.J.dot,
    GENERAL.J_inverse.dot,
)
GRAVITY_REVERSED = misread(
    "gravity has the wrong sign: it acts along +e₃, so the moment is m g ρ × Rᵀe₃",
    Pendulum,
    lambda body: replace(body, g=-body.g),
)
AT_REST = tuple(
    in_zone(
        "rest", symptom, "0/0: the rate, or the angle of the step, is divided by its own length"
    )
    for symptom in NO_ANSWER
)
PRODUCTS_DROPPED = misread(
    "the products of inertia are dropped: J is a full symmetric matrix",
    Pendulum,
    lambda body: replace(body, J=np.diag(np.diag(body.J))),
)
CONVENTIONS = (*AT_REST, TRANSPOSED, RATE_FOR_MOMENTUM, GRAVITY_REVERSED, PRODUCTS_DROPPED)


def rate_fact(J: Matrix, Pi: Vector, got: Vector, expected: Vector) -> str:
    before, after, right = (norm(np.linalg.solve(J, x)) for x in (Pi, got, expected))
    if abs(after - right) <= 0.1 * right:
        return ""
    rates = f"{number(before, 3)} rad/s goes in, and {number(after, 3)} comes out"
    return (
        rates if abs(before - right) < 1e-3 * right else f"{rates} where {number(right, 3)} should"
    )


def mixups(rate_after_spin: Callable[[Probe, float], float]) -> tuple[Mixup, ...]:
    """`rate_after_spin` has the candidate step a sphere that spins freely at the given rate."""

    def capped_rate(probe: Probe) -> str | None:
        if "fast" not in probe.failure.zones:
            return None
        cap = rate_after_spin(probe, rate := probe.function.motion_of(probe.failing).rate)
        if not 0 < cap < 0.999 * rate or not np.isclose(rate_after_spin(probe, 1.5 * cap), cap):
            return None
        rates = f"{number(1.5 * cap, 3)} rad/s goes in, and {number(cap, 3)} comes out"
        return f"the rate is capped: {rates}"

    def lower_order(probe: Probe) -> str | None:
        if probe.failure.symptom != "order":
            return None
        return (
            "a stage is wrong or reused; or the attitude is advanced by the first rate (order 1), "
            "or by the mean rate without a coning term (order 2); or the order is declared too high"
        )

    guard = "a guard resets or clips the state where the {} is large"
    return (
        capped_rate,
        in_zone("fast", "wrong", guard.format("rate"), least_error=1e-3),
        in_zone("pushed", "wrong", guard.format("acceleration"), least_error=1e-3),
        lower_order,
    )
