"""Whatever bytes arrive, the outcome is a valid result or one of our own errors."""

import json
import math
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from so3check.candidates.errors import BadReply, Breakdown, CandidateError, Refusal
from so3check.candidates.handshake import PROBE, read_handshake
from so3check.candidates.messages import read_answer, read_reply, write_request
from so3check.errors import UsageError
from so3check.functions import FUNCTIONS

STEP = b'{"id":1,"result":{"R_next":[[1,0,0],[0,1.5e-3,0],[0,0,1]],"Pi_next":[-0.25,2,3]}}'
REFUSAL = b'{"id":1,"refusal":{"message":"a \\"nan\\"","traceback":"b"}}'
HELLO = {
    "protocol": 1,
    "name": "fuzzed",
    "functions": ["exp"],
    "declares": {},
    "echo": list(PROBE),
    "bits": [struct.pack(">d", number).hex() for number in PROBE],
}
TOKENS = [
    *(bytes([byte]) for byte in b'[]{},:"\\-e \x00\xff'),
    *(b"null", b"true", b"nan", b"Inf", b"1e999", b"9" * 5000, b"\\ud800", b"[[]]", b'"id":'),
]
WORDS = st.sampled_from([*FUNCTIONS, "generic", "float32", "scheme", "order", "message"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=9,
)
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@st.composite
def damaged_replies(draw):
    line = draw(st.sampled_from([STEP, REFUSAL]))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(line)))
        patch = draw(st.sampled_from(TOKENS) | st.binary(max_size=2))
        line = line[:at] + patch + line[at + draw(st.integers(0, 4)) :]
    return line


def reply(**members):
    return json.dumps({"id": 1, **members}).encode()


def read_log(numbers):
    line = b'{"id":1,"result":{"v":[%s]}}' % numbers.encode()
    return read_answer(FUNCTIONS["log"], read_reply(line, 1))


@settings(max_examples=400)
@given(
    damaged_replies()
    | st.binary()
    | st.builds(reply, result=st.fixed_dictionaries({"R_next": JSON, "Pi_next": JSON}))
    | st.builds(reply, refusal=JSON)
    | st.builds(reply, fault=JSON)
)
@example(b"[" * 200_000)
@example(b'{"a":"' + b'\\"' * 200_000)
@example(b"nan(" * 100_000)
@example(STEP.replace(b"[-0.25,2,3]", b"[" * 400 + b"]" * 400))
@example(STEP.replace(b'"id":1', b'"id":true'))
def test_any_line_gives_a_valid_result_or_a_short_printable_error(line):
    try:
        R, Pi = read_answer(FUNCTIONS["step"], read_reply(line, 1))
    except CandidateError as error:
        message = str(error)
    else:
        assert (R.shape, Pi.shape, R.dtype, Pi.dtype) == ((3, 3), (3,), np.float64, np.float64)
        assert np.isfinite([*R.flat, *Pi]).all()
        assert json.loads(line)["id"] is not True
        assert json.loads(line, parse_int=float)["result"]["Pi_next"] == Pi.tolist()
        return
    assert len(message.encode()) < 30_000
    assert not set(message) & set("\x00\x1b\r")


@settings(max_examples=150)
@given(st.sampled_from(list(HELLO)), JSON, st.booleans())
def test_any_handshake_is_accepted_or_gives_a_load_error(key, value, one_item):
    if one_item and isinstance(HELLO[key], list):
        value = [value, *HELLO[key][1:]]
    with suppress(UsageError):
        introduction = read_handshake(read_reply(reply(result={**HELLO, key: value}), 1))
        assert introduction.functions
        assert set(introduction.functions) <= set(FUNCTIONS)
        assert key not in ("protocol", "echo", "bits") or value == HELLO[key]


@given(st.lists(FINITE, min_size=3, max_size=3), st.sampled_from(["%r", "%.17g", "%.20E"]))
@example([-0.0, 5e-324, 1e22], "%.17g")
def test_floats_survive_bit_for_bit(v, form):
    sent = json.loads(write_request(1, "exp", {"v": v}))["arguments"]["v"]
    assert read_log(",".join(form % x for x in sent)).tobytes() == np.array(v).tobytes()


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_no_request_holds_a_number_that_is_not_finite(number):
    with pytest.raises(ValueError, match="Out of range"):
        write_request(1, "exp", {"v": [0.0, number, 0.0]})


@pytest.mark.parametrize(
    "spelling",
    ["NaN", "nan", "-nan", "-nan(ind)", "NA", "null", "inf", "-Inf", "+Inf", "Infinity", "1e999"],
)
def test_every_languages_nan_and_infinity_are_a_bad_reply(spelling):
    with pytest.raises(BadReply, match=r"NaN|infinity"):
        read_log(f"1,{spelling},3")


def test_a_message_in_a_legacy_code_page_is_still_a_refusal():
    with pytest.raises(Refusal, match="zu gro"):
        read_reply('{"id":1,"refusal":{"message":"zu groß"}}\r'.encode("cp1252"), 1)


@pytest.mark.parametrize("end", range(1, len(STEP), 9))
def test_a_reply_cut_short_is_a_breakdown(end):
    with pytest.raises(Breakdown):
        read_reply(STEP[:end], 1)
