"""The oracles' answers to the curated inputs, and to a seeded sample of the generated ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from so3check import oracles
from so3check.candidates.contract import encode_arguments, encode_result
from so3check.inputs import builders, curated
from so3check.inputs.domain import Domain
from so3check.inputs.sources import Source
from so3check.stored.vectors import ORACLES

DIGITS = 50
METHOD = f"so3check.oracles at {DIGITS} digits, rounded to float64"
_SAMPLES = {"extremal": 16, "sensitivity": 16, "geometric_phase": 16, "exp": 60, "log": 60}
_DEFAULT_SAMPLE = 50


def make_vectors(oracle: str) -> list[dict[str, Any]]:
    function = ORACLES[oracle]
    return [
        {
            "name": name,
            "arguments": encode_arguments(function, arguments),
            "result": encode_result(function, getattr(oracles, oracle)(*arguments, digits=DIGITS)),
        }
        for name, arguments in (_ladders() if oracle == "flow" else _inputs(function))
    ]


def _inputs(function: str) -> Iterator[curated.Case]:
    yield from curated.cases(function)
    source = Source.seeded(function)
    for index in range(_SAMPLES.get(function, _DEFAULT_SAMPLE)):
        yield f"sample {index}", builders.arguments(source, Domain(), function)


def _ladders() -> Iterator[curated.Case]:
    """Single steps, halved again and again, from which the order of a generic scheme is read.

    Each motion comes with its reverse in time. In their mean square error the product of the
    first two terms of the series cancels, and the slope is nearer its limit.
    """
    body = curated.GENERAL
    motions = [
        (curated.TILTED, np.array([0.5, -0.7, 0.6]), np.array([1.0, 0.4, -0.8])),
        (curated.TILTED.T, np.array([-0.9, 0.2, 0.5]), np.array([-0.3, 1.1, 0.6])),
    ]
    for rung in range(23):
        for R, Pi, u in motions:
            for sign in (1, -1):
                yield f"rung {rung}", builders.Motion(body, 0.25 / 2**rung, R, sign * Pi, u)
