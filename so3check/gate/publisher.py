"""The plugin that turns pytest's reports into events, in the one process that sees them all."""

import json
import re
from typing import Any

import pytest

from so3check.gate.events import PROPERTY, publish
from so3check.harness.declaration import blank_result, declaration_of
from so3check.text import printable


class Publisher:
    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            _error(f"the checks in {report.nodeid} cannot be loaded", report.longreprtext)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        if session.config.getoption("collectonly"):
            for item in session.items:
                if declaration := declaration_of(item):
                    publish({"result": blank_result(item, declaration)})

    def pytest_runtest_logstart(self) -> None:
        publish({"started": True})

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            _error(f"pytest could not run {report.head_line}", report.longreprtext)
        elif report.when == "call":
            for name, value in report.user_properties:
                if name == PROPERTY:
                    publish(json.loads(str(value)))

    def pytest_internalerror(self, excrepr: object) -> None:
        _error("pytest failed", str(excrepr))

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any, error: object) -> None:
        if error is not None:
            _error(f"the worker {node.gateway.id} died", str(error))


def _error(what: str, traceback: str) -> None:
    """The last line of a traceback names the exception."""
    last = (traceback.strip().splitlines() or [""])[-1]
    marked = re.findall(r"^E +(.+)", traceback, re.MULTILINE)  # pytest's own form.
    publish({"error": printable(f"{what}: {marked[-1] if marked else last}")})
