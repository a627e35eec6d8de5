"""Writes that leave either the old file or the whole new one."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from so3check.errors import UsageError


def require_writable(path: Path) -> None:
    """Check that `path` can be written, so that a long run does not fail at its end."""
    with _naming(path):
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()  # From Python 3.14 on, the tests below hide errors such as a long name.
        if path.is_dir():
            raise UsageError(f"cannot write {path}: it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise UsageError(f"cannot write {path}: permission denied")
        if path.is_char_device():
            with path.open("wb", buffering=0) as device:
                device.write(b"")
        elif path.is_file() or not path.exists():
            folder = next(parent for parent in path.resolve().parents if parent.exists())
            if not folder.is_dir():
                raise UsageError(f"cannot write {path}: {folder} is not a folder")
            try:
                with _draft(folder) as draft:
                    draft.write_bytes(b"\n")
            except OSError as error:
                raise UsageError(
                    f"cannot write {path}: no new file can be made in {folder} ({error.strerror})"
                ) from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write `content` (text as UTF-8) to `path`, making its folder if need be."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    require_writable(path)
    with _naming(path):
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A device or a pipe must not be replaced by a file.
        else:
            _replace(path.resolve(), data)


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with _draft(path.parent) as draft:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)


@contextmanager
def _draft(folder: Path) -> Iterator[Path]:
    draft = folder / f".so3check-{uuid.uuid4().hex}.tmp"
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # RuntimeError: a loop of links.
        raise UsageError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from error
