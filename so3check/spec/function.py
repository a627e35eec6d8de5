"""The spec of a function: all that so3check knows of it. The specs are in `so3check.functions`."""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from so3check.spec.builders import Motion, Source
from so3check.spec.claims import ACCURACY_CAP, ADAPTIVE_ACCURACY_CAP, Claims
from so3check.spec.domain import Domain
from so3check.spec.quantities import Change, Quantity
from so3check.spec.tolerances import Bounds
from so3check.spec.zones import Kinematics, Zone

Arguments = tuple[Any, ...]
Outputs = tuple[Any, ...]
Case = tuple[str, Arguments]
SolvedCase = tuple[str, Arguments, Any]  # A case with its true result.
DriftedCase = tuple[str, Arguments, Any, float]  # And with how far its matrix is off SO(3).
# Names a well-known mistake if the candidate's answers fit it. It is given a `mixups.Probe`.
Mixup = Callable[[Any], str | None]


def as_outputs(result: Any) -> Outputs:
    return result if isinstance(result, tuple) else (result,)


@dataclass(frozen=True)
class Oracle:
    """A source of true answers. Its answers to the hard cases are stored under its name."""

    name: str  # In `so3check.oracles`, unless `compute` is given.
    model: Callable[..., Any]  # The same function in float64: fast, and right to round-off.
    scheme: str | None = None  # The scheme that it computes, if the function has several.
    cases: Callable[[], Iterable[Case]] | None = None  # Replaces the function's hard cases.
    compute: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, digits: int = 50) -> Any:
        from so3check import oracles  # Most commands need no mpmath.

        return (self.compute or getattr(oracles, self.name))(*arguments, digits=digits)


def _all_cases(stored: Sequence[SolvedCase], *_: object) -> Iterable[SolvedCase]:
    return stored


def _only_answer(got: Outputs, expected: Outputs, tolerance: Bounds) -> tuple[Outputs, Bounds]:
    return expected, tolerance


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """The inputs on which a function is tried."""

    # An input with nothing special about it, so that no two mistakes give the same answer.
    ordinary: Arguments
    # Further ordinary inputs. An adapter that answers none of them is broken.
    also_ordinary: Callable[[], Iterable[Arguments]] = tuple
    # Adjusts an input to the candidate's claims, as by removing a torque that it does not take.
    conform: Callable[[Arguments, Claims], Arguments] = lambda arguments, _: arguments
    # Named inputs whose true answers are stored. The simplest come first.
    hard_cases: Callable[[], Iterable[Case]] = tuple
    # Chooses among the stored cases, given the claims and whether the run is thorough.
    select_cases: Callable[[Sequence[SolvedCase], Claims, bool], Iterable[SolvedCase]] = _all_cases
    # Whether an input has a single right answer, at the precision that the claims state.
    has_one_answer: Callable[[Arguments, Claims], bool] = lambda *_: True
    # Inputs whose matrix is slightly off SO(3).
    drifted: Callable[[Claims], Iterable[DriftedCase]] = lambda _: ()
    # Builds one random input, and how many of those are stored beside the hard cases.
    build: Callable[[Source, Domain], Arguments] | None = None
    samples: int = 50
    # For a function that solves the implicit equation: builds a call whose first implicit equation
    # is that of the given motion.
    from_motion: Callable[[Motion, Claims], Arguments] | None = None
    # Gives an input near another, for the search. By default, one argument is varied a little.
    neighbour: Callable[[Arguments, random.Random, Claims], Arguments] | None = None
    # The function's share of the inputs that the profile allows the search.
    search_share: float = 0.05


@dataclass(frozen=True, kw_only=True)
class Truth:
    """A function's right answers, and how a candidate's answers are compared with them."""

    # This is empty if the function has no single right answer.
    oracles: tuple[Oracle, ...] = ()
    # If the oracle is slow, answers to generated inputs are compared with its float64 model.
    slow_oracle: bool = False
    # Takes the claims and the arguments, and bounds the error of each entry of each output.
    tolerance: Callable[..., Bounds] | None = None
    # Where several answers are right, this takes the candidate's answer, the oracle's and the
    # tolerance. It returns the nearest right answer, with the tolerance of that one.
    nearest: Callable[[Outputs, Outputs, Bounds], tuple[Outputs, Bounds]] = _only_answer
    # Takes the arguments and the tolerance, and gives the size that each output's error is
    # relative to. None stands for the output's own size.
    sizes: Callable[[Arguments, Bounds], Sequence[float | None]] | None = None
    # Where entries cannot be compared, this takes the arguments and both answers, and gives the
    # error. The tolerance then bounds that error.
    distance: Callable[[Arguments, Outputs, Outputs], float] | None = None
    # Returns the keys, such as `either_sign`, that describe this comparison in `so3check vectors`.
    export: Callable[[Arguments, Outputs, Bounds], Mapping[str, Any]] = lambda *_: {}


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """What helps to explain a function's wrong answers."""

    # The functions whose faults it is likely to inherit.
    builds_on: tuple[str, ...] = ()
    # The regions of its inputs in which errors are located.
    zones: tuple[Zone, ...] = ()
    # Takes the arguments and both answers, and says what the error means physically, if it can.
    fact: Callable[[Arguments, Outputs, Outputs], str] = lambda *_: ""
    # Well-known mistakes. The first that fits is named.
    mixups: tuple[Mixup, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class FunctionSpec:
    """One function that a candidate may offer."""

    name: str
    position: int  # Its place in reports and tables.
    arguments: tuple[Quantity, ...]
    outputs: tuple[Quantity, ...]
    returns: str  # What the manual says that it returns.
    is_of_paper: bool = False  # A Python candidate must name any other function in DECLARES.
    claims: tuple[str, ...] = ("precision",)  # The claims that apply to it.
    # The ids of its checks in order, without "name." before each. A generic check, whose id
    # begins with "{function}", runs on every function that lists it here.
    checks: tuple[str, ...]
    # For a function that takes the claim `limits`: the step, rates and moments of one call.
    kinematics: Callable[..., Kinematics] | None = None
    # The fraction that it gets of the profile's counts, such as those for the call history and for
    # shrinking. It is smaller for a function whose calls are costly.
    cost_share: float = 1.0

    inputs: Inputs
    truth: Truth = Truth()
    diagnosis: Diagnosis = Diagnosis()

    @property
    def all_checks(self) -> tuple[str, ...]:
        """Its own list of checks, and the one that every function gets."""
        return (*self.checks, "structure")

    @cached_property
    def argument_names(self) -> list[str]:
        return [argument.name for argument in self.arguments]

    @cached_property
    def output_names(self) -> list[str]:
        return [output.name for output in self.outputs]

    @property
    def is_propagator(self) -> bool:
        """Whether it is known only by its order, or by the accuracy of its step control."""
        return "order" in self.claims and "scheme" not in self.claims

    @cached_property
    def limited(self) -> tuple[str, ...]:
        """The keys of the claim `limits` that apply to this function."""
        if self.kinematics is None:
            return ()
        inertia = ["inertia"] if self.motion_of(self.inputs.ordinary).moments else []
        pitch = ["pitch"] if self.is_propagator else []  # Gravity fixes the vertical of a `step`.
        return ("rate", "acceleration", "step", *inertia, "clock", *pitch)

    def accuracy_cap(self, claims: Claims) -> float:
        """Return the largest `accuracy` that a candidate with these claims could declare."""
        if self.is_propagator:
            return ADAPTIVE_ACCURACY_CAP if claims.accuracy else 0.0
        return ACCURACY_CAP if "accuracy" in self.claims else 0.0

    def motion_of(self, arguments: Arguments) -> Kinematics:
        assert self.kinematics is not None
        return self.kinematics(*arguments)

    def ordinary_inputs(self, claims: Claims) -> Iterator[Arguments]:
        """Yield inputs of which a working adapter answers at least one.

        The last is a simple one, since code that takes only a diagonal J is wrong and not broken.
        """
        pairs = zip(self.arguments, self.inputs.ordinary, strict=True)
        yield from (
            self.inputs.conform(arguments, claims) for arguments in self.inputs.also_ordinary()
        )
        yield self.inputs.conform(self.inputs.ordinary, claims)
        yield self.inputs.conform(tuple(kind.simplified(value) for kind, value in pairs), claims)

    def stack_of(self, arguments: Arguments) -> tuple[int, ...]:
        """Return the length of the batch as a tuple, which is empty for a single input."""
        if "batches" not in self.claims:
            return ()
        kind, value = next(
            pair for pair in zip(self.arguments, arguments, strict=True) if pair[0].shape
        )
        return tuple(np.shape(value)[: -len(kind.shape)])

    def changed(self, arguments: Arguments, change: Change) -> Arguments:
        """Return the same input in other frames and units."""
        pairs = zip(self.arguments, arguments, strict=True)
        return tuple(kind.changed(value, change) for kind, value in pairs)

    def generate(self, source: Source, domain: Domain) -> Arguments:
        assert self.inputs.build is not None
        return self.inputs.build(source, domain)

    def varied(self, size: float) -> Arguments:
        """Return the ordinary input with every argument changed. `size` is below one."""
        pairs = zip(self.arguments, self.inputs.ordinary, strict=True)
        return tuple(kind.varied(value, size) for kind, value in pairs)

    def near(self, arguments: Arguments, rng: random.Random, claims: Claims) -> Arguments:
        if self.inputs.neighbour:
            return self.inputs.neighbour(arguments, rng, claims)
        # The body is not varied, or the search could drift toward the edge of solvability.
        k = rng.choice([k for k, kind in enumerate(self.arguments) if kind.json_type == "number"])
        _, value = next(self.arguments[k].variations(arguments[k], 10 ** rng.uniform(-3, 0)))
        return self.inputs.conform((*arguments[:k], value, *arguments[k + 1 :]), claims)

    def error(
        self,
        arguments: Arguments,
        got: Outputs,
        expected: Outputs,
        tolerance: Bounds,
        among: Sequence[bool] | None = None,
    ) -> tuple[float, Quantity]:
        """Return the largest error of an output in physical terms, and the output that has it."""
        if self.truth.distance:
            return self.truth.distance(arguments, got, expected), self.outputs[0]
        sizes = self.truth.sizes(arguments, tolerance) if self.truth.sizes else [None] * len(got)
        errors = [
            (kind.error(got[k], expected[k], sizes[k]), kind)
            for k, kind in enumerate(self.outputs)
            if among is None or among[k]
        ]
        return max(errors, key=lambda pair: pair[0])

    def oracle(self, claims: Claims) -> Oracle:
        return next(one for one in self.truth.oracles if one.scheme in (None, claims.scheme))

    def bounds(self, claims: Claims, arguments: Arguments) -> Bounds:
        assert self.truth.tolerance is not None
        return self.truth.tolerance(claims, *arguments)

    def admits(self, domain: Domain, arguments: Arguments) -> bool:
        """Whether this input is conditioned well enough to judge a candidate on."""
        pairs = zip(self.arguments, arguments, strict=True)
        is_in = all(kind.is_in(domain, value) for kind, value in pairs)
        return is_in and self.inputs.has_one_answer(arguments, domain.claims)

    def in_floats(self, result: Any) -> Outputs:
        """Round an oracle's result to float64."""
        outputs = result if len(self.outputs) > 1 else [result]
        return tuple(np.array(output, dtype=float) for output in outputs)

    def encode_arguments(self, arguments: Sequence[Any]) -> dict[str, Any]:
        """Return the arguments as the protocol sends them: numbers and lists, by name."""
        return _encode(self.arguments, arguments)

    def decode_arguments(self, data: Mapping[str, Any]) -> Arguments:
        return tuple(argument.decode(data[argument.name]) for argument in self.arguments)

    def encode_result(self, result: Any) -> dict[str, Any]:
        return _encode(self.outputs, result if len(self.outputs) > 1 else [result])

    def decode_result(self, data: Mapping[str, Any]) -> Any:
        outputs = tuple(output.decode(data[output.name]) for output in self.outputs)
        return outputs if len(outputs) > 1 else outputs[0]


def _encode(quantities: Sequence[Quantity], values: Sequence[Any]) -> dict[str, Any]:
    return {one.name: one.encode(value) for one, value in zip(quantities, values, strict=True)}
