"""The gate's `quick` profile with seed 0, for one candidate after another.

The checks, inputs and tolerances are the gate's own, and so is the candidate's process. Two costs
are spared: the checks are collected once, and a check ends at its first failure. Collecting
configures the checks for good, so a test must use this module in a process of its own.
"""

import io
import os
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import pytest

from so3check.candidates.connection import Connection
from so3check.candidates.launch import Launch
from so3check.gate.exploration import repeatable_hypothesis
from so3check.gate.job import Job
from so3check.gate.session import GateSession
from so3check.harness.declaration import declaration_of
from tests.running import ROOT

BREAKDOWNS = ("hangs", "crashes")  # How the names of such faults end.
HANG_SECONDS = 2.0  # Only for the faults that do hang, so a slow machine fails nothing else.


class Entry(NamedTuple):
    generated: bool  # Whether its inputs are generated, and so change with the seed.
    functions: list[str]


class _Collector:
    def pytest_collection_finish(self, session):
        plugins = session.config.pluginmanager.get_plugins()
        (self.gate,) = (plugin for plugin in plugins if isinstance(plugin, GateSession))
        self.gate.profile = self.gate.profile.for_verdict_alone()._replace(stops_at_failure=True)
        self.items = {declaration_of(item).id: item for item in session.items}


@cache
def _collected():
    collector = _Collector()
    options = ["-c", os.devnull, "--noconftest", "--disable-plugin-autoload", "--collect-only"]
    options += ["--import-mode=importlib", "--assert=plain", "-p", "no:cacheprovider"]
    options += ["-p", "so3check.gate.plugin", f"--gate-job={Job(Launch(), 'quick', 0).to_text()}"]
    with redirect_stdout(io.StringIO()) as printed:
        code = pytest.main([*options, f"--rootdir={ROOT}"], plugins=[collector])
    assert code == 0, printed.getvalue()
    return collector


def catalogue():
    """Every check by its id, in the order of a run."""
    return {
        id: Entry(hasattr(item.function, "hypothesis"), declaration_of(item).functions)
        for id, item in _collected().items.items()
    }


def judge(target, ids=None, until_caught=False, seed=0):
    """The results of those checks that apply: all of them, or these in this order."""
    collected, results = _collected(), []
    collected.gate.job = replace(collected.gate.job, seed=seed)
    launch = Launch(target, cwd=str(ROOT))
    if target.endswith("hangs"):
        launch = replace(launch, timeout=HANG_SECONDS, solve_timeout=HANG_SECONDS)
    with repeatable_hypothesis(), Connection(launch) as process:
        for id in collected.items if ids is None else ids:
            result = collected.gate._run(collected.items[id], process)
            if result.status != "unsupported":
                results.append(result)
            # What follows a hang or a crash would only repeat it.
            if result.failure and (until_caught or target.endswith(BREAKDOWNS)):
                break
    return results


def planted(group, name):
    return f"tests.power.planted:{group}.{name}"
