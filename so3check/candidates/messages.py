"""Requests and replies as lines of JSON."""

import json
import re
from collections.abc import Mapping
from typing import Any

from so3check.candidates.errors import BadReply, NotAReply, Refusal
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
    """The line for one call. Python writes each float with the digits that give it back exactly."""
    return (_encoder.encode({"id": number, "call": call, "arguments": arguments}) + "\n").encode()


def read_reply(line: bytes, number: int) -> Any:
    """The result in the reply to request `number`; else `Refusal`, `BadReply` or `Breakdown`."""
    reply = _parse(line)
    if not isinstance(reply, dict) or len(reply) != 2 or not reply.keys() & _KINDS:
        raise not_a_reply(line, "it needs an id and one of result, refusal and fault")
    if type(reply.get("id")) is not float or reply["id"] != number:
        raise not_a_reply(line, f"its id is not {number}")
    if "result" in reply:
        return reply["result"]
    details = reply.get("refusal", reply.get("fault"))
    if not isinstance(details, dict) or not isinstance(details.get("message"), str):
        raise not_a_reply(line, "a refusal or a fault is an object with a message")
    message = _clip(details["message"])
    if "fault" in reply:
        raise BadReply(message)
    traceback = details.get("traceback", "")
    if not isinstance(traceback, str):
        raise not_a_reply(line, "a traceback is one string")
    raise Refusal(message, _clip(traceback))


def not_a_reply(line: bytes, reason: str) -> NotAReply:
    text = excerpt(line.decode(errors="replace").strip())
    return NotAReply(f"wrote {text}, which is not a reply ({reason})")


def _parse(line: bytes) -> object:
    # A message in a legacy code page is still a message.
    text = line.decode(errors="replace")
    try:
        try:
            return _decoder.decode(text)
        except ValueError:
            return _decoder.decode(_STRING_OR_NON_FINITE.sub(_as_python_spells_it, text))
    except ValueError as error:
        raise not_a_reply(line, f"not JSON: {error}") from None
    except RecursionError:
        raise not_a_reply(line, "nested too deeply") from None


def _as_python_spells_it(match: re.Match[str]) -> str:
    return "NaN" if match["nan"] else "Infinity" if match["inf"] else match[0]


def _clip(text: str) -> str:
    if len(text) > _TEXT_LIMIT:
        text = f"{text[: _TEXT_LIMIT // 2]}\n[…]\n{text[-_TEXT_LIMIT // 2 :]}"
    return printable(text)
