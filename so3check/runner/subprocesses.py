"""Run a function of so3check in a fresh Python, and read the events that it publishes.

The new process starts in an empty temporary folder, so it imports none of the user's modules. An
event is a JSON object on a marked line of its standard output. The event `started` lifts the time
limit on its start, and the event `error` ends the run without a verdict.
"""

import io
import json
import os
import pkgutil
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from so3check.candidates.process import Process
from so3check.errors import UsageError, own_failures_as_usage_errors
from so3check.locations import ROOT, pin_reference
from so3check.text import printable

Event = dict[str, Any]

# The key of an event in a test report's `user_properties`, which pytest-xdist carries for us.
EVENT_PROPERTY = "so3check"
# For one process to start and collect the checks, which normally takes a second or two.
START_SECONDS = 120.0
_EXIT_SECONDS = 30.0
_MARK = "@so3check "
# The package must be the one that is running now, whether or not it is installed.
_BOOTSTRAP = """import sys
root = sys.argv.pop()
if root not in sys.path: sys.path.insert(0, root)
from so3check.runner.subprocesses import serve
serve()"""


def events_of(
    function: str, argument: object, label: str, processes: int = 1
) -> Generator[Event, None, None]:
    """Call `function`, named as "module:name", in a fresh Python, and yield its events.

    Raises `UsageError` unless the process exits with code 0. `label` names it in that message.
    `processes` is how many must start before the event `started`. Closing the generator kills the
    process and all that it started.
    """
    with ExitStack() as cleanup:
        request = json.dumps([function, argument]).encode() + b"\n"
        folder = tempfile.TemporaryDirectory(prefix="so3check-", ignore_cleanup_errors=True)
        command = [sys.executable, "-P", "-c", _BOOTSTRAP, ROOT]
        process = Process(command, cleanup.enter_context(folder), _isolated_environment())
        cleanup.enter_context(process.stdin)
        cleanup.enter_context(process.stderr)
        output = cleanup.enter_context(io.BufferedReader(process.stdout))  # type: ignore[type-var]
        cleanup.callback(process.kill)
        with suppress(OSError):  # If it has died, its output says why.
            process.stdin.write(request)
        watchdog = _Watchdog(START_SECONDS * processes, process.kill)
        cleanup.callback(watchdog.cancel)
        watchdog.start()

        other_lines: deque[str] = deque(maxlen=1)
        for raw in output:
            line = raw.decode(errors="replace").rstrip()
            event = _read_event(line)
            if event is None:
                other_lines.extend([line] if line else [])
            elif "error" in event:
                raise UsageError(event["error"])
            elif "started" in event:
                watchdog.cancel()
            else:
                yield event
        if watchdog.fired:
            raise UsageError(f"the checks did not start within {watchdog.interval:g} s")
        if (ending := process.wait(_EXIT_SECONDS)) != "exited with code 0":
            raise UsageError(f"{label} {ending or 'did not end'}{_cause(other_lines)}")


def serve() -> None:
    """Run the requested function in the new process. What it returns is the exit code."""
    os.dup2(1, 2)
    tempfile.tempdir = str(Path.cwd())  # What is made there is removed even if we are killed.
    pin_reference()
    function, argument = json.loads(sys.stdin.readline())
    try:
        with own_failures_as_usage_errors():
            sys.exit(pkgutil.resolve_name(function)(argument))
    except UsageError as error:
        publish({"error": str(error)})


def encode(event: Event) -> str:
    """Return the event as JSON. A dataclass in it becomes an object."""
    return json.dumps(event, default=vars)


def publish(event: Event) -> None:
    """Send an event to the process that started this one."""
    print(f"\n{_MARK}{encode(event)}\n", end="", flush=True)  # In one piece, for any thread.


def _read_event(line: str) -> Event | None:
    if not line.startswith(_MARK):
        return None
    try:
        event: Event = json.loads(line.removeprefix(_MARK))
    except ValueError:  # The process died in the middle of the line, and its exit code will tell.
        return None
    return event


def _isolated_environment() -> dict[str, str]:
    """Return our environment without the user's settings for pytest and Hypothesis."""
    theirs = ("PYTEST_", "HYPOTHESIS_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(theirs)}
    return kept | {"HYPOTHESIS_NO_PLUGINS": "1"}


class _Watchdog(threading.Timer):
    fired = False

    def run(self) -> None:
        if not self.finished.wait(self.interval):
            self.fired = True
            self.function()


def _cause(lines: Sequence[str]) -> str:
    """Return the last line of output, which names the exception if there was a traceback."""
    last = lines[-1].removeprefix("INTERNALERROR> ").strip() if lines else ""
    return f": {printable(last)}" if last.strip(".") else ""
