"""Score every reading of a log on a sample of its steps, and choose among them."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from so3check.files.source import Floats
from so3check.trajectory.conventions import (
    ANGLE_UNITS,
    CHOICES,
    DIRECTIONS,
    FORMS,
    RATE_FRAMES,
    RATE_UNITS,
    SIGNED_PERMUTATIONS,
    TIME_UNITS,
    Conventions,
    cross,
    lengths,
    quaternions,
    turns,
)
from so3check.trajectory.log import Log
from so3check.trajectory.steps import Steps, spread, steps_of

_SCORED_STEPS = 400
# Readings are told apart over steps in which the attitude changes by this many of its last digits.
_DIGITS_PER_STEP = 300
_UNITS = list(product(TIME_UNITS, RATE_UNITS))
_FACTORS = np.array([TIME_UNITS[time] * RATE_UNITS[rate] for time, rate in _UNITS])
_PERMUTATIONS = np.array(SIGNED_PERMUTATIONS)
# No reading that is worse than this is said to fit.
POOR_FIT = 0.5


class Score(NamedTuple):
    """The mismatch of one reading: as it is, and once each kind of large fault is allowed for."""

    plain: float
    with_scale_and_bias: float
    with_other_axes: float
    with_bias: float
    size_error: float  # The logarithm of the ratio of the two turns, without its sign.


class Readings:
    """Every reading of a log, in order of preference, with its score."""

    def __init__(self, log: Log, stated: Mapping[str, str], steps: Steps) -> None:
        self._stated = stated
        scores = dict(_score_all(log, _sample(log, steps)))
        self.hints = hints = dict(log.hints)
        if log.attitude.values.shape[1] == 3:
            hints.setdefault(
                "angle_unit", "deg" if np.abs(log.attitude.values).max() > 7 else "rad"
            )

        def oddness(reading: Conventions) -> tuple[int, ...]:
            against = {name for name, value in hints.items() if getattr(reading, name) != value}
            ranks = {name: CHOICES[name].index(getattr(reading, name)) for name in CHOICES}
            frames = ranks["direction"] + ranks["rate_frame"]
            return len(against & log.firm_hints), len(against), frames, *ranks.values()

        self.scores = {reading: scores[reading] for reading in sorted(scores, key=oddness)}
        self.allowed = [reading for reading in self.scores if not self.contradicted(reading)]

    def contradicted(self, reading: Conventions) -> list[str]:
        """Return the stated conventions from which a reading departs."""
        return [
            name
            for name, value in self._stated.items()
            if getattr(reading, name) != value and (name != "angle_unit" or reading.has_angles)
        ]

    def best(self, accuracy: float, floor: float = 0.0) -> list[Conventions]:
        """Return the allowed readings that fit about as well as any, the preferred one first."""
        return self._ties(self.allowed, "plain", accuracy, floor)

    def best_of_all(self, accuracy: float, floor: float) -> Conventions:
        """Return the reading that fits best with the fewest changes to what was stated."""
        ties = self._ties(self.scores, "plain", accuracy, floor)
        return min(ties, key=lambda reading: len(self.contradicted(reading)))

    def likeliest(self) -> Conventions:
        """Return what the header and custom suggest, in units that make the turns alike in size."""
        first = self.allowed[0]
        if self.scores[first].size_error < np.log(5):
            return first
        units = {"time_unit", "rate_unit"}
        alike = [other for other in self.allowed if set(first.differences(other)) <= units]
        best = min(alike, key=lambda reading: self.scores[reading].size_error)
        return best if self.scores[best].size_error < np.log(8) else first

    def suspects(self, accuracy: float) -> list[Conventions]:
        """Return the readings under which a fault is worth looking for, in order of preference."""
        sized = [one for one in self.allowed if self.scores[one].size_error < np.log(7.6)]
        found = {self.likeliest(), self.best(accuracy)[0]}
        for score in ("with_scale_and_bias", "with_other_axes") if sized else ():
            found.add(self._ties(sized, score, accuracy, 1e-6)[0])
        # A large bias, such as an orbit's rate, makes the turns differ in size in the right units.
        biased = self._ties(self.allowed, "with_bias", accuracy, 1e-6)[0]
        if self.scores[biased].with_bias < POOR_FIT:
            found.add(biased)
        plausible = {one for one in found if min(self.scores[one][:4]) < 0.9} | {self.likeliest()}
        return [reading for reading in self.allowed if reading in plausible]

    def _ties(
        self, readings: Iterable[Conventions], score: str, accuracy: float, floor: float
    ) -> list[Conventions]:
        values = {reading: getattr(self.scores[reading], score) for reading in readings}
        best = min(values.values())
        # A reading that fails is no match for one that passes.
        limit = min(2 * best, accuracy) if best <= accuracy else 1.25 * best
        return [reading for reading, value in values.items() if value <= max(limit, floor)]


def _sample(log: Log, steps: Steps) -> Steps:
    """Pick the steps to score. Half are where the body turns, since it may mostly rest."""
    values, all_speeds = log.attitude.values, lengths(log.rate.values)

    def speeds_in(steps: Steps) -> Floats:
        return np.asarray(np.interp((steps.start + steps.stop) / 2, log.rate.time, all_speeds))

    speeds = speeds_in(steps)
    picks = steps.only(spread(speeds, 2000))
    changes = lengths(values[picks.last] - values[picks.first])
    if values.shape[1] == 4:
        changes = np.minimum(changes, lengths(values[picks.last] + values[picks.first]))
    digits = np.quantile(changes / np.maximum(log.attitude_digit[picks.last], 1e-300), 0.95)
    moving = speeds.sum() ** 2 / max(speeds @ speeds, 1e-300)  # About how many steps turn.
    stride = int(min(_DIGITS_PER_STEP / max(float(digits), 1), moving / 40))
    if stride > 1 and len(joined := steps_of(log.attitude, log.rate_signal, stride)) >= 10:
        steps, speeds = joined, speeds_in(joined)
    return steps.only(spread(speeds, _SCORED_STEPS))


def _score_all(log: Log, steps: Steps) -> Iterable[tuple[Conventions, Score]]:
    early, late = log.rate_signal.integrals(steps.start, (steps.start + steps.stop) / 2, steps.stop)
    integral, coning = early + late, 2 / 3 * cross(early, late)
    factors = _FACTORS[:, None, None]
    predicted = {
        "body": factors * integral + factors**2 * coning,
        "inertial": factors * integral - factors**2 * coning,
    }
    values = log.attitude.values
    width = values.shape[1]
    for form, angle_unit in product(FORMS[width], ANGLE_UNITS):
        if angle_unit != "rad" and (width != 3 or form == "mrp"):
            continue
        before, after = (
            quaternions(values[at], form, angle_unit) for at in (steps.first, steps.last)
        )
        turn = {frame: turns(before, after, frame) for frame in RATE_FRAMES}
        for direction, frame in product(DIRECTIONS, RATE_FRAMES):
            # The inverse attitude turns the other way, with the roles of the frames exchanged.
            other = RATE_FRAMES[frame == "body"]
            actual = turn[frame] if direction == DIRECTIONS[0] else -turn[other]
            scores = _score(actual, predicted[frame], integral, steps.stop - steps.start)
            for (time_unit, rate_unit), score in zip(_UNITS, scores, strict=True):
                yield Conventions(form, direction, frame, time_unit, angle_unit, rate_unit), score


def _score(actual: Floats, predicted: Floats, integral: Floats, durations: Floats) -> list[Score]:
    """Score one geometry in all the units. A few jumps in the attitude must not decide."""
    count = len(actual) - min(2 + len(actual) // 100, len(actual) // 4)
    speeds = lengths(actual) / durations
    keep = np.argpartition(speeds, count - 1)[:count]
    turn, integral, durations = actual[keep], integral[keep], durations[keep]
    power, rate_power = (max(float(np.vdot(v, v)), 1e-200) for v in (turn, integral))

    errors = np.einsum("uij,uij->ui", actual - predicted, actual - predicted)
    plain = np.sqrt(np.partition(errors, count - 1, axis=1)[:, :count].sum(axis=1) / power)
    plain = np.minimum(plain, 1)  # Otherwise units that make the rates vanish would always win.
    # Least squares, for a positive factor and a constant rate, and then for the best axes.
    a, b = (
        v - np.outer(durations, durations @ v) / (durations @ durations) for v in (turn, integral)
    )
    explained = max(float(np.vdot(a, b)), 0) ** 2 / max(float(np.vdot(b, b)), 1e-200)
    affine = np.sqrt(max(np.vdot(a, a) - explained, 0) / power)
    squares = np.vdot(a, a) - 2 * _FACTORS * np.vdot(a, b) + _FACTORS**2 * np.vdot(b, b)
    biased = np.sqrt(np.maximum(squares, 0) / max(float(np.vdot(a, a)), 1e-6 * power))
    overlap = np.einsum("pij,ij->p", _PERMUTATIONS, turn.T @ integral).max()
    axes = np.sqrt(np.maximum(power - 2 * _FACTORS * overlap + _FACTORS**2 * rate_power, 0) / power)
    sizes = np.abs(np.log(_FACTORS) + (np.log(rate_power) - np.log(power)) / 2)
    columns = zip(plain.tolist(), axes, biased, sizes, strict=True)
    return [Score(first, affine, *rest) for first, *rest in columns]
