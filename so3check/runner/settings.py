"""A run's settings: `[tool.so3check]` in the user's pyproject.toml, and the arguments."""

import ast
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from math import ceil
from pathlib import Path
from typing import Any

from so3check.candidates.launch import Launch
from so3check.errors import UsageError, naming
from so3check.files.source import open_text, read_bytes
from so3check.functions import CHECK_IDS, FUNCTIONS
from so3check.runner.job import Job
from so3check.testing.profiles import PROFILES
from so3check.text import unknown

_NUMBER = (int, float)
_KEYS: dict[str, tuple[str, tuple[type, ...]]] = {
    "target": ("a string", (str,)),
    "command": ("a string", (str,)),
    "python": ("a string", (str,)),
    "profile": ("a string", (str,)),
    "seed": ("a whole number", (int,)),
    "workers": ('a whole number or "auto"', (int, str)),
    "timeout": ("a number of seconds", _NUMBER),
    "solve_timeout": ("a number of seconds", _NUMBER),
    "require": ("a list of functions", (list, tuple)),
    "expected_failures": ("a table of check ids and reasons", (dict,)),
}
_OUR_NAME = re.compile(r"s[o0][-_ ]?3[-_ ]?checks?", re.IGNORECASE)
_MOST_BYTES = 2**22
_MOST_WORKERS = 256


@dataclass(frozen=True)
class Settings:
    job: Job
    require: tuple[str, ...]
    expected_failures: dict[str, str]
    workers: int
    tx: tuple[str, ...]

    @property
    def worker_specs(self) -> list[str]:
        """The workers of pytest-xdist. There are none if pytest's own process is enough."""
        return [*self.tx, *["popen"] * self.workers] if self.tx or self.workers > 1 else []


def resolve(select: str | None = None, tx: tuple[str, ...] = (), **arguments: Any) -> Settings:
    """Take the arguments that are not None, and the rest from the nearest `[tool.so3check]`."""
    given = _validated({key: value for key, value in arguments.items() if value is not None})
    folder, stored = _nearest_table(Path.cwd())
    if "target" in given or "command" in given:
        # Paths are relative to where they were written.
        if _is_path(stored.get("python", "")) and "python" not in given:
            stored["python"] = str(folder / Path(stored["python"]).expanduser())
        for key in ("target", "command", *(["python"] if "command" in given else [])):
            stored.pop(key, None)
        folder = Path.cwd()
    elif _is_path(given.get("python", "")):
        given["python"] = str(Path(given["python"]).expanduser().absolute())
    values = stored | given

    launch_keys = ("target", "command", "python", "timeout", "solve_timeout")
    launch = Launch(cwd=str(folder), **{key: values[key] for key in launch_keys if key in values})
    profile = PROFILES[values.get("profile", "ci")]
    seed = profile.choose_seed(values.get("seed"))
    job = Job(launch, profile.name, seed, _planned(select or ""))
    for spec in tx:
        if not re.match("popen|ssh=|socket=", spec):
            raise UsageError(f"--tx must begin with ssh=, socket= or popen, not {spec!r}")
    required, expected_failures = values.get("require", ()), values.get("expected_failures", {})
    for id in expected_failures:
        if id not in CHECK_IDS:
            nearest = get_close_matches(id, CHECK_IDS, n=1, cutoff=0)[0]
            raise UsageError(
                f"the expected failure {id!r} matches no check; the nearest is {nearest!r}"
            )
    return Settings(job, tuple(required), expected_failures, values.get("workers", 0), tx)


def _planned(expression: str) -> list[str]:
    if chosen := select(expression, CHECK_IDS):
        return chosen
    raise UsageError(f"-k {expression!r} matches no check; `so3check list` has the ids")


def _is_path(program: str) -> bool:
    """Whether `program` is a path, and not a name to look up on PATH."""
    return "/" in program or os.sep in program


def _nearest_table(start: Path) -> tuple[Path, dict[str, Any]]:
    for folder in (start, *start.parents):
        path = folder / "pyproject.toml"
        with naming(path):
            if path.is_file() and (stored := _read_table(path)):
                return folder, stored
    return start, {}


def _read_table(path: Path) -> dict[str, Any]:
    text = open_text(read_bytes(path, _MOST_BYTES)).read() if path.stat().st_size else ""
    if not _OUR_NAME.search(text):
        return {}  # Whatever may be wrong with the file is then no concern of ours.
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"this is not valid TOML: {error}") from None
    tools = document["tool"] if isinstance(document.get("tool"), dict) else {}
    table = tools.pop("so3check", {})
    # If a misspelt table were ignored, so3check would judge its own reference, and pass.
    for name in filter(_OUR_NAME.fullmatch, [*document, *tools]):
        raise UsageError(f"the table {name!r} must be spelled [tool.so3check]")
    if not isinstance(table, dict):
        raise UsageError("tool.so3check must be a table")
    return _validated({key.replace("-", "_"): value for key, value in table.items()})


def _validated(values: dict[str, Any]) -> dict[str, Any]:
    for key, value in values.items():
        if key not in _KEYS:
            raise UsageError(unknown("so3check setting", key, _KEYS))
        description, kinds = _KEYS[key]
        if isinstance(value, bool) or not isinstance(value, kinds):
            raise UsageError(f"{key} must be {description}, not {value!r}")
    if values.get("profile", "ci") not in PROFILES:
        raise UsageError(unknown("profile", values["profile"], PROFILES))
    for name in values.get("require", ()):
        if not isinstance(name, str) or name not in FUNCTIONS:
            raise UsageError(unknown("required function", name, FUNCTIONS))
    if "workers" in values:
        values["workers"] = _worker_count(str(values["workers"]))
    if "expected_failures" in values:
        values["expected_failures"] = _reasons(values["expected_failures"])
    return values


def _worker_count(text: str) -> int:
    if text == "auto":
        return usable_cores()
    if not text.isdecimal() or int(text) > _MOST_WORKERS:
        raise UsageError(f'workers must be "auto" or from 0 to {_MOST_WORKERS}, not {text!r}')
    return int(text)


def usable_cores(
    cgroups: Path = Path("/sys/fs/cgroup"), own: Path = Path("/proc/self/cgroup")
) -> int:
    """Count the cores that this process may use, within the CPU quota of its container."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    # A quota may be set on the process's own control group, or on any above it.
    groups = [Path()]
    with suppress(OSError):
        for line in own.read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            groups += [group, *group.parents]
    for group in groups:
        version_2 = [cgroups / group / "cpu.max"]
        version_1 = [cgroups / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in (version_2, version_1):
            with suppress(OSError, ValueError):  # Without a quota, the first word is "max" or -1.
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                cores = min(cores, ceil(quota / period)) if quota > 0 else cores
    return cores


def _reasons(table: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Return the reasons by id. TOML reads an unquoted id as nested tables, so join those."""
    reasons: dict[str, str] = {}
    for key, value in table.items():
        if isinstance(value, dict) and value:
            reasons |= _reasons(value, f"{prefix}{key}.")
        elif isinstance(value, str) and value.strip():
            reasons[f"{prefix}{key}"] = value
        else:
            raise UsageError(f"the expected failure {prefix}{key} needs a reason, as a string")
    return reasons


_WORD = re.compile(r"[^\s()]+")
_OPERATORS = ("and", "or", "not")


def select(expression: str, ids: Sequence[str]) -> list[str]:
    """Return the ids that a `-k` expression selects.

    A word matches the id that it equals, or else all that contain it. pytest's own also matches
    the folders above a test, so its choice would depend on where so3check is installed.
    """
    if not expression.strip():
        return list(ids)
    quoted = _WORD.sub(lambda w: w[0] if w[0] in _OPERATORS else f"({w[0]!r})", expression.strip())
    try:
        chosen = _evaluate(ast.parse(quoted, mode="eval").body, set(ids))
    except (SyntaxError, ValueError, RecursionError):
        raise UsageError(
            f"cannot read -k {expression!r}: join parts of ids with and, or, not and brackets"
        ) from None
    return [id for id in ids if id in chosen]


def _evaluate(node: ast.expr, ids: set[str]) -> set[str]:
    match node:
        case ast.Constant(value=str(word)):
            return {word} if word in ids else {id for id in ids if word.lower() in id}
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return ids - _evaluate(operand, ids)
        case ast.BoolOp(op=operator, values=operands):
            combine = set.union if isinstance(operator, ast.Or) else set.intersection
            return combine(*(_evaluate(operand, ids) for operand in operands))
    raise ValueError(node)
