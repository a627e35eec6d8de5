"""One process's share of a run: its candidate, and the checks that it is dealt."""

import json
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from difflib import get_close_matches
from typing import Any

import numpy as np
import pytest

from so3check.candidates.candidate import Candidate
from so3check.candidates.contract import FUNCTIONS
from so3check.errors import UsageError
from so3check.gate import events, exploration, strategies
from so3check.gate.declaration import Declaration, blank_result, declaration_of
from so3check.gate.job import Job
from so3check.gate.mixups import diagnose
from so3check.gate.profiles import PROFILES
from so3check.gate.selection import select
from so3check.gate.subject import Subject
from so3check.reports import phrases
from so3check.reports.model import BAD_STATUSES, CheckResult, Failure

_ORDER = [*FUNCTIONS, "contract"]


class GateSession:
    def __init__(self, job: Job) -> None:
        self.job, self.profile = job, PROFILES[job.profile]
        self._resources = ExitStack()
        self._process: Candidate | None = None
        self._checks: dict[pytest.Item, Declaration] = {}
        self._hints: dict[str, list[str]] = {}
        # What makes the whole run void. It travels as a result does, since workers have no voice.
        self._usage_error: str | None = None

    @pytest.fixture
    def candidate(self) -> None:
        """The candidate under judgement; `pytest_pyfunc_call` puts it in place."""

    def pytest_unconfigure(self) -> None:
        self._resources.close()

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        found = {item: declared for item in items if (declared := declaration_of(item))}
        if not found:
            return
        chosen = self._choose([declaration.id for declaration in found.values()])
        ranked = sorted(found, key=lambda item: _ORDER.index(found[item].id.partition(".")[0]))
        self._checks = {item: found[item] for item in ranked if found[item].id in chosen}
        items[:] = [*self._checks, *(item for item in items if item not in found)]
        self._resources.enter_context(exploration.repeatable_hypothesis())
        weights = {_test_of(item): declared.weight for item, declared in self._checks.items()}
        for test, weight in weights.items():
            if hasattr(test, "hypothesis"):
                exploration.configure(test, self.profile, weight)

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        if pyfuncitem not in self._checks:
            return None
        try:
            process = self._started()
            result = self._run(pyfuncitem, process)
        except UsageError as error:
            self._usage_error = str(error)
            _attach(pyfuncitem, {"usage_error": self._usage_error})
            pyfuncitem.session.shouldstop = "so3check cannot judge anything"
            raise pytest.fail.Exception(self._usage_error, pytrace=False) from None

        introduction = {
            "name": process.name,
            "functions": process.functions,
            "declares": process.claims.as_json(),
        }
        planned = [declaration.id for declaration in self._checks.values()]
        _attach(pyfuncitem, {"result": asdict(result), "candidate": introduction, "plan": planned})
        if result.status in BAD_STATUSES:
            pytest.fail(f"{result.id}\n{phrases.details_text(result)}", pytrace=False)
        if result.status == "unsupported":
            pytest.skip(result.reason)
        return True

    def _choose(self, ids: list[str]) -> list[str]:
        try:
            for id in self.job.expected_failures:
                if id not in ids:
                    nearest = get_close_matches(id, ids, n=1, cutoff=0)[0]
                    raise UsageError(
                        f"the expected failure {id!r} matches no check; the nearest is {nearest!r}"
                    )
            if chosen := select(self.job.select, ids):
                return chosen
            raise UsageError(
                f"-k {self.job.select!r} matches no check; `so3check list` has the ids"
            )
        except UsageError as error:
            self._usage_error = str(error)
            return ids[:1]

    def _started(self) -> Candidate:
        if self._usage_error:
            raise UsageError(self._usage_error)
        if self._process is None:
            self._process = self._resources.enter_context(Candidate(self.job.launch))
        return self._process

    def _run(self, item: pytest.Function, process: Candidate) -> CheckResult:
        declaration = self._checks[item]
        result = blank_result(item, declaration)
        if reason := declaration.why_unsupported(process.functions, process.claims):
            result.status, result.reason = "unsupported", reason
            return result

        candidate = Subject(process, self.profile, result)
        strategies.restrict_to(candidate.domain)
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        started = time.perf_counter()
        try:
            with np.errstate(all="ignore"):  # Wild answers overflow; the comparisons catch NaN.
                arguments = {"candidate": candidate, **parameters}
                exploration.run_check(item.function, arguments, candidate, self.job.seed)
        except UsageError:
            raise
        except Exception as error:
            message = f"the check could not be carried through: {error!r}"
            failure = Failure(message, candidate.calls(), traceback=traceback.format_exc())
            result.status, result.failure = "error", failure
        output = process.take_output()
        if result.failure:
            result.failure.output = output
            result.failure.replay = self.job.replay_command(result.id)
            if result.status == "fail":
                result.failure.hints += self._diagnosis(process, result.functions)
        result.seconds = time.perf_counter() - started
        return result

    def _diagnosis(self, process: Candidate, functions: list[str]) -> Iterator[str]:
        for function in functions:
            if function not in self._hints:
                with np.errstate(all="ignore"):
                    self._hints[function] = diagnose(process, function)
            yield from self._hints[function]


def _test_of(item: pytest.Item) -> Any:
    assert isinstance(item, pytest.Function)
    return item.function


def _attach(item: pytest.Item, event: dict[str, Any]) -> None:
    item.user_properties.append((events.PROPERTY, json.dumps(event)))
