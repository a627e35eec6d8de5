"""Where so3check's own files are, and how it keeps the user's modules from replacing them."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_PACKAGE = Path(__file__).absolute().parent
ROOT = str(_PACKAGE.parent)  # The folder that holds so3check and reference_impl.
# A wheel carries the checks inside the package. A checkout has them beside it.
_CHECKS = _PACKAGE if (_PACKAGE / "properties").is_dir() else _PACKAGE.parent
IS_CHECKOUT = _CHECKS != _PACKAGE
FOLDERS = (_CHECKS / "properties", _CHECKS / "regression")
BASELINES = _CHECKS / "regression" / "baselines"


def leave_out_current_folder() -> None:
    """Remove the script's folder from the import path, as `python -P` does."""
    if not sys.flags.safe_path:
        del sys.path[0]
    if ROOT not in sys.path:
        sys.path.insert(0, ROOT)


def pin_reference() -> None:
    """Make `reference_impl` mean our own. One on the user's PYTHONPATH must never be the judge."""
    sys.meta_path.insert(0, _ReferenceFinder())


class _ReferenceFinder:
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [ROOT]) if name == "reference_impl" else None
