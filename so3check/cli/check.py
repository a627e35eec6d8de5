"""`so3check check`"""

import sys
import time
from argparse import Namespace
from pathlib import Path

from so3check.candidates.launch import Launch
from so3check.cli.console import progress
from so3check.cli.outputs import Outputs
from so3check.reports.junit import render_junit
from so3check.reports.markdown import render_markdown
from so3check.reports.terminal import Report, render_report
from so3check.results import CheckResult
from so3check.runner.run import run_checks
from so3check.runner.settings import resolve

# In a log, a line this often shows that the run is alive.
_SECONDS_BETWEEN_LINES = 10
# Spaces wipe the line before, since not every console knows the escape codes.
_LINE_WIDTH = 64


def run(arguments: Namespace) -> int:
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
        report = run_checks(settings, meter.show)
    finally:
        meter.clear()
    with outputs:
        outputs.say(render_report(report, arguments.verbose))
        outputs.write_json(report.as_json)
        outputs.write("junit", lambda: render_junit(report))
        outputs.write("markdown", lambda: render_markdown(report))
        outputs.write("html", lambda: _html(report))
    return 0 if report.passed else 1


def _html(report: Report) -> str:
    from so3check.reports.html import render_html  # It imports matplotlib, which takes long.

    return render_html(report)


def _inputs(launch: Launch) -> list[str]:
    """The user's files that the run reads, as far as their names tell."""
    module = launch.label.rpartition(":")[0] or launch.label
    names = [launch.label, module, f"{module.replace('.', '/')}.py", "pyproject.toml"]
    names += launch.argv()
    return [str(Path(launch.cwd, name)) for name in names]


class _Meter:
    def __init__(self) -> None:
        self._live = sys.stderr is not None and sys.stderr.isatty()
        self._last_line = time.monotonic()

    def show(self, result: CheckResult, done: int, total: int) -> None:
        line = f"{done}/{total} {result.id}: {result.status}"
        if self._live:
            progress(f"\r{line:<{_LINE_WIDTH}}", end="")
        elif result.cases and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            progress(line)

    def clear(self) -> None:
        if self._live:
            progress("\r" + " " * _LINE_WIDTH, end="\r")
