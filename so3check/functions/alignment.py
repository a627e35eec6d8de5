"""Wahba's problem: the rotation that best takes vectors in the body frame to inertial ones."""

import itertools
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, pi, sqrt
from typing import Any

import numpy as np

from reference_impl.arrays import I3, Array, Matrix, Vector
from reference_impl.so3 import exp, log
from so3check.functions.quaternion_algebra import random_unit
from so3check.spec import builders, mixups, rotations
from so3check.spec.builders import Source
from so3check.spec.claims import Claims
from so3check.spec.curated import TILTED, unit
from so3check.spec.domain import Domain
from so3check.spec.function import (
    Arguments,
    Case,
    Diagnosis,
    FunctionSpec,
    Inputs,
    Mixup,
    Oracle,
    Outputs,
    SolvedCase,
    Truth,
)
from so3check.spec.mixups import FITS, Probe
from so3check.spec.quantities import Attitude, Change, Directions, Quantity, Shape, Variations
from so3check.spec.structure import COUNTS, LARGE_COUNT, Classes, Factor, constant, factors_of
from so3check.spec.tolerances import Bounds, epsilon, rounding
from so3check.spec.zones import Zone, rotation_zones

# The number of rounding errors in the value of QUEST's polynomial, divided by the constant factor
# 16 in the formula for its error.
POLYNOMIAL_ROUNDINGS = 4
# An input whose tolerance is larger than this many radians can tell little, and is not used.
LARGEST_TOLERANCE = 0.1
# QUEST computes the sixth power of the weights' sum, which must be finite in float32.
FLOAT32_WEIGHTS = (1e-4, 1e4)


def _factors(inertial: Array, body: Array, weights: Vector) -> tuple[Matrix, Vector, Matrix]:
    """Return the rotations U and Vᵀ, and the signed values s, with Σ wᵢ aᵢ bᵢᵀ = U diag(s) Vᵀ."""
    U, s, Vt = np.linalg.svd((inertial.T * weights) @ body)
    left, right = (np.array([1, 1, np.sign(np.linalg.det(one))]) for one in (U, Vt))
    return U * left, s * left * right, right[:, None] * Vt


def align_vectors(inertial: Array, body: Array, weights: Vector) -> Matrix:
    U, _, Vt = _factors(inertial, body, weights)
    return np.asarray(U @ Vt)


def conditions(inertial: Array, body: Array, weights: Vector) -> Vector:
    """Return the condition number of the turn about each principal axis, the largest first.

    It is Σ wᵢ over the loss's curvature about that axis, which is a sum of two of the values s.
    For two equal weights and vectors that are φ apart, the largest is 4/φ².
    """
    _, s, _ = _factors(inertial, body, weights)
    return np.asarray(weights.sum() / np.maximum(s.sum() - s, 1e-60 * weights.sum()))


def _tolerance(claims: Claims, inertial: Array, body: Array, weights: Vector) -> Bounds:
    """Return round-off times the condition number κ₁, and what a characteristic polynomial adds.

    QUEST and its relatives find the loss as a root of a quartic, whose slope there is 8/(κ₁κ₂κ₃).
    The error of that root moves the attitude by κ₁/2 times as much. The round-off of a sum over n
    rows grows as √n.
    """
    kappa = conditions(inertial, body, weights)
    sums = max(1.0, sqrt(len(weights)) / 8)
    polynomial = POLYNOMIAL_ROUNDINGS * epsilon(claims) * kappa.prod()
    return (float(kappa[0] * (sums * rounding(claims) + polynomial)),)


def _can_be_judged(arguments: Arguments, claims: Claims) -> bool:
    least, most = FLOAT32_WEIGHTS if claims.precision == "float32" else (0, inf)
    if not least < arguments[2].sum() < most:
        return False
    return bool(_tolerance(claims, *arguments)[0] < LARGEST_TOLERANCE)


@dataclass(frozen=True)
class Observations(Directions):
    """Unit vectors in the body frame, one to a row."""

    shape: Shape = (None, 3)


class References(Observations):
    """Unit vectors in the inertial frame, one to a row."""

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        return None, change.world


@dataclass(frozen=True)
class Weights(Quantity):
    """One number for each pair of vectors. None is negative, and their sum is free."""

    shape: Shape = (None,)

    def variations(self, value: Any, size: float) -> Variations:
        # A common factor would leave the answer as it is.
        yield self.name, value * (1 - size / 2 / np.arange(1, len(value) + 1))


def _unit_rows(rows: Any) -> Array:
    return np.array([unit(*row) + 0.0 for row in rows])


@factors_of.register
def _(kind: Observations, claims: Claims) -> list[Factor]:
    def with_row(k: int, row: Callable[[Array], Vector]) -> Callable[[Array], Array]:
        return lambda rows: np.vstack([rows[:k], row(rows) + 0.0, rows[k + 1 :]])

    # Gravity and north, as references, usually lie along an axis and in a plane.
    axes = {f"{'+' if s > 0 else '−'}e{k + 1}": s * I3[k] for s in (1, -1) for k in (2, 0, 1)}
    first = {f"with row 1 at {name}": with_row(0, constant(axis)) for name, axis in axes.items()}
    rest: Classes = {
        "with no y in row 2": with_row(1, lambda rows: unit(*rows[1] * [1, 0, 1])),
        "with row 2 at +e1": with_row(1, constant(I3[0])),
        "with row 2 across row 1": with_row(1, lambda rows: unit(*np.cross(rows[0], rows[1]))),
        "with row 2 = row 1": with_row(1, lambda rows: rows[0]),
        "with row 2 = −row 1": with_row(1, lambda rows: -rows[0]),
        "with row 4 = row 1": with_row(3, lambda rows: rows[0]),
        "of the three axes": lambda rows: np.resize(I3, rows.shape),
    }
    planes = {
        f"in the plane {'xyz'[k]} = 0": lambda rows, k=k: _unit_rows(rows * (1 - I3[k]))
        for k in (2, 0, 1)
    }
    return [Factor({**first, **planes}, common=1), Factor(rest, common=1)]


@factors_of.register
def _(kind: Weights, claims: Claims) -> list[Factor]:
    def of_count(n: int) -> Callable[[Vector], Vector]:
        """Return n weights, for which `conform` repeats the vectors. The last weighs the most."""
        return constant(np.append(np.linspace(0.5, 1, n - 1), n / 2) / sqrt(n))

    few, many = (
        {f"of {n} rows": of_count(n) for n in COUNTS if n > 1 and (n > LARGE_COUNT) == is_large}
        for is_large in (False, True)
    )
    values: Classes = {
        "all 1": np.ones_like,
        "that sum to 1": lambda w: w / w.sum(),
        "equal, with a sum of 1": lambda w: np.ones_like(w) / len(w),
        "of whole numbers": lambda w: np.ceil(3 * w),
        "falling": lambda w: np.sort(w)[::-1],
        "with the first 1": lambda w: w / w[0],
        "with the first 0": lambda w: np.append(0.0, w[1:]),
        "with the last 0": lambda w: np.append(w[:-1], 0.0),
    }
    return [Factor(few, common=2, alone=many), Factor(values, common=2)]


def _observed(
    R: Matrix, body: Array, weights: Sequence[float], noise: float, rng: random.Random
) -> Arguments:
    """Return the arguments for vectors that R takes to the inertial ones, but for the noise."""
    inertial = body @ R.T
    if noise:
        inertial = _unit_rows(row + noise * random_unit(rng, 3) for row in inertial)
    return inertial, body, np.array(weights, dtype=float)


_SPREAD = _unit_rows([(3, -4, 5), (6, 2, -3), (-2, 1, 2), (1, 7, 4)])
_UNEQUAL = (0.7, 2.1, 1.3, 0.4)
# The noise is large, so that every use of the weights gives another answer.
_ORDINARY = _observed(TILTED, _SPREAD, _UNEQUAL, 0.2, random.Random("ordinary"))


def _hard_cases() -> Iterator[Case]:
    rng = random.Random("align_vectors")

    def scattered(n: int) -> Array:
        return np.array([random_unit(rng, 3) for _ in range(n)])

    def case(name: str, body: Array, noise: float, *weights: float, R: Any = None) -> Case:
        R = exp(rng.uniform(0.3, 2.6) * random_unit(rng, 3)) if R is None else R
        name = f"{len(body)} {name}" + f", noise of {noise:.0e}" * bool(noise)
        weights = weights or tuple(rng.uniform(0.3, 3) for _ in body)
        return name, _observed(R, body, weights, noise, rng)

    yield from _attitude_cases(case)
    for n, noise in itertools.product((2, 3, 4, 7), (0, 1e-12, 1e-9, 1e-6, 1e-3, 0.03, 0.3, 1)):
        yield case("scattered vectors", scattered(n), noise)
    yield case("scattered vectors", scattered(33), 0.1)
    for noise, lift, k in itertools.product((0, 1e-3, 0.1), (0, 1e-8, 1e-3), (0, 2)):
        flat = _unit_rows(scattered(3 + k) * np.roll([lift, 1, 1], k))
        name = f"vectors within {lift:g} of a plane" if lift else "coplanar vectors"
        yield case(name, flat @ TILTED if k else flat, noise)
    for k, (n, side) in itertools.product(range(2, 14), ((2, 1), (2, -1), (4, 1))):
        apart, centre = 10 ** (-k / 4), random_unit(rng, 3)
        close = _unit_rows([side * centre, *(centre + apart * np.cross(centre, scattered(n - 1)))])
        name = f"vectors within {apart:.1g} of {'parallel' if side > 0 else 'opposite'}"
        yield case(name, close, apart / 10 * (k % 2), *[1.0] * n)
    for n in (2, 4):
        for k in (1, 2, 3, 4, 5, 6):
            weights = np.roll([10.0**k, *[1.0] * (n - 1)], k)
            yield case(f"vectors, one weighted 1e{k} times", _SPREAD[:n], 1e-2, *weights)
        for k in (-12, -9, -6, -3, 0, 3, 6, 9, 12):
            weights = 10.0**k * np.array(_UNEQUAL[:n]) / sum(_UNEQUAL[:n])
            yield case(f"vectors whose weights sum to 1e{k}", _SPREAD[:n], 1e-2, *weights)
    for k in range(3):
        mirror = TILTED * np.roll([-1, 1, 1], k)
        yield case("vectors that a reflection fits best", I3, 0.01 * k, 3, 2, 1, R=mirror)
    # The loss is a plain sum of squares, so a vector that fits badly counts like any other.
    for n, bad, noise in ((3, 1, 0), (5, 1, 1e-3), (12, 1, 1e-2), (33, 3, 1e-3)):
        name, (inertial, *rest) = case(f"vectors with {bad} far off", scattered(n), noise)
        yield name, (np.vstack([inertial[:-bad], scattered(bad)]), *rest)


def _attitude_cases(case: Callable[..., Case]) -> Iterator[Case]:
    """Yield well-spread vectors at the attitudes where a method may be singular."""
    quarter_turn = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
    for n, (name, R) in itertools.product(
        (2, 3), (("no turn", I3), ("a quarter turn", quarter_turn))
    ):
        yield case(f"axes, {name}", I3[:n], 0, *[1] * n, R=R)
    for name, R in rotations.rotations([]):
        if name.startswith("exact half turn"):
            yield case(f"axes, {name}", I3[:2], 0, 1, 1, R=R)
            yield case(f"vectors, {name}", _SPREAD[:3], 0, R=R)
    for k, (_, R) in enumerate(rotations.cube_rotations()):
        yield case("vectors, axes onto axes", _SPREAD[: 2 + k % 2], 0, R=R)
    for k, n in itertools.product(range(1, 17), (2, 4)):
        for angle in (pi - 10.0**-k, *[10.0**-k] * (k % 2)):
            R, noise = exp(angle * _SPREAD[(k + n) % 4] @ TILTED), 10.0**-k / 3 * (k % 3 == 0)
            yield case(f"vectors, angle {rotations.angle_name(angle)}", _SPREAD[:n], noise, R=R)


def _select_cases(stored: Sequence[SolvedCase], claims: Claims, _: bool) -> Iterable[SolvedCase]:
    return (case for case in stored if len(case[1][2]) == 2 or not claims.two_vectors)


def _conform(arguments: Arguments, claims: Claims) -> Arguments:
    """Cut or repeat the rows, to two if that is the claim, and otherwise to one for each weight."""
    n = 2 if claims.two_vectors else len(arguments[2])
    return tuple(np.resize(rows, (n, *np.shape(rows)[1:])) for rows in arguments)


def _generated(source: Source, domain: Domain) -> Arguments:
    n = 2 if domain.claims.two_vectors else source.pick(2, 2, 3, 3, 4, 6)
    R, centre = builders.rotation(source), source.direction()
    spread = source.pick(inf, inf, inf, source.magnitude(-3, 0))
    body = _unit_rows(source.direction() + centre * (1.01 / spread) for _ in range(n))
    noise = min(1, spread) * source.pick(0.0, source.fraction() / 2, source.magnitude(-12, -1))
    inertial = _unit_rows(R @ row + noise * source.direction() for row in body)
    scale = source.pick(1.0, 1.0, source.magnitude(-6, 6))
    weights = scale * np.array([source.pick(1.0, source.magnitude(-2, 1)) for _ in range(n)])
    if _can_be_judged((inertial, body, weights), domain.claims):
        return inertial, body, weights
    return I3[:2] @ R.T, I3[:2].copy(), np.ones(2)


def _nearby(arguments: Arguments, rng: random.Random, _: Claims) -> Arguments:
    """Move the answer to a nearby attitude, which leaves the conditioning as it is."""
    inertial, body, weights = arguments
    R = align_vectors(*arguments)
    return _unit_rows(inertial @ R @ rotations.nearby_rotation(R, rng).T), body, weights


def _is_reflection(R: Matrix) -> bool:
    return bool(np.linalg.det(R) < 0 and np.abs(R.T @ R - I3).max() < FITS)


def _reflection_fact(_: Arguments, got: Outputs, __: Outputs) -> str:
    return "it returns a reflection, whose determinant is −1" * _is_reflection(got[0])


def _best_reflection(probe: Probe) -> Matrix:
    U, _, Vt = _factors(*probe.arguments)
    return np.asarray(U * [1, 1, -1] @ Vt)


def _with_weights(hint: str, change: Callable[[Vector], Vector]) -> Mixup:
    return mixups.misread(f"{hint} The loss is Σ wᵢ ‖aᵢ − R bᵢ‖².", Weights, change)


def _triad(probe: Probe) -> Matrix:
    inertial, body = (
        _unit_rows([first, np.cross(first, second), np.cross(first, np.cross(first, second))])
        for first, second, *_ in probe.arguments[:2]
    )
    return np.asarray(inertial.T @ body)


def _centred(probe: Probe, is_weighted: bool) -> Matrix:
    *vectors, weights = probe.arguments
    a, b = (rows - np.average(rows, 0, weights if is_weighted else None) for rows in vectors)
    return align_vectors(a, b, weights)


def _needs_unit_sum(probe: Probe) -> str | None:
    """Name code that is right once the weights of the failing input are scaled to a sum of one."""
    inertial, body, weights = probe.failing
    if abs(weights.sum() - 1) < FITS:
        return None
    for factor in (1, 1 / sqrt(2)):  # Two roundings, lest the first be right by chance.
        scaled = factor * weights
        if not probe.on((inertial, body, scaled / scaled.sum())).is_within(probe.claims):
            return None
    # A singular attitude may fail or pass by the luck of rounding, so the test is made beside it.
    if _at_attitude(probe, TILTED).is_within(probe.claims):
        return None
    return (
        "The same vectors give the right answer once the weights are scaled to a sum of 1. Divide "
        "them by their sum, which may have any size."
    )


def _at_attitude(probe: Probe, R: Matrix) -> Probe:
    """Return the probe of the failing input, with its inertial vectors turned to the answer R."""
    inertial, body, weights = probe.failing
    return probe.on((inertial @ align_vectors(*probe.failing) @ R.T, body, weights))


def _singular_at_half_turn(probe: Probe) -> str | None:
    if "half turn" not in probe.failure.zones:
        return None
    # A wrong branch for large angles would still be grossly wrong a little before the half turn.
    axis = unit(*log(align_vectors(*probe.failing)))
    if not _at_attitude(probe, exp(3.1 * axis)).error < mixups.SLIGHT:
        return None
    if not _at_attitude(probe, TILTED).is_within(probe.claims):
        return None
    return (
        "The method is singular at a half turn: the same observations give the right answer in "
        "other inertial axes. Plain QUEST has this fault, since it divides by the quaternion's "
        "scalar. Use sequential rotations, an eigenvector or the SVD."
    )


def _only_two(probe: Probe) -> str | None:
    """Name code that fails on more than two vectors, and is right on the first two of them."""
    if len(probe.failing[2]) == 2:
        return None
    pair = probe.on(tuple(rows[:2] for rows in probe.arguments))
    if not pair.is_within(probe.claims):
        return None
    if probe.failure.symptom == "wrong" and not mixups.fits(probe, lambda _: pair.truth):
        return None
    return 'It handles two vectors only. If that is meant, declare "two_vectors": true.'


def _some_rows_only(probe: Probe) -> str | None:
    """Name a limit on the number of vectors, or a loop that misses its first or last one."""
    # A long table repeats its rows, so several limits could fit, and none is named.
    parts = [("The last vector is", slice(-1)), ("The first vector is", slice(1, None))]
    parts += [
        ("The vectors beyond a fixed number are", slice(n)) for n in (*range(3, 33), *_BUFFERS)
    ]

    def of_rows(kept: slice, one: Probe) -> Matrix:
        rows = [table[kept] for table in one.arguments]
        return align_vectors(*(rows if len(rows[2]) > 1 else one.arguments))

    for words, kept in parts:
        is_fewer = len(probe.arguments[2][kept]) < len(probe.arguments[2])
        if is_fewer and mixups.fits(probe, model := partial(of_rows, kept)):
            if mixups.is_contradicted(probe, model):
                return mixups.Observation(
                    f"{words} ignored on the failing inputs, but not on others."
                )
            return f"{words} ignored."
    return None


_BUFFERS = (50, 64, 100, 128, 255, 256, 512, 1000, 1024)
_SIGN = "Use U diag(1, 1, det U det V) Vᵀ."
_MIXUPS = (
    *(
        mixups.at_failure(mixups.resembles(f"{hint} {_SIGN}", wrong))
        for hint, wrong in (
            ("It returns the reflection U Vᵀ of the SVD, where that fits best.", _best_reflection),
            ("It negates all of a reflection U Vᵀ.", lambda probe: -_best_reflection(probe)),
            (
                "It negates the last column of a reflection U Vᵀ.",
                lambda probe: _best_reflection(probe) * [1, 1, -1],
            ),
        )
    ),
    _only_two,
    mixups.resembles(
        "It returns Rᵀ, or the two sets of vectors are swapped. R takes the body vectors to the "
        "inertial ones.",
        lambda probe: probe.truth[0].T,
    ),
    _with_weights("The weights are ignored.", np.ones_like),
    _with_weights("The weights are squared, as when both vectors are scaled by them.", np.square),
    _with_weights("The square roots of the weights are used.", np.sqrt),
    _with_weights("The weights are taken for variances, and inverted.", np.reciprocal),
    _with_weights("The weights are taken for standard deviations.", lambda w: w**-2.0),
    _with_weights("The weights are in reverse order.", np.flip),
    mixups.resembles(
        "This is TRIAD, which matches the first vector exactly and ignores the weights. It "
        "minimises the loss only if the observations have no noise.",
        _triad,
    ),
    *(
        mixups.resembles(
            "The mean is subtracted from the vectors, as for a cloud of points. Directions have "
            "no translation to remove.",
            lambda probe, is_weighted=is_weighted: _centred(probe, is_weighted),  # type: ignore[misc]
        )
        for is_weighted in (True, False)
    ),
    _some_rows_only,
    mixups.at_failure(_some_rows_only),
    _needs_unit_sum,
    _singular_at_half_turn,
    mixups.slight_inaccuracy,
)

ALIGN_VECTORS = FunctionSpec(
    name="align_vectors",
    position=260,
    arguments=(References("inertial"), Observations("body"), Weights("weights")),
    outputs=(Attitude("R"),),
    returns="the rotation R that minimises Σ wᵢ ‖aᵢ − R bᵢ‖², for n ≥ 2 rows of unit vectors",
    claims=("precision", "accuracy", "batches", "two_vectors"),
    checks=("generated", "oracle", "rotation", "order_and_scale", "batches"),
    cost_share=0.25,
    inputs=Inputs(
        ordinary=_ORDINARY,
        # Code that takes only two vectors and does not say so is wrong, and not broken.
        also_ordinary=lambda: [tuple(rows[:2] for rows in _ORDINARY)],
        conform=_conform,
        hard_cases=_hard_cases,
        select_cases=_select_cases,
        has_one_answer=_can_be_judged,
        build=_generated,
        samples=10,
        neighbour=_nearby,
        search_share=0.3,
    ),
    truth=Truth(oracles=(Oracle("align_vectors", align_vectors),), tolerance=_tolerance),
    diagnosis=Diagnosis(
        zones=(
            *rotation_zones(lambda *arguments: rotations.angle_of(align_vectors(*arguments))),
            Zone(
                "ill-conditioned",
                "for nearly parallel vectors or unequal weights, at condition numbers above {}",
                lambda *arguments: float(conditions(*arguments)[0]),
                100,
                above=True,
                is_landmark=True,
            ),
            Zone("many", "for {} vectors or more", lambda a, b, w: len(w), 2, above=True),
            Zone("light", "for weights that sum to less than {}", lambda a, b, w: w.sum(), 0.1),
            Zone(
                "heavy", "for weights that sum to more than {}", lambda a, b, w: w.sum(), 100, True
            ),
        ),
        fact=_reflection_fact,
        mixups=_MIXUPS,
    ),
)
SPECS = (ALIGN_VECTORS,)
