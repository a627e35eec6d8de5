"""The oracles' answers to the curated inputs, and to a seeded sample of the generated ones."""

from collections.abc import Iterator
from typing import Any

from so3check.baselines.vectors import ORACLES
from so3check.spec.domain import Domain
from so3check.spec.function import Case, Function
from so3check.spec.sources import Source

DIGITS = 50
METHOD = f"so3check.oracles at {DIGITS} digits, rounded to float64"


def make_vectors(name: str) -> list[dict[str, Any]]:
    function, oracle = ORACLES[name]
    return [
        {
            "name": case,
            "arguments": function.encode_arguments(arguments),
            "result": function.encode_result(oracle(*arguments, digits=DIGITS)),
        }
        for case, arguments in (oracle.cases() if oracle.cases else _inputs(function))
    ]


def _inputs(function: Function) -> Iterator[Case]:
    assert function.build is not None
    yield from function.hard_cases()
    source = Source.seeded(function.name)
    for index in range(function.samples):
        yield f"sample {index}", function.build(source, Domain())
