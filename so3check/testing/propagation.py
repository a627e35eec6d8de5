"""Many steps of a candidate's integrator, and their convergence to a known motion."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from reference_impl import Body
from reference_impl.arrays import I3, Array, Matrix, Vector
from so3check.spec import limits, tolerances
from so3check.spec.function import as_outputs
from so3check.spec.propagator import LONG_TURN, PropagatorSpec, allowed
from so3check.spec.spins import Spin
from so3check.testing.candidate import Candidate
from so3check.testing.convergence import STEP_COUNTS, ErrorAtStep, expect_order


def run_steps(
    candidate: Candidate, body: Body, h: float, R0: Matrix, Pi0: Vector, controls: Array
) -> tuple[Array, Array]:
    """R₀…R_N and Π₀…Π_N, as the candidate returns them."""
    R, Pi = [R0], [Pi0]
    for u in controls:
        R_next, Pi_next = candidate.step(body, h, nearest_rotation(R[-1]), Pi[-1], u)
        R.append(R_next)
        Pi.append(Pi_next)
    return np.array(R), np.array(Pi)


def nearest_rotation(R: Array) -> Array:
    """A candidate is handed this in place of its own answer, which it may rightly refuse."""
    left, _, right = np.linalg.svd(R)
    return np.asarray(left @ right)


SHORTER = 200  # Convergence gets a second try over a time this much shorter.


class End(NamedTuple):
    R: Matrix
    Pi: Vector
    skew: float  # The largest entry of RᵀR − I, had no one mended R between the steps.


def propagator_of(candidate: Candidate) -> PropagatorSpec:
    spec = candidate.function
    assert isinstance(spec, PropagatorSpec)
    return spec


def run(candidate: Candidate, spin: Spin, N: int) -> End:
    """The time `spin.h` in N steps. Each starts from a rotation, as the contract promises."""
    spec, state, unmended = propagator_of(candidate), spin._replace(h=spin.h / N), I3
    for _ in range(N):
        R, *rest = as_outputs(candidate.call(spec.name, *spec.from_spin(state)))
        unmended = unmended @ state.R.T @ R
        Pi = rest[0] if rest else state.Pi + state.h * state.torque
        state = state._replace(R=nearest_rotation(R), Pi=Pi)
    return End(R, Pi, float(np.abs(unmended.T @ unmended - I3).max()))


def expect_convergence(candidate: Candidate, spin: Spin, truth: Callable[..., Any]) -> None:
    """Over a radian, at the claimed order; or in one step, within the claimed accuracy.

    `truth` takes the arguments of `propagate`.
    """
    spec, claims = propagator_of(candidate), candidate.claims
    spin = allowed(claims, spin)
    # Within the declared limits; over so short a time the rates cannot grow threefold.
    longest = limits.largest_turn(claims.limits) / (3 * spin.speed)
    T = min(spin.time_to_turn(LONG_TURN), longest * (1 if claims.accuracy else STEP_COUNTS[0]))

    def end_of(spin: Spin) -> tuple[Matrix, Vector]:
        R, Pi = truth(*spin, digits=17)
        return np.array(R, dtype=float), np.array(Pi, dtype=float)

    whole, start = spin._replace(h=T), spin._replace(h=T / SHORTER)
    if claims.accuracy:
        candidate.begin_case("one long step")
        candidate.expect_right(spec.from_spin(whole), end_of(whole)[: len(spec.outputs)])
        return
    rungs = _rungs(candidate, whole, *end_of(whole))
    # A method that divides long steps itself shows its order only on shorter ones.
    if not _converges(candidate, rungs):
        shorter = _rungs(candidate, start, *end_of(start))
        rungs = shorter if _converges(candidate, shorter) else rungs
    _expect_order(candidate, rungs)


def _rungs(candidate: Candidate, spin: Spin, R: Matrix, Pi: Vector) -> list[ErrorAtStep]:
    rungs, momentum = [], np.trace(spin.J) / 3 * spin.speed
    for N in candidate.each(STEP_COUNTS, lambda N: f"{N} steps"):
        end = run(candidate, spin, N)
        error = np.linalg.norm([*np.ravel(end.R - R), *(end.Pi - Pi) / momentum])
        floor = N * tolerances.noise(candidate.claims, spin.body)
        rungs.append(ErrorAtStep(spin.speed * spin.h / N, float(error), floor))
    return rungs


def _expect_order(candidate: Candidate, rungs: list[ErrorAtStep]) -> None:
    # Along one motion two terms of the error may cancel, and spoil one slope.
    expect_order(candidate, rungs, candidate.claims.order, exactly=False, tries=3)


def _converges(candidate: Candidate, rungs: list[ErrorAtStep]) -> bool:
    with candidate.unrecorded():
        return candidate.attempt(lambda: _expect_order(candidate, rungs))
