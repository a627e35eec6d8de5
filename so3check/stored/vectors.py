"""Fixed inputs with the oracles' answers, rounded to float64."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from reference_impl.bodies import as_body
from so3check import suite
from so3check.candidates.contract import FUNCTIONS, Claims, decode_arguments, decode_result
from so3check.inputs.domain import Domain
from so3check.stored.documents import read_document

# One file for each oracle, and the function of the contract whose signature it has.
ORACLES = {name: name for name in FUNCTIONS if name != "solve"} | {
    "symmetric_step": "step",
    "flow": "step",
}
_STEP_ORACLES = {"paper": "step", "symmetric": "symmetric_step", "generic": "flow"}


class Vector(NamedTuple):
    name: str
    arguments: tuple[Any, ...]
    result: Any


def path_of(oracle: str, folder: Path = suite.BASELINES) -> Path:
    return folder / "oracles" / f"{oracle}.json"


@cache
def read_vectors(oracle: str) -> list[Vector]:
    function = ORACLES[oracle]
    vectors = []
    for record in read_document(path_of(oracle))["vectors"]:
        first, *rest = decode_arguments(function, record["arguments"])
        arguments = (first if function in ("exp", "log") else as_body(first), *rest)
        vectors.append(Vector(record["name"], arguments, decode_result(function, record["result"])))
    return vectors


def oracle_of(function: str, claims: Claims) -> str:
    return _STEP_ORACLES[claims.scheme] if function == "step" else function


def vectors_for(function: str, claims: Claims) -> list[Vector]:
    """Those on which a candidate with these claims can be judged."""
    vectors = read_vectors(oracle_of(function, claims))
    if function in ("exp", "log"):
        return vectors
    domain = Domain.of(claims)
    return [vector for vector in vectors if domain.admits(vector.arguments[0])]
