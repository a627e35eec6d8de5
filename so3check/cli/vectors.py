"""`so3check vectors`"""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from so3check.baselines.vectors import Vector, vectors_for
from so3check.candidates.declares import Declares
from so3check.cli.outputs import Outputs
from so3check.functions import FUNCTIONS
from so3check.spec.claims import SEQUENCES, Claims
from so3check.spec.function import FunctionSpec, as_outputs

_RULE = (
    "Each entry of each output must be within its tolerance of the expected one; a tolerance is "
    "one number, or has the output's shape. NaN fails. Where either_sign is true, the negated "
    "result is right too. geometric_phase counts modulo 2 pi. Where or_transposed is true, the "
    "transposed result is right too. Where as_attitude is true, the angles need not be the "
    "expected ones: each entry of the matrix that they give in their sequence must be within the "
    "tolerance of that of the argument R."
)


def run(arguments: Namespace) -> int:
    outputs = Outputs(arguments, "json")
    given = {"scheme": arguments.scheme, "precision": arguments.precision}
    claims, declares = Claims.parse(given), Declares.parse(given, ()).as_json()
    claims = replace(claims, sequences=SEQUENCES)
    entries = [
        _entry(function, vector, claims)
        for function in FUNCTIONS.values()
        if function.truth.oracles
        for vector in vectors_for(function, claims)
    ]
    content = {"declares": declares, "rule": _RULE, "vectors": entries}
    outputs.write_json(lambda: content)
    outputs.say(f"wrote {len(entries)} vectors")
    return 0


def _entry(function: FunctionSpec, vector: Vector, claims: Claims) -> dict[str, Any]:
    expected = as_outputs(vector.result)
    negated = tuple(-output for output in expected)
    nearest, tolerance = function.truth.nearest(
        negated, expected, function.bounds(claims, vector.arguments)
    )
    either_sign = np.ndim(expected[0]) and np.vdot(nearest[0], expected[0]) < 0
    bounds = (np.asarray(bound).tolist() for bound in tolerance)
    return {
        "function": function.name,
        "name": vector.name,
        "arguments": function.encode_arguments(vector.arguments),
        "expected": function.encode_result(vector.result),
        "tolerance": dict(zip(function.output_names, bounds, strict=True)),
        "either_sign": bool(either_sign),
        **function.truth.export(vector.arguments, expected, tolerance),
    }
