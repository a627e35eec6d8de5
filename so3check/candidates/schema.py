"""Build the protocol's JSON Schema from the specs. protocol.schema.json is generated from it."""

from collections.abc import Iterable, Sequence
from typing import Any

from so3check.candidates.declares import TOP_LEVEL
from so3check.candidates.handshake import VERSION
from so3check.functions import FUNCTIONS
from so3check.spec.claims import CLAIM_SCHEMAS
from so3check.spec.function import FunctionSpec
from so3check.spec.quantities import Pendulum, Quantity, Shape

Schema = dict[str, Any]

_NUMBER, _STRING = {"type": "number"}, {"type": "string"}


def protocol_schema() -> Schema:
    calls = ["hello", *FUNCTIONS]
    request = _object({"id": _ref("id"), "call": {"enum": calls}, "arguments": {"type": "object"}})
    request["oneOf"] = [
        {"properties": {"call": {"const": call}, "arguments": _ref(f"{call}_arguments")}}
        for call in calls
    ]
    replies = [
        _object({"id": _ref("id"), key: _ref(key)}) for key in ("result", "refusal", "fault")
    ]
    hello = {
        "protocol": {"const": VERSION},
        "name": _STRING,
        "functions": _list({"enum": list(FUNCTIONS)}) | {"minItems": 1},
        "undeclared": _list({"enum": list(FUNCTIONS)}),
        "declares": _ref("declares"),
        "echo": _list(_NUMBER),
        "bits": _list(_STRING | {"pattern": "^[0-9a-fA-F]{16}$"}),
    }
    declares = _claims(TOP_LEVEL) | {
        name: _object(_claims(function.claims), optional=function.claims)
        for name, function in FUNCTIONS.items()
    }
    definitions = {
        "request": request,
        "reply": {"oneOf": replies},
        "id": {"type": "integer", "minimum": 0},
        "result": {
            "description": "The one that is named after the request's call.",
            "anyOf": [_ref(f"{call}_result") for call in calls],
        },
        "refusal": _object({"message": _STRING, "traceback": _STRING}, optional=["traceback"]),
        "fault": _object({"message": _STRING}),
        "declares": _object(declares, optional=declares) | {"type": ["object", "null"]},
        **{f"{claim}_claim": schema for claim, schema in CLAIM_SCHEMAS.items()},
        "hello_arguments": _object({"protocol": {"const": VERSION}, "probe": _list(_NUMBER)}),
        "hello_result": _object(hello, optional=["declares", "undeclared"]),
    }
    for name, function in FUNCTIONS.items():
        definitions[f"{name}_arguments"] = _single_or_stacked(function, function.arguments)
        definitions[f"{name}_result"] = _single_or_stacked(function, function.outputs)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"One line of the so3check protocol, version {VERSION}",
        "description": "A matrix is a list of rows.",
        "oneOf": [_ref("request"), _ref("reply")],
        "$defs": definitions,
    }


def _claims(names: Iterable[str]) -> Schema:
    return {name: _ref(f"{name}_claim") for name in names}


def _single_or_stacked(function: FunctionSpec, quantities: Sequence[Quantity]) -> Schema:
    """Return the schema of the quantities. With `batches`, each array may have a leading axis."""
    schema = _named(quantities)
    for one in quantities:
        if one.shape and "batches" in function.claims:
            single = schema["properties"][one.name]
            schema["properties"][one.name] = {"anyOf": [single, _list(single) | {"minItems": 1}]}
    return schema


def _named(quantities: Sequence[Quantity]) -> Schema:
    return _object(
        {
            one.name: _named(one.fields)
            if isinstance(one, Pendulum)
            else _array(one.shape, one.json_type)
            for one in quantities
        }
    )


def _array(shape: Shape, json_type: str) -> Schema:
    if not shape:
        return {"type": json_type}
    lengths = {"minItems": shape[0], "maxItems": shape[0]} if shape[0] else {}
    return _list(_array(shape[1:], json_type)) | lengths


def _object(properties: Schema, optional: Iterable[str] = ()) -> Schema:
    return {
        "type": "object",
        "properties": properties,
        "required": [key for key in properties if key not in optional],
        "additionalProperties": False,
    }


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}
