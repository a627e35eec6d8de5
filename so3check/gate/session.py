"""One process's share of a run: its candidate, and the checks that it is dealt."""

import sys
import time
from contextlib import ExitStack
from typing import Any

import numpy as np
import pytest

from so3check.candidates.connection import Connection
from so3check.errors import UsageError, own_failures_as_usage_errors
from so3check.functions import CHECK_IDS, FUNCTIONS
from so3check.gate import events, evidence, exploration
from so3check.gate.diagnosis import require_an_answer
from so3check.gate.forks import Forks
from so3check.gate.isolation import CAN_FORK
from so3check.gate.job import Job
from so3check.gate.start import EarlyStart
from so3check.harness.candidate import Candidate
from so3check.harness.declaration import Declaration, blank_result, declaration_of, parameters_of
from so3check.harness.profiles import PROFILES
from so3check.harness.trials import Unsupported
from so3check.reports import phrases
from so3check.results import BAD_STATUSES, CheckResult


class GateSession:
    def __init__(self, job: Job, for_runner: bool, start: EarlyStart | None) -> None:
        self._for_runner, self._start = for_runner, start
        self.job, self.profile = job, PROFILES[job.profile]
        if job.assumed:
            self.profile = self.profile.for_verdict_alone()
        self._resources = ExitStack()
        self._connection: Connection | None = None
        self._checks: dict[pytest.Item, Declaration] = {}
        self._usage_error: str | None = None  # Kept, so that a load that fails is tried once.

    @pytest.fixture
    def candidate(self) -> None:
        """The candidate under judgement; `pytest_pyfunc_call` puts it in place."""

    def pytest_unconfigure(self) -> None:
        if self._start and not self._start.has_failed:  # A worker may be dealt no check.
            self._resources.push(self._start.connection.result())
        self._resources.close()

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        found = {item: declared for item in items if (declared := declaration_of(item))}
        if not found:
            return
        ranked = sorted(
            found, key=lambda item: CHECK_IDS.index(found[item].id), reverse=self.job.backwards
        )
        self._checks = {item: found[item] for item in ranked if found[item].id in self.job.plan}
        items[:] = [*self._checks, *(item for item in items if item not in found)]
        self._resources.enter_context(exploration.repeatable_hypothesis())
        for test in set(map(_test_of, self._checks)):
            # A socket server outlives the run, and Hypothesis lets a test be configured only once.
            self._resources.callback(sys.modules.pop, test.__module__, None)
            if hasattr(test, "hypothesis"):
                exploration.configure(test)

    def pytest_runtestloop(self, session: pytest.Session) -> None:
        start = self._start
        if self.job.taken:
            events.publish({"started": True})  # The candidate's load has a time limit of its own.
        if not CAN_FORK or not start or start.has_failed or start.workers == 1:
            return
        rank = self._resources.enter_context(Forks(start.workers)).rank
        head_starts = start.share_of(rank)
        if rank:
            start.connection.result().disown()
            self.job = self.job.for_worker(rank)
            self._start = EarlyStart(self.job, *head_starts)
            if self.job.backwards:
                session.items.reverse()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Function) -> bool | None:
        """A local worker needs none of pytest's reports, which cost more than most checks."""
        if not self.job.taken or item not in self._checks:
            return None
        if self._takes(self._checks[item].id):
            events.publish(self._outcome(item))
        return True

    def _takes(self, check_id: str) -> bool:
        job, start = self.job, self._start
        if start and job.is_extra and start.has_failed:
            return False  # The candidate may bear no second process.
        is_alone = start and job.may_multiply and (start.has_failed or start.workers == 1)
        return bool(is_alone) or job.take(check_id)

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        if pyfuncitem not in self._checks:
            return None
        outcome = self._outcome(pyfuncitem)
        if self._for_runner:
            pyfuncitem.user_properties.append((events.PROPERTY, events.encode(outcome)))
            return True
        if "error" in outcome:
            pytest.fail(outcome["error"], pytrace=False)
        result = outcome["result"]
        if result.status in BAD_STATUSES:
            pytest.fail(f"{result.id}\n{phrases.details_text(result)}", pytrace=False)
        if result.status == "unsupported":
            pytest.skip(result.reason)
        return True

    def _outcome(self, item: pytest.Function) -> dict[str, Any]:
        """The event for a check."""
        try:
            connection = self._started()
            result = self._run(item, connection)
        except UsageError as error:
            self._usage_error = str(error)
            item.session.shouldstop = "so3check cannot judge anything"
            return {"error": self._usage_error}
        introduction = {
            "name": connection.name,
            "functions": connection.functions,
            "declares": connection.declares.as_json(),
            "given": connection.declares.given,
            "undeclared": connection.undeclared,
        }
        return {"result": result, "candidate": introduction}

    def _started(self) -> Connection:
        if self._usage_error:
            raise UsageError(self._usage_error)
        if self._connection is None:
            self._connection = connection = self._resources.enter_context(
                self._start.connection.result() if self._start else Connection(self.job.launch)
            )
            connection.declares = connection.declares.assuming(self.job.assumed or {})
            planned = {name for check in self._checks.values() for name in check.functions}
            candidate = Candidate(connection, self.profile, CheckResult("", "", "", "", []))
            # A solution takes long, so `solve` is asked only once it has refused something.
            for name in connection.functions:
                record = FUNCTIONS[name]
                if name in planned and record.oracles and not require_an_answer(candidate, record):
                    break
        return self._connection

    def _run(self, item: pytest.Function, connection: Connection) -> CheckResult:
        declaration = self._checks[item]
        result = blank_result(item, declaration)
        if reason := declaration.why_unsupported(connection.declares.claims):
            result.status, result.reason = "unsupported", reason
            return result

        candidate = Candidate(connection, self.profile, result)
        arguments = {"candidate": candidate, **parameters_of(item)}
        started = time.perf_counter()
        # Wild answers overflow; the comparisons catch NaN.
        with own_failures_as_usage_errors(f" in the check {result.id}"), np.errstate(all="ignore"):
            try:
                exploration.run_check(
                    item.function, arguments, candidate, declaration, self.job.seed
                )
            except Unsupported as reason:
                if not candidate.failed:
                    result.status, result.reason = "unsupported", str(reason)
                    return result
            if not result.cases and not candidate.failed:
                raise RuntimeError("it tried no input")
            for name in connection.never_answered:
                connection.close()  # A refusal may have spoiled this process.
                require_an_answer(candidate, FUNCTIONS[name])
            evidence.conclude(candidate)
        for failure in result.all_failures:
            # The calls that spoil a later answer may be another check's.
            is_alone = failure.symptom != "stateful" or result.id.endswith(".stateless")
            failure.replay = self.job.replay_command(result.id if is_alone else None)
        connection.take_output()
        result.seconds = time.perf_counter() - started
        return result


def _test_of(item: pytest.Item) -> Any:
    assert isinstance(item, pytest.Function)
    return item.function
