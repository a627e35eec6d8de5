"""The record of a function: all that so3check knows of it. `so3check.functions` holds them."""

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
Known = tuple[str, Arguments, Any]  # A case with its true result.
Drifted = tuple[str, Arguments, Any, float]  # And with how far its matrix is off SO(3).
# Names a well-known mistake if the candidate's answers fit it. It is given a `mixups.Probe`.
Mixup = Callable[[Any], str | None]


def as_outputs(result: Any) -> Outputs:
    return result if isinstance(result, tuple) else (result,)


@dataclass(frozen=True)
class Oracle:
    """A source of true answers. Those to the hard cases are stored in a file of its name."""

    name: str  # In `so3check.oracles`, unless `compute` is given.
    model: Callable[..., Any]  # The same in float64: quick, and good to round-off.
    scheme: str | None = None  # Whose truth it is, where a function has several.
    cases: Callable[[], Iterable[Case]] | None = None  # In place of the function's.
    compute: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, digits: int = 50) -> Any:
        from so3check import oracles  # Most commands need no mpmath.

        return (self.compute or getattr(oracles, self.name))(*arguments, digits=digits)


def _only_answer(got: Outputs, expected: Outputs, tolerance: Bounds) -> tuple[Outputs, Bounds]:
    return expected, tolerance


@dataclass(frozen=True, kw_only=True, eq=False)
class Function:
    name: str
    position: int  # In reports and tables.
    arguments: tuple[Quantity, ...]
    outputs: tuple[Quantity, ...]
    returns: str  # For the manual.
    is_of_paper: bool = False  # A Python candidate must name any other in its DECLARES.
    builds_on: tuple[str, ...] = ()  # Functions whose faults it is apt to inherit.
    claims: tuple[str, ...] = ("precision",)  # Those that bear on it.
    # Its checks in order, without "name." before each. A generic check, whose id begins with
    # "{function}", runs on every function that lists it here.
    checks: tuple[str, ...]

    ordinary: Arguments  # Nothing is special about it, so that no two mistakes look alike.
    also_ordinary: Callable[[], Iterable[Arguments]] = tuple  # An adapter must answer one of these.
    conform: Callable[[Arguments, Claims], Arguments] = lambda arguments, _: arguments  # To claims.
    hard_cases: Callable[[], Iterable[Case]] = tuple  # Plain ones first.
    # Of the stored cases, claims, and whether the run is thorough: the cases for such a candidate.
    deal: Callable[[Sequence[Known], Claims, bool], Iterable[Known]] = lambda stored, *_: stored
    has_one_answer: Callable[[Arguments, Claims], bool] = lambda *_: True
    drifted: Callable[[Claims], Iterable[Drifted]] = lambda _: ()
    build: Callable[[Source, Domain], Arguments] | None = None  # One generated input.
    samples: int = 50  # Generated inputs that are stored beside the hard cases.
    # For a function that solves the implicit equation: a call whose first one is this motion's.
    from_motion: Callable[[Motion, Claims], Arguments] | None = None

    oracles: tuple[Oracle, ...] = ()  # None, if no one answer is the right one.
    slow_oracle: bool = False  # Then generated inputs are held against its model.
    tolerance: Callable[..., Bounds] | None = None  # Of claims and arguments; for each output.
    # Where several answers are right: of got, expected and tolerance, the nearest one and its own.
    nearest: Callable[[Outputs, Outputs, Bounds], tuple[Outputs, Bounds]] = _only_answer
    # Of arguments and tolerance: what the error of each output is relative to, if not to itself.
    sizes: Callable[[Arguments, Bounds], Sequence[float | None]] | None = None
    # Where entries cannot be compared: of arguments, got and expected, the error of its output.
    # The tolerance then bounds this, and `export` gives the keys by which `vectors` says so.
    distance: Callable[[Arguments, Outputs, Outputs], float] | None = None
    export: Callable[[Arguments, Outputs, Bounds], Mapping[str, Any]] = lambda *_: {}

    zones: tuple[Zone, ...] = ()
    kinematics: Callable[..., Kinematics] | None = None  # For one that takes `limits`.
    # For the search: another input near this one. By default, one argument is varied a little.
    neighbour: Callable[[Arguments, random.Random, Claims], Arguments] | None = None
    search_weight: float = 0.05  # Its share of the profile's budget.
    cost_share: float = 1.0  # Of the profile's history and shrinking; less where a call is costly.
    # Of arguments, got and expected: what a wrong answer means physically, if that can be said.
    fact: Callable[[Arguments, Outputs, Outputs], str] = lambda *_: ""
    mixups: tuple[Mixup, ...] = ()  # The first that fits is named.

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
        """The keys of `limits` that bear on it."""
        if self.kinematics is None:
            return ()
        return ("rate", "acceleration", "step", "inertia")[
            : 4 if self.motion_of(self.ordinary).moments else 3
        ]

    def accuracy_cap(self, claims: Claims) -> float:
        """The largest accuracy that it could declare beside these claims."""
        if self.is_propagator:
            return ADAPTIVE_ACCURACY_CAP if claims.accuracy else 0.0
        return ACCURACY_CAP if "accuracy" in self.claims else 0.0

    def motion_of(self, arguments: Arguments) -> Kinematics:
        assert self.kinematics is not None
        return self.kinematics(*arguments)

    def ordinary_inputs(self, claims: Claims) -> Iterator[Arguments]:
        """A candidate that can take only a diagonal J is wrong, and not broken."""
        pairs = zip(self.arguments, self.ordinary, strict=True)
        yield from (self.conform(arguments, claims) for arguments in self.also_ordinary())
        yield self.conform(self.ordinary, claims)
        yield self.conform(tuple(kind.plainer(value) for kind, value in pairs), claims)

    def stack_of(self, arguments: Arguments) -> tuple[int, ...]:
        """The first axis, if these arguments are a batch."""
        if "batches" not in self.claims:
            return ()
        kind, value = next(
            pair for pair in zip(self.arguments, arguments, strict=True) if pair[0].shape
        )
        return tuple(np.shape(value)[: -len(kind.shape)])

    def changed(self, arguments: Arguments, change: Change) -> Arguments:
        """The same input in other frames and units."""
        pairs = zip(self.arguments, arguments, strict=True)
        return tuple(kind.changed(value, change) for kind, value in pairs)

    def generate(self, source: Source, domain: Domain) -> Arguments:
        assert self.build is not None
        return self.build(source, domain)

    def varied(self, size: float) -> Arguments:
        """Return the ordinary input with every argument changed. `size` is below one."""
        pairs = zip(self.arguments, self.ordinary, strict=True)
        return tuple(kind.varied(value, size) for kind, value in pairs)

    def near(self, arguments: Arguments, rng: random.Random, claims: Claims) -> Arguments:
        if self.neighbour:
            return self.neighbour(arguments, rng, claims)
        # The body stays, lest the search creep toward the edge of solvability.
        k = rng.choice([k for k, kind in enumerate(self.arguments) if kind.json_type == "number"])
        _, value = next(self.arguments[k].variations(arguments[k], 10 ** rng.uniform(-3, 0)))
        return self.conform((*arguments[:k], value, *arguments[k + 1 :]), claims)

    def error(
        self,
        arguments: Arguments,
        got: Outputs,
        expected: Outputs,
        tolerance: Bounds,
        among: Sequence[bool] | None = None,
    ) -> tuple[float, Quantity]:
        """The largest error of an output, in physical terms, and which output has it."""
        if self.distance:
            return self.distance(arguments, got, expected), self.outputs[0]
        sizes = self.sizes(arguments, tolerance) if self.sizes else [None] * len(got)
        errors = [
            (kind.error(got[k], expected[k], sizes[k]), kind)
            for k, kind in enumerate(self.outputs)
            if among is None or among[k]
        ]
        return max(errors, key=lambda pair: pair[0])

    def oracle(self, claims: Claims) -> Oracle:
        return next(one for one in self.oracles if one.scheme in (None, claims.scheme))

    def bounds(self, claims: Claims, arguments: Arguments) -> Bounds:
        assert self.tolerance is not None
        return self.tolerance(claims, *arguments)

    def admits(self, domain: Domain, arguments: Arguments) -> bool:
        """Whether this input is conditioned well enough to judge a candidate on."""
        pairs = zip(self.arguments, arguments, strict=True)
        is_in = all(kind.is_in(domain, value) for kind, value in pairs)
        return is_in and self.has_one_answer(arguments, domain.claims)

    def in_floats(self, result: Any) -> Outputs:
        """An oracle's result, rounded."""
        outputs = result if len(self.outputs) > 1 else [result]
        return tuple(np.array(output, dtype=float) for output in outputs)

    def encode_arguments(self, arguments: Sequence[Any]) -> dict[str, Any]:
        """As named numbers and lists, as the protocol sends them."""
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
