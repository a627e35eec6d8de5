"""Find claims under which a function would pass. One is printed only after it has been tried."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import ceil, floor, log10
from typing import TYPE_CHECKING, Any

import numpy as np

from so3check.candidates.errors import CandidateError
from so3check.diagnosis.findings import Group, groups_of
from so3check.diagnosis.regions import Region
from so3check.errors import UsageError
from so3check.functions import FUNCTIONS
from so3check.results import BAD_STATUSES, CheckResult, Failure
from so3check.spec import tolerances
from so3check.spec.claims import Limits
from so3check.spec.function import as_outputs
from so3check.spec.limits import fit_to_limits, is_within
from so3check.spec.quantities import STEP_SIZE
from so3check.testing.propagation import expect_step
from so3check.testing.trials import Trial, Unsupported

if TYPE_CHECKING:  # It imports pytest, which the command line does not need.
    from so3check.testing.candidate import Candidate

_NO_BOUND = 1e10  # A range needs an upper end, and no input comes near this one.
_PITCH = 1.0  # In radians. Up to here, Euler angles change at most twice as fast as the attitude.


def suggested_claim(candidate: Candidate, region: Region, failure: Failure) -> dict[str, Any]:
    """Return a claim that would excuse this failure, or an empty dict if there is none."""
    function, zone = FUNCTIONS[failure.function], region.zone
    claims, error = candidate.claims_of(function.name), failure.physical_error
    given = candidate.connection.declares.given
    limits = given.get(function.name, {}).get("limits") or given.get("limits") or {}
    if claims.scheme == "generic" and failure.symptom in ("wrong", "order", "not finite"):
        with candidate.unrecorded(), suppress(CandidateError, Unsupported):
            if "clock" not in limits and (clock := _clock_of(candidate)):
                return {"limits": limits | {"clock": clock}}
            if "pitch" not in limits and _passes_at_less_pitch(candidate, region.worst):
                return {"limits": limits | {"pitch": _PITCH}}
    if failure.claim:  # The check itself has found one.
        return failure.claim
    if failure.symptom == "wrong" and error and error < (cap := function.accuracy_cap(claims)):
        # A denser search may find an error three times as large.
        return {"accuracy": min(cap, float(f"1e{ceil(log10(3 * error))}"))}
    if failure.symptom == "wrong" and candidate.result.id.endswith(".drifted"):
        return {"drift": False} if claims.drift else {}
    is_of_range = failure.symptom in ("wrong", "refusal") and claims.scheme == "generic"
    if not (is_of_range and zone and zone.limit in function.limited):
        return {}
    edge = abs(min(zone.depth(trial.arguments) for trial in region.trials))
    # The next round number on the safe side.
    unit = 10.0 ** floor(log10(edge))
    rounds = [float(f"{factor * unit:.0e}") for factor in (0.5, 1, 2, 5, 10, 20)]
    limit = max(x for x in rounds if x < edge) if zone.above else min(x for x in rounds if x > edge)
    if zone.limit in ("rate", "acceleration"):
        return {"limits": limits | {zone.limit: limit}}
    least, most = limits.get(zone.limit, (0, _NO_BOUND))
    return {"limits": limits | {zone.limit: [least, limit] if zone.above else [limit, most]}}


def _clock_of(candidate: Candidate) -> float | None:
    """Return the tick of the candidate's clock, if its answer changes with h only in jumps."""
    function, claims = candidate.function, candidate.claims
    ordinary = function.inputs.conform(function.inputs.ordinary, claims)
    # The factor keeps h off any round number, where a clock might tick.
    arguments = list(fit_to_limits(function, ordinary, claims.limits, time=np.pi / 4))
    place = function.arguments.index(STEP_SIZE)
    start = arguments[place] * (1 - np.pi * 1e-7)

    def attitude_after(h: float) -> bytes:
        arguments[place] = h
        return bytes(as_outputs(candidate.call(function.name, *arguments))[0])

    def next_jump(h: float) -> float:
        """Return the nearest longer step with another answer, or infinity if there is none."""
        answer, same, other = attitude_after(h), h, h * (1 + 1e-12)
        while attitude_after(other) == answer:
            same, other = other, h + 8 * (other - h)
            if other > 1e3 * start:
                return np.inf
        while same < (middle := (same + other) / 2) < other:
            same, other = (middle, other) if attitude_after(middle) == answer else (same, middle)
        return other

    # Rounding makes any answer jump too, but at much shorter intervals than this.
    shortest = 1e3 * tolerances.epsilon(claims) * start
    answer = attitude_after(start)
    if all(attitude_after(start + sign * shortest) != answer for sign in (1, -1)):
        return None
    first = next_jump(start)
    tick = next_jump(first + shortest) - first if first < np.inf else np.inf
    if not 2 * shortest < tick < np.inf:
        return None
    # A clock is given by its period, such as 0.0025 s, or by its frequency, such as 240 Hz.
    period, frequency = float(f"{tick:.3g}"), max(1, round(1 / tick))
    is_period = abs(period - tick) <= max(abs(1 / frequency - tick), shortest / 100)
    return period if is_period else 1 / frequency


def _passes_at_less_pitch(candidate: Candidate, trial: Trial) -> bool:
    """Whether the failing input is near gimbal lock, and the error vanishes at a smaller pitch."""
    function, claims, level = candidate.function, candidate.claims, Limits(pitch=_PITCH)
    if "pitch" not in function.limited or is_within(function, trial.arguments, level):
        return False
    arguments = fit_to_limits(
        function, trial.arguments, replace(claims.limits or level, pitch=_PITCH)
    )
    return candidate.attempt(lambda: expect_step(candidate, arguments))


FurtherClaims = dict[str, dict[str, Any]]  # By function.

MOST_TRIES = 4  # Each run may show that a further claim or a tighter limit is needed.


def sufficient_claims(
    groups: list[Group], run_assuming: Callable[[FurtherClaims], list[CheckResult]]
) -> FurtherClaims:
    """Try the suggested claims, and return those with which their function passes."""
    sufficient: FurtherClaims = {}
    trying = _proposals(groups)
    for _ in range(MOST_TRIES):
        if not trying:
            break
        try:
            checks = run_assuming(sufficient | trying)
        except UsageError:  # The limits would leave nothing to judge.
            break
        failing = {name for c in checks if c.status in BAD_STATUSES for name in c.functions}
        sufficient |= {name: claims for name, claims in trying.items() if name not in failing}
        further = _proposals(groups_of(checks))
        trying = {
            name: claims | further[name]
            for name, claims in trying.items()
            if name in further and claims | further[name] != claims
        }
    return sufficient


def _proposals(groups: list[Group]) -> FurtherClaims:
    proposals: FurtherClaims = {}
    hopeless = set()
    for group in groups:
        name = group.lead.function
        claims = proposals.setdefault(name, {})
        if not group.lead.claim:
            hopeless.add(name)
        for _, failure in group.members:
            if failure.function == name and "accuracy" in failure.claim:
                claims["accuracy"] = max(claims.get("accuracy", 0), failure.claim["accuracy"])
            if failure.function == name and "drift" in failure.claim:
                claims["drift"] = False
        for key, value in group.lead.claim.items():
            claims.setdefault(key, value)
    return {name: claims for name, claims in proposals.items() if name not in hopeless}
