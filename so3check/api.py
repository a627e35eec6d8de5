"""The gate as a Python call, and as tests in a user's own suite.

The imports are inside the functions, so that pytest starts while they run.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from so3check.errors import own_failures_as_usage_errors
from so3check.reports.report import Report
from so3check.results import BAD_STATUSES, CheckResult


def check(
    target: str | os.PathLike[str] | None = None,
    *,
    command: str | None = None,
    python: str | os.PathLike[str] | None = None,
    profile: str | None = None,
    seed: int | None = None,
    select: str | None = None,
    workers: int | str | None = None,
    require: Sequence[str] | None = None,
    expected_failures: Mapping[str, str] | None = None,
    timeout: float | None = None,
    solve_timeout: float | None = None,
) -> Report:
    """Judge a candidate as `so3check check` does; `select` is its `-k`.

    What is None comes from `[tool.so3check]`, or is the default. Raises `UsageError` where the
    command would exit with 2.
    """
    from so3check.runner.pytest_run import Pytest

    with own_failures_as_usage_errors(), Pytest(head_start=not (command or python)) as pytest:
        from so3check.runner.run import run_gate
        from so3check.runner.settings import resolve

        settings = resolve(
            select,
            target=os.fspath(target) if isinstance(target, os.PathLike) else target,
            command=command,
            python=os.fspath(python) if isinstance(python, os.PathLike) else python,
            profile=profile,
            seed=seed,
            workers=workers,
            require=require,
            expected_failures=None if expected_failures is None else dict(expected_failures),
            timeout=timeout,
            solve_timeout=solve_timeout,
        )
        return run_gate(pytest, settings)


def pytest_checks(
    target: str | os.PathLike[str] | None = None, **options: Any
) -> Callable[..., None]:
    """A test with one case for each check: `test_so3 = so3check.pytest_checks("my_module")`.

    The options are those of `check`. The gate runs once, when the first of the cases does.
    """
    import pytest

    from so3check.functions import CHECK_IDS
    from so3check.reports import phrases

    @cache
    def outcome() -> Report | Exception:
        try:
            return check(target, **options)
        except Exception as error:  # Kept, so that a candidate that does not load is tried once.
            return error

    @pytest.mark.parametrize("check_id", [*CHECK_IDS, "required"])
    def test(check_id: str) -> None:
        report = outcome()
        if isinstance(report, Exception):
            pytest.fail(f"{type(report).__name__}: {report}", pytrace=False)
        results = [result for result in report.checks if _belongs(result, check_id)]
        if failed := [result for result in results if result.status in BAD_STATUSES]:
            pytest.fail("\n\n".join(map(phrases.details_text, failed)), pytrace=False)
        if not results and check_id != "required":
            pytest.skip("not selected")
        for result in results:
            if result.status != "pass":
                (pytest.xfail if result.status == "xfail" else pytest.skip)(result.reason)

    return test


def _belongs(result: CheckResult, check_id: str) -> bool:
    return result.id == check_id or result.id.startswith(f"{check_id}.")
