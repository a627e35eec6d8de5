"""Strict JSON, laid out for people and for diffs."""

import json
from typing import Any

_compact = json.JSONEncoder(allow_nan=False).encode


def lay_out(value: Any, indent: str = "") -> str:
    """Return JSON with one line for each key, and for each row or record of a list."""
    inner = indent + " "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{_compact(key)}: {lay_out(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[\n" + ",\n".join(inner + _compact(row) for row in value) + f"\n{indent}]"
    return _compact(value)
