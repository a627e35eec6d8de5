"""Read and write versioned JSON files with an origin, a checksum and a diff-friendly layout."""

import hashlib
import json
import platform
from pathlib import Path
from typing import Any

from so3check.errors import UsageError
from so3check.files.atomic import write_atomically
from so3check.files.json_layout import lay_out

FORMAT_VERSION = 1
COMMAND = "so3check baselines"


def write_document(path: Path, content: dict[str, Any], method: str) -> None:
    from importlib.metadata import version

    packages = {name: version(name) for name in ("so3check", "numpy", "scipy", "mpmath")}
    origin = {"command": COMMAND, "method": method, "python": platform.python_version(), **packages}
    head = {"format_version": FORMAT_VERSION, "origin": origin, "sha256": _checksum(content)}
    write_atomically(path, lay_out(head | content) + "\n")


def read_document(path: Path) -> dict[str, Any]:
    """Read and verify a file, and return its content without version, origin and checksum."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        if (version := content.pop("format_version")) != FORMAT_VERSION:
            raise UsageError(f"{path} has format {version}; this so3check reads {FORMAT_VERSION}")
        del content["origin"]
        if content.pop("sha256") != _checksum(content):
            raise ValueError("its checksum does not match")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(f"cannot use {path}: {error}; `{COMMAND}` regenerates it") from None
    return content


def _checksum(content: dict[str, Any]) -> str:
    """Return a checksum of the values. The bytes may differ, as git can change line endings."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
