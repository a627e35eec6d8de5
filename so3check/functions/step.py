"""One step of the controlled pendulum, by the paper's scheme or any other."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import reference_impl
from reference_impl import Body
from reference_impl.arrays import E3, I3, Matrix, Vector
from reference_impl.dynamics import moment
from reference_impl.implicit import relative_attitude
from reference_impl.so3 import exp
from so3check.spec import builders, mixups, motion_mixups, slips, tolerances
from so3check.spec.builders import Motion
from so3check.spec.claims import SCHEME_ORDERS, Claims
from so3check.spec.curated import (
    GENERAL,
    HARD_BODIES,
    LADDER_STARTS,
    ORDINARY_MOTION,
    ZERO,
    hard_motions,
    lone_controls,
    nearby_motion,
)
from so3check.spec.function import (
    Case,
    Diagnosis,
    FunctionSpec,
    Inputs,
    Mixup,
    Oracle,
    Outputs,
    Truth,
)
from so3check.spec.probe import SHORT_STEP, Probe
from so3check.spec.quantities import BODY, MOMENT, STEP_SIZE, Attitude, BodyVector, Momentum
from so3check.spec.tolerances import Bound, norm
from so3check.spec.zones import STEP_ZONES, pendulum_kinematics


def _size_of_momentum(body: Body, h: float, R: Matrix, Pi: Vector, u: Vector) -> float:
    """Return the size of the terms that make up the next Π."""
    return norm(Pi) + h * (norm(body.mg_rho) + norm(u))


def _step_tolerance(
    claims: Claims, body: Body, h: float, R: Matrix, Pi: Vector, u: Vector
) -> tuple[Bound, Bound]:
    """Return the tolerances of R and Π. An error in F rotates both Π and the moment."""
    momentum = _size_of_momentum(body, h, R, Pi, u)
    if claims.scheme == "generic":
        turn = tolerances.noise(claims, body)
        # An adaptive solver's tolerance may be absolute, on Π or on Ω.
        absolute = tolerances.stopping(claims) * max(1, np.trace(body.J))
        return turn, turn * momentum + absolute + tolerances.underflow(claims)
    if claims.scheme == "symmetric":
        Pi = Pi + h / 2 * moment(body, R, u)
    turn = tolerances.noise(
        claims, body, tolerances.implicit_condition(body, relative_attitude(body, h, Pi))
    )
    return turn, turn * momentum + tolerances.underflow(claims)


def _ladders() -> Iterator[Case]:
    """Yield single steps of repeatedly halved size, from which a scheme's order is measured.

    Each motion also comes reversed in time. In the mean square error of the pair, the product of
    the two leading error terms cancels. The slope is then nearer to its limit.
    """
    for rung in range(23):
        for R, Pi, u in LADDER_STARTS:
            for sign in (1, -1):
                yield f"rung {rung}", Motion(GENERAL, 0.25 / 2**rung, R, sign * Pi, u)


def _from_motion(motion: Motion, claims: Claims) -> Motion:
    """Return the arguments for which the declared scheme solves this motion's implicit equation.

    The symmetric scheme first adds half an impulse to Π, so that is subtracted here.
    """
    body, h, R, Pi, u = motion
    before = h / 2 * moment(body, R, u) if claims.scheme == "symmetric" else 0
    return motion._replace(Pi=Pi - before)


def _step_with(term: slips.Terms, scheme: str, *motion: Any) -> Outputs:
    """Return the step of a variational scheme, in which `term` may make one slip."""
    body, h, R, Pi, u = motion

    def impulse(R: Matrix, share: float) -> Vector:
        Gamma = term.choose(
            R[2], {"R is used for Rᵀ in the direction of gravity Γ = Rᵀe₃": R[:, 2]}
        )
        gravity, control = np.cross(body.mg_rho, Gamma), np.cross(Gamma, u)
        slip = {"is replaced by u, as if that were a plain torque": u, "lacks h": control / h}
        total = term("the moment of gravity", gravity) + term(
            "the control moment Γ × u", control, slip
        )
        turned = {
            "is multiplied by R, as if Π were in the inertial frame": R @ total,
            "is multiplied by Rᵀ, as if it were given in the inertial frame": R.T @ total,
        }
        return np.asarray(share * h * term("the whole moment", total, turned))

    before = 0.0 if scheme == "paper" else 0.5
    Pi = Pi + impulse(R, before)
    F = relative_attitude(body, h, Pi)
    explicit = "F is the explicit rotation exp S(h J⁻¹Π), not the solution of the implicit equation"
    F = term.choose(F, {explicit: exp(h * body.J_inverse @ Pi)} if scheme != "generic" else {})
    attitudes = {
        "the body rate is used as a world rate: the attitude is updated as F R, not R F": F @ R,
        "the attitude turns backward: it is updated as R Fᵀ, not R F": R @ F.T,
    }
    momenta = {
        "the gyroscopic term is missing: Π is not turned by Fᵀ": Pi,
        "the gyroscopic term has the wrong sign: Π is turned by F, not Fᵀ": F @ Pi,
    }
    R_next = term.choose(R @ F, attitudes)
    return R_next, term.choose(F.T @ Pi, momenta) + impulse(R_next, 1 - before)


def _another_scheme(probe: Probe) -> str | None:
    """Return the advice for a step that agrees with the declared scheme to first order only."""
    if probe.is_generic or probe.is_within(probe.claims):
        return None
    short, shorter = (probe.with_step(SHORT_STEP / k) for k in (1, 10))
    error, smaller = (one.distance(one.got, one.truth) for one in (short, shorter))
    if not smaller < error / 50:
        return None
    return mixups.Advice(
        f"so3check compares this step with the {probe.claims.scheme} scheme. Code that is meant to "
        'be another integrator declares "scheme": "generic" and its "order".'
    )


def _with_old_moment(share: float, probe: Probe) -> Outputs:
    """Return the step in which the share of the moment that follows the turn is the old one."""
    body, h, R, _, u = probe.arguments
    R_next, Pi_next = probe.truth
    return R_next, Pi_next + share * h * (moment(body, R, u) - moment(body, R_next, u))


def _rate_after_spin(probe: Probe, rate: float) -> float:
    """Of a sphere that spins about the vertical, after a hundredth of a radian."""
    h = probe.allowed_step(0.01 / rate)
    return norm(probe.ask(HARD_BODIES["sphere"], h, I3, rate * E3, ZERO)[1])


def _slips(scheme: str) -> Mixup:
    mixup = slips.slips_of(lambda term, *motion: _step_with(term, scheme, *motion))
    return lambda probe: mixup(probe) if probe.claims.scheme == scheme else None


_MIXUPS = (
    *motion_mixups.CONVENTIONS,
    mixups.resembles(
        "It holds the torque constant over the step, but this moment turns with the body. Offer "
        "the code as `propagate`, which takes a constant torque.",
        partial(_with_old_moment, 0.5),
        scheme="generic",
    ),
    mixups.misread("The control has the wrong sign. Its moment is Γ × u.", "u", np.negative),
    mixups.resembles(
        "The moment is taken at the old attitude. The paper takes it at R_next.",
        partial(_with_old_moment, 1),
        scheme="paper",
    ),
    mixups.resembles(
        "The second half of the moment is taken at the old attitude. It belongs at R_next.",
        partial(_with_old_moment, 0.5),
        scheme="symmetric",
    ),
    mixups.resembles(
        'This is the symmetric scheme, undeclared. Declare "scheme": "symmetric".',
        lambda probe: reference_impl.symmetric_step(*probe.arguments),
        scheme="paper",
    ),
    mixups.resembles(
        "This is the paper's scheme, but the symmetric one is declared.",
        lambda probe: reference_impl.step(*probe.arguments),
        scheme="symmetric",
    ),
    *map(_slips, SCHEME_ORDERS),
    motion_mixups.FRAMES,
    motion_mixups.damping,
    *motion_mixups.of_range_and_order(_rate_after_spin),
    _another_scheme,
    mixups.inaccuracy,
)

STEP = FunctionSpec(
    name="step",
    position=40,
    arguments=(BODY, STEP_SIZE, Attitude("R"), Momentum("Pi"), BodyVector("u", dimension=MOMENT)),
    outputs=(Attitude("R_next"), Momentum("Pi_next")),
    returns="`(R_next, Pi_next)` under the moment Γ × u",
    is_of_paper=True,
    claims=("scheme", "order", "precision", "tolerance", "limits"),
    checks=(
        *("generated", "oracle", "near_edge", "no_solution", "equations", "vertical_momentum"),
        *("symplectic", "energy", "drift", "order", "local_error", "local_error_hard_cases"),
        *("free_body", "planar_pendulum", "lagrange_top", "small_oscillations"),
        *("controlled_motion", "rotation", "about_gravity", "body_frame", "units"),
        *("paper_cases",),
    ),
    cost_share=1 / 4,
    kinematics=pendulum_kinematics,
    inputs=Inputs(
        ordinary=ORDINARY_MOTION,
        hard_cases=lambda: [*hard_motions(), *lone_controls()],
        build=builders.motion,
        from_motion=_from_motion,
        neighbour=lambda arguments, rng, _: nearby_motion(Motion(*arguments), rng),
    ),
    truth=Truth(
        oracles=(
            Oracle("step", reference_impl.step, scheme="paper"),
            Oracle("symmetric_step", reference_impl.symmetric_step, scheme="symmetric"),
            Oracle("flow", reference_impl.symmetric_step, scheme="generic", cases=_ladders),
        ),
        tolerance=_step_tolerance,
        sizes=lambda arguments, _: (None, _size_of_momentum(*arguments)),
    ),
    diagnosis=Diagnosis(
        builds_on=("exp", "relative_attitude"),
        zones=STEP_ZONES,
        fact=lambda a, got, expected: motion_mixups.rate_fact(a[0].J, a[3], got[1], expected[1]),
        mixups=_MIXUPS,
    ),
)
SPECS = (STEP,)
