"""Which outputs, blocks and entries of an answer are wrong, and by what factor or sign."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from reference_impl.arrays import I3, Array
from reference_impl.so3 import log
from so3check.functions.quaternions import Quaternion
from so3check.spec.mixups import factor_text
from so3check.spec.probe import Probe
from so3check.spec.quantities import STEP_SIZE, Attitude, Momentum, RelativeAttitude
from so3check.spec.tolerances import norm
from so3check.text import number

# An error this near to its tolerance is mostly round-off, and has no pattern to tell of.
CLEAR = 30
# Two values are taken as equal if they differ by less than this share of the error.
SAME = 1e-3


class Compared(NamedTuple):
    """One output on several inputs. The first axis of each array runs over the inputs."""

    name: str
    got: Array
    truth: Array
    bound: Array

    @property
    def wrong(self) -> Array:
        """Whether each entry is wrong on any of the inputs."""
        return np.asarray((np.abs(self.got - self.truth) > self.bound).any(axis=0))

    def part(self, name: str, *index: Any) -> "Compared":
        return Compared(name, *(x[(slice(None), *index)] for x in self[1:]))

    def equals(self, other: Array) -> bool:
        """Return whether the answer is this other value, on every input."""
        axes = tuple(range(1, self.got.ndim))
        error = np.abs(self.got - self.truth).max(axis=axes, keepdims=True)
        return bool(np.all(np.abs(self.got - other) <= SAME * error + self.bound))

    def how(self) -> str:
        """Say how the answer relates to the truth, if it does so simply. It follows "it"."""
        if not self.got.any():
            return "is zero"
        if self.got.ndim == 3 and self.got.shape[1] == self.got.shape[2]:
            if self.equals(self.truth.swapaxes(1, 2)):
                return "is transposed"
            if self.equals(np.eye(self.got.shape[1])):
                return "is the identity"
        if self.equals(-self.truth):
            return "has the wrong sign"
        factor = float(np.vdot(self.got, self.truth) / np.vdot(self.truth, self.truth))
        # With any fewer numbers, some factor would always fit.
        if self.got.size > 1 and abs(factor) > SAME and self.equals(factor * self.truth):
            return f"is {factor_text(factor)} times its true value"
        return ""


def listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def wrong_entries(probes: Sequence[Probe]) -> list[str]:
    """Say what the wrong answers to these probes have in common."""
    probes = [probe for probe in probes if probe.excess() > CLEAR]
    shapes = [[np.shape(output) for output in probe.got] for probe in probes]
    probes = [probe for probe, shape in zip(probes, shapes, strict=True) if shape == shapes[0]]
    if len(probes) < 2:
        return []
    kinds = probes[0].function.outputs
    outputs = [
        Compared(kind.name, *map(np.array, zip(*(_aligned(p, k) for p in probes), strict=True)))
        for k, kind in enumerate(kinds)
    ]
    wrong = [one for one in outputs if one.wrong.any()]
    # The axis and angle of an attitude after a step are mostly those of the attitude before it.
    is_step = STEP_SIZE in probes[0].function.arguments
    found = []
    # A short step hides an error of higher order, so it cannot clear an output.
    if wrong and len(wrong) < len(outputs) and not probes[0].is_generic:
        right = [one.name for one in outputs if not one.wrong.any()]
        found.append(f"{_are([one.name for one in wrong])} wrong, and {_are(right)} right.")
    for one, other in combinations(wrong, 2):
        is_alike = one.got.shape == other.got.shape
        if is_alike and one.equals(other.truth) and other.equals(one.truth):
            return [f"{one.name} and {other.name} are swapped."]
    for kind, one in zip(kinds, outputs, strict=True):
        if one.wrong.any():
            is_rotation = kind.unit == "rad" and not is_step
            whole = one.name if len(outputs) > 1 else "The result"
            patterns = _patterns(one, whole, isinstance(kind, Attitude), is_rotation)
            found += filter(None, [next(patterns, "")])
    return found[:3]


def _are(names: Sequence[str]) -> str:
    return f"{listed(names)} {'are' if len(names) > 1 else 'is'}"


def _aligned(probe: Probe, k: int) -> tuple[Array, Array, Array]:
    """Return one output's answer, its truth and its tolerance, in a form that can be compared."""
    function = probe.function
    truths, bounds = function.truth.nearest(probe.got, probe.truth, probe.bounds)
    kind, got, truth = function.outputs[k], np.asarray(probe.got[k]), np.asarray(truths[k])
    bound = np.broadcast_to(bounds[k] + 2 * (probe.claims.accuracy or 0), got.shape)
    if function.truth.distance and kind.unit == "rad":  # Angles may differ by whole turns.
        truth = truth + 2 * np.pi * np.round((got - truth) / (2 * np.pi))
    if isinstance(kind, Quaternion):
        # One wrong entry changes the others too, if the sign or the length is chosen after it.
        for scale in truth[got != 0] / got[got != 0]:
            if np.sum(np.abs(scale * got - truth) <= bound) == 3 == np.count_nonzero(truth[1:]):
                got = scale * got
                break
    return got, truth, bound


def _patterns(one: Compared, whole: str, is_attitude: bool, is_rotation: bool) -> Iterator[str]:
    """Yield true statements about one wrong output, the most telling first.

    `whole` names the output at the start of a sentence.
    """
    wrong, name = one.wrong, one.name
    places = [tuple(map(int, index)) for index in np.argwhere(wrong)]
    if how := one.how():
        yield f"{whole} {how}."
    if wrong.ndim and len(places) <= min(2, wrong.size - 1):
        entries = [one.part(f"{name}{list(index)}", *index) for index in places]
        told = f"Only {_are([entry.name for entry in entries])} wrong"
        if len(entries) > 1 and all(entries[k].equals(entries[1 - k].truth) for k in (0, 1)):
            yield f"{told}: they are swapped."
        hows = [f"{entry.name if entries[1:] else 'it'} {entry.how()}" for entry in entries]
        hows = [how for how, entry in zip(hows, entries, strict=True) if entry.how()]
        yield f"{told}: {listed(hows)}." if hows else f"{told}."
    for piece, inside in _pieces(one):
        if not (wrong & ~inside).any():
            yield f"Only {piece.name} is wrong" + (f": it {piece.how()}." if piece.how() else ".")
    if wrong.shape == (6, 6):
        blocks = [piece for piece, inside in _pieces(one) if inside.sum() == 9]
        right = [block.name for block in blocks if not block.wrong.any()]
        if right:
            yield f"Only {_are(right)} right."
    if wrong.shape == (3, 3):
        yield from _patterns_of_matrix(one, whole, is_attitude, is_rotation)
    if wrong.shape == (3,) and is_rotation:
        yield from _axis_or_angle(whole, one.got, one.truth)


def _pieces(one: Compared) -> Iterator[tuple[Compared, Array]]:
    """Yield the rows, columns and blocks of a matrix, smallest first, each with its mask."""
    shape, name = one.wrong.shape, one.name
    if len(shape) != 2:
        return
    every = slice(None)
    pieces: dict[str, tuple[object, ...]] = {}
    if shape[0] > 1:
        pieces |= {f"the row {name}[{k}, :]": (k, every) for k in range(shape[0])}
    pieces |= {f"the column {name}[:, {k}]": (every, k) for k in range(shape[1])}
    if shape == (3, 3):
        pieces[f"the diagonal of {name}"] = np.nonzero(I3)
        pieces[f"the part of {name} off its diagonal"] = np.nonzero(1 - I3)
    if shape == (6, 6):
        halves = {"0:3": slice(3), "3:6": slice(3, 6), ":": every}
        for (rows, i), (columns, j) in sorted(
            product(halves.items(), repeat=2), key=lambda pair: [pair[0][0], pair[1][0]].count(":")
        )[:-1]:
            pieces[f"the block {name}[{rows}, {columns}]"] = (i, j)
    for words, index in pieces.items():
        inside = np.zeros(shape, dtype=bool)
        inside[index] = True  # type: ignore[index]
        yield one.part(words, *index), inside


def _patterns_of_matrix(
    one: Compared, whole: str, is_attitude: bool, is_rotation: bool
) -> Iterator[str]:
    def half(words: str, sign: int) -> Compared:
        got, truth = ((x + sign * x.swapaxes(1, 2)) / 2 for x in (one.got, one.truth))
        return Compared(f"the {words} part of {one.name}", got, truth, one.bound)

    halves = half("symmetric", 1), half("skew", -1)
    for part, other in (halves, halves[::-1]):
        if not other.wrong.any() and np.abs(other.truth).max() > CLEAR * other.bound.max():
            yield f"Only {part.name} is wrong" + (f": it {part.how()}." if part.how() else ".")
    if not is_attitude:
        return
    errors = np.abs(one.got - one.truth).max(axis=(1, 2))
    defects = np.abs(one.got.swapaxes(1, 2) @ one.got - I3).max(axis=(1, 2))
    if np.all(defects > errors / 10):
        yield f"{whole} is not a rotation: RᵀR differs from I by {number(defects.max())}."
    elif is_rotation and np.all(defects < SAME * errors) and np.all(np.linalg.det(one.got) > 0):
        yield from _axis_or_angle(whole, log(one.got), log(one.truth))


def _axis_or_angle(name: str, got: Array, truth: Array) -> Iterator[str]:
    """Tell of rotation vectors that are right in their direction alone, or in their length."""
    errors, lengths, right = (np.hypot.reduce(x, axis=1) for x in (got - truth, got, truth))
    along = np.abs(lengths - right)
    if np.all(along > (1 - SAME) * errors) and np.all(lengths > 0) and np.all(right > 0):
        yield f"{name} has the right axis, and the wrong angle."
    if np.all(along < SAME * errors):
        yield f"{name} has the right angle, and the wrong axis."


class StepError(NamedTuple):
    """The error of one output of a step, beside the change that the step should make to it."""

    name: str
    error: float
    change: float
    made: float  # The change that the candidate made.


def step_errors(probe: Probe) -> list[StepError]:
    """Return those of the attitude and the momentum, if the function advances them by one step."""
    function, found = probe.function, []
    for kind, got, truth in zip(function.outputs, probe.got, probe.truth, strict=True):
        pairs = zip(function.arguments, probe.arguments, strict=True)
        starts = [value for given, value in pairs if type(given) is type(kind)]
        starts += [I3] * isinstance(kind, RelativeAttitude)
        if starts and isinstance(kind, Attitude | Momentum):
            sizes = (norm(x) for x in (got - truth, truth - starts[0], got - starts[0]))
            found.append(StepError(kind.name, *sizes))
    return found
