"""Validation: the integrator and the phase converge to motions that are known in closed form."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from reference_impl import BODIES, Body
from reference_impl.arrays import E3, Vector
from reference_impl.so3 import exp
from so3check import oracles
from so3check.baselines.vectors import read_vectors
from so3check.spec import tolerances
from so3check.spec.builders import rate
from so3check.spec.curated import GENERAL, HARD_BODIES, ORDINARY_MOTION, TILTED, ZERO
from so3check.spec.limits import largest_turn
from so3check.testing.candidate import Candidate
from so3check.testing.convergence import STEP_COUNTS, ErrorAtStep, expect_order
from so3check.testing.declaration import check
from so3check.testing.propagation import run_steps

TOP = Body(1.3, 9.81, np.diag([0.4, 0.4, 0.25]), 0.2 * E3)

physics_check = partial(check, equation="(1), (2)", float64_only=True)


@physics_check("step.free_body")
def test_free_rigid_body(candidate: Candidate) -> None:
    """Without a moment, the computed motion converges at the scheme's order to the exact one in
    Jacobi's elliptic functions.

    Catches: a gyroscopic term that is zero or has the wrong sign, products of inertia dropped.
    """
    body, Pi0 = HARD_BODIES["g = 0"], ORDINARY_MOTION.Pi
    # Without a moment the paper's scheme is the symmetric one.
    order = 2 if candidate.claims.scheme == "paper" else candidate.claims.order

    def truth(t: float) -> Any:
        return oracles.free_rigid_body(body, t, TILTED, Pi0, digits=20) if t else (TILTED, Pi0)

    _expect_convergence(candidate, body, truth, order=order)


@physics_check("step.planar_pendulum")
def test_planar_pendulum(candidate: Candidate) -> None:
    """A planar swing with an amplitude of two radians converges at the scheme's order to the exact
    one in Jacobi's elliptic functions.

    Catches: gravity with the wrong sign or size, R in place of Rᵀ.
    """
    body = BODIES["A"]
    _expect_convergence(candidate, body, lambda t: oracles.planar_pendulum(body, t, 2.0))


@physics_check("step.lagrange_top")
def test_steady_precession(candidate: Candidate) -> None:
    """A Lagrange top converges to its steady precession at the scheme's order.

    Catches: a body rate used as a world rate, m ignored, a wrong gyroscopic term.
    """
    _expect_convergence(candidate, TOP, lambda t: oracles.steady_precession(TOP, t, 2.2, 2.5))


@physics_check("step.small_oscillations")
def test_small_oscillations(candidate: Candidate) -> None:
    """Near the hanging state, the motion converges to the normal modes at the scheme's order.

    Catches: ρ taken along e₃, a dead band about the equilibrium.
    """
    amplitude = 1e-5
    zeta0 = amplitude * np.array([0.6, -0.7, 0.4])
    truth = partial(oracles.small_oscillation, GENERAL, zeta0=zeta0, digits=20)
    # The modes solve the linearised equations, which are off by the square of the amplitude.
    _expect_convergence(candidate, GENERAL, truth, size=amplitude, model_error=10 * amplitude**2)


@physics_check("step.controlled_motion")
def test_controlled_motion(candidate: Candidate) -> None:
    """Under a constant control, the computed motion converges at the scheme's order to a
    high-precision solution by Taylor series.

    Catches: a control that has the wrong sign, is applied as a plain torque, or is applied in only
    one half of a symmetric step.
    """
    _, (body, T, R0, Pi0, u), end = read_vectors("flow")[0]

    def truth(t: float) -> Any:
        return end if t == T else oracles.flow(body, t, R0, Pi0, u, digits=20) if t else (R0, Pi0)

    _expect_convergence(candidate, body, truth, u=u, T=T)


@check("geometric_phase.circle", "(3)", float64_only=True)
def test_phase_of_a_circle(candidate: Candidate) -> None:
    """On an axisymmetric body, finer polygons converge to the phase of their circle, at order two.

    Catches: the solid angle taken for the phase, a wrong sign, a loop left open.
    """
    colatitude, rungs = 0.9, []
    truth = float(oracles.circular_loop_phase(TOP, colatitude))
    for points in candidate.each((16, 32, 64, 128), lambda points: f"{points} points"):
        step = 2 * np.pi / points
        Gamma = exp(step * np.arange(points)[:, None] * E3) @ exp(np.array([0, colatitude, 0])) @ E3
        error = abs(np.angle(np.exp(1j * (candidate.geometric_phase(TOP, Gamma) - truth))))
        rungs.append(
            ErrorAtStep(step, error, float(candidate.tolerance("geometric_phase", TOP, Gamma)[0]))
        )
    expect_order(candidate, rungs, 2, exactly=True)


def _expect_convergence(
    candidate: Candidate,
    body: Body,
    truth: Callable[[float], Any],
    *,
    order: int | None = None,
    u: Vector = ZERO,
    T: float = 0.4,
    size: float = 1.0,  # Of the motion, in radians. Its truncation error is in proportion.
    model_error: float = 0.0,
) -> None:
    R0, Pi0 = (np.array(part, dtype=float) for part in truth(0))
    speed, rungs = rate(body, Pi0, u), []
    # Within the declared limits; over so short a time the rates cannot grow threefold.
    T = min(T, STEP_COUNTS[0] * largest_turn(candidate.claims.limits) / (3 * speed))
    R_end, Pi_end = (np.array(part, dtype=float) for part in truth(T))
    momentum = np.trace(body.J) / 3 * speed
    for N in candidate.each(STEP_COUNTS, lambda N: f"{N} steps"):
        R, Pi = run_steps(candidate, body, T / N, R0, Pi0, np.tile(u, (N, 1)))
        error = np.linalg.norm([*np.ravel(R[-1] - R_end), *(Pi[-1] - Pi_end) / momentum])
        floor = N * tolerances.noise(candidate.claims, body) + model_error
        truncation = size * tolerances.global_error(candidate.claims.order, speed * T / N, N)
        rungs.append(ErrorAtStep(speed * T / N, float(error), floor, truncation))
    # Along one motion two terms of an unknown scheme's error may cancel, and spoil one slope.
    known = candidate.claims.scheme != "generic"
    order = order or candidate.claims.order
    expect_order(candidate, rungs, order, exactly=known, tries=1 if known else 3)
