"""Where a process of our own finds its modules. The user's folder may hide any, so few are used."""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

ROOT = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120


def leave_out_current_folder() -> None:
    """As `python -P` does."""
    if not sys.flags.safe_path:
        del sys.path[0]
    if ROOT not in sys.path:
        sys.path.insert(0, ROOT)


def pin_reference() -> None:
    """A `reference_impl` on the user's PYTHONPATH may be a candidate, and is never the judge."""
    sys.meta_path.insert(0, _ReferenceFinder())


class _ReferenceFinder:
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [ROOT]) if name == "reference_impl" else None
