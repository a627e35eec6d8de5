"""The pytest plugin that only `so3check check` loads, ahead of `plugin.py`.

It collects our own checks whatever the current folder is, and turns pytest's reports into events.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from so3check import locations
from so3check.locations import pin_reference
from so3check.runner.subprocesses import EVENT_PROPERTY, publish
from so3check.text import printable

pin_reference()  # This is the first of our modules that a worker of pytest-xdist imports.


def pytest_configure(config: pytest.Config) -> None:
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(Publisher())


def pytest_collect_directory(path: Path, parent: pytest.Collector) -> pytest.Collector:
    """Collect the checks in place of the empty folder that pytest runs in.

    Their path cannot be an argument. It differs between machines, pytest refuses a path with
    brackets in it, and it would list every folder above, some of which may be unreadable.
    """
    return InstalledChecks.from_parent(parent, path=path)


class InstalledChecks(pytest.Directory):
    def collect(self) -> Iterator[pytest.Module]:
        for folder in locations.FOLDERS:
            for path in sorted(folder.glob("test_*.py")):
                yield pytest.Module.from_parent(
                    self, path=path, nodeid=f"{folder.name}/{path.name}"
                )


class Publisher:
    """Publishes the events, from the one process that sees the reports of all workers."""

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            _error(f"the checks in {report.nodeid} cannot be loaded", report.longreprtext)

    def pytest_runtest_logstart(self) -> None:
        publish({"started": True})

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        events = [str(value) for name, value in report.user_properties if name == EVENT_PROPERTY]
        if report.when == "teardown":
            for event in events:
                publish(json.loads(event))
        if report.failed and not events:
            _error(f"pytest could not run {report.head_line}", report.longreprtext)

    def pytest_internalerror(self, excrepr: object) -> None:
        _error("pytest failed", str(excrepr))

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any, error: object) -> None:
        if error is not None:
            _error(f"the worker {node.gateway.id} died", str(error))


def _error(what: str, traceback: str) -> None:
    """Publish an error, with the line of the traceback that names the exception."""
    last = (traceback.strip().splitlines() or [""])[-1]
    marked = re.findall(r"^E +(.+)", traceback, re.MULTILINE)  # This is pytest's own form.
    publish({"error": printable(f"{what}: {marked[-1] if marked else last}")})
