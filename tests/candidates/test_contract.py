"""Declared claims, the JSON form of arguments and results, and launch settings."""

import json
import re
from dataclasses import asdict

import numpy as np
import pytest

from so3check.candidates.declares import Declares
from so3check.candidates.errors import BadReply
from so3check.candidates.launch import Launch
from so3check.candidates.messages import read_answer
from so3check.errors import UsageError
from so3check.functions import FUNCTIONS
from so3check.spec.claims import Claims, Limits
from tests.candidates.samples import BODY, Pi, R, arguments

GENERIC = {"scheme": "generic", "order": 2}


@pytest.mark.parametrize(
    ("declared", "claims"),
    [
        ({}, Claims("paper", 1, "float64", None)),
        ({"scheme": "symmetric"}, Claims("symmetric", 2)),
        ({"scheme": "symmetric", "order": 2}, Claims("symmetric", 2)),
        ({"scheme": "generic", "order": 4.0}, Claims("generic", 4)),
        ({"tolerance": 1e-6}, Claims(tolerance=1e-6)),
        ({"precision": "float32", "tolerance": 1e-5}, Claims("paper", 1, "float32", 1e-5)),
    ],
)
def test_claims_are_completed_and_survive_json(declared, claims):
    declares = Declares.parse(declared, ["step"])
    assert declares.claims == {"step": claims}
    assert type(declares.claims["step"].order) is int
    again = Declares.parse(json.loads(json.dumps(declares.as_json())), ["step"])
    assert again.claims == declares.claims


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        (["paper"], "must be a dict"),
        ({"Sceme": "paper"}, "did you mean 'scheme'"),
        ({1: 2}, "unknown key 1"),
        ({"scheme": "symetric"}, "did you mean 'symmetric'"),
        ({"scheme": ["paper"]}, "unknown scheme"),
        ({"precision": "double"}, "known: float64, float32"),
        ({"scheme": "generic"}, "must declare its order"),
        *[({"scheme": "generic", "order": o}, "whole number") for o in (0, 2.5, "4", True, 11)],
        ({"order": 2}, "paper scheme is of order 1"),
        ({"scheme": "symmetric", "order": 1}, "symmetric scheme is of order 2"),
        *[({"tolerance": t}, "at most 1e-06") for t in (2e-6, 0.0, -1e-9, np.nan, "1e-9", True)],
        ({"precision": "float32", "tolerance": 2e-5}, "at most 1e-05"),
        *[({"accuracy": a}, "at most 0.001") for a in (2e-3, 0.0, np.nan, "1e-9", True)],
        ({"exp": 1e-9}, "must be a dict"),
        ({"exp": {"order": 2}}, "unknown claim 'order'"),
        ({"log": {}}, "no such function"),
        ({"batches": True}, "under the name of a function"),
        ({"step": {"limits": {"rate": 1}}}, "scheme is 'generic'"),
        *[
            (GENERIC | {"limits": limits}, message)
            for limits, message in [
                (100, "must be a dict"),
                ({"rates": 1}, "did you mean 'rate'"),
                *[({"rate": rate}, "must be a number") for rate in (0, np.inf, np.nan, True, [1])],
                ({"step": 0.1}, "smallest, largest"),
                ({"step": [0.1, 0.01]}, "nothing to judge"),
                ({"rate": 1e-3, "step": [0, 1e-6]}, "nothing to judge"),
                ({"inertia": [1, 1]}, "nothing to judge"),
            ]
        ],
    ],
)
def test_bad_claims_are_named(declared, message):
    with pytest.raises(UsageError, match=message):
        Declares.parse(declared, ["exp", "step"])


def test_a_claim_reaches_the_functions_that_it_applies_to():
    declared = {"accuracy": 1e-9, "limits": {"rate": 100}, "log": {"accuracy": 1e-6}}
    claims = Declares.parse(
        declared | {"step": GENERIC}, ["exp", "log", "step", "linearize"]
    ).claims
    assert [one.accuracy for one in claims.values()] == [1e-9, 1e-6, None, None]
    assert [one.limits for one in claims.values()] == [None, None, Limits(rate=100), None]
    assert Declares.parse(declared, ["log", "step"]).claims["step"] == Claims()


@pytest.mark.parametrize("function", FUNCTIONS)
def test_arguments_survive_json(function):
    data = FUNCTIONS[function].encode_arguments(arguments(function))
    assert (
        FUNCTIONS[function].encode_arguments(
            FUNCTIONS[function].decode_arguments(json.loads(json.dumps(data)))
        )
        == data
    )


def test_decoded_arguments_have_the_contracts_types():
    data = FUNCTIONS["extremal"].encode_arguments(arguments("extremal", h=1, N=np.int64(5)))
    body, h, N, R0, *_ = FUNCTIONS["extremal"].decode_arguments(data)
    assert (type(body.m), type(h), type(N)) == (float, float, int)
    assert np.array_equal(body.J, BODY.J)
    assert np.array_equal(R0, R)


def test_results_survive_json():
    R_N, Pi_N, u = read_answer(
        FUNCTIONS["extremal"], FUNCTIONS["extremal"].encode_result((R, Pi, R[:2]))
    )
    assert (R_N.tolist(), Pi_N.tolist(), u.tolist()) == (R.tolist(), Pi.tolist(), R[:2].tolist())
    phase = read_answer(
        FUNCTIONS["geometric_phase"], FUNCTIONS["geometric_phase"].encode_result(np.float32(0.5))
    )
    assert (type(phase), phase) == (float, 0.5)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([[1, 2, 3]], "must be an object"),
        ({"U": [[1, 2, 3]]}, "got the keys ['U']"),
        ({"u": [[1, 2, 3]], "cost": 1}, "got the keys ['u', 'cost']"),
        ({"u": [1, 2, 3]}, "of shape (3,), not (1, 3)"),
        ({"u": [[1, 2, 3]] * 2}, "of shape (2, 3), not (1, 3)"),
        ({"u": []}, "of shape (0,), not (1, 3)"),
        ({"u": [[1, 2, 3], [1]]}, "unequal length"),
        ({"u": [[1, True, 3]]}, "other than numbers"),
        ({"u": [[1, "2", 3]]}, "other than numbers"),
        ({"u": [[1, None, 3]]}, "null"),
        ({"u": [[1, np.nan, 3]]}, "with NaN"),
        ({"u": [[1, -np.inf, 3]]}, "with infinity"),
    ],
)
def test_bad_results_are_named(data, message):
    with pytest.raises(BadReply, match=re.escape(message)):
        read_answer(FUNCTIONS["solve"], data, N=1)


def test_a_launch_survives_json():
    launch = Launch("mine.py", python="python3", timeout=2)
    assert Launch(**json.loads(json.dumps(asdict(launch)))) == launch


def test_a_candidate_that_always_hangs_is_allowed_less_than_two_minutes():
    launch = Launch()
    assert launch.seconds_for("exp") + max(map(launch.seconds_for, FUNCTIONS)) < 120
    assert launch.seconds_for("hello") == 60
    assert Launch(timeout=200).seconds_for("hello") == 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "a", "command": "b"}, "not both"),
        ({"python": "a", "command": "b"}, "--python"),
        ({"command": " "}, "command cannot be"),
        ({"target": ""}, "target cannot be"),
        ({"command": "a 'b"}, "No closing quotation"),
        ({"timeout": 0}, "positive"),
        ({"solve_timeout": np.nan}, "positive"),
    ],
)
def test_an_invalid_launch_is_refused(options, message):
    with pytest.raises(UsageError, match=message):
        Launch(**options).argv()
