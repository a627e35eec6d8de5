"""Inputs by structure: the classes of each kind of argument, and the cases that combine them.

Real inputs are full of exact zeros, equal values and odd sizes, and bugs hide in the shortcuts
that code takes for them. A class changes an ordinary value into one with such a structure. A
factor is a set of classes that exclude each other, such as the zero patterns of J.

A new function inherits its cases from the kinds of its arguments. A new kind of argument lists
its factors with `@factors_of.register`.
"""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial, singledispatch
from itertools import chain, combinations, product, zip_longest
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.so3 import exp, log
from so3check.spec.claims import Claims
from so3check.spec.curated import TILTED
from so3check.spec.function import Arguments, Case, FunctionSpec
from so3check.spec.propagator import Inertia
from so3check.spec.quantities import (
    STEP_COUNT,
    STEP_SIZE,
    Attitude,
    BodyVector,
    Count,
    Pendulum,
    Quantity,
    RotationVector,
)
from so3check.spec.tolerances import norm

# Each key is a phrase that follows the argument's name.
Classes = Mapping[str, Callable[[Any], Any]]

# One, a few, primes that are not round, and the first prime beyond 10,000.
COUNTS = (1, 3, 2, 7, 101, 257, 10_007)
LARGE_COUNT = 100  # From here on a call costs much, so the count is combined with no other class.
MOST_TURNS = 15  # The stored cases go up to 100 rad too.
MIXED_CASES = 200  # The number of random combinations of classes for a cheap function.
CHEAP = 1 / 4  # A function with at least this `cost_share` gets every pair of classes.
# Code often tests for a structure with a tolerance. An input that misses the structure by one of
# these shares passes such a test, and is then treated wrongly. A costly function gets two of them.
NEAR_MISSES = (1e-6, 1e-9, 1e-3, 1e-12)
NEARLY = ", but only to "  # In the name of a near miss, it stands between the class and the share.


class Factor(NamedTuple):
    classes: Classes
    common: int = 0  # This many of the first classes are common, and often occur together.
    part: str = ""  # The name of what it changes, if that is only a part of the argument.
    alone: Classes = MappingProxyType({})  # Further classes that are combined with no other.


def constant(value: Any) -> Callable[[Any], Any]:
    return lambda _: value


def _with_length(length: float, vector: Vector) -> Vector:
    return vector * (length / norm(vector)) if vector.any() else length * I3[2]


def _along(direction: Sequence[float] | Vector, vector: Vector) -> Vector:
    return _with_length(norm(vector), np.array(direction, dtype=float))


DIRECTIONS: Classes = {
    **{
        f"along {'+' if sign > 0 else '−'}e{k + 1}": partial(_along, sign * I3[k] + 0.0)
        for sign in (1, -1)
        for k in (2, 0, 1)
    },
    **{f"with no {'xyz'[k]} part": (lambda v, k=k: v * (1 - I3[k]) + 0.0) for k in (2, 0, 1)},
    "with equal parts": partial(_along, (1, 1, 1)),
    "with only negative parts": lambda v: -np.abs(v) + 0.0,
    "with opposite x and y parts": partial(_along, (2, -2, 1)),
    "with parts that sum to 0": partial(_along, (1, 2, -3)),
}
VECTORS: Classes = {"= 0": np.zeros_like, **DIRECTIONS}


def _with_products(kept: Sequence[tuple[int, int]], J: Matrix) -> Matrix:
    mask = np.eye(3)
    for i, j in kept:
        mask[i, j] = mask[j, i] = 1
    return np.asarray(J * mask + 0.0)


def _with_moments(order: Sequence[int], J: Matrix) -> Matrix:
    """Return the diagonal J whose entries are these of the smallest, middle and largest of J."""
    return np.diag(np.sort(np.diag(J))[list(order)])


def _tilted_axisymmetric(J: Matrix) -> Matrix:
    axis = TILTED[0]
    return np.asarray(J[0, 0] * (I3 - 0.4 * np.outer(axis, axis)))


_PRODUCTS = {"Jxz": (0, 2), "Jxy": (0, 1), "Jyz": (1, 2)}
INERTIAS: Classes = {
    "diagonal": partial(_with_products, ()),
    **{
        f"with only {' and '.join(names)}": partial(_with_products, [_PRODUCTS[n] for n in names])
        for count in (1, 2)
        for names in combinations(_PRODUCTS, count)
    },
    "of a sphere": partial(_with_moments, (1, 1, 1)),
    **{
        f"diagonal with {words}": partial(_with_moments, order)
        for words, order in {
            "Jxx = Jyy > Jzz": (2, 2, 0),
            "Jxx = Jyy < Jzz": (0, 0, 2),
            "Jyy = Jzz": (0, 2, 2),
            "Jxx = Jzz": (0, 2, 0),
            "rising moments": (0, 1, 2),
            "falling moments": (2, 1, 0),
            "the smallest moment second": (2, 0, 1),
        }.items()
    },
    "with an equal diagonal and products": lambda J: J * (1 - I3) + J[0, 0] * I3,
    "with only negative products": lambda J: np.abs(J) * (2 * I3 - 1),
    "with products that sum to 0": lambda J: (
        J * I3 + np.array([[0, 1, 1], [1, 0, -2], [1, -2, 0]]) / 32 * J[0, 0]
    ),
    "axisymmetric about a tilted axis": _tilted_axisymmetric,
}

ANGLES: Classes = {
    "of no turn": np.zeros_like,
    **{
        f"of {words}": partial(_with_length, angle)
        for words, angle in {
            "a half turn": np.pi,
            "a quarter turn": np.pi / 2,
            "a third of a turn": 2 * np.pi / 3,
            "2.7 rad": 2.7,
            "1 rad": 1.0,
            "0.001 rad": 1e-3,
        }.items()
    },
}
WHOLE_TURNS: Classes = {
    f"of {turns} turns and {rest:g} rad": partial(_with_length, 2 * np.pi * turns + rest)
    for rest in (1.0, 4.0, 0.0)
    for turns in range(MOST_TURNS + 1)
    if turns or rest > np.pi
}


def exact(values: Any) -> Any:
    """Replace each entry that is within rounding of 0 or ±1 by that whole number."""
    whole = np.round(values)
    return np.where(np.abs(values - whole) < 5e-16, whole + 0.0, values)


def rotation_factors(
    to_vector: Callable[[Any], Vector], from_vector: Callable[[Vector], Any]
) -> list[Factor]:
    """Return the classes of the axis and of the angle, for a rotation in any representation."""

    def lifted(classes: Classes) -> Classes:
        return {
            words: (lambda value, f=f: exact(from_vector(f(to_vector(value)))))
            for words, f in classes.items()
        }

    poses = {"inverted": np.pi * I3[0]}
    poses |= {
        f"of a turn about e{i + 1} and one about e{j + 1}": log(
            exp(0.8 * I3[i]) @ exp(-0.5 * I3[j])
        )
        for i, j in product(range(3), repeat=2)
        if i != j
    }
    identity, *angles = ANGLES.items()
    named = {words: constant(v) for words, v in poses.items()}
    return [
        Factor(lifted({f"with its axis {words}": f for words, f in DIRECTIONS.items()})),
        Factor(lifted(dict([identity, *named.items(), *angles])), common=2),
    ]


@singledispatch
def factors_of(kind: Quantity, claims: Claims) -> list[Factor]:
    """Return the factors of one kind of argument. They are applied in this order."""
    if kind is STEP_SIZE:
        return [Factor({f"= {h}": constant(h) for h in (0.01, 0.001)})]
    return []


@factors_of.register
def _(kind: BodyVector, claims: Claims) -> list[Factor]:
    return [Factor(VECTORS, common=1)] if kind.shape == (3,) else []


@factors_of.register
def _(kind: RotationVector, claims: Claims) -> list[Factor]:
    axes, _ = rotation_factors(np.asarray, np.asarray)
    return [axes, Factor({**ANGLES, **WHOLE_TURNS})]


@factors_of.register
def _(kind: Attitude, claims: Claims) -> list[Factor]:
    return rotation_factors(log, exp)


@factors_of.register
def _(kind: Inertia, claims: Claims) -> list[Factor]:
    return [Factor(INERTIAS, common=1)]


@factors_of.register
def _(kind: Count, claims: Claims) -> list[Factor]:
    small, large = (
        {f"= {n}": constant(n) for n in COUNTS if (n > LARGE_COUNT) == is_large}
        for is_large in (False, True)
    )
    return [Factor(small, common=1, alone=large)]


@factors_of.register
def _(kind: Pendulum, claims: Claims) -> list[Factor]:
    def of_field(name: str, classes: Classes, common: int = 0) -> Factor:
        def change(f: Callable[[Any], Any], body: Any) -> Any:
            return replace(body, **{name: f(getattr(body, name))})

        return Factor({words: partial(change, f) for words, f in classes.items()}, common, name)

    return [
        of_field("J", INERTIAS, common=1),
        of_field("rho", VECTORS, common=2),
        of_field("g", {"= 0": constant(0.0), "= 9.81": constant(9.81)}, common=1),
        of_field("m", {"= 1": constant(1.0)}),
    ]


class Choice(NamedTuple):
    """One class of one argument, as a change of all the arguments."""

    name: str
    apply: Callable[[list[Any]], None]


class Choices(NamedTuple):
    """One factor of one argument."""

    name: str  # The name of what it changes. It is empty for the relations to other arguments.
    every: list[Choice]
    common: list[Choice]
    alone: list[Choice]


def structured_cases(
    function: FunctionSpec, claims: Claims, *, large: bool = True
) -> Iterator[Case]:
    """Yield every class alone, then combinations of classes, and then near misses of each class.

    The most usual come first. The other arguments keep their ordinary values, so that no class
    hides the effect of another.
    `large` says whether to include the classes that make a call slow.
    """
    factors = choices_of(function, claims)
    in_turn = zip_longest(*(factor.every for factor in factors))
    rows: list[Iterator[Sequence[Choice]]] = [([one] for row in in_turn for one in row if one)]
    alone = [one for factor in factors for one in factor.alone]
    rows.insert(0, ([one] for one in (alone if large else alone[:1])))
    if function.cost_share >= CHEAP:
        subsets = product(*([None, *factor.common] for factor in factors))
        chosen = (list(filter(None, subset)) for subset in subsets)
        rows.append(row for row in chosen if len(row) > 2)
        rows += [product(one.every, other.every) for one, other in combinations(factors, 2)]
    else:
        rows += [product(one.common, other.common) for one, other in combinations(factors, 2)]
    if len(factors) > 2:
        rng, count = random.Random(function.name), round(MIXED_CASES * function.cost_share)
        rows.append(
            [rng.choice(one.every) for one in factors if rng.random() < 0.7] for _ in range(count)
        )
    for row in chain.from_iterable(rows):
        yield case_of(function, function.inputs.ordinary, row)
    for share in NEAR_MISSES if function.cost_share >= CHEAP else NEAR_MISSES[:2]:
        yield from (_near_miss(function, one, share) for factor in factors for one in factor.every)


def _near_miss(function: FunctionSpec, choice: Choice, share: float) -> Case:
    """Apply the class, and then move the arguments a little back towards their ordinary values."""
    ordinary = function.inputs.ordinary
    name, arguments = case_of(function, ordinary, [choice])
    moved = (
        value if value is usual else kind.towards(value, usual, share)
        for kind, value, usual in zip(function.arguments, arguments, ordinary, strict=True)
    )
    return f"{name}{NEARLY}{share:.0e}", tuple(moved)


def case_of(function: FunctionSpec, base: Arguments, row: Sequence[Choice]) -> Case:
    """Apply the classes to the arguments `base`, and name the result after them."""
    arguments = list(base)
    for choice in row:
        choice.apply(arguments)
    if STEP_COUNT in function.arguments:
        # With more steps, each is made shorter, since errors may grow exponentially with time.
        h, N = (function.arguments.index(kind) for kind in (STEP_SIZE, STEP_COUNT))
        arguments[h] *= min(1, base[N] / arguments[N])
    return ", ".join(choice.name for choice in row), tuple(arguments)


def choices_of(function: FunctionSpec, claims: Claims) -> list[Choices]:
    """Return the factors of all the arguments, in the order in which they are applied."""

    def change(k: int, f: Callable[[Any], Any], arguments: list[Any]) -> None:
        arguments[k] = f(arguments[k])

    found = []
    for k, kind in enumerate(function.arguments):
        if relations := list(_relations(function.arguments, k)):
            found.append(Choices("", relations, [], []))
        for factor in factors_of(kind, claims):
            name = factor.part or kind.name
            every, alone = (
                [Choice(f"{name} {words}", partial(change, k, f)) for words, f in classes.items()]
                for classes in (factor.classes, factor.alone)
            )
            found.append(Choices(name, every, every[: factor.common], alone))
    return [factor for factor in found if factor.every]


def _relations(kinds: Sequence[Quantity], k: int) -> Iterator[Choice]:
    """Yield the classes in which argument k is equal or parallel to an earlier one."""
    kind = kinds[k]
    is_vector = isinstance(kind, BodyVector) and kind.shape == (3,)

    def relate(words: str, j: int, f: Callable[[Any, Any], Any]) -> Choice:
        def apply(arguments: list[Any]) -> None:
            arguments[k] = f(arguments[k], arguments[j])

        return Choice(f"{kind.name} {words}", apply)

    def parallel(sign: int, own: Vector, other: Vector) -> Vector:
        return _along(sign * other + 0.0, own) if other.any() else own

    for j, other in enumerate(kinds[:k]):
        is_alike = isinstance(kind, type(other)) and kind.shape == other.shape != ()
        if is_alike and kind.dimension == other.dimension and None not in kind.shape:
            yield relate(f"= {other.name}", j, lambda _, theirs: theirs.copy())
            if len(kind.shape) == 1:
                yield relate(f"= −{other.name}", j, lambda _, theirs: 0.0 - theirs)
        if is_vector and isinstance(other, BodyVector) and other.shape == (3,):
            yield relate(f"parallel to {other.name}", j, partial(parallel, 1))
            yield relate(f"against {other.name}", j, partial(parallel, -1))
        if is_vector and isinstance(other, Attitude):
            yield relate("vertical", j, lambda own, R: _along(R[2], own))
        if is_vector and isinstance(other, Inertia | Pendulum):
            yield relate("along a principal axis", j, _along_principal_axis)


def _along_principal_axis(own: Vector, inertia: Any) -> Vector:
    return _along(np.linalg.eigh(getattr(inertia, "J", inertia))[1][:, 1], own)
