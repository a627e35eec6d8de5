"""Put the claims that narrow a verdict into words, and write claims as a declaration."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from typing import Any

from so3check.functions import FUNCTIONS
from so3check.spec.claims import ERROR_LENGTHS, SEQUENCES, Claims, Limits
from so3check.spec.domain import Domain
from so3check.text import number


def scope_of(
    claims_by_function: Mapping[str, Claims],
    verified: Collection[str] = (),
    failed: Collection[str] = (),
) -> str:
    """Return the words that follow PASS or FAIL.

    `verified` has the functions whose order was measured, and `failed` those that failed a check.
    A claim is followed by the names of its functions, unless it holds for all that can make it.
    """
    holders: dict[tuple[str, str], list[str]] = {}
    for name, claims in claims_by_function.items():
        for pair in _phrases(name, claims, name in verified, name in failed):
            holders.setdefault(pair, []).append(name)
    phrases = []
    for (key, phrase), names in sorted(holders.items(), key=lambda item: _ORDER.index(item[0][0])):
        peers = [name for name in claims_by_function if key in FUNCTIONS[name].claims]
        phrases.append(phrase if names == peers else f"{phrase} ({', '.join(names)})")
    return ", ".join(phrases)


_ORDER = [
    *("accuracy", "order", "limits", "precision", "tolerance"),
    *("torque", "constant_rate", "favoured_axes", "drift", "sequences", "length", "two_vectors"),
]


def _phrases(
    name: str, claims: Claims, is_verified: bool, has_failed: bool
) -> Iterator[tuple[str, str]]:
    if claims.accuracy:
        over = " over a turn of a radian" if FUNCTIONS[name].is_propagator else ""
        size = _exact(claims.accuracy)
        is_angle = FUNCTIONS[name].outputs[0].unit == "rad"
        yield "accuracy", f"to {size} rad{over}" if is_angle else f"to a relative error of {size}"
    elif claims.scheme == "generic":
        unverified = f"with order {claims.order} claimed but not verified"
        if has_failed:  # A lower order may well have been measured.
            unverified = f"against a claimed order of {claims.order}"
        yield "order", f"at order {claims.order}" if is_verified else unverified
    if claims.limits:
        yield from (("limits", phrase) for phrase in _limits(name, claims.limits))
    if claims.precision != "float64":
        yield "precision", f"in {claims.precision}"
    if claims.tolerance:
        domain = Domain.of(claims)
        extent = f"{number(domain.smallest_moment)} to {number(domain.largest_moment)}"
        yield "tolerance", f"to a tolerance of {_exact(claims.tolerance)} on inertias of {extent}"
    if not claims.torque:
        yield "torque", "without torque"
    if claims.constant_rate:
        yield "constant_rate", "at constant rates"
    if claims.favoured_axes:
        yield "favoured_axes", "with a truncation error that depends on the axes"
    if not claims.drift:
        yield "drift", "for matrices that have not drifted off SO(3)"
    if claims.length != Claims.length:
        yield "length", f"for an attitude error of length {ERROR_LENGTHS[claims.length]}"
    if claims.two_vectors:
        yield "two_vectors", "for the alignment of exactly two vectors"
    if "sequences" in FUNCTIONS[name].claims and len(claims.sequences) < len(SEQUENCES):
        few = len(claims.sequences) <= 3
        which = " and ".join(claims.sequences) if few else str(len(claims.sequences))
        yield "sequences", f"for {which} Euler {'angles' if few else 'sequences'}"


def _limits(name: str, limits: Limits) -> Iterator[str]:
    nouns = {
        "rate": "rates",
        "acceleration": "accelerations",
        "step": "steps",
        "inertia": "inertias",
        "pitch": "pitch angles",
    }
    for field in fields(limits):
        value = getattr(limits, field.name)
        if value == field.default or field.name not in FUNCTIONS[name].limited:
            continue
        if field.name == "clock":
            yield f"for steps that are whole multiples of {_exact(value)}"
        else:
            least, most = value if isinstance(value, tuple) else (0, value)
            start = f"from {_exact(least)}" if least else "up"
            extent = f"of {_exact(most)}" if least == most else f"{start} to {_exact(most)}"
            yield f"for {nouns[field.name]} {extent}"


def declaration_text(declares: Mapping[str, Any], in_python: bool) -> str:
    """Write the claims as a Python candidate would, or as a program would in its handshake."""

    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(f'"{key}": {text(item)}' for key, item in value.items()) + "}"
        if isinstance(value, list):
            return f"[{', '.join(map(text, value))}]"
        if isinstance(value, float):
            return _exact(value)
        return repr(value) if in_python and not isinstance(value, str) else json.dumps(value)

    return f"DECLARES = {text(declares)}" if in_python else f'"declares": {text(declares)}'


def _exact(value: float) -> str:
    """Return the shortest text that reads back as this number."""
    return next(
        (text for n in range(1, 16) if float(text := number(value, n)) == value), repr(value)
    )
