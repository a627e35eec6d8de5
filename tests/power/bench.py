"""The `quick` profile with seed 0, for one candidate after another.

The checks, inputs and tolerances are those of `so3check check`, and so is the candidate's process.
Two costs are spared: the checks are collected once, and a check ends at its first failure.
Collecting loads a Hypothesis profile, so a test must use this module in a process of its own.
"""

import io
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from functools import cache
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pytest

from so3check.candidates.connection import Connection
from so3check.candidates.launch import Launch
from so3check.diagnosis.findings import findings_of, groups_of, measurements
from so3check.functions import CHECK_IDS
from so3check.runner.execution import run_check
from so3check.runner.job import Job
from so3check.runner.run import PYTEST_OPTIONS
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import blank_result, declaration_of, parameters_of
from so3check.testing.profiles import PROFILES
from so3check.testing.strategies import inputs_for
from tests.running import ROOT

PROFILE = PROFILES["quick"].for_verdict_alone()._replace(stops_at_failure=True)
BREAKDOWNS = ("hangs", "crashes")  # How the names of such faults end.
HANG_SECONDS = 2.0  # Only for the faults that do hang, so a slow machine fails nothing else.


class Entry(NamedTuple):
    generated: bool  # Whether its inputs are generated, and so change with the seed.
    functions: list[str]


class _Collector:
    def pytest_collection_finish(self, session):
        self.items = {declaration_of(item).id: item for item in session.items}


@cache
def _items():
    collector, job = _Collector(), Job(Launch(), "quick", 0)
    options = [*PYTEST_OPTIONS, "--collect-only", f"--gate-job={job.to_text()}"]
    with TemporaryDirectory() as empty, chdir(empty), redirect_stdout(io.StringIO()) as printed:
        assert pytest.main(options, plugins=[collector]) == 0, printed.getvalue()
    return {id: collector.items[id] for id in CHECK_IDS}  # The slow contract.stateless is last.


def _run(item, connection, seed, profile):
    check = declaration_of(item)
    candidate = Candidate(connection, profile, blank_result(item, check))
    with inputs_for(candidate):
        arguments = {"candidate": candidate, **parameters_of(item)}
        return run_check(item.function, arguments, check, seed)


def catalogue():
    """Every check by its id, in the order of a run."""
    return {
        id: Entry(hasattr(item.function, "hypothesis"), declaration_of(item).functions)
        for id, item in _items().items()
    }


def judge(target, ids=None, until_caught=False, seed=0, profile=PROFILE):
    """The results of those checks that apply: all of them, or these in this order."""
    items, results = _items(), []
    launch = Launch(target, cwd=str(ROOT))
    if target.endswith("hangs"):
        launch = replace(launch, timeout=HANG_SECONDS, solve_timeout=HANG_SECONDS)
    with Connection(launch) as process:
        for id in items if ids is None else ids:
            result = _run(items[id], process, seed, profile)
            if result.status != "unsupported":
                results.append(result)
            # What follows a hang or a crash would only repeat it.
            if result.failure and (until_caught or target.endswith(BREAKDOWNS)):
                break
    return results


def explained(target, ids):
    """The findings and the table of these checks, with all their inputs and experiments."""
    results = judge(target, ids, profile=PROFILES["quick"])
    return findings_of(groups_of(results), results), measurements(results)


def planted(group, name):
    return f"tests.power.planted:{group}.{name}"
