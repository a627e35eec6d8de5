"""Checks that `step` follows the continuous equations, at the order that it claims."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from hypothesis import given, settings

from reference_impl.arrays import I3
from so3check import oracles
from so3check.baselines.vectors import read_vectors
from so3check.spec import limits, tolerances
from so3check.spec.builders import MODERATE_CONDITION, Motion, rate
from so3check.spec.curated import GENERAL, HARD_BODIES, ORDINARY_MOTION, TILTED, ZERO
from so3check.spec.function import Arguments, Case
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.local_order import StoredLadder, expect_local_order
from so3check.testing.propagation import DRIFT_STEPS, drift_turn, iterate, warn_of_drift
from so3check.testing.search import search_for_worse
from so3check.testing.strategies import examples, magnitudes, motions

GENERIC = ("generic",)
FREE_SPHERE = replace(HARD_BODIES["sphere"], g=0.0)


@check("step.order", "(1), (2)")
def test_local_error_falls_with_the_claimed_order(candidate: Candidate) -> None:
    """As h is halved, the error of one step falls as hᵖ⁺¹, where p is the claimed order.

    Catches: an order claimed too high, a constant that is slightly off, a control held in the
    inertial frame, a quantity frozen over the step.
    """
    floor = tolerances.ladder_floor(candidate.claims, GENERAL)
    ladder = StoredLadder(read_vectors("flow"), lambda body, h, R, Pi, u: rate(body, Pi, u), floor)
    expect_local_order(candidate, ladder)


@check("step.local_error", "(1), (2)", schemes=GENERIC)
@settings(max_examples=examples(2))
@given(motion=motions(max_condition=MODERATE_CONDITION), turn=magnitudes(-7, -2))
def test_a_short_step_follows_the_equations(
    candidate: Candidate, motion: Motion, turn: float
) -> None:
    """On a generated input, the error of a short step is within the bound for the claimed order.

    Catches: a wrong gyroscopic term, a body rate used as a world rate, an ignored parameter.
    """
    _expect_local_error(candidate, _shortened(candidate, motion, turn))


@check("step.local_error_hard_cases", "(1), (2)", schemes=GENERIC)
def test_a_short_step_follows_the_equations_in_hard_cases(candidate: Candidate) -> None:
    """On hard cases, and right up to the declared limits, a short step follows the true motion.

    If the attitude leaves SO(3) over a long run, the verdict warns of it.

    Catches: 0/0 at rest, dead bands, clipping, products of inertia dropped.
    """
    domain = candidate.domain.with_max_condition(MODERATE_CONDITION)
    admitted = [vector for vector in read_vectors("step") if domain.admits(vector.arguments[0])]
    cases = [(vector.name, _shortened(candidate, vector.arguments)) for vector in admitted]
    # These have no acceleration, so they tell a limit on the rate from one on the acceleration.
    for speed in 1.5 * 10.0 ** np.arange(1, 7):
        spin = Motion(FREE_SPHERE, 1, TILTED, speed * TILTED[2], ZERO)
        cases.append((f"a sphere at {speed:g} rad/s", _shortened(candidate, spin)))
    judge = partial(_expect_local_error, candidate)
    candidate.for_each([*cases, *_at_the_limits(candidate)], judge)
    search_for_worse(candidate, lambda near: judge(_shortened(candidate, near)))
    if not candidate.failed:
        _watch_drift(candidate)


def _watch_drift(candidate: Candidate) -> None:
    body, (_, _, R, Pi, _) = HARD_BODIES["g = 0"], ORDINARY_MOTION
    h = drift_turn(candidate) / rate(body, Pi, ZERO)
    candidate.begin_case(f"{DRIFT_STEPS} steps")
    end = iterate(candidate, lambda R, Pi: candidate.step(body, h, R, Pi, ZERO), R, Pi, DRIFT_STEPS)
    warn_of_drift(candidate, end, DRIFT_STEPS)


def _at_the_limits(candidate: Candidate) -> Iterator[Case]:
    if (allowed := candidate.claims.limits) is None:
        return
    free = HARD_BODIES["g = 0"]
    motions = {
        **{f"spin about e{k + 1}": Motion(FREE_SPHERE, 1, I3, I3[k], ZERO) for k in range(3)},
        "a push from rest": Motion(free, 1, TILTED, ZERO, ORDINARY_MOTION.u),
        "a general motion": Motion(GENERAL, 1, TILTED, ORDINARY_MOTION.Pi, ORDINARY_MOTION.u),
    }
    for name, motion in motions.items():
        for turn in [None, *limits.forced_turns(allowed)]:
            short = _shortened(candidate, motion, turn, fit=False)
            for how, arguments in limits.at_the_limits(candidate.function, short, allowed):
                yield f"{name}, {how}", arguments


def _shortened(
    candidate: Candidate, arguments: Arguments, turn: float | None = None, fit: bool = True
) -> Arguments:
    """Shorten the step to that turn at most, and with `fit` bring it within the limits."""
    body, h, R, Pi, u = arguments
    # By default the truncation error equals the round-off, where a wrong term stands out most.
    turn = turn or tolerances.noise(candidate.claims, body) ** (
        1 / (min(candidate.claims.order, 4) + 1)
    )
    speed = rate(body, Pi, u)
    short = body, h if h * speed <= turn else turn / speed, R, Pi, u
    return (
        limits.fit_to_limits(candidate.function, short, candidate.claims.limits) if fit else short
    )


def _expect_local_error(candidate: Candidate, arguments: Arguments) -> None:
    body, h, _, Pi, u = arguments
    speed = rate(body, Pi, u)
    expected = candidate.function.in_floats(oracles.flow(*arguments, digits=20))
    truncation = tolerances.local_error(candidate.claims, body, h * speed)
    attitude, momentum = candidate.tolerance("step", *arguments)
    tolerance = attitude + truncation, momentum + truncation * np.trace(body.J) * speed
    candidate.expect_right(arguments, expected, tolerance)
