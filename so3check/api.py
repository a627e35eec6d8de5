"""so3check as a Python call, and as tests in a user's own suite.

The work is done in a process of our own, since the caller's may hold another `reference_impl`.
"""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from so3check.errors import UsageError, own_failures_as_usage_errors
from so3check.reports import phrases
from so3check.reports.terminal import Report
from so3check.results import BAD_STATUSES, CheckResult
from so3check.runner.subprocesses import Event, events_of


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
    """Judge a candidate, as `so3check check` does.

    An argument that is None takes its value from `[tool.so3check]` in the nearest pyproject.toml,
    or else its default.

    Parameters
    ----------
    target : str or path, optional
        A module or a Python file, with ``:object`` if need be. The default is the reference.
    command : str, optional
        A program that speaks the protocol, in place of `target`.
    python : str or path, optional
        The interpreter in which `target` runs. The default is the present one.
    profile : {"quick", "ci", "deep"}, optional
        How many inputs are tried. The default is "ci".
    seed : int, optional
        The seed of the generated inputs. The default is 0, and random for "deep".
    select : str, optional
        Which checks to run, as for ``-k``: "exp or log".
    workers : int or "auto", optional
        How many copies of the candidate run at once. The default is one.
    require : sequence of str, optional
        Functions whose absence fails the run.
    expected_failures : mapping of str to str, optional
        The ids of checks that must fail, each with the reason.
    timeout, solve_timeout : float, optional
        The time limit of one call, and of one call of `solve`, in seconds: 15 and 90 by default.

    Returns
    -------
    Report
        The results. A report is true if the candidate passed.

    Raises
    ------
    UsageError
        If there is no verdict, which is where the command exits with code 2.
    """
    with own_failures_as_usage_errors():
        settings = {
            "target": os.fspath(target) if isinstance(target, os.PathLike) else target,
            "command": command,
            "python": os.fspath(python) if isinstance(python, os.PathLike) else python,
            "profile": profile,
            "seed": seed,
            "select": select,
            "workers": workers,
            "require": require,
            "expected_failures": None if expected_failures is None else dict(expected_failures),
            "timeout": timeout,
            "solve_timeout": solve_timeout,
        }
        for name, value in settings.items():
            try:
                json.dumps(value)
            except TypeError:
                raise UsageError(f"{name} cannot be {value!r}") from None
        return Report.from_json(_ask("publish_report", [str(Path.cwd()), settings])["report"])


def pytest_checks(
    target: str | os.PathLike[str] | None = None, **options: Any
) -> Callable[..., None]:
    """Make a test for your own suite, which has one case for each check.

    The candidate is judged once, when the first of the cases runs.

    Parameters
    ----------
    target : str or path, optional
        The candidate, as for `check`.
    **options
        The other arguments of `check`.

    Returns
    -------
    callable
        A parametrized test. Assign it to a name that pytest collects.

    Examples
    --------
    >>> test_so3 = so3check.pytest_checks("my_module", profile="quick")  # doctest: +SKIP
    """
    import pytest

    @cache
    def outcome() -> Report | Exception:
        try:
            return check(target, **options)
        except Exception as error:  # Kept, so that a candidate that does not load is tried once.
            return error

    @pytest.mark.parametrize("check_id", [*_check_ids(), "required"])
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


@cache
def _check_ids() -> list[str]:
    return list(_ask("publish_check_ids", None)["ids"])


def _ask(function: str, argument: object) -> Event:
    """Return the one event that a function of the runner publishes in a process of its own."""
    (event,) = events_of(f"so3check.runner.run:{function}", argument, "so3check's own process")
    return event


def _belongs(result: CheckResult, check_id: str) -> bool:
    return result.id == check_id or result.id.startswith(f"{check_id}.")
