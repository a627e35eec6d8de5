"""Guess a box, a precision and a radius with which the theorem holds, and report what it says.

The proof rests on `_conclude`, and on `prove` handing the exact problem and controls to it and to
the theorem. All else here is guesswork, on midpoints.
"""

from collections.abc import Callable

import numpy as np
from flint import arb, ctx

from so3check.proof import Data, Floats, NotProvedError, Proof
from so3check.proof.balls import (
    Balls,
    bound,
    decimal_interval,
    exact,
    float_above,
    identity,
    inverse,
    midpoints,
)
from so3check.proof.step import ExactProblem
from so3check.proof.theorem import Extremal, eigenvalues_below, enclose_extremal, linearize

Progress = Callable[[str], object]

# The box has the radius 2^−bits, and the arithmetic has twice the bits. The first attempt suffices
# for the paper's cases. Enclosures widen exponentially in time, so a long manoeuvre needs more.
BITS = (160, 320, 640, 1280, 2560, 5120)
# Newton's method needs three passes from float64 controls, and six from four decimals.
MAX_PASSES = 12
# An extremal that differs by more than this share of the largest control is another manoeuvre.
NEAR = 0.01
# Rounded data break a symmetry, and leave an eigenvalue of about their error in place of zero. Its
# sign would tell only of the rounding.
FLAT = 1e-6
COST_PLACES = 30
STEPS_PER_MESSAGE = 2000


class _HopelessError(Exception):
    """There is no proof, and more precision would not help."""


def prove(data: Data, u: Floats, R: Floats, Pi: Floats, progress: Progress) -> Proof:
    """Prove that an exact extremal lies near the controls, or say why that failed.

    Parameters
    ----------
    data
        The problem.
    u : (N, 3)
        The controls u₁ … u_N.
    R : (N + 1, 3, 3)
    Pi : (N + 1, 3)
        Roughly the motion under these controls. It is only a first guess.
    progress
        Receives a line of text every few seconds.
    """
    guess = np.zeros((len(R), 10))  # With λ = 0, the first pass finds the least-squares λ.
    guess[:, 3:5] = np.einsum("kij,kj->ki", R[:, :2], Pi)
    z, given, scale = exact(guess), exact(u), _scale_of_controls(data, u)
    for bits in BITS:
        try:
            with ctx.workprec(2 * bits):
                problem = ExactProblem(data, R[1:-1])
                _refine(problem, z, given, scale, bits, progress)
                report = _reporter(f"enclosing, at {2 * bits} bits", problem.N, progress)
                extremal = enclose_extremal(problem, z[0, 5:], arb((1, -bits)), report)
                return _conclude(problem, extremal, given, scale)
        except _HopelessError as error:
            return Proof(False, str(error))
        except NotProvedError as error:
            failure = f"At {2 * bits} bits, {error}."
            progress(failure)
    return Proof(
        False,
        f"{failure} No higher precision is tried. The extremal is degenerate, or the manoeuvre is "
        "too long for the enclosures.",
    )


def _conclude(problem: ExactProblem, extremal: Extremal, given: Balls, scale: float) -> Proof:
    """Find the index, and state the result unless it would mislead."""
    index = eigenvalues_below(problem, extremal, -FLAT)
    if eigenvalues_below(problem, extremal, FLAT) != index:
        raise _HopelessError(
            f"The extremal is degenerate, as under a symmetry: an eigenvalue of its Hessian is "
            f"within {FLAT:g} of zero."
        )
    distance = float_above(bound(extremal.u - given))
    if not distance <= NEAR * scale:
        raise _HopelessError(
            f"The controls are far from the extremal that was found. They differ by "
            f"{distance:.2g}, and at most {NEAR * scale:.2g} counts as near."
        )
    if not extremal.cost.rad() < 10.0**-COST_PLACES:
        raise NotProvedError("the enclosure of the cost is too wide")
    return Proof(True, None, decimal_interval(extremal.cost, COST_PLACES), index, distance)


def _scale_of_controls(data: Data, u: Floats) -> float:
    """Return the largest control. For a nearly free motion, return a moment that is negligible."""
    T = len(u) * data.h
    momentum = np.linalg.norm(data.Pi0) + np.trace(data.J) / 3 / T
    gravity = abs(data.m * data.g) * np.linalg.norm(data.rho)
    return float(max(np.abs(u).max(), 1e-3 * (momentum / T + gravity)))


def _refine(
    problem: ExactProblem, z: Balls, given: Balls, scale: float, bits: int, progress: Progress
) -> None:
    """Improve all zₖ in place by Newton's method, until λ₀ is well within 2^−bits of an extremal's.

    Shooting from λ₀ alone would lose an unstable motion, so every state is an unknown.
    """
    z[0, :5] = midpoints(problem.start)
    for count in range(1, MAX_PASSES + 1):
        task = f"Newton's method, pass {count}, at {2 * bits} bits"
        change = _newton_step(problem, z, bits, _reporter(task, problem.N, progress))
        z[:] = midpoints(z + change)
        u = [problem.control(k, z[k, :3], -z[k, 8:]) for k in range(1, len(z))]
        if not bound(np.array(u) - given) < scale:
            raise _HopelessError(
                "Newton's method moves far away from the given controls. They are far from any "
                "extremal, or the extremal is degenerate."
            )
        if bound(change) < arb((1, -bits // 2 - 5)):  # The error left is about its square.
            return
    raise _HopelessError(
        f"Newton's method does not converge in {MAX_PASSES} passes. The extremal is degenerate, as "
        "under a symmetry, or the controls are far from any."
    )


def _newton_step(
    problem: ExactProblem, z: Balls, bits: int, report: Callable[[int], None]
) -> Balls:
    """Return the change of every zₖ that closes the gaps between the steps and meets the target."""
    # Each change is an affine function of that of λ₀. The last column is its constant term.
    affine = [np.hstack([identity(10)[:, 5:], exact(np.zeros((10, 1)))])]
    for k in range(problem.N):
        report(k)
        try:
            z_next, jacobian, _, _ = linearize(problem, k, z[k])
        except NotProvedError as error:
            raise _HopelessError(f"In step {k + 1}, {error}.") from None
        following = jacobian @ affine[-1]
        following[:, 5] += z_next - z[k + 1]
        affine.append(midpoints(following))
    slope, offset = affine[-1][:5, :5], affine[-1][:5, 5]
    if bound(slope) > arb((1, bits // 2)):
        raise NotProvedError("the motion amplifies errors too much")
    try:
        lam0 = inverse(slope, "the shooting problem") @ (problem.target - z[-1, :5] - offset)
    except NotProvedError:
        raise _HopelessError(
            "The shooting problem is singular. Either the five terminal constraints are not "
            "independent, as for a body that stays at rest, or the extremal is degenerate."
        ) from None
    return midpoints(np.array(affine) @ midpoints(np.append(lam0, arb(1))))


def _reporter(task: str, N: int, progress: Progress) -> Callable[[int], None]:
    def report(k: int) -> None:
        if k % STEPS_PER_MESSAGE == 0:
            progress(f"{task}: step {k:,} of {N:,}" if k else task)

    return report
