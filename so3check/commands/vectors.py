"""`so3check vectors`"""

from argparse import Namespace
from typing import Any

import numpy as np

from so3check import tolerances
from so3check.candidates.contract import FUNCTIONS, Claims, encode_arguments, encode_result
from so3check.commands.outputs import Outputs
from so3check.laws.answers import is_half_turn, nearest_allowed
from so3check.stored.vectors import ORACLES, Vector, vectors_for

_RULE = (
    "Each entry of each output must be within its tolerance of the expected one; a tolerance is "
    "one number, or has the output's shape. NaN fails. Where either_sign is true, the negated "
    "result is right too. geometric_phase counts modulo 2 pi."
)


def run(arguments: Namespace) -> int:
    outputs = Outputs(arguments, "json")
    claims = Claims.parse({"scheme": arguments.scheme, "precision": arguments.precision})
    records = [
        _record(function, vector, claims)
        for function in FUNCTIONS
        if function in ORACLES
        for vector in vectors_for(function, claims)
    ]
    content = {"declares": claims.as_json(), "rule": _RULE, "vectors": records}
    outputs.write_json(lambda: content)
    outputs.say(f"wrote {len(records)} vectors")
    return 0


def _record(function: str, vector: Vector, claims: Claims) -> dict[str, Any]:
    tolerance = tolerances.for_call(claims, function, *vector.arguments)
    either_sign = function == "log" and is_half_turn(vector.result, tolerance[0])
    _, tolerance = nearest_allowed(function, vector.result, vector.result, tolerance)
    bounds = (np.asarray(bound).tolist() for bound in tolerance)
    return {
        "function": function,
        "name": vector.name,
        "arguments": encode_arguments(function, vector.arguments),
        "expected": encode_result(function, vector.result),
        "tolerance": dict(zip(FUNCTIONS[function].outputs, bounds, strict=True)),
        "either_sign": either_sign,
    }
