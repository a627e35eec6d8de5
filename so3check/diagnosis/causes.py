"""The likely cause of a failure, and whether a function can be judged at all."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from so3check.candidates.errors import Breakdown, CandidateError, LoadError, Refusal
from so3check.functions import FUNCTIONS
from so3check.results import BREAKDOWNS, Failure
from so3check.spec.claims import Claims
from so3check.spec.function import Arguments, FunctionSpec, as_outputs
from so3check.spec.limits import fit_to_limits
from so3check.spec.mixups import Probe
from so3check.testing.candidate import Candidate
from so3check.testing.trials import Trial, Unsupported

_BY_SYMPTOM = {
    "hang": "a loop without a cap on its iterations, whose stopping rule this input cannot meet",
    "stateful": "something is kept between calls: a cache keyed on too little, or a warm start "
    "that a failed call leaves spoiled",
    "made up": "an iteration that did not converge returns its last value; raise an error instead",
    "batch": "a branch, a sign or a norm is taken once for the whole stack, or its first axis is "
    "mistaken for another",
    "long way": "a quaternion's sign is not chosen: negate q where its scalar part is negative",
}


def likely_cause(candidate: Candidate, failure: Failure, trial: Trial) -> list[str]:
    if failure.symptom in _BY_SYMPTOM:
        return [_BY_SYMPTOM[failure.symptom]]
    if failure.symptom in BREAKDOWNS:
        return []
    name = failure.function
    with candidate.unrecorded():
        call = partial(candidate.call, name)
        return diagnose(FUNCTIONS[name], candidate.claims_of(name), call, failure, trial.arguments)


def diagnose(
    function: FunctionSpec,
    claims: Claims,
    call: Callable[..., Any],
    failure: Failure,
    failing: Arguments,
) -> list[str]:
    """The first of the function's mix-ups that the failure and the answers of `call` fit."""
    probe = Probe(
        function, claims, lambda *arguments: as_outputs(call(*arguments)), failure, failing
    )
    for mixup in function.diagnosis.mixups:
        with suppress(CandidateError, Unsupported), np.errstate(all="ignore"):
            if hint := mixup(probe):
                return [hint]
    return []


def require_an_answer(candidate: Candidate, function: FunctionSpec) -> bool:
    """Raise `LoadError` if it refuses every ordinary input. Return whether it came to an end."""
    refusals, claims = [], candidate.claims_of(function.name)
    with candidate.unrecorded():
        for arguments in function.ordinary_inputs(claims):
            try:
                candidate.call(function.name, *fit_to_limits(function, arguments, claims.limits))
            except Refusal as refusal:
                refusals.append(refusal)
            except CandidateError as error:  # The checks will tell of it.
                return not isinstance(error, Breakdown)
            else:
                return True
    message, traceback = str(refusals[0]), refusals[0].traceback.rstrip()
    cause = traceback if message in traceback else f"{message}\n{traceback}".rstrip()
    raise LoadError(
        f"{function.name} raises an error on every ordinary input, and cannot be judged:\n{cause}"
    )
