"""The plugin for a process that runs checks. It starts the candidate, and reports each result."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pytest

from so3check.candidates.connection import Connection
from so3check.errors import UsageError
from so3check.functions import CHECK_IDS
from so3check.reports import phrases
from so3check.results import BAD_STATUSES, CheckResult
from so3check.runner import execution
from so3check.runner.job import Job
from so3check.runner.subprocesses import EVENT_PROPERTY, Event, encode, publish
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import Declaration, blank_result, declaration_of
from so3check.testing.profiles import PROFILES
from so3check.testing.strategies import inputs_for


class CheckSession:
    """With `for_command`, results become events for `so3check check`, and no test fails."""

    def __init__(self, job: Job, for_command: bool) -> None:
        self._job, self._for_command = job, for_command
        profile = PROFILES[job.profile]
        self._profile = profile.for_verdict_alone() if job.assumed else profile
        self._resources = ExitStack()
        self._connection: Connection | None = None
        self._load_error: UsageError | None = None  # Kept, so that the load is tried only once.
        self._checks: dict[pytest.Item, Declaration] = {}

    def pytest_unconfigure(self) -> None:
        self._resources.close()

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        """Keep the planned checks, in the order of the plan."""
        found = {item: declared for item in items if (declared := declaration_of(item))}
        for check in found.values():
            if check.id not in CHECK_IDS:
                raise pytest.UsageError(
                    f"the check {check.id} is not listed in its function's spec"
                )
        planned = [item for item in found if found[item].id in self._job.plan]
        # `contract.stateless` goes first. It is the longest check, and it needs a fresh process.
        order = ["contract.stateless", *CHECK_IDS]
        planned.sort(key=lambda item: order.index(found[item].id))
        self._checks = {item: found[item] for item in planned}
        others = [] if self._for_command else [item for item in items if item not in found]
        items[:] = [*planned, *others]
        # A socket server outlives the run, and its next run may have another profile.
        for module in {item.function.__module__ for item in found}:
            self._resources.callback(sys.modules.pop, module, None)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        if self._for_command and session.config.getoption("collectonly"):
            for item, check in self._checks.items():
                publish({"result": blank_result(item, check)})

    @pytest.fixture
    def candidate(self, request: pytest.FixtureRequest) -> Iterator[Candidate]:
        """The code that is judged. `candidate.exp(v)` calls its exp, and so for each function."""
        item = request.node
        with self._ending_the_run_on_error(item):
            connection = self._connect()
        check = self._checks.get(item)
        result = blank_result(item, check) if check else CheckResult(item.name, "", "", "", [])
        candidate = Candidate(connection, self._profile, result)
        with inputs_for(candidate):
            yield candidate

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        """Run a check. Any other test is left to pytest."""
        item, test = pyfuncitem, pyfuncitem.function
        if item not in self._checks:
            return None
        arguments = {name: item.funcargs[name] for name in inspect.signature(test).parameters}
        with self._ending_the_run_on_error(item):
            result = execution.run_check(test, arguments, self._checks[item], self._job.seed)
        for failure in result.all_failures:
            # The calls that spoil a later answer may be those of another check.
            is_alone = failure.symptom != "stateful" or result.id.endswith(".stateless")
            failure.replay = self._job.replay_command(result.id if is_alone else None)
        if self._for_command:
            _attach(item, {"result": result, "candidate": _describe(self._connect())})
        elif result.status in BAD_STATUSES:
            pytest.fail(f"{result.id}\n{phrases.details_text(result)}", pytrace=False)
        elif result.status == "unsupported":
            pytest.skip(result.reason)
        return True

    @contextmanager
    def _ending_the_run_on_error(self, item: pytest.Item) -> Iterator[None]:
        try:
            yield
        except UsageError as error:
            self._load_error = error
            if self._for_command:
                _attach(item, {"error": str(error)})
            item.session.shouldstop = "so3check cannot judge anything"
            raise pytest.fail.Exception(str(error), pytrace=False) from None

    def _connect(self) -> Connection:
        """Return the connection to the candidate, which is started on first use."""
        if self._load_error:
            raise self._load_error
        if self._connection is None:
            connection = self._resources.enter_context(Connection(self._job.launch))
            connection.declares = connection.declares.assuming(self._job.assumed or {})
            self._connection = connection
        return self._connection


def _attach(item: pytest.Item, event: Event) -> None:
    item.user_properties.append((EVENT_PROPERTY, encode(event)))


def _describe(connection: Connection) -> dict[str, object]:
    return {
        "name": connection.name,
        "functions": connection.functions,
        "declares": connection.declares.as_json(),
        "given": connection.declares.given,
        "undeclared": connection.undeclared,
    }
