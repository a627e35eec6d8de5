"""`so3check trajectory`"""

from argparse import Namespace
from pathlib import Path

from so3check.cli.console import progress
from so3check.cli.outputs import Outputs
from so3check.reports.plots import picture_format, require_matplotlib
from so3check.text import printable
from so3check.trajectory.api import check_trajectory
from so3check.trajectory.conventions import CHOICES
from so3check.trajectory.report import TrajectoryReport, percent

_OPTIONS = (
    *("time", "attitude", "rate", "torque", "wheels", "step", "rate_file", "skip_nan"),
    *(*CHOICES, "inertia", "body", "accuracy"),
)


def run(arguments: Namespace) -> int:
    if arguments.plot:
        picture_format(arguments.plot)
        require_matplotlib()
    inputs = filter(None, (arguments.log, arguments.rate_file, arguments.body))
    outputs = Outputs(arguments, "json", "junit", "plot", inputs=inputs)
    options = {name: getattr(arguments, name) for name in _OPTIONS}
    report = check_trajectory(arguments.log, **options, progress=progress)
    with outputs:
        outputs.say(str(report))
        outputs.write_json(report.as_json)
        outputs.write("junit", lambda: _junit(report))
        outputs.write("plot", lambda: _picture(report, arguments))
    return 0 if report.passed else 1


def _junit(report: TrajectoryReport) -> str:
    from so3check.reports.junit import Case, render_cases

    cases = []
    for name, measure in (("kinematics", report.kinematics), ("dynamics", report.dynamics)):
        if measure is None:
            continue
        figures = f"mismatch {percent(measure.mismatch)}, resolution {percent(measure.resolution)}"
        summaries = [one.summary for one in report.findings if one.equation == name]
        if measure.passed:
            cases.append(Case(name, None, figures))
        else:
            cases.append(
                Case(name, "failure", printable(" ".join(summaries) or figures), str(report))
            )
    return render_cases("so3check trajectory", cases, report.conventions)


def _picture(report: TrajectoryReport, arguments: Namespace) -> bytes:
    from so3check.trajectory.picture import draw_report

    return draw_report(report, Path(arguments.log).name, picture_format(arguments.plot))
