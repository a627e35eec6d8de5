"""Find single rows that disagree, which the RMS mismatch of a long log would hide."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from so3check.text import number
from so3check.trajectory.conventions import (
    RATE_UNITS,
    lengths,
)
from so3check.trajectory.fitting import duration
from so3check.trajectory.kinematics import Kinematics
from so3check.trajectory.report import Finding
from so3check.trajectory.signals import Indices, rms
from so3check.trajectory.steps import Comparison

_LISTED_JUMPS = 5


def find_jumps(
    equation: Kinematics, comparison: Comparison, accuracy: float
) -> tuple[list[Finding], Indices]:
    """Find the single steps that disagree. Returns the findings, and all those steps."""
    spikes = dict(_rate_spikes(equation, comparison, accuracy))
    near_spikes = [at + offset for at in spikes for offset in range(-2, 4)]
    outliers = [at for at in comparison.outliers(accuracy).tolist() if at not in near_spikes]
    findings, told = [], set[int]()
    for at in outliers:
        if at in told:
            continue
        told.add(at)
        jump, angle = comparison.residual[at], float(comparison.errors[at])
        pair = [
            other
            for other in (at - 1, at + 1)
            if other in outliers and np.linalg.norm(comparison.residual[other] + jump) < angle / 2
        ]
        told.update(pair)
        line = int(equation.log.attitude.lines[equation.steps.last[min([at, *pair])]])
        size = f"{number(angle, 3)} rad ({number(np.degrees(angle), 3)}°)"
        summary = f"The attitude jumps by {size} at {equation.log.place(line)}"
        summary += ", and returns in the next row." if pair else ", and the rates do not show it."
        turn = comparison.direction[at]
        if np.linalg.norm(np.cross(jump, turn)) < 0.03 * angle * np.linalg.norm(turn):
            seconds = float(equation.durations[at] * (jump @ turn) / (turn @ turn))
            summary += (
                " The jump is along the motion, so the time may be off there by "
                f"{duration(seconds)} instead."
            )
        findings.append(Finding("jump", summary, angle, line))
        if len(findings) == _LISTED_JUMPS and (more := len(set(outliers) - told)):
            summary += f" There are smaller jumps in {more} more step{'s' * (more != 1)}."
            findings[-1] = replace(findings[-1], summary=summary)
            break
    steps = np.array([*outliers, *near_spikes], np.int64)
    listed = [*findings, *list(spikes.values())[:_LISTED_JUMPS]]
    return listed, steps[(steps >= 0) & (steps < len(equation.steps))]


def _rate_spikes(
    equation: Kinematics, comparison: Comparison, accuracy: float
) -> Iterator[tuple[int, Finding]]:
    """Find single rates that stand out, and that the attitudes do not follow.

    The sampling error around them is large, so these steps would otherwise be excused.
    """
    rate, steps = equation.log.rate, equation.steps
    least = 5 * accuracy * rms(comparison.size)
    suspects = np.flatnonzero(comparison.errors > np.maximum(least / 2, comparison.rounding))
    suspects = suspects[np.argsort(-comparison.sampling[suspects])[:50]]
    for row in np.unique(np.searchsorted(rate.time, steps.stop[suspects])).tolist():
        if not 4 <= row < len(rate.time) - 4:
            continue
        near = rate.values[row - 4 : row + 5]
        spike = near[4] - (near[3] + near[5]) / 2
        others = np.diff(np.delete(near, 4, axis=0), axis=0)
        if np.linalg.norm(spike) <= 8 * lengths(others).max():
            continue
        before, after = rate.time[row - 1], rate.time[row + 1]
        area = spike * (after - before) / 2 * equation.radians
        first = int(np.searchsorted(steps.stop, before, "right"))
        missing = comparison.residual[first : np.searchsorted(steps.start, after)].sum(axis=0)
        if np.linalg.norm(area) > max(least, 3 * np.linalg.norm(missing + area)):
            size = float(np.linalg.norm(spike)) * RATE_UNITS[equation.conventions.rate_unit]
            line = int(rate.lines[row])
            summary = (
                f"The rate at {equation.log.place(line)} differs from its neighbours by "
                f"{number(size, 3)} rad/s, and the attitudes do not show it."
            )
            yield first, Finding("unexplained", summary, None, line)
