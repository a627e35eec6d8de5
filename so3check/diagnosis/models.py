"""The mix-ups that every function inherits from the kinds of its arguments.

They are tried after the function's own. Each says how the candidate behaves, since several edits
of its source could lead to the same answers.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import combinations, permutations, product
from typing import Any

import numpy as np

from reference_impl.arrays import I3, Array, Matrix
from reference_impl.so3 import exp, log
from so3check.diagnosis import edges
from so3check.diagnosis.parts import Part, parts_of
from so3check.functions.quaternions import CONJUGATE, Quaternion
from so3check.spec import mixups
from so3check.spec.function import Mixup, Outputs
from so3check.spec.mixups import MODEL_ERRORS, Approximation, Model, as_if, factor_text
from so3check.spec.probe import Probe
from so3check.spec.quantities import STEP_SIZE, Attitude
from so3check.spec.structure import constant
from so3check.spec.tolerances import norm
from so3check.text import number

Changes = Iterator[tuple[str, Callable[[Any], Any]]]
_USUAL_VALUES = {"g": (9.81, 9.80665, 9.8), "m": (1.0,), "h": (0.01, 0.001, 1.0)}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
FITTING_STEPS = 4


def _changes(part: Part) -> Changes:
    """Yield the usual misreadings of one part, each in words that follow "as if"."""
    name, shape = part.name, part.kind.shape
    if isinstance(part.kind, Attitude):
        yield f"{name} were transposed", np.transpose
        yield f"{name} were the identity", lambda _: I3
    elif isinstance(part.kind, Quaternion):
        yield f"{name} were conjugated", CONJUGATE.__mul__
    elif part.is_inertia:
        yield "the products of inertia in J were zero", lambda J: J * I3
        yield "the products of inertia in J had the opposite sign", lambda J: J * (2 * I3 - 1)
        yield "J were its own inverse", np.linalg.inv
        yield "J were the identity", lambda _: I3
        yield "J were J_d = ½ tr(J) I − J", lambda J: np.trace(J) / 2 * I3 - J
        yield "J_d were J", lambda J: np.trace(J) * I3 - J
        for i, j in combinations(range(3), 2):
            for factor, how in ((0, "were zero"), (-1, "had the opposite sign")):
                words = f"the product of inertia J{'xyz'[i]}{'xyz'[j]} {how}"
                yield words, partial(_with_product, i, j, factor)
    elif not shape:
        for value in _USUAL_VALUES.get(name, ()):
            yield f"{name} were always {value:g}", constant(value)
    if part.has_size and not part.is_inertia and name not in ("m", "rho"):
        if shape or part.kind is STEP_SIZE:
            yield f"{name} had the opposite sign", np.negative
        if part.kind is not STEP_SIZE:
            yield f"{name} were zero", np.zeros_like
    if shape in ((3,), (4,)):
        for k, row in enumerate(np.eye(shape[0] or 0)):
            yield f"{name}[{k}] had the opposite sign", (1 - 2 * row).__mul__
            if part.has_size:
                yield f"{name}[{k}] were zero", (1 - row).__mul__
        for i, j in combinations(range(shape[0] or 0), 2):
            yield f"{name}[{i}] and {name}[{j}] were swapped", partial(_swapped, i, j)
    if name == "rho":
        yield "rho had only its third entry", I3[2].__mul__


def _with_product(i: int, j: int, factor: float, J: Matrix) -> Matrix:
    J = J.copy()
    J[i, j] = J[j, i] = factor * J[i, j]
    return J


def _swapped(i: int, j: int, values: Any) -> Any:
    swapped = values.copy()
    swapped[i], swapped[j] = values[j], values[i]
    return swapped


def _answer(part: Part, change: Callable[[Any], Any], probe: Probe) -> Outputs:
    return probe.right(*part.changed(probe.arguments, change))


def _misreadings(probe: Probe) -> Iterator[Model]:
    parts = parts_of(probe.function)
    for part in parts:
        yield from (Model(words, partial(_answer, part, f)) for words, f in _changes(part))
    for one, other in combinations(parts, 2):
        if one.kind.shape == other.kind.shape != () and not (one.is_field or other.is_field):
            i, j = one.position, other.position
            yield Model(
                f"{one.name} and {other.name} were swapped",
                lambda probe, i=i, j=j: probe.right(*_swapped(i, j, list(probe.arguments))),  # type: ignore[misc]
            )


def _fitted(probe: Probe) -> Iterator[Model]:
    """Yield the misreadings, and the models whose factor is fitted to this probe's answer."""
    yield from _misreadings(probe)
    for part in parts_of(probe.function):
        name = "the moment of gravity" if part.name == "g" else part.name
        if not part.has_size:
            continue
        with suppress(*MODEL_ERRORS):
            factor = _best_factor(part, probe)
            if min(abs(factor), abs(factor + 1)) < 1e-3 or factor == 1:
                continue
            if not (part.is_field and part.name in ("m", "rho")):  # They act only through m g ρ.
                words = f"{name} were multiplied by {factor_text(factor)}"
                yield Model(words, partial(_answer, part, partial(np.multiply, factor)))
            value = factor * part.of(probe.arguments)
            usual = _USUAL_VALUES.get(part.name, ())
            if not part.kind.shape and not np.isclose(value, usual, rtol=1e-3).any():
                words = f"{part.name} were always {number(value, 3)}"
                yield Model(words, partial(_answer, part, constant(value)))


def _flat(outputs: Outputs) -> Array:
    return np.concatenate([np.ravel(output) for output in outputs])


def _best_factor(part: Part, probe: Probe) -> float:
    """Return the factor on one part that fits the answer best, by Gauss–Newton steps."""

    def answer(factor: float) -> Array:
        wrong = _answer(part, partial(np.multiply, factor), probe)
        return _flat(probe.function.truth.nearest(probe.got, wrong, probe.bounds)[0])

    factor, got = 1.0, _flat(probe.got)
    for _ in range(FITTING_STEPS):
        at = answer(factor)
        slope = (answer(1.001 * factor) - at) / (0.001 * factor)
        factor += float(slope @ (got - at)) / float(slope @ slope)
    return factor


def _regional_models(probe: Probe) -> list[Model]:
    """Return the misreadings that reproduce all the failing inputs, if general inputs pass."""
    if probe.failure.symptom != "wrong" or len(probe.function.arguments) < 2:
        return []
    # The mix-up is asked again with other failing inputs, and they are among these.
    if probe.memory.get(_regional_models, (None,))[0] is not probe.failure:
        probes = [one for one in probe.on_failing() if not one.is_within(one.claims)]
        is_regional = len(probes) > 2 and probe.is_within(probe.claims)
        # With a tiny J, these would only say that the body does not turn.
        models = (one for one in _misreadings(probe) if not one.words.startswith("J were"))
        best = mixups.best_models(models, probes) if is_regional else []
        # Special inputs make many models alike, and then none of them tells the cause.
        probe.memory[_regional_models] = probe.failure, best if len(best) < 3 else []
    return list(probe.memory[_regional_models][1])


def misreading_in_region(probe: Probe) -> Iterator[str]:
    """Say how the failing inputs seem to be read. Another fault could have the same effect."""
    if found := [model.words for model in _regional_models(probe)]:
        yield f"On the failing inputs, it answers as if {', or as if '.join(found)}."


def _misread_in_region(probe: Probe) -> str | None:
    """Name such a misreading if it still fits when one failing part joins a general input."""
    models = _regional_models(probe)
    for part in parts_of(probe.function) if models else ():
        with suppress(*MODEL_ERRORS):
            general = probe.on(probe.suited(part.put(probe.arguments, part.of(probe.failing))))
            if not mixups.fits(general, models[0].wrong):
                continue
            # Far beyond its cap, a clipped value looks like zero. At the cap it does not.
            edge = edges.crossing(probe, part, probe.failing, probe.general[0])
            if part.is_inertia or not edge or mixups.fits(probe.on(edge.inside), models[0].wrong):
                return f"On the failing inputs, it answers as if {models[0].words}."
    return None


def _clipped(probe: Probe) -> str | None:
    """Name an argument that is clipped, at the size where bisection sees the error begin."""
    if probe.failure.symptom != "wrong" or not probe.is_within(probe.claims):
        return None
    part = edges.culprit(probe)
    if not part or not part.has_size or part.is_inertia:
        return None
    if not (edge := edges.crossing(probe, part, probe.failing, probe.general[0])):
        return None
    value = part.of(edge.inside)
    most, length = (float(f"{size:.2g}") for size in (np.abs(value).max(), norm(np.ravel(value))))
    each = "each entry of " * bool(part.kind.shape)
    clips: dict[str, Callable[[Any], Any]] = {
        f"{each}{part.name} were clipped to ±{number(most)}": lambda x: np.clip(x, -most, most),
        f"the length of {part.name} were clipped to {number(length)}": (
            lambda x: x * min(1, length / norm(np.ravel(x)))
        ),
    }
    beyond = [probe.on(probe.suited(part.put(edge.inside, factor * value))) for factor in (2, 5)]
    for words, clip in clips.items():
        if all(mixups.fits(one, partial(_answer, part, clip)) for one in beyond):
            return as_if([words])
    return None


def _rearrangements(probe: Probe) -> Iterator[Model]:
    """Yield the true vector or quaternion with its entries in other orders, or of other signs."""
    kind, *others = probe.function.outputs
    if others or kind.shape not in ((3,), (4,)):
        return
    names = ("w", "x", "y", "z") if kind.shape == (4,) else ("a", "b", "c")
    for order in permutations(range(len(names))):
        for signs in sorted(product((1, -1), repeat=len(names)), key=sum, reverse=True):
            got = ", ".join(
                "−" * (sign < 0) + names[k] for k, sign in zip(order, signs, strict=True)
            )
            yield Model(
                f"Where the right answer is ({', '.join(names)}), it returns ({got}).",
                lambda probe, order=order, signs=signs: probe.truth[0][list(order)] * signs,  # type: ignore[misc]
            )


def _rounded_to_single(probe: Probe) -> str | None:
    """Name outputs that are float32 numbers, or an argument that is rounded to one."""
    if probe.failure.symptom != "wrong" or not probe.excess() > 1 or probe.error > mixups.SLIGHT:
        return None
    if probe.claims.precision == "float32":
        return None
    remedy = 'If that is meant, declare "precision": "float32".'

    def single(value: Any) -> Any:
        return np.asarray(value, dtype=np.float32).astype(float)[()]

    pairs = zip(probe.function.output_names, probe.got, strict=True)
    if names := [name for name, got in pairs if np.array_equal(got, single(got))]:
        return Approximation(f"It returns {', '.join(names)} rounded to float32. {remedy}")
    for part in parts_of(probe.function):
        if mixups.fits(probe, partial(_answer, part, single)):
            return Approximation(f"It rounds {part.name} to float32. {remedy}")
    return None


def _series_terms(probe: Probe) -> list[Array]:
    """Return the terms of the true answer's Taylor series in the angle, from the first on."""
    (kind,), (value,) = probe.function.arguments, probe.arguments
    v, reach = log(value) if isinstance(kind, Attitude) else value, 0.2
    to_argument: Callable[[Any], Any] = exp if isinstance(kind, Attitude) else np.asarray
    nodes = np.cos(np.pi * (np.arange(13) + 0.5) / 13)
    values = [_flat(probe.right(to_argument(reach * x * (v / norm(v))))) for x in nodes]
    terms = np.polynomial.polynomial.polyfit(nodes, values, len(nodes) - 1)
    return [
        terms[p] * (norm(v) / reach) ** p * (norm(terms[p]) > 1e-9)
        for p in range(1, len(_ORDINALS) + 1)
    ]


def _wrong_term_of_series(probe: Probe) -> str | None:
    """Name the one term of the series in the angle that is wrong on all the failing inputs."""
    (kind, *others), failure = probe.function.arguments, probe.failure
    if others or kind.shape not in ((3,), (3, 3)) or failure.zones != ["small"]:
        return None
    found = set()
    probes = [one for one in probe.on_failing() if one.excess() > 1]
    for one in probes if failure.symptom == "wrong" and len(probes) > 2 else ():
        truth = one.function.truth.nearest(one.got, one.truth, one.bounds)[0]
        error, fitting = _flat(one.got) - _flat(truth), None
        for order, term in enumerate(_series_terms(one)):
            size = norm(term)
            share = float(error @ (term / size)) / size if size else np.inf
            if 0.05 < abs(share) < 20 and norm(error - share * term) < 0.1 * norm(error):
                fitting = order, round(1 + share, 1)
                break
        found.add(fitting)
    if len(found) != 1 or not (fitting := found.pop()):
        return None
    order, factor = fitting
    start = f"For small angles, the term of {_ORDINALS[order]} order in the angle"
    if factor == 0:
        # An angle may also vanish by rounding, so a missing first term names no cause.
        words = "is missing. A series that stops before it needs a lower threshold."
        return Approximation(f"{start} {words}") if order else None
    how = "has the wrong sign" if factor == -1 else f"is multiplied by {factor_text(factor)}"
    return f"{start} {how}."


INHERITED: tuple[Mixup, ...] = (
    _rounded_to_single,
    mixups.best_of(_fitted, as_if),
    mixups.best_of(_rearrangements, lambda found: found[0]),
    _wrong_term_of_series,
    _clipped,
    _misread_in_region,
)
