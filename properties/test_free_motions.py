"""Checks that `propagate` and `integrate_rate` converge to motions with known solutions."""

from functools import partial
from math import ceil, factorial

import numpy as np

from reference_impl.arrays import E3, I3
from so3check import oracles
from so3check.spec import tolerances
from so3check.spec.curated import GENERAL, SPIN, ZERO
from so3check.spec.limits import largest_turn
from so3check.spec.spins import Spin
from so3check.spec.tolerances import norm
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.propagation import (
    DRIFT_STEPS,
    End,
    drift_turn,
    expect_convergence,
    run,
    warn_of_drift,
)
from so3check.testing.trials import Unsupported
from so3check.text import number

# Atmospheric case 2 of NASA's check-cases for six-degree-of-freedom simulations. The moments are
# in hundredths of a slug ft², where an absolute tolerance means what it says; the rates in °/s.
BRICK = Spin.of(np.diag([0.1894220, 0.6211019, 0.7194665]), np.radians([10, 20, 30]), R=I3, h=30.0)
BRICK_RATE, LAST_DIGIT = np.array([12.618390776, -17.397474762, 31.119588887]), 1e-9
MOST_STEPS = 2000

closed_form = partial(check, equation="closed form", float64_only=True)


@closed_form("propagate.free_body")
def test_free_rigid_body(candidate: Candidate) -> None:
    """Without a torque, the computed motion converges to the exact one in Jacobi's elliptic
    functions.

    Catches: a gyroscopic term that is zero or has the wrong sign, products of inertia dropped.
    """
    expect_convergence(
        candidate,
        Spin.of(GENERAL.J, 2 * SPIN),
        lambda J, h, R, Pi, _, digits: oracles.free_rigid_body(J, h, R, Pi, digits=digits),
    )


@closed_form("propagate.axial_torque", unless=lambda c: None if c.torque else "it takes no torque")
def test_symmetric_body_under_an_axial_torque(candidate: Candidate) -> None:
    """For a symmetric body under an axial torque, the computed motion converges to the exact one in
    Kummer's functions.

    Catches: a torque held in the inertial frame, a rate frozen over the step.
    """
    top = Spin.of(np.diag([0.6, 0.6, 0.4]), 2 * SPIN, 3 * E3)
    expect_convergence(candidate, top, oracles.axisymmetric_spin_up)


@closed_form("propagate.spin_up")
def test_spin_up(candidate: Candidate) -> None:
    """In a spin-up about a principal axis, the angle converges to the exact one, which is quadratic
    in time.

    Catches: a torque with the wrong sign or size, Ω for Π, a body rate used as a world rate.
    """
    expect_convergence(candidate, Spin.of(np.diag([0.5, 0.7, 0.6]), E3, 2 * E3), oracles.spin_up)


@check("propagate.nasa_brick", "NASA's check-case 2")
def test_tumbling_brick(candidate: Candidate) -> None:
    """After 30 s, NASA's tumbling brick has the published rates, within the error that the claimed
    order or accuracy allows.

    The drift of energy, momentum and RᵀR is reported. The verdict warns if R leaves SO(3).

    Catches: a wrong gyroscopic term, damping, an error that builds up over many steps.
    """
    claims, turn = candidate.claims, BRICK.h * BRICK.speed
    # Below these counts a fixed step is not yet in the range where its order shows.
    N = ceil(turn) if claims.accuracy else 256 if claims.order == 1 else 96
    N = max(N, ceil(3 * turn / largest_turn(claims.limits)))
    if N > MOST_STEPS:
        candidate.begin_case(f"{DRIFT_STEPS} steps")
        part = BRICK._replace(h=DRIFT_STEPS * drift_turn(candidate) / BRICK.speed)
        _report_drift(candidate, run(candidate, part, DRIFT_STEPS), DRIFT_STEPS, part)
        raise Unsupported("within the declared limits, 30 s would take too many steps")
    counts = [N] if claims.accuracy else [N, 2 * N]
    ends = [run(candidate, BRICK, n) for n in candidate.each(counts, lambda n: f"{n} steps")]
    rates = [np.degrees(np.linalg.solve(BRICK.J, end.Pi)) for end in ends]
    _report_drift(candidate, ends[-1], counts[-1], BRICK)
    candidate.note(f"off the published rates by {number(norm(rates[-1] - BRICK_RATE))} °/s")

    # An error in Π changes the period, so that it grows with the turn that is still to come.
    per_step = tolerances.noise(claims, BRICK.body) + (claims.accuracy or 0)
    floor = counts[-1] * per_step * (1 + turn / 2) * norm(BRICK_RATE) + LAST_DIGIT
    # Richardson's estimate of the finer run's error; four times it allows for the next term.
    truncation = 4 * norm(rates[-1] - rates[0]) / (2**claims.order - 1)
    # That estimate is zero for a method with internal steps, so Taylor's remainders are added.
    remainder = (turn / counts[-1]) ** (claims.order + 1) / factorial(claims.order + 1)
    truncation += 0 if claims.accuracy else counts[-1] * remainder * norm(BRICK_RATE)
    candidate.expect("the rate in °/s after 30 s", rates[-1], BRICK_RATE, floor + truncation)


def _report_drift(candidate: Candidate, end: End, N: int, spin: Spin) -> None:
    energy, first_energy = (Pi @ np.linalg.solve(BRICK.J, Pi) for Pi in (end.Pi, BRICK.Pi))
    momentum = norm(end.R @ end.Pi - BRICK.Pi) / norm(BRICK.Pi)
    candidate.note(
        f"drift in {N} steps of {number(spin.h * spin.speed / N)} rad: "
        f"energy {energy / first_energy - 1:+.0e}, momentum {momentum:.0e}, RᵀR {end.drift:.0e}",
        highlight=True,
    )
    warn_of_drift(candidate, end, N)


@check("integrate_rate.fixed_axis", "closed form")
def test_turn_about_a_fixed_axis(candidate: Candidate) -> None:
    """About a fixed axis, the angle converges to the integral of the rate.

    The drift of RᵀR over a long run is reported. The verdict warns if R leaves SO(3).

    Catches: half the angle in place of the whole, degrees in place of radians, a body rate used as
    a world rate.
    """
    N, turn = DRIFT_STEPS, drift_turn(candidate)
    candidate.begin_case(f"{N} steps")
    end = run(candidate, Spin.of(I3, SPIN, ZERO, h=N * turn), N)
    candidate.note(f"drift in {N} steps of {number(turn)} rad: RᵀR {end.drift:.0e}", highlight=True)
    warn_of_drift(candidate, end, N)
    axis = np.array([0.5, -1.0, 0.25])
    expect_convergence(candidate, Spin.of(I3, axis, 2 * axis), oracles.spin_up)


@closed_form(
    "integrate_rate.coning", unless=lambda c: "its rate is constant" if c.constant_rate else None
)
def test_rate_whose_axis_moves(candidate: Candidate) -> None:
    """When the rate changes direction, the attitude converges to the exact one in Kummer's
    functions.

    Catches: a coning term that is missing or has the wrong sign, one of the two rates ignored.
    """
    expect_convergence(candidate, Spin.of(I3, 2 * SPIN, -3 * E3), oracles.axisymmetric_spin_up)
