"""`so3check check`"""

import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from so3check.blas import import_numpy_with_one_thread
from so3check.commands.console import progress
from so3check.gate.isolation import CAN_FORK
from so3check.import_path import has_relative_entries
from so3check.runner.forked_pytest import ForkedPytest
from so3check.runner.pytest_run import Pytest

if TYPE_CHECKING:
    from so3check.candidates.launch import Launch
    from so3check.reports.report import Report
    from so3check.results import CheckResult

# In a log, a line this often shows that the run is alive.
_SECONDS_BETWEEN_LINES = 10
# Spaces wipe the line before, since not every console knows the escape codes.
_LINE_WIDTH = 64


def run(arguments: Namespace) -> int:
    is_elsewhere = arguments.command or arguments.python or arguments.tx
    forks = CAN_FORK and arguments.owns_process and not (arguments.tx or has_relative_entries())
    with (ForkedPytest if forks else Pytest)(head_start=not is_elsewhere) as pytest:
        return _check(pytest, arguments)


def _check(pytest: Pytest, arguments: Namespace) -> int:
    # Late, so that pytest or the candidate's worker starts meanwhile.
    import_numpy_with_one_thread()
    from so3check.commands.outputs import Outputs
    from so3check.reports.markdown import render_markdown
    from so3check.reports.terminal import render_report
    from so3check.runner.run import run_gate
    from so3check.runner.settings import resolve

    names = (
        "target",
        "command",
        "python",
        "profile",
        "seed",
        "workers",
        "timeout",
        "solve_timeout",
    )
    given = {name: getattr(arguments, name) for name in names}
    if arguments.require is not None:
        given["require"] = [name.strip() for name in arguments.require.split(",") if name.strip()]
    settings = resolve(arguments.select, tuple(arguments.tx or ()), **given)
    job = settings.job
    outputs = Outputs(arguments, "json", "junit", "markdown", "html", inputs=_inputs(job.launch))
    if job.launch.target is None and job.launch.command is None:
        progress("no target is given or configured, so this judges so3check's own reference")
    progress(f"checking {job.launch.label}: profile {job.profile}, seed {job.seed}")

    meter = _Meter()
    try:
        report = run_gate(pytest, settings, meter.show)
    finally:
        meter.clear()
    with outputs:
        outputs.say(render_report(report, arguments.verbose))
        outputs.write_json(report.as_json)
        outputs.write("junit", lambda: _junit(report))
        outputs.write("markdown", lambda: render_markdown(report))
        outputs.write("html", lambda: _html(report))
    return 0 if report.passed else 1


def _junit(report: "Report") -> str:
    from so3check.reports.junit import render_junit

    return render_junit(report)


def _html(report: "Report") -> str:
    from so3check.reports.html import render_html

    return render_html(report)


def _inputs(launch: "Launch") -> list[str]:
    """The user's files that the run reads, as far as their names tell."""
    module = launch.label.rpartition(":")[0] or launch.label
    names = [launch.label, module, f"{module.replace('.', '/')}.py", "pyproject.toml"]
    names += launch.argv()
    return [str(Path(launch.cwd, name)) for name in names]


class _Meter:
    def __init__(self) -> None:
        self._live = sys.stderr is not None and sys.stderr.isatty()
        self._last_line = time.monotonic()

    def show(self, result: "CheckResult", done: int, total: int) -> None:
        line = f"{done}/{total} {result.id}: {result.status}"
        if self._live:
            progress(f"\r{line:<{_LINE_WIDTH}}", end="")
        elif result.cases and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            progress(line)

    def clear(self) -> None:
        if self._live:
            progress("\r" + " " * _LINE_WIDTH, end="\r")
