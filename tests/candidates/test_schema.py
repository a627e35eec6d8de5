"""The published schema, the manual and the real traffic agree."""

import json
import re
import shlex
from importlib.resources import files

import numpy as np
import pytest
from jsonschema import Draft202012Validator

import reference_impl
from so3check.candidates.channel import Channel
from so3check.candidates.errors import Refusal
from so3check.candidates.launch import Launch
from so3check.functions import FUNCTIONS
from tests.candidates.samples import OF_PAPER, arguments
from tests.running import ROOT

SCHEMA = json.loads(files("so3check.candidates").joinpath("protocol.schema.json").read_text())
MANUAL = (ROOT / "docs" / "protocol.md").read_text(encoding="utf-8")
VALIDATOR = Draft202012Validator(SCHEMA)
REFERENCE = shlex.join(Launch().argv())


@pytest.mark.parametrize("as_program", [False, True])
def test_the_references_results_arrive_unaltered(start, as_program):
    candidate = start(command=REFERENCE if as_program else None)
    for function in OF_PAPER:
        encode = FUNCTIONS[function].encode_result
        direct = getattr(reference_impl, function)(*arguments(function))
        assert encode(candidate.call(function, *arguments(function))) == encode(direct)


def test_a_programs_traffic_is_valid(start, monkeypatch):
    traffic = []
    exchange = Channel.exchange

    def record(channel, request, *limits):
        traffic.extend([request, exchange(channel, request, *limits)])
        return traffic[-1]

    monkeypatch.setattr(Channel, "exchange", record)
    candidate = start(command=REFERENCE)
    for function in OF_PAPER:
        candidate.call(function, *arguments(function))
    with pytest.raises(Refusal):
        candidate.call("step", *arguments("step", h=1e3))

    Draft202012Validator.check_schema(SCHEMA)
    assert len(traffic) == 2 * (len(OF_PAPER) + 2)
    for line in traffic:
        VALIDATOR.validate(json.loads(line))


@pytest.mark.parametrize("function", [name for name in FUNCTIONS if name not in OF_PAPER])
def test_further_calls_are_valid_and_their_stacks_where_allowed(function):
    spec, single = FUNCTIONS[function], arguments(function)
    stacked = [np.array([value]) if np.ndim(value) else value for value in single]
    for given, is_valid in ((single, True), (stacked, "batches" in spec.claims)):
        request = {"id": 1, "call": function, "arguments": spec.encode_arguments(given)}
        assert VALIDATOR.is_valid(request) == is_valid


def test_the_manuals_examples_are_valid():
    examples = re.findall(r'^\{"id".*', MANUAL, re.MULTILINE)
    assert examples
    for line in examples:
        VALIDATOR.validate(json.loads(line))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_schema_and_manual_have_the_contracts_names_in_order(function):
    names = [FUNCTIONS[function].argument_names, FUNCTIONS[function].output_names]
    parts = [SCHEMA["$defs"][f"{function}_{part}"] for part in ("arguments", "result")]
    assert [part["required"] for part in parts] == names
    cells = [", ".join(f"`{name}`" for name in cell) for cell in [[function], *names]]
    assert f"| {' | '.join(cells)} |" in MANUAL


@pytest.mark.parametrize(
    "message",
    [
        {"id": 1, "call": "log", "arguments": {"v": [1, 2, 3]}},
        {"id": 1, "call": "from_euler", "arguments": {"sequence": 1, "angles": [1, 2, 3]}},
        {"id": 1, "result": {"v": [1, 2]}},
        {"id": 1, "result": {"v": [[1, 2, 3], [1, 2]]}},
        {"id": 1, "result": {"phase": None}},
        {"id": 1, "result": {"phase": 1}, "refusal": {"message": ""}},
        {"result": {"phase": 1}},
    ],
)
def test_the_schema_rejects_what_the_protocol_does(message):
    assert not VALIDATOR.is_valid(message)
