"""One run of the gate, from settings to report."""

import re
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from so3check.candidates.contract import FUNCTIONS
from so3check.candidates.launch import Launch
from so3check.errors import UsageError
from so3check.gate.job import Job
from so3check.gate.process import Pytest
from so3check.gate.settings import Settings
from so3check.reports.model import CheckResult, Failure, Report

Progress = Callable[[CheckResult, int, int], object]


def run_gate(settings: Settings, progress: Progress = lambda *_: None) -> Report:
    started, job = time.perf_counter(), settings.job
    pytest = Pytest(job, _distribution(settings))
    results: dict[str, CheckResult] = {}
    latest: dict[str, Any] = {}
    with closing(pytest.events()) as events:
        for event in events:
            if "usage_error" in event:
                raise UsageError(event["usage_error"])
            if latest and latest["candidate"] != event["candidate"]:
                raise UsageError("the workers have different candidates: their handshakes differ")
            latest, result = event, CheckResult.from_json(event["result"])
            results[result.id] = _against_expectation(result, job.expected_failures)
            progress(result, len(results), len(event["plan"]))
    if not latest:
        cause = pytest.last_words
        if settings.tx and (lines := re.findall("INTERNALERROR> (.*)", cause)):
            cause = f"a worker of --tx could not be set up: {lines[-1]}"
        raise UsageError(f"the checks did not start: {cause}")

    candidate = latest["candidate"]
    absent = [name for name in FUNCTIONS if name not in candidate["functions"]]
    checks = [results.get(id) or _lost(id, pytest.last_words) for id in latest["plan"]]
    checks += [_missing(name) for name in absent if name in settings.require]
    if all(check.status == "unsupported" for check in checks):
        reasons = "; ".join(dict.fromkeys(check.reason for check in checks))
        raise UsageError(f"no selected check applies: {reasons}")
    return Report(
        candidate=candidate["name"],
        declares=candidate["declares"],
        functions=candidate["functions"],
        absent=absent,
        profile=job.profile,
        seed=job.seed,
        seconds=time.perf_counter() - started,
        checks=checks,
    )


def catalogue() -> list[CheckResult]:
    """Every check, not run."""
    pytest = Pytest(Job(Launch(), "quick", 0), ["--collect-only"])
    checks = [CheckResult.from_json(event["result"]) for event in pytest.events()]
    if not checks:
        raise UsageError(f"no check was found:\n{pytest.last_words}")
    return checks


def _distribution(settings: Settings) -> list[str]:
    local = settings.workers if settings.workers > 1 or settings.tx else 0
    workers = [*settings.tx, *["popen"] * local]
    if not workers:
        return []
    # The checks differ in length a hundredfold, so they are dealt as workers fall idle.
    return ["-p", "xdist", "--dist=worksteal", *(f"--tx={spec}" for spec in workers)]


def _against_expectation(result: CheckResult, expected_failures: dict[str, str]) -> CheckResult:
    """An expected failure must fail. A crash or a time-out is never what was expected."""
    reason = expected_failures.get(result.id)
    if reason is None or result.status == "error":
        return result
    if result.status == "unsupported":
        message = f"it is listed as an expected failure, but cannot run: {result.reason}"
        result.status, result.failure = "error", Failure(message)
    else:
        result.status = "xfail" if result.status == "fail" else "xpass"
    result.reason = reason
    return result


def _lost(id: str, last_words: str) -> CheckResult:
    failure = Failure("the process that ran this check ended without a result", output=last_words)
    return CheckResult(id, "", "", "", [], "error", failure=failure)


def _missing(function: str) -> CheckResult:
    law, failure = f"The candidate has {function}.", Failure(f"{function} is required, but absent")
    return CheckResult(f"required.{function}", law, "", "", [function], "fail", failure=failure)
