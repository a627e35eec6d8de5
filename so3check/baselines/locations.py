"""Where the checks and their stored data are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the two folders inside the package; a checkout has them beside it.
ROOT = _PACKAGE if (_PACKAGE / "properties").is_dir() else _PACKAGE.parent
FOLDERS = (ROOT / "properties", ROOT / "regression")
BASELINES = ROOT / "regression" / "baselines"
