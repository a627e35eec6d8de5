"""The declaration under which a function would pass. It is printed only once it has been tried."""

from collections.abc import Callable
from typing import Any

from so3check.diagnosis.findings import Group, groups_of
from so3check.errors import UsageError
from so3check.results import BAD_STATUSES, CheckResult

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
