"""How results travel from pytest to `so3check check`: marked lines on standard output."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pytest

MARK = "@so3check "
# The key in a test report's `user_properties`, which pytest-xdist carries from its workers.
PROPERTY = "so3check"


class Publisher:
    """The plugin that prints them, in the one process that sees every report."""

    def pytest_runtest_logreport(self, report: "pytest.TestReport") -> None:
        if report.when == "call":
            for name, value in report.user_properties:
                if name == PROPERTY:
                    print(f"\n{MARK}{value}", flush=True)

    def pytest_collection_finish(self, session: "pytest.Session") -> None:
        if session.config.getoption("collectonly"):
            from so3check.gate.declaration import blank_result, declaration_of

            for item in session.items:
                if declaration := declaration_of(item):
                    event = {"result": asdict(blank_result(item, declaration))}
                    print(f"\n{MARK}{json.dumps(event)}", flush=True)


def read_event(line: str) -> dict[str, Any] | None:
    event: dict[str, Any] | None = json.loads(line[len(MARK) :]) if line.startswith(MARK) else None
    return event
