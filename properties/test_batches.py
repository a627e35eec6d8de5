"""Arrays stacked along a first axis."""

import random
from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from so3check.baselines.vectors import Vector, vectors_for
from so3check.candidates.errors import BadReply, NotFinite, Refusal
from so3check.reports.phrases import size
from so3check.results import Failure
from so3check.spec.function import Arguments
from so3check.spec.structure import COUNTS
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.trials import Violation

# A stack of three vectors looks like a matrix, and one of four like a quaternion of columns.
SIZES = (1, 2, 3, 4)
SMALL_STACKS = 6  # Of each size.
MOST_REMOVALS = 16  # Stretches are at least this fraction of the stack, which bounds the calls.
# Errors of one in each entry make an error of at most four, in the terms of any output.
ENTRIES = 4
FAR_WORSE = 1e4

Stack = list[Vector]


@check("{function}.batches", "none", unless=lambda c: None if c.batches else "it takes no batches")
def test_a_stack_gives_the_single_answers(candidate: Candidate, function: str) -> None:
    """Each member of a stack of mixed hard cases gets the same answer as it does alone.

    Catches: a branch or a sign that is chosen once for the whole stack, a norm over the whole
    stack, a stack of three taken for one matrix, a stack of one that loses its axis, a remainder
    that is dropped when a large stack is split into blocks, repeated members that are merged.
    """
    for stack in candidate.each(_stacks(candidate), lambda stack: f"a stack of {len(stack)}"):
        if _failure(candidate, stack) is None:
            continue
        # Another check reports the members that have no answer even when they are sent alone.
        stack = [member for member in stack if _error_alone(candidate, member) < inf]
        if stack and _failure(candidate, stack):
            stack = _shrunk(candidate, stack)
            candidate.trial.name, candidate.trial.calls = f"a stack of {len(stack)}", []
            unsteady = Failure(f"{function} fails on a stack now and then", symptom="batch")
            raise Violation(_failure(candidate, stack) or unsteady)


def _stacks(candidate: Candidate) -> Iterator[Stack]:
    """Yield small stacks, then all hard cases that can share a stack, then stacks by structure."""
    spec, rng = candidate.function, random.Random("stacks")
    groups: dict[Arguments, Stack] = defaultdict(list)
    for vector in vectors_for(spec, candidate.claims):
        pairs = zip(spec.arguments, vector.arguments, strict=True)
        key = tuple(np.shape(value) if kind.shape else value for kind, value in pairs)
        groups[key].append(vector)
    large = sorted((g for g in groups.values() if len(g) >= max(SIZES)), key=len, reverse=True)
    for count in SIZES:
        yield from (rng.sample(rng.choice(large), count) for _ in range(SMALL_STACKS))
    for group in large[:2]:
        # Neighbours take one branch together, and the first case is an exact one.
        yield from (group[k : k + 4] for k in range(0, len(group) - 3, 25))
        yield [group[0], *rng.sample(group, 3)]
    yield from (rng.sample(group, len(group)) for group in groups.values())
    one, other, third = rng.sample(large[0][len(large[0]) // 4 :], 3)
    yield from ([one] * 3, [one, one, other], [one, other, one], [other, one, third, one, other])
    counts = [count for count in COUNTS if count > max(SIZES)]
    if candidate.profile.structured:
        counts[-1] = 1031  # The first prime beyond 2¹⁰ takes a quarter of the time.
    yield from (rng.choices(large[0], k=count) for count in counts)


def _failure(candidate: Candidate, stack: Stack) -> Failure | None:
    spec = candidate.function
    columns = zip(spec.arguments, zip(*(m.arguments for m in stack), strict=True), strict=True)
    arguments = tuple(np.array(column) if kind.shape else column[0] for kind, column in columns)
    subject = f"{spec.name} fails on a stack of {len(stack)}"
    try:
        answers = candidate.call(spec.name, *arguments)
    except (Refusal, BadReply, NotFinite) as error:
        traceback = error.traceback if isinstance(error, Refusal) else ""
        return Failure(f"{subject}: {error}", traceback=traceback, symptom="batch")
    for k, (member, got) in enumerate(zip(stack, answers, strict=True)):
        (bound,) = spec.bounds(candidate.claims, member.arguments)
        (scale,) = spec.truth.sizes(member.arguments, ()) if spec.truth.sizes else (None,)
        allowed = max(ENTRIES * float(bound) / (scale or 1), candidate.claims.accuracy or 0)
        if (off := _error(candidate, member, got)) <= allowed:
            continue
        # Another check reports a member that is about as wrong when it is sent alone.
        if (alone := _error_alone(candidate, member)) <= allowed or FAR_WORSE * alone < off:
            unit = spec.outputs[0].unit
            message = f"{subject}: member {k + 1} is off by {size(off, unit)}, but not when alone"
            expected = [one.result.tolist() for one in stack]
            return Failure(message, expected=expected, got=answers.tolist(), symptom="batch")
    return None


def _error(candidate: Candidate, member: Vector, got: Any) -> float:
    error, kind = candidate.function.error(member.arguments, (got,), (member.result,), ())
    return max(error, kind.excess(got))


def _error_alone(candidate: Candidate, member: Vector) -> float:
    calls = list(candidate.trial.calls)
    try:
        error = _error(
            candidate, member, candidate.call(candidate.function.name, *member.arguments)
        )
    except (Refusal, BadReply, NotFinite):
        error = inf
    candidate.trial.calls = calls
    return error


def _shrunk(candidate: Candidate, stack: Stack) -> Stack:
    """Remove ever shorter stretches of members, as long as the rest still fails."""
    stretch = len(stack) // 2
    while stretch > len(stack) // MOST_REMOVALS:
        shorter = (stack[:k] + stack[k + stretch :] for k in range(0, len(stack), stretch))
        if fewer := next((one for one in shorter if one and _failure(candidate, one)), None):
            stack = fewer
        else:
            stretch //= 2
    return stack
