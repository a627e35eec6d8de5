"""The probe, which asks a candidate about one input and compares its answer with the model's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from reference_impl.arrays import E3
from reference_impl.so3 import exp
from so3check.results import Failure
from so3check.spec import tolerances
from so3check.spec.builders import rate
from so3check.spec.claims import Claims
from so3check.spec.function import Arguments, FunctionSpec, Outputs, as_outputs
from so3check.spec.limits import fit_to_limits
from so3check.spec.propagator import PropagatorSpec
from so3check.spec.quantities import STEP_SIZE, Change, RotationVector
from so3check.spec.tolerances import Bounds

# Over this step, any integrator agrees with the first-order terms of its equations to 1e-3.
SHORT_STEP = 3e-4
LONGEST_TURN = 50  # In radians. A misread argument can turn a body a billion times in one step.
_TINY = float(np.finfo(float).smallest_subnormal)  # A tolerance may be zero.
# The further general inputs differ from the ordinary one in their axes and units too.
_CHANGES = (
    Change(exp(0.9 * E3), exp(np.array([0.5, 0.3, -0.4])), mass=1.4, length=0.95, time=1.15),
    Change(exp(-0.6 * E3), exp(np.array([-0.4, 0.6, 0.2])), mass=1.3, length=1.1, time=0.85),
)


def with_test_step(function: FunctionSpec, claims: Claims, arguments: Arguments) -> Arguments:
    """Return the input as it suits the claims, with a step on which the model can judge it."""
    arguments = function.inputs.conform(arguments, claims)
    if isinstance(function, PropagatorSpec):
        return function.arguments_for(claims, function.to_spin(*arguments))
    if claims.scheme != "generic" or "scheme" not in function.claims:
        return arguments
    # The step is shortened until its truncation error is no larger than round-off.
    body, h, R, Pi, u = arguments
    turn = tolerances.noise(claims, body) ** (1 / (_model_order(claims) + 1))
    short = body, h / max(1, h * rate(body, Pi, u) / turn), R, Pi, u
    return fit_to_limits(function, short, claims.limits)


def bounds_from_model(function: FunctionSpec, claims: Claims, arguments: Arguments) -> Bounds:
    """Return how far a right answer may be from the model's, truncation included."""
    if isinstance(function, PropagatorSpec):
        return function.local_bounds(claims, arguments)
    if claims.scheme != "generic" or "scheme" not in function.claims:
        return function.bounds(claims, arguments)
    body, h, _, Pi, u = arguments
    speed = rate(body, Pi, u)
    lower = replace(claims, order=_model_order(claims))
    truncation = tolerances.local_error(lower, body, h * speed)
    attitude, momentum = function.bounds(claims, arguments)
    return attitude + truncation, momentum + truncation * np.trace(body.J) * speed


def _model_order(claims: Claims) -> int:
    """A generic `step` is compared with the symmetric scheme, which is of order two."""
    return min(claims.order, 2)


@dataclass
class Probe:
    """One question to the candidate. By default it is about the function's ordinary input.

    A shrunk input would not do for telling mistakes apart, since many look alike there.
    """

    function: FunctionSpec
    claims: Claims
    ask: Callable[..., Outputs]  # Calls the candidate.
    failure: Failure
    failing: Arguments  # The input of that failure.
    also_failing: Sequence[Arguments] = ()  # Other inputs that fail in the same way.
    # Results that the checks of one function share, since many of them meet the same fault.
    memory: dict[Any, Any] = field(default_factory=dict)

    @property
    def is_generic(self) -> bool:
        """Whether the function is an integrator that is known only by its order or accuracy."""
        return "order" in self.function.claims and self.claims.scheme == "generic"

    @cached_property
    def general(self) -> list[Arguments]:
        """The ordinary input and two others, none of which has anything special about it."""
        function = self.function
        found: list[list[Any]] = [[], [], []]
        for k, (kind, usual) in enumerate(
            zip(function.arguments, function.inputs.ordinary, strict=True)
        ):
            values = [self.failing[k]] * 3  # A fault may lie in one Euler sequence.
            if kind.json_type != "string":
                # Neighbouring arguments vary by different amounts, so their relation varies too.
                once = kind.varied(usual, 0.3 if k % 2 else 0.9)
                twice = kind.varied(kind.varied(usual, 0.7), 0.9 if k % 2 else 0.1)
                values = [usual, *map(kind.changed, (once, twice), _CHANGES)]
            for arguments, value in zip(found, values, strict=True):
                arguments.append(value)
        return list(map(tuple, found))

    @cached_property
    def arguments(self) -> Arguments:
        return self.suited(self.general[0])

    @cached_property
    def got(self) -> Outputs:
        return self.ask(*self.arguments)

    @cached_property
    def truth(self) -> Outputs:
        return self.right(*self.arguments)

    @cached_property
    def bounds(self) -> Bounds:
        return bounds_from_model(self.function, self.claims, self.arguments)

    def suited(self, arguments: Arguments) -> Arguments:
        return with_test_step(self.function, self.claims, arguments)

    def on(self, arguments: Arguments) -> "Probe":
        """Return a probe that asks about this input in place of the ordinary one."""
        other = replace(self)
        other.arguments, other.general = arguments, self.general
        return other

    def on_general(self) -> list["Probe"]:
        return [self.on(self.suited(arguments)) for arguments in self.general]

    def on_failing(self) -> list["Probe"]:
        return [self.on(arguments) for arguments in (self.failing, *self.also_failing)]

    def with_step(self, h: float) -> "Probe":
        """Return a probe whose input has this step size."""
        pairs = zip(self.function.arguments, self.arguments, strict=True)
        return self.on(tuple(h if kind is STEP_SIZE else value for kind, value in pairs))

    def right(self, *arguments: Any) -> Outputs:
        """Return the model's answer to any input."""
        if isinstance(self.function, PropagatorSpec):
            spin = self.function.to_spin(*arguments)
            if not spin.h * spin.speed < LONGEST_TURN:
                raise ArithmeticError("the model would take too long to follow this step")
        return as_outputs(self.function.oracle(self.claims).model(*arguments))

    def excess(self, claims: Claims | None = None) -> float:
        """Return the error of the answer over its tolerance. Above one, the answer is wrong."""
        function, arguments = self.function, self.arguments
        bounds = bounds_from_model(function, claims, arguments) if claims else self.bounds
        accuracy = (claims or self.claims).accuracy or 0
        if function.truth.distance:
            return self.distance(self.got, self.truth) / max(float(bounds[0]), accuracy)
        triples = zip(self.got, *function.truth.nearest(self.got, self.truth, bounds), strict=True)
        excess = max(float(np.max(np.abs(a - b) / (bound + _TINY))) for a, b, bound in triples)
        return min(excess, self.error / accuracy) if accuracy else excess

    @property
    def error(self) -> float:
        """The error of the answer in physical terms, as a report gives it."""
        return self.function.error(self.arguments, self.got, self.truth, self.bounds)[0]

    def is_within(self, claims: Claims) -> bool:
        """Return whether the answer is as near to the truth as these claims demand."""
        return self.excess(None if claims is self.claims else claims) <= 1

    def distance(self, one: Outputs, other: Outputs) -> float:
        if self.function.truth.distance:
            return self.function.truth.distance(self.arguments, one, other)
        kind, *rest = self.function.outputs
        if isinstance(kind, RotationVector) and not rest:  # At a half turn, v and −v are close.
            return kind.error(one[0], other[0], None)
        other, _ = self.function.truth.nearest(one, other, (0.0,) * len(one))
        return float(np.max([np.max(np.abs(a - b)) for a, b in zip(one, other, strict=True)]))

    def misfit(self, wrong: Any) -> float:
        """Return the share of the answer's error that this wrong answer leaves unexplained."""
        error = self.distance(self.got, self.truth)
        misfit = self.distance(self.got, as_outputs(wrong)) / error if error else np.inf
        return misfit if misfit < np.inf else np.inf  # NaN fits nothing.
