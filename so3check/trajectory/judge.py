"""From a log to its verdict: choose a reading, compare, and explain what does not agree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from so3check.errors import UsageError
from so3check.files.source import Floats
from so3check.text import number
from so3check.trajectory.conventions import (
    RATE_UNITS,
    TIME_UNITS,
    Conventions,
    defects,
    lengths,
    turns,
)
from so3check.trajectory.dynamics import TORQUE_TIMINGS, Dynamics, Motion, RigidBody
from so3check.trajectory.fitting import (
    FITTED_STEPS,
    LOUDEST_NOISE,
    best_fit,
    enough,
    findings_of,
    simplest,
)
from so3check.trajectory.inference import POOR_FIT, Readings
from so3check.trajectory.kinematics import LARGEST_TURN, Kinematics, attitudes
from so3check.trajectory.log import FEWEST_ROWS, Log
from so3check.trajectory.report import (
    Curves,
    DynamicMeasure,
    Finding,
    Measure,
    TrajectoryReport,
    flags,
    percent,
)
from so3check.trajectory.signals import Indices, find_gaps, rms
from so3check.trajectory.steps import (
    Comparison,
    Steps,
    is_noise,
    spread,
    steps_of,
    touching,
    with_enough_digits,
)

# A body that stays within the first angle of its start hardly turns. Within the second, it may be
# a sensor at rest, unless its rates exceed the third figure, in rad/s.
_NO_TURN, _SMALL_TURN, _RESTING_RATE = 1e-4, 0.02, 0.05
_FEWEST_STEPS = FEWEST_ROWS - 1
_MOST_READINGS_TRIED = 8


class UnclearColumnsError(UsageError):
    """Columns that were guessed do not fit, so they may be the wrong ones."""

    def __init__(self, message: str, guessed: set[str]) -> None:
        super().__init__(message)
        self.guessed = guessed


@dataclass(frozen=True)
class _Kinematic:
    """The kinematics under one reading."""

    equation: Kinematics
    comparison: Comparison
    jumps: list[Finding]


class Judge:
    """Judges one log. `stated` holds the conventions that the user gave, by their names."""

    def __init__(
        self,
        log: Log,
        stated: Mapping[str, str],
        body: RigidBody | None,
        accuracy: float,
        progress: Callable[[str], None],
    ) -> None:
        self.stated, self.body, self.accuracy, self.progress = stated, body, accuracy, progress
        self.notices = log.notices
        self.log, self.norm = _with_rotations_only(log, accuracy)
        self.steps = steps_of(self.log.attitude, self.log.rate_signal)
        self._require_steps()
        self.readings = Readings(self.log, stated, self.steps)

    def best_score(self) -> float:
        """Return the mismatch of the best reading, on a sample of the steps."""
        return self.readings.scores[self.readings.best(self.accuracy)[0]].plain

    def report(self, rows: int, columns: dict[str, list[str]]) -> TrajectoryReport:
        self.progress("judging the kinematics")
        kinematic = self._kinematic(self.readings.best(self.accuracy)[0])
        ties = self.readings.best(self.accuracy, min(kinematic.comparison.resolution, POOR_FIT))
        if ties[0] != kinematic.equation.conventions:
            preferred = self._kinematic(ties[0])
            kinematic = preferred if preferred.comparison.passes(self.accuracy) else kinematic

        dynamic: tuple[Dynamics, Comparison] | None = None
        if self.body:
            self.progress("judging the dynamics")
            kinematic, dynamic = self._best_dynamic(kinematic, ties, self.body)
        causes: list[Finding] = []
        if not kinematic.comparison.passes(self.accuracy):
            self.progress("looking for the cause")
            explained, causes = self._explain_kinematics(kinematic)
            if self.body and explained is not kinematic:
                dynamic = self._dynamic(explained.equation, self.body)
            kinematic = explained
        self._require_verdict(kinematic, causes)
        reading, comparison = kinematic.equation.conventions, kinematic.comparison
        findings = [*causes, *kinematic.jumps]
        if not comparison.passes(self.accuracy) and not causes:
            findings.insert(0, self._unexplained_kinematics(kinematic))
        if kinematic.jumps and _with_jumps(comparison).mismatch > 2 * comparison.mismatch:
            findings.sort(key=lambda finding: finding not in kinematic.jumps)
        findings = self.norm + findings

        dynamics = None
        if dynamic:
            dynamics, more = self._judge_dynamics(*dynamic, kinematic, findings)
            findings += [replace(finding, equation="dynamics") for finding in more]
        self._add_notices(kinematic)
        inferred = [name for name in _shown(reading) if name not in self.stated]
        alternatives = [one for one in ties if one != reading] if reading in ties else []
        if comparison.mismatch > POOR_FIT:
            alternatives = []
        whole = _with_jumps(comparison)
        is_passed = all(finding.equation == "dynamics" for finding in findings)
        return TrajectoryReport(
            verdict="inconsistent" if findings else "consistent",
            conventions=reading._asdict(),
            inferred=inferred,
            alternatives=[one._asdict() for one in alternatives],
            accuracy=self.accuracy,
            kinematics=Measure(whole.mismatch, comparison.resolution, is_passed, *_extent(whole)),
            dynamics=dynamics,
            findings=findings,
            rows=rows,
            duration=float(np.ptp(self.log.attitude.time)) * kinematic.equation.seconds,
            columns=columns,
            notices=self.notices,
            curves=self._curves(kinematic, dynamic[1] if dynamic and dynamics else None, findings),
        )

    def _require_steps(self) -> None:
        if len(self.steps) >= _FEWEST_STEPS:
            return
        spans = [(series.time[0], series.time[-1]) for series in (self.log.attitude, self.log.rate)]
        if spans[0][1] <= spans[1][0] or spans[1][1] <= spans[0][0]:
            first, second = (
                " to ".join(f"{float(self.log.origin) + end:.12g}" for end in span)
                for span in spans
            )
            raise UsageError(
                f"the attitudes run from {first} and the rates from {second}, so they do not "
                "overlap. Both files need the same clock and the same unit of time"
            )
        raise UsageError(
            f"only {len(self.steps)} steps have both attitudes and rates, without a gap. A verdict "
            f"needs at least {_FEWEST_STEPS}"
        )

    # Kinematics

    def _kinematic(self, reading: Conventions, has_corners: bool = False) -> _Kinematic:
        fine = Kinematics(self.log, reading, self.steps)
        comparison = fine.compare(has_corners)
        jumps, rows = fine.jumps(comparison, self.accuracy)
        equations = {1: fine}

        def compare(stride: int) -> Comparison:
            if stride not in equations:
                steps = steps_of(self.log.attitude, self.log.rate_signal, stride)
                equations[stride] = Kinematics(self.log, reading, steps)
            joined = comparison if stride == 1 else equations[stride].compare(has_corners)
            if not len(rows):
                return joined
            return replace(joined, excluded=touching(joined.steps, self.steps.only(rows)))

        chosen = with_enough_digits(compare(1), compare)
        return _Kinematic(equations[_extent(chosen)[1]], chosen, jumps)

    def _explain_kinematics(self, kinematic: _Kinematic) -> tuple[_Kinematic, list[Finding]]:
        """Return the reading under which the log is best described, and the causes that fit."""
        readings, accuracy = self.readings, self.accuracy
        current = kinematic.equation.conventions
        known = {current: kinematic}

        def under(reading: Conventions) -> _Kinematic:
            if reading not in known:
                known[reading] = self._kinematic(reading)
            return known[reading]

        floor = min(kinematic.comparison.resolution, accuracy)
        other = readings.best_of_all(accuracy, floor)
        changed = readings.contradicted(other)
        if changed and readings.scores[other].plain < readings.scores[current].plain / 3:
            better = under(other).comparison
            # Negating all three rates is one fault, and has the effect of these two.
            is_sign = set(changed) == {"direction", "rate_frame"}
            if not is_sign and (better.passes(accuracy) or better.mismatch < POOR_FIT / 2):
                as_stated = under(_as_stated(other, self.stated, readings))
                finding = _convention(
                    other, changed, self.stated, as_stated.comparison, better, accuracy
                )
                return replace(as_stated, jumps=under(other).jumps), [finding]

        fits = {}
        steps = kinematic.comparison.steps
        for reading in readings.suspects(accuracy):
            usable = ~kinematic.comparison.excluded
            if reading == current:
                usable = kinematic.comparison.judged
            if usable.sum() >= _FEWEST_STEPS:
                picks = spread(kinematic.comparison.size[usable], FITTED_STEPS)
                sample = Kinematics(self.log, reading, steps.only(usable).only(picks))
                if reading != current:
                    sample = _without_jumps(sample)
                fits[reading] = sample, best_fit(sample.residual, sample.effects(), floor)
        if fits:
            chosen = simplest([fit for _, fit in fits.values()], floor)
            reading, sample = next((r, s) for r, (s, fit) in fits.items() if fit is chosen)
            result = under(reading)
            comparison = result.comparison
            if comparison.judged.sum() >= _FEWEST_STEPS and not comparison.passes(accuracy):
                whole = Kinematics(self.log, reading, comparison.steps.only(comparison.judged))
                if causes := findings_of(
                    chosen, sample.residual, whole.residual, comparison, accuracy
                ):
                    return result, causes
        if kinematic.comparison.mismatch > POOR_FIT:
            likeliest = under(readings.likeliest())
            if likeliest.comparison.mismatch < 2 or kinematic.comparison.mismatch > 0.9:
                return likeliest, []
        return kinematic, []

    def _require_verdict(self, kinematic: _Kinematic, causes: list[Finding]) -> None:
        """Refuse to judge a log that shows too little of its motion."""
        comparison, equation = kinematic.comparison, kinematic.equation
        log, reading = self.log, equation.conventions
        is_explained = comparison.passes(self.accuracy) or bool(causes)
        excursion = _excursion(log, reading, comparison)
        rate = rms(log.rate.values) * RATE_UNITS[reading.rate_unit]
        is_coarse = comparison.is_too_coarse(self.accuracy)
        is_doubtful = is_coarse or (not is_explained and comparison.mismatch > POOR_FIT)
        is_still = excursion < _NO_TURN or (excursion < _SMALL_TURN and is_doubtful)
        if is_still and rate < _RESTING_RATE:
            raise UsageError(
                f"the body hardly turns: it stays within {number(excursion)} rad of its first "
                "attitude. That is too little to compare with the rates; log a motion that turns it"
            )
        turn = rms(lengths(equation.turn))
        is_aliased = not comparison.passes(self.accuracy) and self._is_aliased(kinematic, causes)
        if is_aliased or comparison.is_too_sparse(self.accuracy):
            interval = number(float(np.median(equation.durations)), 3)
            if is_aliased or max(turn, rms(comparison.size)) > 0.5:
                why = "the body turns too much between them to tell which way it went"
            else:
                why = "the rates change too much between them, through motion or noise"
            raise UsageError(
                f"the rows are too far apart for a verdict: they are {interval} s apart, and "
                f"{why}. Log more often"
            )
        if is_coarse:
            raise UsageError(
                "the numbers have too few digits for a verdict: their rounding alone could cause a "
                f"mismatch of {percent(comparison.resolution)}. Log more digits, or a larger motion"
            )
        if is_explained:
            if causes and causes[0].cause == "scale" and "time" in log.guessed:
                if (np.diff(log.attitude.time) == 1).all():
                    raise UnclearColumnsError("it counts the rows, and is not the time", {"time"})
            return
        if comparison.mismatch > POOR_FIT and (guessed := log.guessed - {"torque", "wheels"}):
            raise UnclearColumnsError("the attitudes then do not agree with the rates", guessed)
        residual = comparison.residual[comparison.judged]
        is_jitter = np.vdot(residual[1:], residual[:-1]) < -0.3 * np.vdot(residual, residual)
        if comparison.mismatch > LOUDEST_NOISE and is_jitter and is_noise(residual):
            raise UsageError(
                "the attitudes are too noisy for a verdict: from row to row they jitter by about as "
                "much as the body turns. Keep fewer rows of the attitude, or log a faster motion"
            )

    def _is_aliased(self, kinematic: _Kinematic, causes: list[Finding]) -> bool:
        """Tell whether the rates could be right, with whole turns between the rows."""
        equation = kinematic.equation
        angles = lengths(equation.turn)
        if not causes and rms(angles) > LARGEST_TURN / 2:
            return True
        steps = equation.steps.only(slice(1000))
        raw = lengths(self.log.rate_signal.integrals(steps.start, steps.stop)[0])
        for time_unit, rate_unit in {(r.time_unit, r.rate_unit) for r in self.readings.allowed}:
            turned = raw * TIME_UNITS[time_unit] * RATE_UNITS[rate_unit]
            seen = np.abs((turned + np.pi) % (2 * np.pi) - np.pi)
            if rms(turned) > np.pi and rms(seen - angles[:1000]) < 0.03 * rms(angles[:1000]):
                return True
        return False

    def _unexplained_kinematics(self, kinematic: _Kinematic) -> Finding:
        comparison, equation, log = kinematic.comparison, kinematic.equation, self.log
        finding = self._unexplained(
            comparison, f"The attitudes and the rates disagree by {percent(comparison.mismatch)}"
        )
        summary = finding.summary
        if comparison.mismatch > POOR_FIT:
            summary += " No other convention fits either."
            actual = equation.turn[comparison.judged].sum(axis=0)
            by_rates = comparison.direction[comparison.judged].sum(axis=0)
            axis = int(np.abs(actual - by_rates).argmax())
            summary += (
                f" About {'xyz'[axis]}, the attitudes turn by {number(actual[axis], 3)} rad in all, "
                f"and the rates by {number(by_rates[axis], 3)} rad."
            )
        repeats = float(np.mean(~np.diff(log.attitude.values, axis=0).any(axis=1)))
        if repeats > 0.2 and comparison.mismatch > 0.2:
            summary += (
                f" In {percent(repeats)} of the rows the attitude repeats the one before, so it "
                "may be updated less often than it is logged."
            )
        return replace(finding, summary=summary)

    def _unexplained(self, comparison: Comparison, opening: str) -> Finding:
        residual = comparison.residual[comparison.judged]
        if comparison.mismatch < LOUDEST_NOISE and is_noise(residual):
            return Finding(
                "unexplained",
                f"{opening}. That looks like noise, as in a sensor's log, and no fitted cause "
                f"explains it. It passes with --accuracy {enough(comparison.mismatch)}.",
            )
        at = int(np.argmax(comparison.errors * comparison.judged))
        line = int(self.log.attitude.lines[comparison.steps.last[at]])
        summary = (
            f"{opening}, and no fitted cause explains most of that. The mismatch is largest at "
            f"{self.log.place(line)}."
        )
        if comparison.mismatch < POOR_FIT / 2:
            summary += (
                f" If it is to be expected, --accuracy {enough(comparison.mismatch)} allows it."
            )
        return Finding("unexplained", summary, None, line)

    # Dynamics

    def _best_dynamic(
        self, kinematic: _Kinematic, ties: list[Conventions], body: RigidBody
    ) -> tuple[_Kinematic, tuple[Dynamics, Comparison]]:
        """Euler's equation may tell apart the readings that the kinematics cannot."""
        dynamic = self._dynamic(kinematic.equation, body)
        if not dynamic[1].passes(self.accuracy) and kinematic.comparison.passes(self.accuracy):
            for reading in ties[1:_MOST_READINGS_TRIED]:
                other = self._dynamic(Kinematics(self.log, reading, kinematic.equation.steps), body)
                if other[1].passes(self.accuracy) and not other[1].is_too_coarse(self.accuracy):
                    ties[:] = ties[ties.index(reading) :]
                    kinematic, dynamic = self._kinematic(reading), other
                    break
        if dynamic[0].has_corners and not kinematic.comparison.passes(self.accuracy):
            kinematic = self._kinematic(kinematic.equation.conventions, has_corners=True)
        return kinematic, dynamic

    def _dynamic(self, kinematics: Kinematics, body: RigidBody) -> tuple[Dynamics, Comparison]:
        motion = Motion(kinematics, body)

        def compare(timing: str, stride: int) -> Comparison:
            steps = (
                self.steps
                if stride == 1
                else steps_of(self.log.attitude, self.log.rate_signal, stride)
            )
            return Dynamics(motion, steps.only(motion.covers(steps)), timing).compare()

        if motion.covers(self.steps).sum() < _FEWEST_STEPS:
            raise UsageError(
                "too few steps have all of the rates, the torque and the wheels' momentum"
            )
        results = [
            (timing, with_enough_digits(compare(timing, 1), partial(compare, timing)))
            for timing in (TORQUE_TIMINGS if motion.torque else TORQUE_TIMINGS[:1])
        ]
        timing, comparison = min(
            results, key=lambda one: (one[1].is_too_sparse(self.accuracy), one[1].mismatch)
        )
        return Dynamics(motion, comparison.steps, timing), comparison

    def _judge_dynamics(
        self,
        equation: Dynamics,
        comparison: Comparison,
        kinematic: _Kinematic,
        earlier: list[Finding],
    ) -> tuple[DynamicMeasure | None, list[Finding]]:
        accuracy, motion = self.accuracy, equation.motion
        if comparison.is_too_sparse(accuracy) or comparison.is_too_coarse(accuracy):
            lack = (
                "the rows are too far apart or too noisy"
                if comparison.is_too_sparse(accuracy)
                else "the numbers have too few digits"
            )
            if not earlier:
                raise UsageError(
                    f"the attitudes agree with the rates, but {lack} to judge the dynamics. "
                    "Without --inertia or --body, the kinematics are judged alone"
                )
            self.notices.append(f"the dynamics were not judged, because {lack}")
            return None, []
        outliers = comparison.outliers(accuracy)
        excluded = np.isin(np.arange(len(comparison.steps)), outliers)
        smooth = replace(comparison, excluded=excluded)
        is_passed = smooth.passes(accuracy) and not len(outliers)
        findings = []
        residual = kinematic.comparison.residual[kinematic.comparison.judged]
        has_wrong_rates = not kinematic.comparison.passes(accuracy) and (
            any(finding.cause not in ("unexplained", "jump", "norm") for finding in earlier)
            or not is_noise(residual)
        )
        if not is_passed and has_wrong_rates:
            self.notices.append(
                "no cause was sought for the mismatch in the dynamics, since it may follow from "
                "that in the kinematics"
            )
        elif not is_passed:
            self.progress("looking for the cause")
            if not smooth.passes(accuracy):
                findings = self._explain_dynamics(equation, smooth, accuracy)
            if (
                len(outliers)
                and not kinematic.jumps
                and not any(f.cause != "unexplained" for f in findings)
            ):
                findings.append(self._impulse(comparison, outliers))
        timing = equation.timing if motion.torque else "none"
        drift = motion.drift()
        if is_passed and (worst := max(drift.values(), default=0)) > max(
            accuracy, comparison.resolution
        ):
            self.notices.append(
                f"each step obeys Euler's equation within the accuracy, but the errors add up: "
                f"what should be conserved drifts by {percent(worst)} over the log"
            )
        figures = comparison.mismatch, comparison.resolution, is_passed, *_extent(comparison)
        return DynamicMeasure(*figures, timing, drift), findings

    def _explain_dynamics(
        self, equation: Dynamics, comparison: Comparison, accuracy: float
    ) -> list[Finding]:
        motion, floor = equation.motion, min(comparison.resolution, accuracy)
        steps = comparison.steps.only(comparison.judged)
        picks = steps.only(spread(comparison.size[comparison.judged], FITTED_STEPS))
        # With a fault in the log, the timing that fits best may not be the true one. A torque that
        # is held since the row before is one that is held and comes early.
        timings = dict.fromkeys(
            [equation.timing, *TORQUE_TIMINGS] if motion.torque else [equation.timing]
        )
        fits = []
        for timing in timings:
            sample = Dynamics(motion, picks, timing)
            effects = [
                effect
                for effect in sample.effects()
                if timing != "held-before" or effect.cause != "torque_delay"
            ]
            fits.append((sample, best_fit(sample.residual, effects, floor / 10)))
        chosen = simplest([fit for _, fit in sorted(fits, key=lambda one: one[1].mismatch)], floor)
        sample = next(sample for sample, fit in fits if fit is chosen)
        whole = Dynamics(motion, steps, sample.timing)
        findings = findings_of(chosen, sample.residual, whole.residual, comparison, accuracy)
        guessed = self.log.guessed & {"torque", "wheels"}
        if (
            guessed
            and all(finding.cause in ("unexplained", "wheels") for finding in findings)
            and not (
                findings
                and findings[0].cause == "wheels"
                and findings[0].value
                and np.allclose(findings[0].value, -1, atol=0.1)
            )
        ):
            raise UnclearColumnsError("the motion then does not obey Euler's equation", guessed)
        if findings:
            return findings
        finding = self._unexplained(
            comparison, f"The motion misses Euler's equation by {percent(comparison.mismatch)}"
        )
        if not self.log.torque:
            summary = " The log has no torque, so none was assumed; --torque names its columns."
            finding = replace(finding, summary=finding.summary + summary)
        return [finding]

    def _impulse(self, comparison: Comparison, outliers: Indices) -> Finding:
        line = int(self.log.attitude.lines[comparison.steps.last[outliers[0]]])
        summary = (
            f"The momentum jumps by {number(comparison.errors[outliers[0]], 3)} N m s at "
            f"{self.log.place(line)}, and no logged torque accounts for it."
        )
        if more := len(outliers) - 1:
            summary += f" There are smaller jumps in {more} more step{'s' * (more != 1)}."
        return Finding("unexplained", summary, None, line)

    # What goes with the verdict

    def _add_notices(self, kinematic: _Kinematic) -> None:
        log, comparison = self.log, kinematic.comparison
        reading = kinematic.equation.conventions
        lines, total = log.attitude.lines, len(log.attitude.time) - 1
        if skipped := total - len(self.steps):
            first = int(np.argmin(np.isin(np.arange(total), self.steps.first)))
            has_gaps = find_gaps(log.attitude.time).any() or find_gaps(log.rate.time).any()
            self.notices.append(
                f"{_steps(skipped)} not judged, for {'a gap in time' if has_gaps else 'lack of rates'}; "
                f"the first ends at {log.place(lines[first + 1])}"
            )
        if (unresolved := np.flatnonzero(~comparison.resolved & ~comparison.excluded)).size:
            self.notices.append(
                f"{_steps(len(unresolved))} not judged, because the rates change too abruptly; "
                f"the first ends at {log.place(lines[comparison.steps.last[unresolved[0]]])}"
            )
        if (stride := _extent(comparison)[1]) > 1:
            self.notices.append(
                f"turns were compared over {stride} rows at a time, because the turn between two "
                "rows is small beside the last digit of the attitudes or times"
            )
        against = [
            name
            for name in _shown(reading)
            if name in log.firm_hints - set(self.stated)
            and getattr(reading, name) != log.hints[name]
        ]
        if against:
            self.notices.append(
                f"the header says {flags({name: log.hints[name] for name in against})}, but the "
                f"numbers fit {flags({name: getattr(reading, name) for name in against})}. State "
                "the convention that you intend, to have it judged"
            )
        if (reading.direction, reading.rate_frame) == ("inertial-to-body", "inertial") and not (
            self.stated.keys() & {"direction", "rate_frame"}
        ):
            self.notices.append(
                "the inferred direction and frame are unusual together. A log with the usual ones, "
                "whose three rates all have the wrong sign, looks exactly the same"
            )

    def _curves(
        self, kinematic: _Kinematic, dynamic: Comparison | None, findings: list[Finding]
    ) -> Curves:
        log, equation = self.log, kinematic.equation

        def seconds(time: Floats) -> Floats:
            return np.asarray((time - log.attitude.time[0]) * equation.seconds)

        def along_steps(steps: Steps, values: Floats) -> tuple[Floats, Floats]:
            """Put NaN between steps that are not adjacent, which breaks a curve there."""
            breaks = np.flatnonzero(steps.first[1:] != steps.last[:-1]) + 1
            times = seconds((steps.start + steps.stop) / 2)
            return np.insert(times, breaks, times[breaks]), np.insert(
                values, breaks, np.nan, axis=0
            )

        comparisons = {"kinematics": kinematic.comparison, "dynamics": dynamic}
        order = np.argsort(log.attitude.lines)
        return Curves(
            seconds(log.rate.time),
            log.rate.values * RATE_UNITS[equation.conventions.rate_unit],
            *along_steps(equation.steps, equation.turn / equation.durations[:, None]),
            {
                name: along_steps(one.steps, np.where(one.resolved, one.errors / one.scale, np.nan))
                for name, one in comparisons.items()
                if one
            },
            {
                at: float(
                    np.interp(
                        one.line, log.attitude.lines[order], seconds(log.attitude.time[order])
                    )
                )
                for at, one in enumerate(findings)
                if one.line
            },
        )


def _with_rotations_only(log: Log, accuracy: float) -> tuple[Log, list[Finding]]:
    """Report attitudes that are not rotations, and leave out those that cannot stand for one."""
    values = log.attitude.values
    defect = defects(values)
    excess = defect - 2 * log.attitude_digit
    at = int(np.argmax(excess))
    line, worst = int(log.attitude.lines[at]), float(defect[at])
    if values.shape[1] == 4:
        fact = f"the quaternion's length is {np.linalg.norm(values[at]):.{max(4, 3 - int(np.log10(max(worst, 1e-16))))}g}"
        usable = lengths(values) > 1e-6
    else:
        is_reflection = values.shape[1] == 9 and np.linalg.det(values[at].reshape(3, 3)) < 0
        fact = (
            "the matrix is a reflection"
            if is_reflection
            else f"RᵀR is {number(worst, 3)} from the identity"
        )
        usable = np.ones(len(values), bool) if worst < 0.5 else values.any(axis=1)
    if excess[at] <= accuracy:
        if excess[at] > 1e-6:
            log.notices.append(f"{fact} at {log.place(line)}, which is within the accuracy")
        return log, []
    if usable.sum() < FEWEST_ROWS:
        raise UsageError("the attitudes are zero in nearly every row, so they are not rotations")
    summary = f"The attitudes are not rotations: at {log.place(line)}, {fact}."
    count = int((excess > accuracy).sum())
    summary += f" The defect exceeds the accuracy in {count:,} of {len(values):,} rows."
    return replace(log, attitude=log.attitude.rows(usable)), [Finding("norm", summary, worst, line)]


def _as_stated(fitting: Conventions, stated: Mapping[str, str], readings: Readings) -> Conventions:
    """Return the reading that fits, with the stated conventions put in."""
    reading = fitting._replace(**stated)
    return reading if reading in readings.scores else reading._replace(angle_unit="rad")


def _convention(
    fitting: Conventions,
    changed: list[str],
    stated: Mapping[str, str],
    before: Comparison,
    after: Comparison,
    accuracy: float,
) -> Finding:
    summary = (
        f"The log fits {flags({name: getattr(fitting, name) for name in changed})}, and not the "
        f"stated {flags({name: stated[name] for name in changed})}; allowing for that, the "
        f"mismatch falls from {percent(before.mismatch)} to {percent(after.mismatch)}."
    )
    if "form" in changed and stated["form"][::-1].swapcase() == fitting.form:
        summary += (
            " Both describe the same rotations, but --form lists the axes in the order of the "
            "columns."
        )
    if not after.passes(accuracy):
        summary += " Correct the flags and judge the log again, to have the rest explained."
    return Finding("convention", summary)


def _without_jumps(sample: Kinematics) -> Kinematics:
    """Leave out the few fastest steps, since jumps were not looked for under this reading."""
    count = len(sample.steps) - len(sample.steps) // 100
    keep = np.sort(np.argsort(lengths(sample.turn) / sample.durations)[:count])
    return Kinematics(sample.log, sample.conventions, sample.steps.only(keep))


def _with_jumps(comparison: Comparison) -> Comparison:
    if not comparison.excluded.any():
        return comparison
    return replace(comparison, excluded=np.zeros_like(comparison.excluded))


def _excursion(log: Log, reading: Conventions, comparison: Comparison) -> float:
    """Return about the largest angle between the first attitude and any other."""
    picks = spread(comparison.terms[0] + 1e-300, 2000)
    q = attitudes(log, reading, np.append(0, comparison.steps.last[picks]))
    return float(lengths(turns(np.broadcast_to(q[0], q.shape), q)).max())


def _extent(comparison: Comparison) -> tuple[int, int]:
    """Return the number of steps that were judged, and the rows in each."""
    steps = comparison.steps
    return int(comparison.judged.sum()), int(steps.last[0] - steps.first[0])


def _shown(reading: Conventions) -> list[str]:
    return [name for name in reading._fields if name != "angle_unit" or reading.has_angles]


def _steps(count: int) -> str:
    return "1 step was" if count == 1 else f"{count:,} steps were"
