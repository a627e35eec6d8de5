"""The verdict on the dynamics: choose how the torque acts, compare, and explain a mismatch."""

from dataclasses import replace

import numpy as np

from so3check.errors import UsageError
from so3check.text import number
from so3check.trajectory.columns import UnclearColumnsError
from so3check.trajectory.dynamic_faults import FaultyDynamics
from so3check.trajectory.dynamics import TORQUE_TIMINGS, Dynamics, Motion, RigidBody, has_corners
from so3check.trajectory.fitting import (
    FITTED_STEPS,
    Fit,
    best_fit,
    enough,
    findings_of,
    good_enough,
    simplest,
    unexplained,
)
from so3check.trajectory.kinematic_verdict import KinematicResult
from so3check.trajectory.kinematics import Kinematics
from so3check.trajectory.log import FEWEST_STEPS
from so3check.trajectory.report import (
    DynamicMeasure,
    Finding,
    percent,
)
from so3check.trajectory.signals import Indices
from so3check.trajectory.steps import (
    Comparison,
    Steps,
    in_blocks,
    is_noise,
    spread,
    steps_of,
    with_enough_digits,
)


class UnresolvedDynamicsError(UsageError):
    """The log shows too little to judge the dynamics. The message says why."""


class DynamicJudge:
    """Judges Euler's equation under one reading, with the torque's timing that fits best."""

    def __init__(
        self, kinematics: Kinematics, steps: Steps, body: RigidBody, accuracy: float
    ) -> None:
        self._log, self._steps, self._accuracy = kinematics.log, steps, accuracy
        self._motion = motion = Motion(kinematics, body)
        if motion.covers(steps).sum() < FEWEST_STEPS:
            raise UsageError(
                "too few steps have all of the rates, the torque and the wheels' momentum"
            )
        self._timings = TORQUE_TIMINGS if motion.torque else TORQUE_TIMINGS[:1]
        results = ((timing, self._comparison(timing)) for timing in self._timings)
        self._timing, self.comparison = min(results, key=lambda result: self._rank(result[1]))

    def _rank(self, one: Comparison) -> tuple[bool, bool, float]:
        return one.is_too_sparse(self._accuracy), not self._is_right(one), one.mismatch

    @property
    def passes(self) -> bool:
        return self._is_right(self.comparison)

    def _is_right(self, comparison: Comparison) -> bool:
        return comparison.passes(self._accuracy) and not comparison.is_too_coarse(self._accuracy)

    @property
    def has_smooth_rates(self) -> bool:
        return not has_corners(self._motion, self._timing)

    def _comparison(self, timing: str) -> Comparison:
        log, motion = self._log, self._motion

        def compare(stride: int) -> Comparison:
            steps = self._steps if stride == 1 else steps_of(log.attitude, log.rate_signal, stride)
            steps = steps.only(motion.covers(steps))
            return in_blocks(steps, lambda at: Dynamics(motion, steps.only(at), timing).compare())

        return with_enough_digits(compare(1), compare)

    def verdict(
        self, kinematic: KinematicResult, earlier: list[Finding]
    ) -> tuple[DynamicMeasure, list[Finding]]:
        """Return the measure and the findings. `earlier` holds the findings on the kinematics.

        Raises `UnresolvedDynamicsError` if the log shows too little for either verdict.
        """
        accuracy, comparison, notices = self._accuracy, self.comparison, self._log.notices
        if comparison.is_too_sparse(accuracy):
            raise UnresolvedDynamicsError("the rows are too far apart or too noisy")
        if comparison.is_too_coarse(accuracy):
            raise UnresolvedDynamicsError("the numbers have too few digits")
        outliers = comparison.outliers(accuracy)
        smooth = replace(comparison, excluded=np.isin(np.arange(len(comparison.steps)), outliers))
        is_passed = smooth.passes(accuracy) and not len(outliers)
        findings = []
        if not is_passed and _has_wrong_rates(kinematic, earlier, accuracy):
            notices.append(
                "no cause was sought for the mismatch in the dynamics, since it may follow from "
                "that in the kinematics"
            )
        elif not is_passed:
            if not smooth.passes(accuracy):
                findings = self._explain(smooth)
            is_explained = any(finding.cause != "unexplained" for finding in findings)
            if len(outliers) and not kinematic.jumps and not is_explained:
                findings.append(self._impulse(outliers))
        drift = self._motion.drift()
        worst = max(drift.values(), default=0)
        if is_passed and worst > max(accuracy, comparison.resolution):
            notices.append(
                "each step obeys Euler's equation within the accuracy, but the errors add up: "
                f"what should be conserved drifts by {percent(worst)} over the log"
            )
        figures = comparison.mismatch, comparison.resolution, is_passed, *comparison.extent
        measure = DynamicMeasure(*figures, self._timing if self._motion.torque else "none", drift)
        return measure, [replace(finding, equation="dynamics") for finding in findings]

    def _explain(self, comparison: Comparison) -> list[Finding]:
        log, steps = self._log, comparison.steps.only(comparison.judged)
        sample, fit = self._best_fit(comparison)
        whole = FaultyDynamics(self._motion, steps, sample.timing)
        findings = findings_of(fit, sample.residual, whole.residual, comparison, self._accuracy)
        if (guessed := log.guessed & {"torque", "wheels"}) and not any(
            map(_confirms_columns, findings)
        ):
            raise UnclearColumnsError("the motion then does not obey Euler's equation", guessed)
        self._require_known_torque(findings, fit, sample.timing)
        if findings:
            return findings
        opening = f"The motion misses Euler's equation by {percent(comparison.mismatch)}"
        finding = unexplained(log, comparison, opening)
        if not log.torque:
            advice = " The log has no torque, so none was assumed; --torque names its columns."
            finding = replace(finding, summary=finding.summary + advice)
        return [finding]

    def _best_fit(self, comparison: Comparison) -> tuple[FaultyDynamics, Fit]:
        """Fit under each timing of the torque, since a fault can make a wrong one look best."""
        floor, judged = good_enough(comparison, self._accuracy), comparison.judged
        picks = comparison.steps.only(judged).only(spread(comparison.size[judged], FITTED_STEPS))
        fits = []
        for timing in self._timings:
            sample = FaultyDynamics(self._motion, picks, timing)
            effects = sample.effects()
            if timing == "held-before":  # With a delay, that is the same as a held torque.
                effects = [effect for effect in effects if effect.cause != "torque_delay"]
            fits.append((sample, best_fit(sample.residual, effects, floor / 2)))
        fits.sort(key=lambda one: one[1].mismatch)
        chosen = simplest([fit for _, fit in fits], floor)
        return next((sample, fit) for sample, fit in fits if fit is chosen)

    def _require_known_torque(self, findings: list[Finding], fit: Fit, timing: str) -> None:
        """Refuse to blame a log for what its torque may have done between two rows."""
        sampled = self._comparison("sampled")
        may_be_right = sampled.is_too_sparse(self._accuracy) or sampled.passes(self._accuracy)
        if not findings and self._motion.torque and may_be_right:
            raise UnresolvedDynamicsError(
                "the torque changes too much from row to row to tell what it does between them"
            )
        if [finding.cause for finding in findings] == ["torque_delay"]:
            # Holding a torque over a step delays it by half a step, so shorter holds delay it less.
            delay = float(fit.parameters["torque delay"][0]) + 0.5 * (timing == "held")
            if abs(delay) < 0.5:
                raise UnresolvedDynamicsError(
                    f"the mismatch of {percent(self.comparison.mismatch)} is that of a torque that "
                    "is updated more often than it is logged. Log every update, or allow for it "
                    f"with --accuracy {enough(self.comparison.mismatch)}"
                )

    def _impulse(self, outliers: Indices) -> Finding:
        comparison = self.comparison
        line = int(self._log.attitude.lines[comparison.steps.last[outliers[0]]])
        summary = (
            f"The momentum jumps by {number(comparison.errors[outliers[0]], 3)} N m s at "
            f"{self._log.place(line)}, and no logged torque accounts for it."
        )
        if more := len(outliers) - 1:
            summary += f" There are smaller jumps in {more} more step{'s' * (more != 1)}."
        return Finding("unexplained", summary, None, line)


def _has_wrong_rates(kinematic: KinematicResult, findings: list[Finding], accuracy: float) -> bool:
    """Tell whether the kinematics fail by more than noise."""
    comparison = kinematic.comparison
    if comparison.passes(accuracy):
        return False
    has_cause = any(finding.cause not in ("unexplained", "jump", "norm") for finding in findings)
    return has_cause or not is_noise(comparison.residual[comparison.judged])


def _confirms_columns(finding: Finding) -> bool:
    """Tell whether a finding shows that guessed columns do hold the torque or the wheels."""
    if finding.cause == "wheels":
        return isinstance(finding.value, float) and abs(finding.value + 1) < 0.1
    return finding.cause != "unexplained"
