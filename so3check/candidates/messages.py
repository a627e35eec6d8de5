"""Requests and replies as lines of JSON, and the validation of a candidate's answer."""

import json
import math
import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from so3check.candidates.errors import BadReply, NotAReply, NotFinite, Refusal
from so3check.spec.function import FunctionSpec
from so3check.spec.quantities import Shape
from so3check.text import excerpt, printable

_KINDS = {"result", "refusal", "fault"}
_TEXT_LIMIT = 20_000  # Characters kept of a message or a traceback.

_encoder = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)
# Reading integers as floats keeps the sign of "-0", and makes a huge one infinite.
_decoder = json.JSONDecoder(parse_int=float)
# Strings match too, so that a word inside one is left alone.
_STRING_OR_NON_FINITE = re.compile(
    r'"(?:[^"\\]++|\\.)*+"?|(?P<nan>[-+]?(?:nan(?:\(\w*+\))?|na\b))|\+?(?P<inf>inf(?:inity)?)',
    re.IGNORECASE,
)


def write_request(number: int, call: str, arguments: Mapping[str, Any]) -> bytes:
    """Encode one call as a line. Each float gets enough digits to be read back exactly."""
    return (_encoder.encode({"id": number, "call": call, "arguments": arguments}) + "\n").encode()


def read_reply(line: bytes, number: int) -> Any:
    """Return the result of request `number`, or raise `Refusal`, `BadReply` or `Breakdown`."""
    reply = _parse(line)
    if not isinstance(reply, dict) or len(reply) != 2 or not reply.keys() & _KINDS:
        raise not_a_reply(line, "it needs an id and one of result, refusal and fault")
    if type(reply.get("id")) is not float or reply["id"] != number:
        raise not_a_reply(line, f"its id is not {number}")
    if "result" in reply:
        return reply["result"]
    details = reply.get("refusal", reply.get("fault"))
    if not isinstance(details, dict) or not isinstance(details.get("message"), str):
        raise not_a_reply(line, "a refusal or a fault must be an object with a message")
    message = _clip(details["message"])
    if "fault" in reply:
        raise BadReply(message)
    traceback = details.get("traceback", "")
    if not isinstance(traceback, str):
        raise not_a_reply(line, "the traceback must be one string")
    raise Refusal(message, _clip(traceback))


def not_a_reply(line: bytes, reason: str) -> NotAReply:
    text = excerpt(line.decode(errors="replace").strip())
    return NotAReply(f"wrote {text}, which is not a reply ({reason})")


def _parse(line: bytes) -> object:
    # Tolerate invalid UTF-8, since an error message may be in a legacy code page.
    text = line.decode(errors="replace")
    try:
        try:
            return _decoder.decode(text)
        except ValueError:
            return _decoder.decode(_STRING_OR_NON_FINITE.sub(_python_spelling, text))
    except ValueError as error:
        raise not_a_reply(line, f"not JSON: {error}") from None
    except RecursionError:
        raise not_a_reply(line, "nested too deeply") from None


def _python_spelling(match: re.Match[str]) -> str:
    return "NaN" if match["nan"] else "Infinity" if match["inf"] else match[0]


def _clip(text: str) -> str:
    if len(text) > _TEXT_LIMIT:
        text = f"{text[: _TEXT_LIMIT // 2]}\n[…]\n{text[-_TEXT_LIMIT // 2 :]}"
    return printable(text)


def read_answer(
    function: FunctionSpec, data: object, N: int | None = None, stack: Shape = ()
) -> Any:
    """Convert a result to finite arrays of the right shapes, or raise `BadReply`.

    If `N` is given, the controls must have that many rows. `stack` is the leading shape of a batch.
    """
    names = function.output_names
    if not isinstance(data, dict) or data.keys() != set(names):
        got = f"the keys {excerpt(list(data))}" if isinstance(data, dict) else excerpt(data)
        raise BadReply(
            f"the result of {function.name} must be an object with the keys {names}; got {got}"
        )
    values = []
    for output in function.outputs:
        subject = f"{function.name} returned {output.name}"
        array = _finite_array(data[output.name], (*stack, *output.shape), N, subject)
        values.append(array if array.ndim else float(array))
    return tuple(values) if len(values) > 1 else values[0]


def _finite_array(value: Any, shape: Shape, N: int | None, subject: str) -> NDArray[np.float64]:
    lengths = tuple([N if length is None else length for length in shape])
    # Validate each level of nesting here, since NumPy would turn true and "1" into numbers.
    items = [value]
    for length in lengths:
        rows, items = items, []
        for row in rows:
            if type(row) is not list or length not in (len(row), None):
                raise BadReply(f"{subject} {_describe(value, lengths)}")
            items += row
    if not {float, int}.issuperset(map(type, items)):
        raise (NotFinite if None in items else BadReply)(f"{subject} {_describe(value, lengths)}")
    if not all(map(math.isfinite, items)):
        kind = "NaN" if any(map(math.isnan, items)) else "infinity"
        raise NotFinite(f"{subject} with {kind}: {excerpt(value)}")
    return np.array(value, dtype=np.float64)


def _describe(value: object, wanted: Shape) -> str:
    """Explain why `value` is not an array of numbers with the shape `wanted`."""
    shape: list[int] = []
    items: list[Any] = [value]
    while set(map(type, items)) == {list} and len(set(map(len, items))) == 1:
        shape.append(len(items[0]))
        items = list(chain.from_iterable(items))
    kinds = set(map(type, items))
    if list in kinds:
        return f"with rows of unequal length, not of shape {wanted}: {excerpt(value)}"
    if type(None) in kinds:
        return f"with null, which JSON writers use for NaN and infinity: {excerpt(value)}"
    if not kinds <= {float, int}:
        return f"with something other than numbers: {excerpt(value)}"
    return f"of shape {excerpt(tuple(shape))}, not {wanted}"
