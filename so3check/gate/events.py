"""How results travel from pytest to `so3check check`: marked lines on standard output.

An event is `started`, the number of `workers` that the run is worth, a `result`, or an `error`
that leaves the run without a verdict.
"""

import json
from typing import Any

MARK = "@so3check "
# The key in a test report's `user_properties`, which pytest-xdist carries from its workers.
PROPERTY = "so3check"


def encode(event: dict[str, Any]) -> str:
    return json.dumps(event, default=vars)  # `asdict` would first copy every point of a plot.


def publish(event: dict[str, Any]) -> None:
    print(f"\n{MARK}{encode(event)}\n", end="", flush=True)  # In one piece, for any thread.


def read_event(line: str) -> dict[str, Any] | None:
    if not line.startswith(MARK):
        return None
    try:
        event: dict[str, Any] = json.loads(line[len(MARK) :])
    except ValueError:  # Cut short as the process died; its exit code will tell.
        return None
    return event
