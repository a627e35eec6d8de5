"""Whether a failure stands in a fresh process; and if not, which earlier calls bring it about."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from so3check.candidates.connection import Call
from so3check.candidates.errors import Breakdown
from so3check.diagnosis.causes import may_be_inconclusive
from so3check.diagnosis.entries import listed
from so3check.diagnosis.parts import Part, parts_of
from so3check.functions import FUNCTIONS
from so3check.spec.function import as_outputs
from so3check.testing.candidate import Candidate
from so3check.testing.trials import Trial
from so3check.text import number

# Each try costs a start of the candidate.
MOST_HALVINGS = 12
NEARLY = 1e-3  # Arguments that differ by less than this share may be taken for equal.


def is_confirmed(candidate: Candidate, trial: Trial) -> bool:
    return not trial.earlier_calls or _fails_after(candidate, trial, [])


def triggering_calls(candidate: Candidate, trial: Trial) -> list[Call] | None:
    """A few of the calls before a failure, after which it comes again. None if it does not."""
    earlier = trial.history[: trial.earlier_calls]
    own = [call for call in earlier if call.function == trial.function]
    refused = [call for call in earlier if not call.was_answered]
    for guess in (refused[-1:], own[-1:], own[:1]):
        if guess and _fails_after(candidate, trial, guess):
            return guess
    if not _fails_after(candidate, trial, earlier):
        return None
    for _ in range(MOST_HALVINGS):
        middle = len(earlier) // 2
        halves = (earlier[middle:], earlier[:middle]) if middle else ()
        if not (half := next((h for h in halves if _fails_after(candidate, trial, h)), None)):
            break
        earlier = half
    return earlier


def closest_trigger(candidate: Candidate, trial: Trial, call: Call) -> Call:
    """Return an earlier call that brings the failure about and differs in one part only, if any."""
    differing = _differences(call, trial)
    if len(differing) < 2 or not call.was_answered:
        return call
    for kept, _ in differing:
        with may_be_inconclusive():
            arguments = call.arguments
            for part, value in differing:
                arguments = arguments if part is kept else part.put(arguments, value)
            if _fails_after(candidate, trial, [closer := call._replace(arguments=arguments)]):
                return closer
    return call


def what_is_kept(candidate: Candidate, trial: Trial, call: Call) -> Iterator[str]:
    """Say how the one earlier call differs from the failing one, and what of it lives on."""
    if not call.was_answered:
        return
    differing = _differences(call, trial)
    if len(differing) == 1:
        ((part, value),) = differing
        before = part.of(call.arguments)
        told = f"The earlier call differs from the last one only in {part.name}"
        if np.shape(before) == np.shape(value):
            share = np.abs(before - value).max() / max(np.abs(x).max() for x in (before, value))
            told += f", and only by {number(share, 1)} of its size" * bool(share < NEARLY)
        yield f"{told}."
    elif differing:
        yield f"The two calls differ in {listed([part.name for part, _ in differing])}."
    elif call.function == trial.function:
        yield "The two calls have the same arguments."
    if call.function == trial.function and differing:
        candidate.connection.restart()
        with candidate.unrecorded():
            first, second = (
                as_outputs(candidate.call(call.function, *one.arguments)) for one in (call, trial)
            )
        pairs = zip(FUNCTIONS[call.function].output_names, first, second, strict=True)
        if same := [name for name, a, b in pairs if np.array_equal(a, b)]:
            which = "answer" if len(same) == len(first) else listed(same)
            yield f"The last call returns the same {which} as the earlier one, to the last digit."


def _differences(call: Call, trial: Trial) -> list[tuple[Part, Any]]:
    """Return the parts of the earlier call that the failing call has too, with other values."""
    earlier, later = (
        [
            *parts_of(FUNCTIONS[one.function]),
            *(
                Part(kind, k)
                for k, kind in enumerate(FUNCTIONS[one.function].arguments)
                if kind.json_type in ("integer", "string")
            ),
        ]
        for one in (call, trial)
    )
    values = {part.name: part.of(trial.arguments) for part in later}
    return [
        (part, values[part.name])
        for part in earlier
        if part.name in values and not np.array_equal(part.of(call.arguments), values[part.name])
    ]


def _fails_after(candidate: Candidate, trial: Trial, calls: list[Call]) -> bool:
    assert trial.repeat is not None
    try:
        candidate.connection.restart()
    except Breakdown:
        return True  # It cannot be asked again, so what was seen stands.
    with candidate.unrecorded():
        for call in calls:
            candidate.call_for_effect(call.function, *call.arguments)
        candidate.connection.take_output()
        candidate.attempt(trial.repeat)
        # What it printed for this input alone: the first time, it may have been further ahead.
        for again in candidate.failed[:1]:
            assert trial.failure is not None
            assert again.failure is not None
            trial.failure.output = again.failure.output
        return bool(candidate.failed)
