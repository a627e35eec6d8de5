"""One run of the checks, from the settings to the report."""

import os
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from so3check.candidates.declares import Declares, amended
from so3check.candidates.handshake import undeclared_notice
from so3check.candidates.launch import Launch
from so3check.diagnosis.findings import findings_of, groups_of, measurements
from so3check.diagnosis.scope import declaration_text, scope_of
from so3check.diagnosis.suggestions import FurtherClaims, sufficient_claims
from so3check.errors import UsageError
from so3check.functions import CHECK_IDS, FUNCTIONS
from so3check.reports.phrases import is_about
from so3check.reports.terminal import Report
from so3check.results import CheckResult, Failure
from so3check.runner.job import Job
from so3check.runner.settings import Settings, resolve
from so3check.runner.subprocesses import Event, events_of, publish

Progress = Callable[[CheckResult, int, int], object]


# No configuration file, conftest file or plugin of the user's has a say. Each option is one word,
# or is followed by a word that is no path, since pytest-xdist would try to send a path along.
PYTEST_OPTIONS = (
    *(f"--config-file={os.devnull}", "--rootdir=.", "--confcutdir=.", "--noconftest"),
    *("--disable-plugin-autoload", "--import-mode=importlib", "-Wignore"),
    *("-p", "so3check.runner.isolation", "-p", "so3check.runner.plugin"),
    # The second would delete the older temporary folders of the user's own test runs.
    *("-p", "no:cacheprovider", "-p", "no:tmpdir", "-p", "no:unraisableexception"),
    *("--assert=plain", "--capture=no", "--tb=line", "-q", "-rN"),
)


def run_checks(settings: Settings, progress: Progress = lambda *_: None) -> Report:
    """Judge the candidate. Raises `UsageError` unless every planned check ran."""
    started, job = time.perf_counter(), settings.job
    checks, candidate = _run_plan(settings, progress)
    checks = [_against_expectation(check, settings.expected_failures) for check in checks]
    functions = candidate["functions"]
    checks += [
        _missing(name) for name in FUNCTIONS if name in settings.require and name not in functions
    ]
    if all(check.status == "unsupported" for check in checks):
        reasons = "; ".join(dict.fromkeys(check.reason for check in checks))
        raise UsageError(f"no selected check applies: {reasons}")

    groups = groups_of(checks)
    findings = findings_of(groups, checks)
    if further := sufficient_claims(groups, partial(_run_assuming, settings, progress)):
        text = declaration_text(amended(candidate["given"], further), not job.launch.command)
        for finding in findings:
            if finding.failure and finding.failure.function in further:
                finding.declaration = text
    undeclared = candidate["undeclared"]
    failed = {name for check in checks if check.failure for name in check.functions}
    verified = [check.functions[0] for check in checks if check.verifies_order]
    return Report(
        candidate=candidate["name"],
        declares=candidate["declares"],
        functions=functions,
        absent=[
            name for name, one in FUNCTIONS.items() if one.is_of_paper and name not in functions
        ],
        profile=job.profile,
        seed=job.seed,
        seconds=time.perf_counter() - started,
        checks=checks,
        measured=measurements(checks),
        findings=findings,
        scope=scope_of(Declares.parse(candidate["given"], functions).claims, verified, failed),
        notices=[undeclared_notice(undeclared)] if undeclared else [],
    )


def _run_plan(settings: Settings, progress: Progress) -> tuple[list[CheckResult], dict[str, Any]]:
    """Return the results of the planned checks, and what the candidate says of itself."""
    plan = settings.job.plan
    results: dict[str, CheckResult] = {}
    candidate: dict[str, Any] = {}
    with closing(_pytest_events(settings.job, settings.worker_specs)) as events:
        for event in events:
            if candidate and candidate != event["candidate"]:
                raise UsageError("the workers have different candidates: their handshakes differ")
            candidate, result = event["candidate"], CheckResult.from_json(event["result"])
            results[result.id] = result
            own = [id for id in plan if is_about(id, candidate["functions"])]
            if result.id in own:
                progress(result, sum(id in results for id in own), len(own))
    return _in_order(results, plan), candidate


def _run_assuming(
    settings: Settings, progress: Progress, claims: FurtherClaims
) -> list[CheckResult]:
    """Run the planned checks of some functions again, as if they had made these claims."""
    plan = [id for id in settings.job.plan if id.partition(".")[0] in claims]
    job = replace(settings.job, checks=plan, assumed=claims)

    def labelled(result: CheckResult, done: int, total: int) -> None:
        progress(replace(result, id=f"{result.id} with a claim"), done, total)

    return _run_plan(replace(settings, job=job), labelled)[0]


def publish_report(request: tuple[str, dict[str, Any]]) -> None:
    """Do the work of `so3check.check`, given the caller's folder and arguments."""
    folder, arguments = request
    publish({"started": True})
    os.chdir(folder)
    publish({"report": run_checks(resolve(**arguments)).as_json()})


def publish_check_ids(_: None) -> None:
    """Tell `so3check.pytest_checks` which cases to make."""
    publish({"ids": CHECK_IDS})


def catalogue() -> list[CheckResult]:
    """Return the description of every check, without running any."""
    events = _pytest_events(Job(Launch(), "quick", 0), [], "--collect-only")
    checks = [CheckResult.from_json(event["result"]) for event in events]
    return _in_order({check.id: check for check in checks}, CHECK_IDS)


def _pytest_events(job: Job, workers: list[str], *options: str) -> Generator[Event, None, None]:
    """Start pytest on the job, with these workers of pytest-xdist if there are any."""
    arguments = [*PYTEST_OPTIONS, *options, f"--gate-job={job.to_text()}"]
    if workers:
        # The checks differ in length a hundredfold, so an idle worker takes some from a busy one.
        arguments += ["-p", "xdist", "--max-worker-restart=0", "--dist=worksteal"]
        arguments += [f"--tx={spec}" for spec in workers]
    return events_of("pytest:main", arguments, "pytest, which runs the checks,", len(workers) or 1)


def _in_order(results: dict[str, CheckResult], plan: list[str]) -> list[CheckResult]:
    if missing := [id for id in plan if id not in results]:
        raise UsageError(
            f"{len(missing)} of the {len(plan)} planned checks did not run, such as {missing[0]}; "
            "is this installation of so3check complete, and the same on every worker?"
        )
    return [results[id] for id in plan]


def _against_expectation(result: CheckResult, expected_failures: dict[str, str]) -> CheckResult:
    """Apply the expected failures. Each must fail, and a crash or a time-out does not count."""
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


def _missing(function: str) -> CheckResult:
    law, failure = f"The candidate has {function}.", Failure(f"{function} is required, but absent")
    return CheckResult(f"required.{function}", law, "", "", [function], "fail", failure=failure)
