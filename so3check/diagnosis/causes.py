"""The tested cause of a failure, the advice for it, and whether a function can be judged at all."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from so3check.candidates.connection import Connection
from so3check.candidates.errors import BadReply, Breakdown, CandidateError, LoadError, Refusal
from so3check.diagnosis.models import INHERITED
from so3check.functions import FUNCTIONS
from so3check.results import Failure
from so3check.spec.claims import Claims
from so3check.spec.function import Arguments, FunctionSpec, Mixup, Outputs, as_outputs
from so3check.spec.limits import fit_to_limits
from so3check.spec.mixups import MODEL_ERRORS, Advice
from so3check.spec.probe import Probe
from so3check.testing.candidate import Candidate
from so3check.testing.trials import Unsupported

ADVICE_BY_SYMPTOM = {
    "hang": "An iteration needs a cap on its steps. Round-off can keep it from ever meeting an "
    "absolute tolerance.",
    "stateful": "Answers depend on earlier calls if a cache's key leaves out part of the input, or "
    "if a warm start survives a call that failed.",
    "made up": "An iteration that has not converged must raise an error, and not return its last "
    "value.",
    "batch": "In a stack, each member needs its own branch, sign and norm. The members lie along "
    "the first axis.",
    "long way": "The angle must be at most π. To get that from a quaternion, negate it first if "
    "its scalar part is negative.",
}

# For each candidate and function, the answers and models that all its checks share.
_memories: WeakKeyDictionary[Connection, dict[str, dict[Any, Any]]] = WeakKeyDictionary()
_BROKE_DOWN = "an experiment made the candidate hang or crash"


class Diagnosed(NamedTuple):
    hints: list[str]
    advice: list[str]


def probe_of(
    candidate: Candidate, failure: Failure, failing: Arguments, others: Sequence[Arguments] = ()
) -> Probe:
    """Return a probe that puts each question to the candidate once, however many checks fail."""
    function = FUNCTIONS[failure.function]
    memory = _memories.setdefault(candidate.connection, {}).setdefault(function.name, {})

    def ask(*arguments: Any) -> Outputs:
        if _BROKE_DOWN in memory:  # Each further hang would cost seconds.
            raise Breakdown(_BROKE_DOWN)
        key = repr(function.encode_arguments(arguments))
        if key not in memory:
            try:
                with candidate.unrecorded():
                    memory[key] = as_outputs(candidate.call(function.name, *arguments))
            except (Refusal, BadReply) as error:
                memory[key] = error
            except Breakdown:
                memory[_BROKE_DOWN] = True
                raise
        if isinstance(answer := memory[key], CandidateError):
            raise answer
        return as_outputs(answer)

    claims = candidate.claims_of(function.name)
    return Probe(function, claims, ask, failure, failing, others, memory)


@contextmanager
def may_be_inconclusive() -> Iterator[None]:
    """End an experiment quietly if the candidate or the model has no answer to its input."""
    with suppress(CandidateError, Unsupported, *MODEL_ERRORS), np.errstate(all="ignore"):
        yield


def diagnose(
    function: FunctionSpec,
    claims: Claims,
    call: Callable[..., Any],
    failure: Failure,
    failing: Arguments,
) -> list[str]:
    """Return the tested cause of a failure of `call`, if one is found."""
    probe = Probe(function, claims, lambda *given: as_outputs(call(*given)), failure, failing)
    return find_cause(probe).hints


def find_cause(probe: Probe, *, on_failing_too: bool = False) -> Diagnosed:
    """Return the first mix-up that further inputs confirm, or else the first advice that applies.

    With `on_failing_too`, a mistake that shows on general inputs must also reproduce the failing
    one. Otherwise a slight mistake could be named as the cause of a gross error in one region.
    """
    function, advice = probe.function, list[str]()
    for mixup in (*function.diagnosis.mixups, *(INHERITED if function.truth.oracles else ())):
        with may_be_inconclusive():
            found = mixup(probe)
            if found and isinstance(found, Advice):
                advice.append(str(found))
            elif found and _is_confirmed(mixup, probe, found):
                failing = probe.failing
                if not on_failing_too or _repeats(mixup, probe, found, failing, failing):
                    return Diagnosed([found], [])
    return Diagnosed([], advice[:1])


def _is_confirmed(mixup: Mixup, probe: Probe, hint: str) -> bool:
    """Return whether the mix-up gives the same hint on two inputs that did not choose it.

    A mix-up may look at the general input or at the failing one, so both are replaced. One of the
    other failing inputs may have another cause, so each question gets two tries.
    """
    if not probe.function.truth.oracles:
        return True  # It has no general inputs, so its mix-ups bring their own.
    others = list(probe.also_failing) or [probe.failing]
    return all(
        any(
            _repeats(mixup, probe, hint, general.arguments, failing)
            for failing in others[k::2] or others
        )
        for k, general in enumerate(probe.on_general()[1:])
    )


def _repeats(
    mixup: Mixup, probe: Probe, hint: str, arguments: Arguments, failing: Arguments
) -> bool:
    with may_be_inconclusive():
        return mixup(replace(probe, failing=failing).on(arguments)) == hint
    return False


def require_an_answer(candidate: Candidate, function: FunctionSpec) -> bool:
    """Raise `LoadError` if the function refuses every ordinary input.

    Returns whether the call came to an end, without a hang or a crash.
    """
    refusals, claims = [], candidate.claims_of(function.name)
    with candidate.unrecorded():
        for arguments in function.ordinary_inputs(claims):
            try:
                candidate.call(function.name, *fit_to_limits(function, arguments, claims.limits))
            except Refusal as refusal:
                refusals.append(refusal)
            except CandidateError as error:  # The checks will report it.
                return not isinstance(error, Breakdown)
            else:
                return True
    message, traceback = str(refusals[0]), refusals[0].traceback.rstrip()
    cause = traceback if message in traceback else f"{message}\n{traceback}".rstrip()
    raise LoadError(
        f"{function.name} raises an error on every ordinary input, and cannot be judged:\n{cause}"
    )
