"""Put the verdicts on the kinematics and the dynamics together, into one report."""

from collections.abc import Callable

import numpy as np

from so3check.errors import UsageError
from so3check.files.source import Floats
from so3check.trajectory.conventions import (
    RATE_UNITS,
    Conventions,
)
from so3check.trajectory.dynamic_verdict import DynamicJudge, UnresolvedDynamicsError
from so3check.trajectory.dynamics import RigidBody
from so3check.trajectory.inference import POOR_FIT
from so3check.trajectory.kinematic_verdict import KinematicJudge, KinematicResult
from so3check.trajectory.kinematics import Kinematics
from so3check.trajectory.report import (
    Curves,
    Finding,
    Measure,
    TrajectoryReport,
    flags,
)
from so3check.trajectory.signals import Indices, find_gaps, rms
from so3check.trajectory.steps import (
    Comparison,
    Steps,
)

_MOST_READINGS_TRIED = 8


def judge_log(
    judge: KinematicJudge,
    body: RigidBody | None,
    columns: dict[str, list[str]],
    progress: Callable[[str], None],
) -> TrajectoryReport:
    """Judge the log of `judge`. Raise `UsageError` if it allows no verdict."""
    log, accuracy = judge.log, judge.accuracy
    progress("judging the kinematics")
    kinematic, ties = judge.best()
    dynamic = None
    if body:
        progress("judging the dynamics")
        kinematic, ties, dynamic = _break_ties(judge, kinematic, ties, body)
    if not kinematic.comparison.passes(accuracy):
        progress("looking for the cause")
        reading = kinematic.reading
        kinematic = _explained(judge, kinematic, dynamic)
        if body and kinematic.reading != reading:
            dynamic = DynamicJudge(kinematic.equation, judge.steps, body, accuracy)
    findings = judge.findings(kinematic)
    whole = kinematic.comparison.with_all_steps()
    kinematics = Measure(whole.mismatch, min(whole.resolution, 1), not findings, *whole.extent)
    dynamics = None
    if dynamic:
        try:
            dynamics, more = dynamic.verdict(kinematic, findings)
            findings += more
        except UnresolvedDynamicsError as error:
            if not findings:
                raise UsageError(
                    "the attitudes agree with the rates, but the dynamics cannot be judged: "
                    f"{error}. Without --inertia or --body, the kinematics are judged alone"
                ) from None
            log.notices.append(f"the dynamics were not judged: {error}")
    reading = kinematic.reading
    has_ties = reading in ties and kinematic.comparison.mismatch <= POOR_FIT
    return TrajectoryReport(
        verdict="inconsistent" if findings else "consistent",
        conventions=reading._asdict(),
        inferred=[name for name in _shown(reading) if name not in judge.stated],
        alternatives=[one._asdict() for one in ties if has_ties and one != reading],
        accuracy=accuracy,
        kinematics=kinematics,
        dynamics=dynamics,
        findings=findings,
        rows=len(log.attitude.time),
        duration=float(np.ptp(log.attitude.time)) * kinematic.equation.seconds,
        columns=columns,
        notices=log.notices + _notices(judge, kinematic),
        curves=_curves(kinematic, dynamic.comparison if dynamic and dynamics else None, findings),
    )


def _break_ties(
    judge: KinematicJudge, kinematic: KinematicResult, ties: list[Conventions], body: RigidBody
) -> tuple[KinematicResult, list[Conventions], DynamicJudge]:
    """Of the readings that the kinematics cannot tell apart, take one that obeys the dynamics."""
    accuracy = judge.accuracy
    dynamic = DynamicJudge(kinematic.equation, judge.steps, body, accuracy)
    if not dynamic.comparison.passes(accuracy) and kinematic.comparison.passes(accuracy):
        for at, reading in enumerate(ties[1:_MOST_READINGS_TRIED], 1):
            equation = Kinematics(judge.log, reading, kinematic.equation.steps)
            if (other := DynamicJudge(equation, judge.steps, body, accuracy)).passes:
                return judge.under(reading), ties[at:], other
    return kinematic, ties, dynamic


def _explained(
    judge: KinematicJudge, failed: KinematicResult, dynamic: DynamicJudge | None
) -> KinematicResult:
    """Explain a kinematic mismatch, unless it is within what a held torque causes."""
    if dynamic and dynamic.has_smooth_rates:
        return judge.explain(failed)
    comparison = failed.comparison
    corners = failed.equation.corner_error()[comparison.judged]
    if comparison.mismatch > comparison.resolution + rms(corners) / comparison.scale:
        return judge.explain(failed)
    bent = judge.under(failed.reading, has_corners=True)
    is_allowed = bent.comparison.passes(judge.accuracy)
    if is_allowed and dynamic:
        return bent
    explained = judge.explain(failed)
    # On a periodic motion, the effect of corners looks like a scale factor.
    if is_allowed and all(finding.cause == "scale" for finding in explained.causes):
        judge.log.notices.append(
            "a torque that is held constant over each step could cause this mismatch, so the "
            "resolution allows for that. Add --inertia to test whether the torque is held"
        )
        return bent
    return explained


def _notices(judge: KinematicJudge, kinematic: KinematicResult) -> list[str]:
    """List the steps that were not judged, and what is odd about the inferred conventions."""
    log, comparison, reading = judge.log, kinematic.comparison, kinematic.reading
    notices = []
    lines, total = log.attitude.lines, len(log.attitude.time) - 1
    if skipped := total - len(judge.steps):
        first = int(np.argmin(np.isin(np.arange(total), judge.steps.first)))
        has_gaps = find_gaps(log.attitude.time).any() or find_gaps(log.rate.time).any()
        reason = "of a gap in time" if has_gaps else "there are no rates at that time"
        notices.append(
            f"{_steps(skipped)} not judged, because {reason}; "
            f"the first ends at {log.place(lines[first + 1])}"
        )
    if (unresolved := np.flatnonzero(~comparison.resolved & ~comparison.excluded)).size:
        notices.append(
            f"{_steps(len(unresolved))} not judged, because the rates change too abruptly; "
            f"the first ends at {log.place(lines[comparison.steps.last[unresolved[0]]])}"
        )
    if (stride := comparison.steps.stride) > 1:
        notices.append(
            f"turns were compared over {stride} rows at a time, because the turn between two "
            "rows is small beside the last digit of the attitudes or times"
        )
    against = [
        name
        for name in _shown(reading)
        if name in log.firm_hints - set(judge.stated) and getattr(reading, name) != log.hints[name]
    ]
    if against:
        notices.append(
            f"the header says {flags({name: log.hints[name] for name in against})}, but the "
            f"numbers fit {flags({name: getattr(reading, name) for name in against})}. State "
            "the convention that you intend, to have it judged"
        )
    named = log.hints.get("form", "")
    is_reordered = named.lower() != reading.form.lower() and len(set(reading.form)) == 3
    if len(named) == len(reading.form) == 3 and is_reordered and "form" not in judge.stated:
        notices.append(
            f"the names of the angles suggest --form {named}, but the numbers fit --form "
            f"{reading.form}. Rates with swapped axes can look exactly the same. State --form to "
            "have it judged"
        )
    if (reading.direction, reading.rate_frame) == ("inertial-to-body", "inertial") and not (
        judge.stated.keys() & {"direction", "rate_frame"}
    ):
        notices.append(
            "the inferred direction and frame are unusual together. A log with the usual ones, "
            "whose three rates all have the wrong sign, looks exactly the same"
        )
    return notices


def _curves(
    kinematic: KinematicResult, dynamic: Comparison | None, findings: list[Finding]
) -> Curves:
    """Collect what the picture shows."""
    log, equation = kinematic.equation.log, kinematic.equation

    def seconds(time: Floats) -> Floats:
        return np.asarray((time - log.attitude.time[0]) * equation.seconds)

    def broken(time: Floats, values: Floats, breaks: Indices) -> tuple[Floats, Floats]:
        """Insert NaN at the breaks, which interrupts a curve there."""
        if not len(breaks):
            return seconds(time), values
        time = np.insert(time, breaks, time[breaks])
        return seconds(time), np.insert(values, breaks, np.nan, axis=0)

    def along_steps(steps: Steps, values: Floats) -> tuple[Floats, Floats]:
        breaks = np.flatnonzero(steps.first[1:] != steps.last[:-1]) + 1
        return broken((steps.start + steps.stop) / 2, values, breaks)

    comparisons = {"kinematics": kinematic.comparison, "dynamics": dynamic}
    lines, times = log.attitude.lines, seconds(log.attitude.time)
    gaps = np.flatnonzero(find_gaps(log.rate.time)) + 1
    return Curves(
        *broken(log.rate.time, log.rate.values * RATE_UNITS[kinematic.reading.rate_unit], gaps),
        *along_steps(equation.steps, equation.turn / equation.durations[:, None]),
        {
            name: along_steps(one.steps, np.where(one.resolved, one.errors / one.scale, np.nan))
            for name, one in comparisons.items()
            if one
        },
        {
            at: float(times[np.abs(lines - f.line).argmin()])
            for at, f in enumerate(findings)
            if f.line
        },
    )


def _shown(reading: Conventions) -> list[str]:
    return [name for name in reading._fields if name != "angle_unit" or reading.has_angles]


def _steps(count: int) -> str:
    return "1 step was" if count == 1 else f"{count:,} steps were"
