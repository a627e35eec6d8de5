"""`so3check baselines`: regenerate the stored baselines, and show what changed."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from so3check import locations
from so3check.baselines import branches, make, vectors
from so3check.baselines.documents import read_document, write_document
from so3check.cli.console import progress, say
from so3check.errors import UsageError
from so3check.files.atomic import require_writable
from so3check.text import table, unknown

Content = dict[str, Any]


def run(arguments: Namespace) -> int:
    folder = arguments.folder or locations.BASELINES
    known = [*branches.BRANCHES, *vectors.ORACLES]
    for name in arguments.names:
        if name not in known:
            raise UsageError(unknown("baseline", name, known))
    rows = []
    for name in arguments.names or known:
        progress(f"{name}: computing")
        if name in branches.BRANCHES:
            compute = partial(make.make_branch, name, lambda line: progress(f"  {line}"))
            path, method = branches.path_of(name, folder), make.BRANCH_METHOD
            change = _rewrite(path, method, compute, partial(_describe_branch_change, name))
        else:
            path = vectors.path_of(name, folder)
            change = _rewrite(
                path, make.VECTOR_METHOD, partial(_vectors, name), _describe_vectors_change
            )
        rows.append([path.relative_to(folder).as_posix(), change])
    say(table(["file", "change"], rows))
    return 0


def _vectors(oracle: str) -> Content:
    return {"vectors": make.make_vectors(oracle)}


def _rewrite(
    path: Path,
    method: str,
    compute: Callable[[], Content],
    describe: Callable[[Content, Content], str],
) -> str:
    require_writable(path)
    new = compute()
    try:
        old = read_document(path)
        change = "none" if old == new else describe(old, new)
    except UsageError:
        change = "replaced: the old file was unreadable" if path.exists() else "new"
    write_document(path, new, method)
    return change


def _describe_branch_change(name: str, old_content: Content, new_content: Content) -> str:
    old, new = (branches.Branch.from_content(name, c) for c in (old_content, new_content))
    change = f"cost {old.cost:.15g} → {new.cost:.15g}, {old.kind} → {new.kind}"
    if old.u.shape != new.u.shape:
        return f"{change}, N {len(old.u)} → {len(new.u)}"
    distance = branches.distance_up_to_symmetry(old, new.u)
    copy = ", on another symmetric copy" if distance < np.abs(new.u - old.u).max() else ""
    return f"{change}, controls moved by {distance:.1e}{copy}"


def _describe_vectors_change(old_content: Content, new_content: Content) -> str:
    old, new = (
        {repr(vector["arguments"]): vector["result"] for vector in content["vectors"]}
        for content in (old_content, new_content)
    )
    changed = sum(old[key] != new[key] for key in old.keys() & new.keys())
    added, removed = len(new.keys() - old.keys()), len(old.keys() - new.keys())
    return f"{changed} answers changed, {added} inputs added, {removed} removed"
