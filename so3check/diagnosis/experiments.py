"""Further questions to a candidate that fails, and what its answers show.

Each experiment follows from the kinds of the arguments, so a new function inherits them all. Each
sentence states only what was seen, and on at least two inputs.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from math import inf, nan

import numpy as np

from so3check.candidates.errors import BadReply, Refusal
from so3check.diagnosis.entries import CLEAR, listed, step_errors, wrong_entries
from so3check.diagnosis.parts import parts_of
from so3check.spec.domain import Domain
from so3check.spec.function import Arguments
from so3check.spec.mixups import MODEL_ERRORS, NO_ANSWER
from so3check.spec.probe import SHORT_STEP, Probe
from so3check.spec.quantities import STEP_COUNT, STEP_SIZE, Change, Momentum
from so3check.spec.structure import Choice, case_of, choices_of
from so3check.spec.zones import Zone
from so3check.testing.trials import Unsupported
from so3check.text import number

ABSOLUTE = "So the failure depends on an absolute threshold or tolerance."
MOST_CURES = 3  # If more changes make an error vanish, none of them tells of its cause.
LEAST_SHARE = 0.25  # A class explains failures only if this share of them have it.
MOST_COMBINED = 8  # Of the classes that a failing input has.


def excess(probe: Probe) -> float:
    """Return how far the answer is beyond its tolerance, in the way of the probe's failure.

    It is above one if the input fails in that way, and NaN if the input tells nothing.
    """
    wants_answer = probe.failure.symptom not in NO_ANSWER
    try:
        if not probe.is_generic and not probe.function.admits(
            Domain.of(probe.claims), probe.arguments
        ):
            return nan
        _ = probe.truth, probe.bounds
        found = probe.excess()
    except (Refusal, BadReply):
        return nan if wants_answer else inf
    except (Unsupported, *MODEL_ERRORS):
        return nan
    return found if wants_answer else 0.0


def fails(probe: Probe, arguments: Arguments) -> bool:
    return excess_on(probe, lambda: arguments) > 1


def excess_on(probe: Probe, build: Callable[[], Arguments]) -> float:
    """Return the `excess` on an input that may turn out to be invalid."""
    try:
        return excess(probe.on(probe.suited(build())))
    except MODEL_ERRORS:
        return nan


def failing_general(probe: Probe) -> list[Probe]:
    """Return those of the three general inputs on which the candidate fails."""
    return [one for one in probe.on_general() if excess(one) > 1]


def share_of_step(probe: Probe) -> float:
    """Return the error of a short step over the change that it should make, on a general input."""
    kinds = probe.function.arguments
    if STEP_SIZE not in kinds or STEP_COUNT in kinds or probe.failure.symptom != "wrong":
        return 0.0
    short = probe.on(probe.function.inputs.conform(probe.general[0], probe.claims))
    errors = step_errors(short.with_step(SHORT_STEP))
    return min(1e9, max((one.error / one.change for one in errors), default=0.0))


def _with_classes(probe: Probe, base: Arguments, row: Sequence[Choice]) -> float:
    return excess_on(probe, lambda: case_of(probe.function, base, row)[1])


def class_text(name: str) -> str:
    """Reword the name of a structural class so that it can follow "for"."""
    if " with only J" in name:
        products = name.partition(" with only ")[2]
        noun = "products of inertia are" if " and " in products else "product of inertia is"
        return f"a J whose only {noun} {products}"
    plain = {"J diagonal": "a diagonal J", "J of a sphere": "the J of a sphere"}
    if name.endswith(" inverted"):
        return f"{name.removesuffix(' inverted')} at a half turn about e1"
    name = name.replace(" with its axis with ", " whose axis has ").replace("no turn", "0 rad")
    return plain.get(name, re.sub(r" of (\S+ rad)$", r" with an angle of \1", name))


def failing_classes(probe: Probe, failed: Sequence[Arguments]) -> str:
    """Find the structure of the failing input that makes general inputs fail too.

    Returns words such as "for g = 0", or nothing. `failed` has all the inputs that fail alike.
    """
    function, failing = probe.function, probe.failing

    def is_same(one: Arguments, other: Arguments = failing) -> bool:
        pairs = ((part.of(one), part.of(other)) for part in parts_of(function))
        return all(
            np.shape(a) == np.shape(b) and np.abs(a - b).max() <= 1e-14 * np.abs(b).max()
            for a, b in pairs
        )

    def holds(choice: Choice) -> bool:
        """An input has a class if that leaves it as it is. A class that undoes itself must cure."""
        try:
            once = case_of(function, failing, [choice])[1]
            if is_same(once):
                return True
            return is_same(case_of(function, once, [choice])[1]) and not fails(probe, once)
        except (*MODEL_ERRORS, IndexError):
            return False

    def is_shared(choice: Choice) -> bool:
        """Where half of all inputs fail, almost any class makes a general input fail by chance."""
        sample, count = failed[:: 1 + len(failed) // 16], 0
        for one in sample:
            with suppress(*MODEL_ERRORS, IndexError):
                once = case_of(function, one, [choice])[1]
                count += is_same(once, one) or is_same(case_of(function, once, [choice])[1], one)
        return count >= LEAST_SHARE * len(sample)

    def is_cause(row: Sequence[Choice]) -> bool:
        # A general input may pass only just, and then any change could tip it over.
        return all(
            _with_classes(probe, base, row) > max(1, CLEAR * excess_on(probe, partial(tuple, base)))
            for base in probe.general[:2]
        )

    # A class may hold by chance: the zero vector has no x part. So the first of each factor counts.
    factors = [
        one for one in choices_of(function, probe.claims) if one.name not in ("N", "sequence")
    ]
    held = [[choice for choice in one.every + one.alone if holds(choice)] for one in factors]
    firsts = [choices[0] for choices in held if choices][:MOST_COMBINED]
    # The widest class that fails says most, and the wider classes of a factor come later.
    singles = [[choice] for choices in held for choice in choices[:4][::-1]]
    row = next(filter(is_cause, singles), None)
    if row is None and len(firsts) > 1 and is_cause(firsts):
        row = firsts
        for choice in firsts:
            fewer = [other for other in row if other is not choice]
            row = fewer if fewer and is_cause(fewer) else row
    if not row or not all(map(is_shared, row)):
        return ""
    return f"for {listed([class_text(choice.name) for choice in row])}"


def cures(probes: Sequence[Probe], zone: Zone | None = None, *, at_rest_too: bool) -> Iterator[str]:
    """Say which simplifications of the input make the error vanish, without leaving the zone."""
    function, claims = probes[0].function, probes[0].claims
    if len(probes) < 2 or len(parts_of(function)) < 2:
        return
    momenta = [kind.name for kind in function.arguments if isinstance(kind, Momentum)]
    skipped = ["", "N", "h", "sequence", *([] if at_rest_too else momenta)]

    def is_telling(probe: Probe, choice: Choice) -> bool:
        """It is no news that an error vanishes outside its zone, or where the answer is zero."""
        try:
            changed = case_of(function, probe.arguments, [choice])[1]
            before, after = (zone.feature(*x) if zone else 1 for x in (probe.arguments, changed))
            stays = before / 3 <= after <= 3 * before
            return stays and any(np.any(output) for output in probe.right(*changed))
        except (Unsupported, *MODEL_ERRORS):
            return False

    def is_cure(choice: Choice) -> bool:
        # An error that was near its tolerance could vanish by chance.
        return all(
            is_telling(one, choice)
            and _with_classes(one, one.arguments, [choice]) < min(1, excess(one) / CLEAR)
            for one in probes[:2]
        )

    found: dict[str, str] = {}
    for factor in choices_of(function, claims):
        simple = [one for one in factor.common if not one.name.endswith("inverted")]
        simple += [one for one in factor.every if one.name == "J of a sphere"]
        if factor.name not in (*skipped, *found) and (cure := next(filter(is_cure, simple), None)):
            found[factor.name] = class_text(cure.name)
    if found.get("rho") == "rho = 0" and "g" in found:
        del found["rho"]  # Both only remove gravity.
    if 0 < len(found) <= MOST_CURES:
        yield f"The error vanishes for {', or for '.join(found.values())}."


def first_wrong_step(probes: Sequence[Probe]) -> Iterator[str]:
    """Bisect for the least number of steps that fails, and say what is wrong there."""
    function = probes[0].function
    if STEP_COUNT not in function.arguments:
        return
    k = function.arguments.index(STEP_COUNT)

    def cut(probe: Probe, N: int) -> Probe:
        return probe.on((*probe.arguments[:k], N, *probe.arguments[k + 1 :]))

    good, bad = 0, probes[0].arguments[k]
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (good, middle) if excess(cut(probes[0], middle)) > 1 else (middle, bad)
    if good and not excess(cut(probes[0], good)) <= 1:
        return
    entries = wrong_entries([one for one in (cut(p, bad) for p in probes) if excess(one) > 1])
    told = f"It is right for N = {good}, and wrong for N = {bad}."
    told = told if good else "It is already wrong for N = 1."
    yield told
    for sentence in entries:
        yield f"For N = {bad}, {re.sub('^(Only|The) ', lambda word: word[0].lower(), sentence)}"


def power_of_step(probes: Sequence[Probe]) -> Iterator[str]:
    """Say how the error of each output falls with the step size."""
    first = probes[0]
    if STEP_SIZE not in first.function.arguments or first.failure.symptom != "wrong":
        return
    h = first.arguments[first.function.arguments.index(STEP_SIZE)]
    ladder = [first.with_step(h / 4**k) for k in range(3)]
    if not all(excess(one) > 1 for one in ladder[:2]) or not excess(ladder[2]) >= 0:
        return
    powers: dict[int, list[str]] = {}
    for k, name in enumerate(first.function.output_names):
        errors = np.array([np.abs(one.got[k] - one.truth[k]) for one in ladder])
        if not np.any(errors[1] > CLEAR * ladder[1].bounds[k]):
            continue
        slopes = -np.diff(np.log(errors.reshape(3, -1).max(axis=1))) / np.log(4)
        if np.all(np.abs(slopes - np.round(slopes[-1])) < 0.25):
            powers.setdefault(round(slopes[-1]), []).append(name)
    told = [
        f"in {listed(names)} "
        + (f"is proportional to {power_text('h', n)}" if n else "stays the same")
        for n, names in sorted(powers.items())
    ]
    if told:
        yield f"As the step shrinks, the error {', and the error '.join(told[:2])}."


def power_text(symbol: str, power: int) -> str:
    raised = symbol + str(abs(power)).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    raised = symbol if abs(power) == 1 else raised
    return raised if power > 0 else f"1/{raised}"


def other_units(probe: Probe) -> Iterator[str]:
    """Say if the failing input passes in units that bring its J or its step to an ordinary size."""
    function, usual = probe.function, probe.general[0]
    before = excess(probe.on(probe.failing))
    for part in parts_of(function):
        if not (part.is_inertia or part.kind is STEP_SIZE) or not before > 1:
            continue
        size, ordinary = (float(np.max(part.of(x))) for x in (probe.failing, usual))
        if not size or 0.1 < ordinary / size < 10:
            continue
        change = Change(mass=ordinary / size) if part.is_inertia else Change(time=ordinary / size)
        rescaled = probe.on(function.changed(probe.failing, change))
        if excess(rescaled) < min(1, before / CLEAR):
            unit = "mass" if part.is_inertia else "time"
            yield (
                f"The same motion is right in another unit of {unit}, in which {part.name} is near "
                f"{number(ordinary, 1)} and not {number(size, 1)}. {ABSOLUTE}"
            )
            return


def failing_sequences(probe: Probe) -> Iterator[str]:
    """Say for which of the declared Euler sequences the failing angles fail, if not for all."""
    sequences = probe.claims.sequences
    if "sequences" not in probe.function.claims or len(sequences) < 2:
        return
    # A fault in one range of the angles can spare some sequences on a single input, by chance.
    fail = [[fails(probe, (one, *rest)) for _, *rest in probe.general] for one in sequences]
    if any(any(row) != all(row) for row in fail):
        return
    bad = [one for one, row in zip(sequences, fail, strict=True) if all(row)]
    kinds = {
        "the intrinsic sequences": str.isupper,
        "the extrinsic sequences": str.islower,
        "the sequences whose first and last axes are the same": lambda one: one[0] == one[2],
        "the sequences of three different axes": lambda one: one[0] != one[2],
    }
    names = [
        name for name, has in kinds.items() if len(bad) > 2 and bad == [*filter(has, sequences)]
    ]
    if bad and len(bad) < len(sequences):
        which = listed(names[:1] or bad)
        yield f"Of the declared sequences, general inputs fail only for {which}."
