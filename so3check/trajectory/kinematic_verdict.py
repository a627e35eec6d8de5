"""The verdict on the kinematics: choose a reading, compare, and explain what does not agree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from so3check.errors import UsageError
from so3check.text import number
from so3check.trajectory.columns import UnclearColumnsError
from so3check.trajectory.conventions import (
    ANGLE_UNITS,
    RATE_UNITS,
    TIME_UNITS,
    Conventions,
    defects,
    lengths,
    turns,
)
from so3check.trajectory.fitting import (
    FITTED_STEPS,
    LOUDEST_NOISE,
    Fit,
    best_fit,
    findings_of,
    good_enough,
    simplest,
    unexplained,
)
from so3check.trajectory.inference import POOR_FIT, Readings
from so3check.trajectory.jumps import find_jumps
from so3check.trajectory.kinematic_faults import ANGLE_ORDERS, FaultyKinematics
from so3check.trajectory.kinematics import LARGEST_TURN, Kinematics, attitudes
from so3check.trajectory.log import FEWEST_ROWS, FEWEST_STEPS, Log
from so3check.trajectory.report import (
    Finding,
    flags,
    percent,
)
from so3check.trajectory.signals import find_gaps, rms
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
# The turn in one such unit, at a rate of 1. Minutes with deg/s would look like a 5% scale error.
_LONG_TIME_UNITS = [("minutes", 60.0)] + [
    (name, seconds * rate)
    for name, seconds in (("hours", 3600), ("days", 86_400))
    for rate in RATE_UNITS.values()
]
# Clocks that count other ticks than the units that are read, such as Xsens's of 100 µs.
_TICKS = [
    (f"ticks of {tick:g} s", tick * rate)
    for tick in (1e-2, 1e-4, 1e-5, 1e-7)
    for rate in RATE_UNITS.values()
]
_SAME_TURNS = 0.02  # The score for other axes omits the coning term, so it is never quite zero.
_NO_ROTATION = 0.5  # With a larger defect, the numbers hardly resemble a rotation.


@dataclass(frozen=True)
class KinematicResult:
    """The kinematics under one reading."""

    equation: Kinematics
    comparison: Comparison  # Without the steps in which the attitude jumps.
    jumps: list[Finding]
    causes: tuple[Finding, ...] = ()

    @property
    def reading(self) -> Conventions:
        return self.equation.conventions


_Results = Callable[[Conventions], KinematicResult]


class KinematicJudge:
    """Judges the attitudes against the rates. `stated` holds the conventions that the user gave."""

    def __init__(self, log: Log, stated: Mapping[str, str], accuracy: float) -> None:
        self.stated, self.accuracy = stated, accuracy
        self.log, self._norm = _with_rotations_only(log, accuracy)
        self.steps = steps_of(self.log.attitude, self.log.rate_signal)
        self._require_steps()
        self.readings = Readings(self.log, stated, self.steps)

    def best_score(self) -> float:
        """Return the mismatch of the best reading, on a sample of the steps."""
        return self.readings.scores[self.readings.best(self.accuracy)[0]].plain

    def best(self) -> tuple[KinematicResult, list[Conventions]]:
        """Return the result under the best reading, and all the readings that fit about as well."""
        result = self.under(self.readings.best(self.accuracy)[0])
        ties = self.readings.best(self.accuracy, min(result.comparison.resolution, POOR_FIT))
        if ties[0] != result.reading:
            preferred = self.under(ties[0])
            result = preferred if preferred.comparison.passes(self.accuracy) else result
        return result, ties

    def under(self, reading: Conventions, has_corners: bool = False) -> KinematicResult:
        """Compare under one reading. With `has_corners`, the rates may bend at every row."""
        fine = Kinematics(self.log, reading, self.steps)
        comparison = fine.compare(has_corners)
        jumps, rows = find_jumps(fine, comparison, self.accuracy)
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
        return KinematicResult(equations[chosen.steps.stride], chosen, jumps)

    def explain(self, failed: KinematicResult) -> KinematicResult:
        """Return the result under the reading that describes the log best, with any causes."""
        under = cache(lambda reading: failed if reading == failed.reading else self.under(reading))
        if found := self._other_convention(failed, under) or self._fitted(failed, under):
            return found
        if failed.comparison.mismatch > POOR_FIT:
            likeliest = under(self.readings.likeliest())
            if likeliest.comparison.mismatch < 2 or failed.comparison.mismatch > 0.9:
                return likeliest
        return failed

    def _other_convention(self, failed: KinematicResult, under: _Results) -> KinematicResult | None:
        """Look for a reading that fits, and that contradicts what the user stated."""
        readings, accuracy = self.readings, self.accuracy
        other = readings.best_of_all(accuracy, min(failed.comparison.resolution, accuracy))
        changed = readings.contradicted(other)
        # Negating all three rates is one fault, and has the effect of these two.
        if not changed or set(changed) == {"direction", "rate_frame"}:
            return None
        # So is swapping two of them, which has the effect of another Euler sequence and frame.
        usual = readings.likeliest()
        differences = set(usual.differences(other))
        is_twofold = "form" in differences and differences & {"direction", "rate_frame"}
        if other.has_angles and is_twofold and readings.scores[usual].with_other_axes < _SAME_TURNS:
            return None
        if readings.scores[other].plain >= readings.scores[failed.reading].plain / 3:
            return None
        better = under(other).comparison
        if not better.passes(accuracy) and better.mismatch >= POOR_FIT / 2:
            return None
        if self._needs_degrees_to_pass(under(other)):
            return None
        stated = under(_as_stated(other, self.stated, readings))
        finding = _convention(other, changed, self.stated, stated.comparison, better, accuracy)
        return replace(stated, jumps=under(other).jumps, causes=(finding,))

    def _fitted(self, failed: KinematicResult, under: _Results) -> KinematicResult | None:
        """Fit the faults of the rates, under each reading that a fault could have disguised."""
        comparison, accuracy = failed.comparison, self.accuracy
        floor = good_enough(comparison, accuracy)
        fits = []
        for reading in self.readings.suspects(accuracy):
            usable = comparison.judged if reading == failed.reading else ~comparison.excluded
            if usable.sum() < FEWEST_STEPS:
                continue
            steps = comparison.steps.only(usable).only(
                spread(comparison.size[usable], FITTED_STEPS)
            )
            if reading != failed.reading:
                steps = _without_fastest(Kinematics(self.log, reading, steps))
            sample = FaultyKinematics(self.log, reading, steps)
            is_close = rms(sample.residual({})) <= accuracy
            if is_close and under(reading).comparison.passes(accuracy):
                return under(reading)  # The scores were misled by their sample.
            fits.append((sample, best_fit(sample.residual, sample.effects(), floor)))
        if not fits:
            return None
        # In a swing, a delay that is longer by half a period fits the opposite direction.
        shortest = min(_delay(fit) or np.inf for _, fit in fits)
        fits.sort(key=lambda one: _delay(one[1]) > 2 * shortest)
        chosen = simplest([fit for _, fit in fits], floor)
        sample = next(sample for sample, fit in fits if fit is chosen)
        result = under(sample.conventions)
        comparison = result.comparison
        if comparison.judged.sum() < FEWEST_STEPS or comparison.passes(accuracy):
            return None
        whole = FaultyKinematics(self.log, result.reading, comparison.steps.only(comparison.judged))
        causes = findings_of(
            chosen, sample.residual, whole.residual, comparison, accuracy, of_rates=True
        )
        return replace(result, causes=tuple(causes)) if causes else None

    def findings(self, result: KinematicResult) -> list[Finding]:
        """Return all the findings, the most serious first. Raise if there can be no verdict."""
        try:
            self._require_verdict(result)
        except UsageError as error:
            if not self._norm:
                raise
            self.log.notices.append(f"the rates were not judged, because {error}")
            return [*self._norm]
        if self._norm and np.median(defects(self.log.attitude.values)) > _NO_ROTATION:
            return [*self._norm]  # Turns between such attitudes mean nothing.
        comparison, causes = result.comparison, list(result.causes)
        if not comparison.passes(self.accuracy) and not causes:
            causes = [self._unexplained(result)]
            if comparison.mismatch > POOR_FIT:
                return [*self._norm, *causes]  # Under a wrong reading, a jump may be only apparent.
        if comparison.with_all_steps().mismatch > 2 * comparison.mismatch:
            return [*self._norm, *result.jumps, *causes]
        return [*self._norm, *causes, *result.jumps]

    def _require_steps(self) -> None:
        if len(self.steps) >= FEWEST_STEPS:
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
            f"needs at least {FEWEST_STEPS}. If evenly spaced rows were stamped in bursts, add "
            "--step SECONDS"
        )

    def _require_verdict(self, kinematic: KinematicResult) -> None:
        """Refuse to judge a log that shows too little of its motion."""
        comparison, equation = kinematic.comparison, kinematic.equation
        log, reading, causes = self.log, kinematic.reading, kinematic.causes
        is_explained = comparison.passes(self.accuracy) or bool(causes)
        excursion = _excursion(log, reading, comparison)
        rate = rms(log.rate.values) * RATE_UNITS[reading.rate_unit]
        is_coarse = comparison.is_too_coarse(self.accuracy)
        is_doubtful = is_coarse or (not is_explained and comparison.mismatch > POOR_FIT)
        is_still = excursion < _NO_TURN or (excursion < _SMALL_TURN and is_doubtful)
        if is_still and rate < _RESTING_RATE:
            total = float(np.linalg.norm(comparison.direction.sum(axis=0)))
            doubt = (
                f". Yet the rates add up to {number(total, 3)} rad, so either they are the bias of "
                "a sensor at rest, or the attitude is not updated"
            )
            raise UsageError(
                f"the body hardly turns: it stays within {number(excursion)} rad of its first "
                "attitude. That is too little to compare with the rates; log a motion that turns it"
                + doubt
                * (total > max(_SMALL_TURN, 10 * excursion))
            )
        is_right = comparison.passes(self.accuracy) and not (is_coarse or kinematic.jumps)
        if log.row_step and not is_right and _has_even_rows(equation, comparison.with_all_steps()):
            raise UsageError(
                "the clock is too coarse for a verdict: rows that differ have the same time, and "
                "the turns are those of evenly spaced rows. Add --step with the seconds between "
                f"two rows, which is about {log.row_step * equation.seconds:.4g}"
            )
        if not comparison.passes(self.accuracy) and (unit := self._other_time_unit(equation)):
            raise UsageError(
                f"the times seem to be in {unit}, which is not read. Convert them to seconds, or "
                "add --time-unit to have them judged as they are"
            )
        turn = rms(lengths(equation.turn))
        is_aliased = not comparison.passes(self.accuracy) and self._is_aliased(kinematic)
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
        if comparison.passes(self.accuracy) and self._needs_degrees_to_pass(kinematic):
            raise UsageError(
                "the rates are the derivatives of the logged angles. That is close to an angular "
                "velocity if these small angles are in degrees, and wrong if they are in radians. "
                "Add --angle-unit rad or --angle-unit deg"
            )
        if is_explained:
            is_index = "time" in log.guessed and (np.diff(log.attitude.time) == 1).all()
            if is_index and causes and causes[0].cause == "scale":
                raise UnclearColumnsError("it counts the rows, and is not the time", {"time"})
            return
        if comparison.mismatch > POOR_FIT and (guessed := log.guessed - {"torque", "wheels"}):
            raise UnclearColumnsError("the attitudes then do not agree with the rates", guessed)
        residual = comparison.residual[comparison.judged]
        is_jitter = np.vdot(residual[1:], residual[:-1]) < -0.3 * np.vdot(residual, residual)
        if comparison.mismatch > LOUDEST_NOISE and is_jitter and is_noise(residual):
            raise UsageError(
                "the attitudes are too noisy for a verdict: from row to row they jitter by about "
                "as much as the body turns. Keep fewer rows of the attitude, or log a faster motion"
            )

    def _other_time_unit(self, equation: Kinematics) -> str | None:
        """Return the unit of time that would make the turns agree in size, if it is not read."""
        steps = equation.steps.only(slice(1000))
        raw = lengths(self.log.rate_signal.integrals(steps.start, steps.stop)[0]).sum()
        factor = lengths(equation.turn[:1000]).sum() / max(raw, 1e-300)
        is_counter = not (steps.start % 1).any() and "time_unit" not in self.log.hints
        units = _LONG_TIME_UNITS + _TICKS * is_counter
        fitting = (name for name, size in units if abs(factor / size - 1) < 0.02)
        return None if "time_unit" in self.stated else next(fitting, None)

    def _needs_degrees_to_pass(self, kinematic: KinematicResult) -> bool:
        """Tell whether derivatives of angles pass for rates only because they are in degrees."""
        reading, comparison = kinematic.reading, kinematic.comparison
        if reading.angle_unit != "deg":
            return False
        in_radians = comparison.mismatch / ANGLE_UNITS["deg"]  # The error grows with the angles.
        expected = self.stated.get("angle_unit", self.readings.hints["angle_unit"])
        if expected == "deg" or in_radians <= self.accuracy:
            return False
        sample = FaultyKinematics(self.log, reading, comparison.steps.only(comparison.judged))
        left = min(rms(sample.residual({"angle rates": order})) for order in ANGLE_ORDERS)
        return left < comparison.mismatch / 5

    def _is_aliased(self, kinematic: KinematicResult) -> bool:
        """Tell whether the rates could be right, with whole turns between the rows."""
        equation = kinematic.equation
        angles = lengths(equation.turn)
        if not kinematic.causes and rms(angles) > LARGEST_TURN / 2:
            return True
        steps = equation.steps.only(slice(1000))
        raw = lengths(self.log.rate_signal.integrals(steps.start, steps.stop)[0])
        for time_unit, rate_unit in {(r.time_unit, r.rate_unit) for r in self.readings.allowed}:
            turned = raw * TIME_UNITS[time_unit] * RATE_UNITS[rate_unit]
            seen = np.abs((turned + np.pi) % (2 * np.pi) - np.pi)
            if rms(turned) > np.pi and rms(seen - angles[:1000]) < 0.03 * rms(angles[:1000]):
                return True
        return False

    def _unexplained(self, kinematic: KinematicResult) -> Finding:
        comparison, equation, log = kinematic.comparison, kinematic.equation, self.log
        finding = unexplained(
            self.log,
            comparison,
            f"The attitudes and the rates disagree by {percent(comparison.mismatch)}",
        )
        summary = finding.summary
        if comparison.mismatch > POOR_FIT:
            summary += " No other convention fits either."
            actual = equation.turn[comparison.judged].sum(axis=0)
            by_rates = comparison.direction[comparison.judged].sum(axis=0)
            axis = int(np.abs(actual - by_rates).argmax())
            if abs(actual[axis] - by_rates[axis]) > 0.1 * np.linalg.norm(actual):
                summary += (
                    f" About {'xyz'[axis]}, the attitudes turn by {number(actual[axis], 3)} rad "
                    f"in all, and the rates by {number(by_rates[axis], 3)} rad."
                )
        is_unbroken = (np.diff(log.attitude.lines) == 1).all()
        if (
            is_unbroken
            and not find_gaps(log.attitude.time).any()
            and _has_even_rows(equation, comparison)
        ):
            step = float(equation.durations.mean()) / equation.steps.stride
            summary += (
                " The time stamps are uneven, but the turns are those of evenly spaced rows. Try "
                f"--step {step:.5g}."
            )
        repeats = float(np.mean(~np.diff(log.attitude.values, axis=0).any(axis=1)))
        if repeats > 0.2 and comparison.mismatch > 0.2:
            summary += (
                f" In {percent(repeats)} of the rows the attitude repeats the one before, so it "
                "may be updated less often than it is logged."
            )
        return replace(finding, summary=summary)


def _delay(fit: Fit) -> float:
    return abs(float(fit.parameters.get("delay", np.zeros(1))[0]))


def _has_even_rows(equation: Kinematics, comparison: Comparison) -> bool:
    """Tell whether most of the mismatch goes when the rows are taken to be evenly spaced."""
    lines, steps, judged = equation.log.attitude.lines, equation.steps, comparison.judged
    rows = lines[steps.last] - lines[steps.first]
    stretch = rows * (equation.durations.sum() / rows.sum()) / equation.durations
    even = comparison.direction * stretch[:, None]
    return rms((equation.turn - even)[judged]) < rms(comparison.residual[judged]) / 3


def _with_rotations_only(log: Log, accuracy: float) -> tuple[Log, list[Finding]]:
    """Report attitudes that are not rotations, and leave out those that cannot stand for one."""
    values = log.attitude.values
    defect = defects(values)
    excess = defect - 2 * log.attitude_digit
    at = int(np.argmax(excess))
    line, worst = int(log.attitude.lines[at]), float(defect[at])
    if values.shape[1] == 4:
        digits = max(4, 3 - int(np.log10(max(worst, 1e-16))))
        fact = f"the quaternion's length is {np.linalg.norm(values[at]):.{digits}g}"
        usable = lengths(values) > 1e-6
    else:
        is_reflection = values.shape[1] == 9 and np.linalg.det(values[at].reshape(3, 3)) < 0
        fact = (
            "the matrix is a reflection"
            if is_reflection
            else f"RᵀR is {number(worst, 3)} from the identity"
        )
        usable = np.ones(len(values), bool) if worst < _NO_ROTATION else lengths(values) > 0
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


def _without_fastest(sample: Kinematics) -> Steps:
    """Leave out the few fastest steps, since jumps were not looked for under this reading."""
    count = len(sample.steps) - len(sample.steps) // 100
    return sample.steps.only(np.sort(np.argsort(lengths(sample.turn) / sample.durations)[:count]))


def _excursion(log: Log, reading: Conventions, comparison: Comparison) -> float:
    """Return about the largest angle between the first attitude and any other."""
    picks = spread(comparison.terms[0] + 1e-300, 2000)
    q = attitudes(log, reading, np.append(0, comparison.steps.last[picks]))
    return float(lengths(turns(np.broadcast_to(q[0], q.shape), q)).max())
