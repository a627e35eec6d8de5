"""A certificate as `solve` and `certify` print it, and as they write it."""

import textwrap
from typing import Any

from reference_impl import Problem
from so3check.baselines.branches import cheapest_known_cost
from so3check.certificate import Certificate
from so3check.text import table


def certificate_as_json(problem: Problem, certificate: Certificate) -> dict[str, Any]:
    """The gap is relative, and given only for controls that reach the target."""
    known = cheapest_known_cost(problem)
    feasible = known is not None and certificate.verdict != "infeasible"
    gap = certificate.cost / known - 1 if known and feasible else None
    return certificate.as_json() | {"cheapest_known_cost": known, "gap": gap}


def render_certificate(figures: dict[str, Any]) -> str:
    """From the result of `certificate_as_json`."""
    limits = figures["thresholds"]
    lines = [
        ("cost", figures["cost"], ".10g", ""),
        ("cheapest known cost", figures["cheapest_known_cost"], ".10g", ""),
        ("gap to it", figures["gap"], "z.4%", ""),
        ("attitude error (rad)", figures["attitude_error"], ".2e", ""),
        ("momentum error", figures["momentum_error"], ".2e", ""),
        ("terminal error", figures["terminal_error"], ".2e", _limit("≤", limits["feasibility"])),
        (
            "first-order residual",
            figures["stationarity"],
            ".2e",
            _limit("≤", limits["stationarity"]),
        ),
        (
            "lowest eigenvalue",
            figures["lowest_eigenvalue"],
            ".4g",
            _limit("≥", limits["curvature"], -1),
        ),
    ]
    rows = [
        [name, format(value, form), limit]
        for name, value, form, limit in lines
        if value is not None
    ]
    verdict = textwrap.fill(f"{figures['verdict']}: {figures['reason']}", 100)
    return f"{table(['figure', 'value', 'limit'], rows)}\n\n{verdict}"


def _limit(sign: str, threshold: float | None, factor: int = 1) -> str:
    return "" if threshold is None else f"{sign} {factor * threshold:.2g}"
