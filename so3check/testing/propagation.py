"""Run a candidate's integrator for one step or for many, and judge the result."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reference_impl import Body
from reference_impl.arrays import I3, Array, Matrix, Vector
from so3check.candidates.errors import Refusal
from so3check.spec import limits, tolerances
from so3check.spec.claims import Limits
from so3check.spec.function import Arguments, as_outputs
from so3check.spec.propagator import BRIEF_TURN, LONG_TURN, PropagatorSpec, allowed
from so3check.spec.quantities import Change
from so3check.spec.spins import Spin
from so3check.testing.convergence import STEP_COUNTS, ErrorAtStep, expect_order
from so3check.text import number

if TYPE_CHECKING:  # It imports pytest, which the command line does not need.
    from so3check.testing.candidate import Candidate

# On motions up to this speed, in rad/s, an `accuracy` must hold without exception.
FAST = 3.0
# A faster motion that misses the accuracy must follow the equations over each of these turns.
SHORT_TURNS = (1e-2, 1e-4, 1e-6)
# An attitude whose RᵀR − I grows beyond this visibly stretches the vectors that it rotates.
LARGEST_QUIET_DRIFT = 1e-4
DRIFT_STEPS, DRIFT_TURN = 200, 0.1


def run_steps(
    candidate: Candidate, body: Body, h: float, R0: Matrix, Pi0: Vector, controls: Array
) -> tuple[Array, Array]:
    """Return R₀…R_N and Π₀…Π_N, as the candidate's `step` computes them."""
    R, Pi = [R0], [Pi0]
    for u in controls:
        R_next, Pi_next = candidate.step(body, h, nearest_rotation(R[-1]), Pi[-1], u)
        R.append(R_next)
        Pi.append(Pi_next)
    return np.array(R), np.array(Pi)


def nearest_rotation(R: Array) -> Array:
    """Project onto SO(3). A candidate may rightly refuse a matrix that is not a rotation."""
    left, _, right = np.linalg.svd(R)
    return np.asarray(left @ right)


class End(NamedTuple):
    """The state at the end of a run."""

    R: Matrix
    Pi: Vector
    drift: float  # The largest entry of RᵀR − I, if so3check had not corrected R on the way.


Advance = Callable[[Matrix, Vector], tuple[Matrix, Vector]]


def iterate(candidate: Candidate, advance: Advance, R: Matrix, Pi: Vector, N: int) -> End:
    """Take N steps, and measure how far the attitude drifts off SO(3).

    The candidate gets its own attitude back as long as that is a rotation to round-off, so that
    its own normalisation acts as it would in use. Beyond that it gets the nearest rotation, and
    the corrections add up to the drift.
    """
    corrections, round_off = I3, tolerances.rounding(candidate.claims) / 8
    for _ in range(N):
        if _off_the_group(R) <= round_off:
            with suppress(Refusal):
                R, Pi = advance(R, Pi)
                continue
        rotation = nearest_rotation(R)
        corrections = R @ rotation.T @ corrections
        R, Pi = advance(rotation, Pi)
    return End(R, Pi, _off_the_group(corrections @ R))


def _off_the_group(R: Matrix) -> float:
    return float(np.abs(R.T @ R - I3).max())


def drift_turn(candidate: Candidate) -> float:
    """Return the angle of each step of a long run, within the candidate's limits."""
    return min(DRIFT_TURN, limits.largest_turn(candidate.claims.limits) / 3)


def warn_of_drift(candidate: Candidate, end: End, N: int) -> None:
    """Warn if the attitude has left SO(3). That is no failure: the method may still converge."""
    if end.drift > LARGEST_QUIET_DRIFT:
        candidate.warn(
            f"the attitude of {candidate.function.name} leaves SO(3), "
            f"with RᵀR off by {number(end.drift, 1)} after {N} steps"
        )


def propagator_of(candidate: Candidate) -> PropagatorSpec:
    spec = candidate.function
    assert isinstance(spec, PropagatorSpec)
    return spec


def run(candidate: Candidate, spin: Spin, N: int) -> End:
    """Propagate over the time `spin.h` in N steps."""
    spec, h = propagator_of(candidate), spin.h / N

    def advance(R: Matrix, Pi: Vector) -> tuple[Matrix, Vector]:
        arguments = spec.from_spin(spin._replace(h=h, R=R, Pi=Pi))
        R_next, *rest = as_outputs(candidate.call(spec.name, *arguments))
        return R_next, rest[0] if rest else Pi + h * spin.torque

    return iterate(candidate, advance, spin.R, spin.Pi, N)


def expect_step(candidate: Candidate, arguments: Arguments) -> float | None:
    """Judge one step of a propagator against the float64 model.

    A simulator that limits its internal steps in seconds loses accuracy on fast motions. It passes
    if it is accurate on the same motion slowed down, and follows the fast one over shorter steps.
    The error is then returned, for a warning.
    """
    spec, claims = propagator_of(candidate), candidate.claims
    model = spec.oracle(claims).model
    truth, bounds = model(*arguments), spec.local_bounds(claims, arguments)
    spin = spec.to_spin(*arguments)
    if shorter := _shorter_steps(candidate, spin):
        slow = spec.changed(arguments, Change(time=2 * spin.speed / FAST))
        with candidate.unrecorded():
            passed = candidate.attempt(lambda: candidate.expect_right(arguments, truth, bounds))
            error = candidate.trial.error
            is_only_too_fast = not passed and candidate.attempt(
                lambda: candidate.expect_right(slow, model(*slow), spec.local_bounds(claims, slow))
            )
        if is_only_too_fast and error is not None:
            first_order = replace(claims, accuracy=None, order=1)
            for short in shorter:
                got, right = candidate.call(spec.name, *short), model(*short)
                candidate.measure(short, got, right)
                candidate.expect_result(
                    spec.name, got, right, spec.local_bounds(first_order, short)
                )
            return error
    candidate.expect_right(arguments, truth, bounds)
    return None


def _shorter_steps(candidate: Candidate, spin: Spin) -> list[Arguments]:
    """Return short steps of a fast motion, if the candidate claims an accuracy and takes them."""
    claims = candidate.claims
    if not claims.accuracy or spin.speed <= FAST or spin.h * spin.speed <= 2 * BRIEF_TURN:
        return []
    steps = [(claims.limits or Limits()).nearest_step(turn / spin.speed) for turn in SHORT_TURNS]
    if steps[-1] * spin.speed > 10 * BRIEF_TURN:  # A wrong term could hide in so long a step.
        return []
    return [propagator_of(candidate).from_spin(spin._replace(h=h)) for h in steps]


def expect_convergence(candidate: Candidate, spin: Spin, truth: Callable[..., Any]) -> None:
    """Follow a motion for a radian: at the claimed order, or in one step at the claimed accuracy.

    `truth` takes the arguments of `propagate`.
    """
    spec, claims = propagator_of(candidate), candidate.claims
    spin = allowed(claims, spin)
    # This keeps the steps within the limits, since the rates cannot triple in so short a time.
    longest = limits.largest_turn(claims.limits) / (3 * spin.speed)
    T = min(spin.time_to_turn(LONG_TURN), longest * (1 if claims.accuracy else STEP_COUNTS[0]))
    spin = spin._replace(h=T)
    R, Pi = (np.array(part, dtype=float) for part in truth(*spin, digits=17))
    if claims.accuracy:
        candidate.begin_case("one long step")
        candidate.expect_right(spec.from_spin(spin), (R, Pi)[: len(spec.outputs)])
        return

    ladder, momentum = [], np.trace(spin.J) / 3 * spin.speed
    for N in candidate.each(STEP_COUNTS, lambda N: f"{N} steps"):
        end, turn = run(candidate, spin, N), spin.speed * T / N
        error = np.linalg.norm([*np.ravel(end.R - R), *(end.Pi - Pi) / momentum])
        floor = N * tolerances.noise(claims, spin.body)
        truncation = tolerances.global_error(claims.order, turn, N)
        ladder.append(ErrorAtStep(turn, float(error), floor, truncation))
    # Along one motion two terms of the error may cancel, and spoil one slope.
    expect_order(candidate, ladder, claims.order, exactly=False, tries=3)
