"""Well-known mistakes, and the tests of whether a candidate's answers fit one.

A mix-up takes a `Probe`, and returns a sentence that names the mistake if its model reproduces the
candidate's answer. so3check then puts it to further inputs, and prints the sentence as `likely`
only if they all give the same one. A sentence that no model supports must be returned as `Advice`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil, log10
from typing import Any, NamedTuple

import numpy as np

from reference_impl import So3Error
from reference_impl.arrays import Array
from so3check.results import GROSS, Symptom
from so3check.spec.function import Mixup, Outputs, as_outputs
from so3check.spec.probe import Probe as Probe
from so3check.spec.quantities import Attitude, Quantity
from so3check.text import number

# A model fits if it leaves at most this share of the error unexplained. The first is for a model
# that is right only to first order in the step, and the second for an exact one.
FITS, FITS_EXACTLY = 1e-2, 1e-3
SLIGHT = 1e-4  # This is above the rounding of float32, at any angle that is tried.
# 0/0 is NaN in NumPy, and an error in plain Python.
NO_ANSWER: tuple[Symptom, ...] = ("not finite", "refusal")
# A model raises one of these where its input is invalid or has no answer.
MODEL_ERRORS = (So3Error, ValueError, ArithmeticError)


class Advice(str):
    """General guidance for a region or a symptom. It must assert nothing about the candidate."""

    __slots__ = ()


class Observation(str):
    """What a model shows of the failing inputs, although it is not their cause."""

    __slots__ = ()


class Approximation(str):
    """A tested cause that may be a deliberate trade, so that an `accuracy` may excuse it."""

    __slots__ = ()


class Model(NamedTuple):
    """A mistake in words, and the answer that it leads to on a probe's input."""

    words: str
    wrong: Callable[[Probe], Any]


def misfit(probe: Probe, wrong: Callable[[Probe], Any]) -> float:
    """Return the share of the error that a model leaves unexplained, or infinity if it fails."""
    try:
        return probe.misfit(wrong(probe))
    except MODEL_ERRORS:
        return np.inf


def fits(probe: Probe, wrong: Callable[[Probe], Any]) -> bool:
    """Return whether the candidate's answer is wrong, and the model reproduces it."""
    if probe.failure.symptom == "not finite" or probe.is_within(probe.claims):
        return False
    return misfit(probe, wrong) < _allowed_misfit(probe)


def _allowed_misfit(probe: Probe) -> float:
    """The model cannot reproduce the candidate's round-off, which is a share of a small error."""
    return FITS if probe.is_generic else float(np.clip(1 / probe.excess(), FITS_EXACTLY, 5 * FITS))


def is_contradicted(probe: Probe, wrong: Callable[[Probe], Any]) -> bool:
    """Return whether the candidate is right on an input where this mistake would be gross.

    A sentence that names no region must pass this test, since a fault in one branch can look like
    a general mistake on the inputs that take the branch.
    """
    for one in (*probe.on_general(), *map(probe.on, probe.passing)):
        with suppress(*MODEL_ERRORS):
            is_gross = one.distance(one.truth, as_outputs(wrong(one))) > GROSS
            if is_gross and one.is_within(one.claims):
                return True
    return False


def resembles(hint: str, wrong: Callable[[Probe], Any], scheme: str | None = None) -> Mixup:
    """Return the mix-up of one mistake. `wrong` gives the answer that the mistake leads to."""

    def mixup(probe: Probe) -> str | None:
        return hint if scheme in (None, probe.claims.scheme) and fits(probe, wrong) else None

    return mixup


def best_of(
    models: Callable[[Probe], Iterable[Model]], sentence: Callable[[list[str]], str]
) -> Mixup:
    """Return the mix-up that chooses among many models, which may be fitted to the first answer.

    The models that fit all the general inputs about equally well are put into one sentence.
    """

    def mixup(probe: Probe) -> str | None:
        if probe.failure.symptom == "not finite" or probe.is_within(probe.claims):
            return None
        key = models, *(value for value in probe.failing if isinstance(value, str))
        if key not in probe.memory:
            probes = probe.on_general()
            probe.memory[key] = best_models(models(probes[0]), probes)
        best: list[Model] = probe.memory[key]
        if best and misfit(probe, best[0].wrong) < max(FITS, _allowed_misfit(probe)):
            return sentence([model.words for model in best])
        return None

    return mixup


def best_models(models: Iterable[Model], probes: Sequence[Probe]) -> list[Model]:
    """Return the models that reproduce the answers to all the probes best, in their own order."""
    scored = [(0.0, model) for model in models]
    for probe in probes:
        if probe.is_within(probe.claims):
            return []
        allowed = max(FITS, _allowed_misfit(probe))
        tried = [(before, misfit(probe, model.wrong), model) for before, model in scored]
        scored = [(max(before, now), model) for before, now, model in tried if now < allowed]
    least = min((score for score, _ in scored), default=0)
    return [model for score, model in scored if score <= 3 * least + 1e-9]


def factor_text(factor: float) -> str:
    """Format a factor with enough digits to tell it from one."""
    gap = abs(abs(factor) - 1)
    if 0 < gap < 1e-4:
        return f"{'−' * (factor < 0)}(1 {'+' if abs(factor) > 1 else '−'} {number(gap)})"
    return number(factor, 2 + max(1, ceil(-log10(gap or 1)))).replace("-", "−", factor < 0)


def as_if(found: list[str]) -> str:
    return f"It answers as if {', or as if '.join(found[:3])}."


def wrong_term(terms: Callable[..., dict[str, Array]]) -> Mixup:
    """Return the mix-up of a wrong factor on one term of a sum.

    `terms` takes the arguments, and returns terms of the true answer by their formulas.
    """

    def wrong(name: str, factor: float, probe: Probe) -> Array:
        return np.asarray(probe.truth[0] + (factor - 1) * terms(*probe.arguments)[name])

    def models(probe: Probe) -> Iterator[Model]:
        for name, term in terms(*probe.arguments).items():
            factor = 1 + float(np.vdot(probe.got[0] - probe.truth[0], term) / np.vdot(term, term))
            plain = {0.0: "were missing", -1.0: "had the opposite sign"}
            how = plain.get(round(factor, 5), f"were multiplied by {factor_text(factor)}")
            yield Model(f"the term {name} {how}", partial(wrong, name, factor))

    return best_of(models, as_if)


def misread(
    hint: str,
    kind: type[Quantity] | str,
    on_entry: Callable[[Any], Any],
    on_exit: Callable[[Any], Any] = lambda value: value,
) -> Mixup:
    """Return a mistake in the meaning of the arguments and outputs of one kind, or of one name."""
    return resembles(hint, lambda probe: converted(probe, kind, on_entry, on_exit))


def converted(
    probe: Probe,
    kind: type[Quantity] | str,
    on_entry: Callable[[Any], Any],
    on_exit: Callable[[Any], Any],
) -> Outputs:
    """Return the model's answer, with the arguments and outputs of one kind or name converted."""

    def convert(
        quantities: Sequence[Quantity], values: Sequence[Any], how: Callable[[Any], Any]
    ) -> Outputs:
        return tuple(
            how(value)
            if (one.name == kind if isinstance(kind, str) else isinstance(one, kind))
            else value
            for one, value in zip(quantities, values, strict=True)
        )

    outputs = probe.right(*convert(probe.function.arguments, probe.arguments, on_entry))
    return convert(probe.function.outputs, outputs, on_exit)


def at_failure(mixup: Mixup) -> Mixup:
    """Test a mistake on the failing input, because it need not show on the ordinary one."""

    def tested(probe: Probe) -> str | None:
        # Without another failing input, nothing could confirm it.
        return mixup(probe.on(probe.failing)) if probe.also_failing else None

    return tested


def in_zone(zone: str, symptom: Symptom, advice: str, least_error: float = 0.0) -> Mixup:
    """Return the advice for a symptom that is confined to a zone."""

    def mixup(probe: Probe) -> str | None:
        failure = probe.failure
        applies = failure.symptom == symptom and failure.zones == [zone]
        return Advice(advice) if applies and (failure.physical_error or 0) >= least_error else None

    return mixup


def inaccuracy(probe: Probe) -> str | None:
    """Return the advice for an answer that is right in all but its last digits."""
    if probe.is_generic or probe.failure.symptom != "wrong" or probe.is_within(probe.claims):
        return None
    is_slight = (probe.failure.physical_error or 0) < 10 * SLIGHT  # The worst input counts too.
    if not is_slight or not probe.is_within(replace(probe.claims, precision="float32")):
        return None
    advice = []
    if probe.distance(probe.got, probe.truth) > float(np.finfo(np.float32).eps) / 100:
        advice.append(
            "One float32 value or a constant with few digits is enough for an error of this size. "
            'Code that is meant to work in float32 declares "precision": "float32".'
        )
    if "tolerance" in probe.function.claims:
        advice.append('Code whose iteration stops early by design declares its "tolerance".')
    return Advice(" ".join(advice))


def slight_inaccuracy(probe: Probe) -> str | None:
    """Return the same advice for a function that magnifies no rounding, if its error is small."""
    failure = probe.failure
    is_slight = failure.symptom == "wrong" and (failure.physical_error or 0) < SLIGHT
    return inaccuracy(probe) if is_slight else None


TRANSPOSED = misread(
    "R and Rᵀ are mixed up. R must take vectors from the body frame to the inertial frame.",
    Attitude,
    np.transpose,
    np.transpose,
)
