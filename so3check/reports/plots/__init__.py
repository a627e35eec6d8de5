"""Pictures. This module works without matplotlib; those beside it need it."""

from importlib import import_module
from pathlib import Path

from so3check.errors import UsageError

_STILL_FORMATS, _ANIMATED_FORMATS = ("png", "svg", "pdf"), ("gif",)


def require_matplotlib() -> None:
    """Say how to get matplotlib, if it cannot be imported."""
    try:
        import_module("matplotlib")
    except (ImportError, ValueError) as error:  # ValueError: it rejects an unknown MPLBACKEND.
        raise UsageError(
            f"pictures need matplotlib, which cannot be imported ({error}): "
            'run `pip install matplotlib`, or `pip install ".[plot]"` in a checkout of so3check'
        ) from error


def picture_format(path: Path, animated: bool = False) -> str:
    """Return the picture format that the file's suffix names."""
    known = _ANIMATED_FORMATS if animated else _STILL_FORMATS
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in known:
        what = "an animation" if animated else "a picture"
        endings = " or ".join(f".{name}" for name in known)
        raise UsageError(f"cannot draw {path}: the name of {what} must end in {endings}")
    return suffix
