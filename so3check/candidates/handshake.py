"""The first exchange, which identifies the candidate and tests that it keeps floats exact."""

import math
import re
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from so3check.candidates.declares import Declares
from so3check.candidates.errors import LoadError
from so3check.functions import FUNCTIONS
from so3check.text import excerpt, printable, unknown

VERSION = 1

# A parser that scales an integer by a power of ten rounds twice. It misreads only some numbers, so
# the probe has many, and most of them need 16 or 17 digits. The very large and very small ones
# expose a writer that prints a fixed number of decimals.
PROBE = (
    0.1,
    -0.30000000000000004,
    1.0,
    0.0,
    1 + 2**-52,
    1 - 2**-53,
    math.pi,
    1e23,
    1.2345678901234567e-300,
    -1.2345678901234567e300,
    *(math.ldexp((-1) ** k * math.sqrt(k + 0.5), k % 7 - 5) for k in range(64)),
    *(math.ldexp(math.sqrt(k + 0.75), 5 * k - 200) for k in range(56)),
)
HELLO = {"protocol": VERSION, "probe": PROBE}

_REQUIRED = ("protocol", "name", "functions", "echo", "bits")
_KEYS = (*_REQUIRED, "declares", "undeclared")
_NAME_LIMIT = 200


class Handshake(NamedTuple):
    """The candidate's name, functions and claims."""

    name: str
    functions: tuple[str, ...]
    declares: Declares
    undeclared: tuple[str, ...]  # Functions outside the paper that are missing from DECLARES.


def read_handshake(result: object) -> Handshake:
    """Validate the result of `hello`, or raise a `LoadError`."""
    if not isinstance(result, dict):
        raise LoadError(f"the result of hello must be an object, not {excerpt(result)}")
    version = result.get("protocol", VERSION)
    if isinstance(version, bool) or version != VERSION:
        raise LoadError(f"it uses protocol {excerpt(version)}, but so3check uses {VERSION}")
    for key in result:
        if key not in _KEYS:
            raise LoadError(f"the handshake has an {unknown('key', key, _KEYS)}")
    if missing := [key for key in _REQUIRED if key not in result]:
        raise LoadError(f"the handshake lacks {', '.join(missing)}")
    if not isinstance(result["name"], str):
        raise LoadError(f"the handshake's name must be a string, not {excerpt(result['name'])}")
    _require_exact_floats(_parsed_probe(result["bits"]), result["echo"])
    declared, undeclared = result.get("declares"), _function_names(result.get("undeclared", []))
    if not (functions := _function_names(result["functions"])):
        if undeclared:
            raise LoadError(undeclared_notice(undeclared))
        paper = [name for name, function in FUNCTIONS.items() if function.is_of_paper]
        raise LoadError(f"it has none of the functions {', '.join(paper)}, and declares no other")
    return Handshake(
        name=" ".join(printable(result["name"][:_NAME_LIMIT]).split()),
        functions=functions,
        declares=Declares.parse({} if declared is None else declared, functions),
        undeclared=undeclared,
    )


def undeclared_notice(names: Sequence[str]) -> str:
    claims = '{"order": 4}' if FUNCTIONS[names[0]].is_propagator else "{}"
    return (
        f"it has {', '.join(names)}, which {'is' if len(names) == 1 else 'are'} judged only if "
        f'named in DECLARES, as in {{"{names[0]}": {claims}}}'
    )


def _function_names(names: object) -> tuple[str, ...]:
    if not isinstance(names, list):
        raise LoadError(f"the handshake's functions must be a list, not {excerpt(names)}")
    for name in names:
        if not isinstance(name, str) or name not in FUNCTIONS:
            raise LoadError(f"the handshake has an {unknown('function', name, FUNCTIONS)}")
    return tuple(name for name in FUNCTIONS if name in names)


def _parsed_probe(bits: Any) -> list[float]:
    _require_probe_length("bits", bits)
    for item in bits:
        if not isinstance(item, str) or not re.fullmatch("[0-9a-fA-F]{16}", item):
            raise LoadError(
                f"the handshake's bits must be strings of 16 hexadecimal digits: {excerpt(item)}"
            )
    if _doubles(bits, "<") == list(PROBE):
        raise LoadError(
            "the handshake's bits are in reversed byte order: the sign bit must come first"
        )
    return _doubles(bits, ">")


def _doubles(bits: list[str], byte_order: str) -> list[float]:
    return list(struct.unpack(f"{byte_order}{len(bits)}d", bytes.fromhex("".join(bits))))


def _require_probe_length(key: str, items: object) -> None:
    if not isinstance(items, list) or len(items) != len(PROBE):
        raise LoadError(
            f"the handshake's {key} must be a flat list with an item for each of the probe's"
            f" {len(PROBE)} numbers, not {excerpt(items)}"
        )


def _require_exact_floats(parsed: list[float], echo: Any) -> None:
    _require_probe_length("echo", echo)
    losses = []
    if misread := [pair for pair in zip(PROBE, parsed, strict=True) if pair[0] != pair[1]]:
        losses.append(
            _describe_loss(
                "parser",
                misread,
                "read",
                "Parse numbers with a correctly rounded routine such as strtod.",
            )
        )
    # A number that the parser turned into NaN or infinity cannot test the writer.
    written = [pair for pair in zip(parsed, echo, strict=True) if math.isfinite(pair[0])]
    if miswritten := [pair for pair in written if pair[0] != pair[1]]:
        losses.append(_describe_loss("writer", miswritten, "written", "Write numbers with %.17g."))
    if losses:
        raise LoadError(" ".join([*losses, "The mathematics was not judged."]))


def _describe_loss(part: str, pairs: list[tuple[float, Any]], verb: str, remedy: str) -> str:
    before, after = pairs[0]
    return (
        f"The adapter's JSON {part} loses digits: {len(pairs)} of {len(PROBE)} numbers changed,"
        f" and {before!r} was {verb} as {excerpt(after)}. {remedy}"
    )
