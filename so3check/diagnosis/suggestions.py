"""The claim under which a function would pass. It is printed only after it has been tried."""

from collections.abc import Callable
from math import ceil, floor, log10
from typing import Any

from so3check.diagnosis.findings import Group, groups_of
from so3check.diagnosis.regions import Region
from so3check.errors import UsageError
from so3check.functions import FUNCTIONS
from so3check.results import BAD_STATUSES, CheckResult, Failure
from so3check.testing.candidate import Candidate

_NO_BOUND = 1e10  # A range needs an upper end, and no input comes near this one.


def suggested_claim(candidate: Candidate, region: Region, failure: Failure) -> dict[str, Any]:
    """One under which this failure would be none, if it is only of accuracy or of range."""
    function, zone = FUNCTIONS[failure.function], region.zone
    claims, error = candidate.claims_of(function.name), failure.physical_error
    if failure.symptom == "wrong" and error and error < (cap := function.accuracy_cap(claims)):
        # A denser search may find an error three times as large.
        return {"accuracy": min(cap, float(f"1e{ceil(log10(3 * error))}"))}
    is_of_range = failure.symptom in ("wrong", "refusal") and claims.scheme == "generic"
    if not (is_of_range and zone and zone.limit in function.limited):
        return {}
    edge = abs(min(zone.depth(trial.arguments) for trial in region.trials))
    # The next round number on the safe side.
    unit = 10.0 ** floor(log10(edge))
    rounds = [float(f"{factor * unit:.0e}") for factor in (0.5, 1, 2, 5, 10, 20)]
    limit = max(x for x in rounds if x < edge) if zone.above else min(x for x in rounds if x > edge)
    given = candidate.connection.declares.given
    limits = given.get(function.name, {}).get("limits") or given.get("limits") or {}
    if zone.limit in ("rate", "acceleration"):
        return {"limits": limits | {zone.limit: limit}}
    least, most = limits.get(zone.limit, (0, _NO_BOUND))
    return {"limits": limits | {zone.limit: [least, limit] if zone.above else [limit, most]}}


FurtherClaims = dict[str, dict[str, Any]]  # By function.

MOST_TRIES = 4  # Each may find that a further or a tighter limit is needed.


def sufficient_claims(
    groups: list[Group], run_assuming: Callable[[FurtherClaims], list[CheckResult]]
) -> FurtherClaims:
    """For each function whose failures are all of accuracy or of range."""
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
        if "limits" in group.lead.claim:
            claims.setdefault("limits", group.lead.claim["limits"])
    return {name: claims for name, claims in proposals.items() if name not in hopeless}
