"""Fixed inputs with the oracles' answers, rounded to float64."""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from so3check import locations
from so3check.baselines.documents import read_document
from so3check.functions import FUNCTIONS
from so3check.spec.claims import Claims
from so3check.spec.domain import Domain
from so3check.spec.function import FunctionSpec

# One file for each oracle.
ORACLES = {
    oracle.name: (spec, oracle) for spec in FUNCTIONS.values() for oracle in spec.truth.oracles
}


class Vector(NamedTuple):
    name: str
    arguments: tuple[Any, ...]
    result: Any


# The stored names identify the vectors, and so never change. A report explains the terse ones.
_LONGER_NAMES = {
    r"\bsample (\d+)": r"random input \1",
    r"\ba gram\b": "a body of two grams",
    r"(?<!two )\btonnes\b": "a body of two tonnes",
    r"\baxes onto axes": "a rotation that permutes the axes",
    r"^along \(": "q along (",
    r"^(?!ends|a variation)(.*) apart,": r"ends \1 apart,",
    r", negated, t =": ", q1 negated, t =",
}


@cache
def readable_name(name: str) -> str:
    """Return the name of a stored input as a report gives it."""
    for pattern, replacement in _LONGER_NAMES.items():
        name = re.sub(pattern, replacement, name)
    return name


def path_of(oracle: str, folder: Path = locations.BASELINES) -> Path:
    return folder / "oracles" / f"{oracle}.json"


@cache
def read_vectors(oracle: str) -> list[Vector]:
    function, _ = ORACLES[oracle]
    return [
        Vector(
            entry["name"],
            function.decode_arguments(entry["arguments"]),
            function.decode_result(entry["result"]),
        )
        for entry in read_document(path_of(oracle))["vectors"]
    ]


def vectors_for(function: FunctionSpec, claims: Claims, *, thorough: bool = False) -> list[Vector]:
    """Return the stored vectors that apply to a candidate with these claims."""
    # `cache` would keep separate entries for an omitted `thorough` and for `thorough=False`.
    return _vectors_for(function, claims, thorough)


@cache
def _vectors_for(function: FunctionSpec, claims: Claims, thorough: bool) -> list[Vector]:
    stored, domain = read_vectors(function.oracle(claims).name), Domain.of(claims)
    vectors = map(Vector._make, function.inputs.select_cases(stored, claims, thorough))
    return [vector for vector in vectors if function.admits(domain, vector.arguments)]
