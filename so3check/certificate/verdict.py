"""`certify`, which tests feasibility, stationarity and curvature in turn."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from reference_impl import validation
from reference_impl.errors import InvalidInput, StepTooLarge
from reference_impl.problem import Problem, cost
from reference_impl.solution import Solution
from so3check.certificate.feasibility import amplification, backward_error, nearest_exact
from so3check.certificate.motion import Motion, replay, scaled_motion
from so3check.certificate.optimality import Optimality, relative_to_controls
from so3check.certificate.result import (
    CURVATURE,
    DATA_ERROR,
    MAX_TERMINAL_ERROR,
    STATIONARITY,
    Certificate,
    NoVerdict,
    Thresholds,
    Verdict,
)
from so3check.certificate.variations import Variations
from so3check.errors import UsageError

DEFAULTS = Thresholds()
MEANINGS = {
    "minimum": "and all nearby ones that reach it cost more: a local minimum, not proved global",
    "degenerate": "and the cost is flat in some direction, as under a symmetry, and falls in none",
    "saddle": "but nearby ones reach it at a lower cost",
}


def certify(problem: Problem, u: ArrayLike, thresholds: Thresholds = DEFAULTS) -> Certificate:
    """Judge whether controls reach the target, and are a local minimum of the cost.

    The controls may come from any solver. Time and memory are linear in N.

    Parameters
    ----------
    problem : reference_impl.Problem
        The manoeuvre that the controls are meant to solve.
    u : array_like, shape (N, 3)
        The controls u₁…u_N in the body frame, in N m. The moment that they apply is Γ × u.
    thresholds : Thresholds, optional
        Limits to apply in place of the defaults.

    Returns
    -------
    Certificate
        The verdict and its figures. Wrong controls give a verdict, not an error.

    Raises
    ------
    so3check.UsageError
        If `u` is not a finite array of that shape, or if the certificate cannot be computed.
    """
    try:
        controls = validation.array("u", u, problem.N, 3)
    except InvalidInput as error:
        raise UsageError(str(error)) from None

    with np.errstate(all="ignore"):  # Very large controls overflow.
        total = cost(problem.h, controls)
        if not np.isfinite(total):
            return Certificate("infeasible", "The controls are so large that they overflow.", total)
        try:
            replayed = replay(problem, controls)
        except StepTooLarge as error:
            return Certificate("infeasible", f"The replay stops, as {error}.", total)
    return _judge(replayed, thresholds)


def certify_solution(problem: Problem, solution: Solution) -> Certificate:
    """Return `certify(problem, solution.u)` for a solution that the reference found for `problem`.

    Its states are already the replay of its controls, so they are not computed a second time.
    """
    return _judge(scaled_motion(problem, solution.R, solution.Pi, solution.u), DEFAULTS)


def _judge(replayed: Motion, thresholds: Thresholds) -> Certificate:
    """Run the three tests on a replay. Each is written so that NaN fails it."""
    try:
        with np.errstate(all="ignore"):
            certificate, corrected = _test_feasibility(replayed, thresholds)
            if corrected is None:
                return certificate
            return _test_optimality(certificate, _more_stationary(replayed, corrected), thresholds)
    except np.linalg.LinAlgError as error:
        raise NoVerdict(f"the certificate has no verdict: {error}") from error


def _test_feasibility(replayed: Motion, requested: Thresholds) -> tuple[Certificate, Motion | None]:
    """Return the certificate of a failed test and, if the test passes, the corrected motion."""
    attitude_error = float(np.linalg.norm(replayed.terminal_residual()[:3]))
    momentum_error = float(np.linalg.norm(replayed.Pi[-1] - replayed.problem.Pi_target))
    miss = float(np.hypot(attitude_error, momentum_error / replayed.P))
    gain = amplification(Variations(replayed))
    limit = _or_default(requested.feasibility, min(DATA_ERROR * gain, MAX_TERMINAL_ERROR))

    corrected = replayed
    if DATA_ERROR < miss <= limit:
        corrected = nearest_exact(replayed)
        needed = backward_error(replayed, corrected)
        if needed > DATA_ERROR:
            # `gain` is that of the worst direction, and this miss lies in another.
            limit = _or_default(requested.feasibility, miss * DATA_ERROR / needed)

    reason = f"The replay misses the target by {miss:.3g}, more than the {limit:.3g} allowed"
    if MAX_TERMINAL_ERROR < miss <= DATA_ERROR * gain:
        reason += (
            f", but this motion amplifies errors {gain:.2g} times, so it is too sensitive for "
            "an open-loop replay to tell wrong controls from rounded ones"
        )
    certificate = Certificate(
        "infeasible",
        f"{reason}.",
        cost(replayed.problem.h, replayed.u),
        Thresholds(feasibility=limit),
        attitude_error=attitude_error,
        momentum_error=momentum_error,
        terminal_error=miss,
        amplification=gain,
        R=replayed.R,
        Pi=replayed.Pi,
    )
    return certificate, corrected if miss <= limit else None


def _more_stationary(replayed: Motion, corrected: Motion) -> Motion:
    """Choose the motion to test for optimality: the replay, or its correction.

    Rounded controls are stationary only after the correction. Exact controls for a nearby target
    are stationary as they are given.
    """
    if corrected is replayed:
        return replayed
    # The correction is added to the residual. Otherwise it could repair non-stationary controls.
    change = replayed.as_variation(corrected.u - replayed.u)
    after = Optimality(corrected).stationarity + relative_to_controls(replayed, change)
    return corrected if after < Optimality(replayed).stationarity else replayed


def _test_optimality(feasible: Certificate, motion: Motion, requested: Thresholds) -> Certificate:
    """Complete the certificate of a feasible motion with the stationarity and curvature tests."""
    optimality = Optimality(motion)
    residual, limit = optimality.stationarity, _or_default(requested.stationarity, STATIONARITY)
    applied = replace(feasible.thresholds, stationarity=limit)
    reached = f"The controls reach the target within {feasible.terminal_error:.2g}"
    if not residual <= limit:
        reason = (
            f"{reached}, but their first-order residual is {residual:.3g}, "
            f"more than the {limit:.3g} allowed."
        )
        return replace(
            feasible,
            verdict="not-stationary",
            reason=reason,
            thresholds=applied,
            stationarity=residual,
        )

    # The eigenvalue is no more exact than the point at which it is taken.
    uncertainty = residual + float(np.linalg.norm(motion.terminal_residual()))
    zero_band = _or_default(requested.curvature, max(CURVATURE, uncertainty))
    lowest = optimality.lowest_eigenvalue()
    verdict: Verdict = "saddle"
    if lowest >= -zero_band:
        verdict = "minimum" if lowest > zero_band else "degenerate"
    reason = f"{reached} and are stationary, {MEANINGS[verdict]}"
    if verdict != "minimum" and optimality.rank < 5:
        reason += (
            f" (only {optimality.rank} of the 5 terminal constraints are independent here, so "
            "other multipliers may give another answer)"
        )
    return replace(
        feasible,
        verdict=verdict,
        reason=f"{reason}.",
        thresholds=replace(applied, curvature=zero_band),
        stationarity=residual,
        lowest_eigenvalue=lowest,
    )


def _or_default(threshold: float | None, default: float) -> float:
    return default if threshold is None else threshold
