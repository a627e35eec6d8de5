"""What the contract asks of every function: an answer does not depend on earlier calls."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from typing import Any

from so3check.functions import FUNCTIONS
from so3check.spec.curated import unsolvable_motions
from so3check.spec.function import Arguments, FunctionSpec
from so3check.spec.limits import fit_to_limits
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.trials import Violation

# `np.allclose` takes inputs this close for equal, while their answers differ by many tolerances.
NUDGE = 1e-6
MOST_SUSPECTS = 3  # Each costs three starts of the candidate.
# The functions that have one right answer. `solve` has a check of its own.
COMPARABLE = tuple(name for name, function in FUNCTIONS.items() if function.truth.oracles)


@dataclass(frozen=True, eq=False)
class Call:
    name: str
    function: str
    arguments: Arguments
    has_answer: bool = True


Session = list[Call]  # The calls that one fresh process gets.


@check("contract.stateless", "none", any_of=COMPARABLE)
def test_answers_do_not_depend_on_earlier_calls(candidate: Candidate) -> None:
    """A call has the same answer in a fresh process, after a refusal, and after thousands of calls.

    Catches: a cache whose key leaves out an argument, a cache that evicts a value but keeps its
    key, a constant kept from the first body, a warm start that is stale or that a refusal has
    spoiled.
    """
    sessions = _sessions(candidate)
    answers: dict[Call, list[Any]] = defaultdict(list)
    candidate.for_each(
        _in_fresh_processes(candidate, sessions),
        lambda call: answers[call].append(candidate.call(call.function, *call.arguments)),
    )
    if candidate.failed:
        return
    mismatches = {}
    for call, (first, *others) in answers.items():
        try:
            _expect_same(candidate, call, first, *others)
        except Violation as violation:
            mismatches[call] = violation
    suspects = list(mismatches)[:MOST_SUSPECTS]
    if suspects and not any(_reproduce_state_leak(candidate, sessions, call) for call in suspects):
        # The answers differ from run to run, so there are no earlier calls to show.
        candidate.trial.calls[:] = [(suspects[0].function, suspects[0].arguments)]
        raise mismatches[suspects[0]]


def _reproduce_state_leak(candidate: Candidate, sessions: list[Session], suspect: Call) -> bool:
    """Make the calls again, and compare each answer to the suspect with that of a fresh process."""

    def judge(call: Call) -> None:
        got = candidate.call(call.function, *call.arguments)
        if call is suspect:
            _expect_same(candidate, call, fresh, got)

    candidate.connection.close()
    fresh = candidate.call(suspect.function, *suspect.arguments)
    candidate.for_each(_in_fresh_processes(candidate, sessions), judge)
    return bool(candidate.failed)


def _expect_same(candidate: Candidate, call: Call, first: Any, *others: Any) -> None:
    if not others:
        return
    tolerance = tuple(2 * bound for bound in candidate.tolerance(call.function, *call.arguments))
    try:
        for other in others:
            candidate.expect_result(call.function, other, first, tolerance)
    except Violation as violation:
        violation.failure.symptom = "stateful"
        violation.failure.fact = "the same call gave two answers"
        raise


def _in_fresh_processes(
    candidate: Candidate, sessions: list[Session]
) -> Iterator[tuple[str, Call]]:
    """Yield the calls that have an answer, and make the others. Each session starts a process."""
    survives = True  # If an unsolvable input makes it hang or crash, another check reports that.
    for session in sessions:
        if candidate.connection.history:
            candidate.connection.close()
        for call in session:
            if candidate.failed:
                return
            if call.has_answer:
                yield call.name, call
            elif survives:
                survives = candidate.call_for_effect(call.function, *call.arguments)


def _sessions(candidate: Candidate) -> list[Session]:
    """Return similar calls followed by a long history, and then those calls in reverse."""
    functions = [FUNCTIONS[name] for name in candidate.connection.functions if name in COMPARABLE]
    usual = {
        function: _call(candidate, function, "on the usual input", function.inputs.ordinary)
        for function in functions
    }
    calls = [call for function in functions for call in _variations(candidate, usual[function])]
    # A cache keyed on the trace or the moments of J is stale in both orders, unless it is filled
    # from a rotated J first.
    rotated = [call for call in calls if call.name.endswith("another J")]
    first = [*calls, *_refusals(candidate, usual), *_long_history(candidate, functions)]
    return [first, [*rotated, *reversed(calls)]]


def _call(candidate: Candidate, function: FunctionSpec, how: str, arguments: Arguments) -> Call:
    claims = candidate.claims_of(function.name)
    allowed = fit_to_limits(function, function.inputs.conform(arguments, claims), claims.limits)
    return Call(f"{function.name} {how}", function.name, allowed)


def _variations(candidate: Candidate, usual: Call) -> Iterator[Call]:
    """For each parameter in turn, yield the usual call, a tiny change of it, and a large change.

    A cache that takes near inputs for equal is stale after the tiny change in only one order. So
    is one that two functions share, because each function's calls begin and end with the usual one.
    """
    function = FUNCTIONS[usual.function]
    for k, kind in enumerate(function.arguments):
        nudged, changed = (kind.variations(usual.arguments[k], size) for size in (NUDGE, 1))
        for (name, near), (_, far) in zip(nudged, changed, strict=True):
            yield usual
            for how, value in ((f"with {name} nudged", near), (f"with another {name}", far)):
                arguments = (*usual.arguments[:k], value, *usual.arguments[k + 1 :])
                yield _call(candidate, function, how, arguments)
    yield usual


def _refusals(candidate: Candidate, usual: dict[FunctionSpec, Call]) -> Iterator[Call]:
    """Yield calls that have no solution, each followed by one that it may have spoiled."""
    for function in usual:
        claims = candidate.claims_of(function.name)
        if function.inputs.from_motion and claims.scheme != "generic":
            for k, motion in enumerate(unsolvable_motions()):
                arguments = function.inputs.from_motion(motion, claims)
                # The next good call may repair the damage, so each function gets its own refusal.
                for other, after in usual.items():
                    if other.inputs.from_motion and (k or other is function):
                        yield from (Call("", function.name, arguments, has_answer=False), after)


def _long_history(candidate: Candidate, functions: list[FunctionSpec]) -> Iterator[Call]:
    """Yield enough different calls to overflow a cache, and then some of the early ones again."""
    # A candidate with few functions still gets twice the profile's history in all.
    scale = max(1, 2 / sum(function.cost_share for function in functions))
    returning = []
    for function in functions:
        count = ceil(scale * function.cost_share * candidate.profile.history)
        calls = [
            _call(candidate, function, f"on input {k} of {count}", function.varied(k / (count + 1)))
            for k in range(1, count + 1)
        ]
        yield from calls
        # A cache may evict its oldest entry, or drop half of them, so all ages are tried.
        returning += [*calls[:4], *(calls[-(2**k)] for k in range(count.bit_length()))]
    yield from returning
