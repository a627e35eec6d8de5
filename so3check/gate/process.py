"""pytest in a process of its own, deaf to the user's settings, conftest files and plugins."""

import os
import signal
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any

import so3check
from so3check.gate.events import read_event
from so3check.gate.job import Job

# The package must be the one that is running now, installed or not. The input is a lifeline:
# it closes when we end, even by SIGKILL, and the candidates go when pytest does.
_BOOTSTRAP = """import os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
root = sys.argv.pop(1)
if root not in sys.path: sys.path.insert(0, root)
import pytest
sys.exit(pytest.main())"""
_DEAF = (
    f"--config-file={os.devnull}",  # As one word: pytest-xdist would try to send a path along.
    *("--noconftest", "--disable-plugin-autoload", "--import-mode=importlib"),
    *("-p", "no:cacheprovider", "-p", "so3check.gate.plugin"),
    *("--assert=plain", "--capture=no", "--tb=short", "-q", "-r", "N"),
)
# Time for pytest to end its workers and their candidates.
_SECONDS_TO_END = 5


class Pytest:
    """One run. After its `events`, `last_words` has the end of all else that it printed."""

    def __init__(self, job: Job, options: Sequence[str]) -> None:
        root = str(Path(so3check.__file__).parent.parent)
        self._command = [sys.executable, "-P", "-c", _BOOTSTRAP, root, *_DEAF, *options]
        self._command.append(f"--gate-job={job.to_text()}")
        self._last_lines: deque[str] = deque(maxlen=30)

    @property
    def last_words(self) -> str:
        return "".join(self._last_lines).strip()

    def events(self) -> Generator[dict[str, Any], None, None]:
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PYTEST_", "HYPOTHESIS_"))
        }
        with (
            tempfile.TemporaryDirectory(prefix="so3check-") as neutral_folder,
            subprocess.Popen(
                self._command,
                cwd=neutral_folder,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            ) as process,
        ):
            assert process.stdout is not None
            try:
                for line in process.stdout:
                    if (event := read_event(line)) is not None:
                        yield event
                    elif line.strip():
                        self._last_lines.append(line)
                process.wait()
            except BaseException:
                _end(process)
                raise


def _end(process: "subprocess.Popen[str]") -> None:
    process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
    try:
        process.wait(timeout=_SECONDS_TO_END)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
