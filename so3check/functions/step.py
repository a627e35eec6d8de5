"""One step of the controlled pendulum, by the paper's scheme or any other."""

from collections.abc import Iterator

import numpy as np

import reference_impl
from reference_impl import Body
from reference_impl.arrays import E3, I3, Matrix, Vector
from reference_impl.dynamics import moment
from reference_impl.implicit import relative_attitude
from so3check.spec import builders, mixups, tolerances
from so3check.spec.builders import Motion
from so3check.spec.claims import Claims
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
from so3check.spec.function import Case, Diagnosis, FunctionSpec, Inputs, Oracle, Outputs, Truth
from so3check.spec.mixups import Probe
from so3check.spec.quantities import BODY, MOMENT, STEP_SIZE, Attitude, BodyVector, Momentum
from so3check.spec.tolerances import Bound, norm
from so3check.spec.zones import STEP_ZONES, pendulum_kinematics


def _size_of_momentum(body: Body, h: float, R: Matrix, Pi: Vector, u: Vector) -> float:
    """That of the terms of Π'."""
    return norm(Pi) + h * (norm(body.mg_rho) + norm(u))


def _step_tolerance(
    claims: Claims, body: Body, h: float, R: Matrix, Pi: Vector, u: Vector
) -> tuple[Bound, Bound]:
    """An error in F turns Π, and turns the moment's arm."""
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
    """Single steps, halved again and again, from which the order of a generic scheme is read.

    Each motion comes with its reverse in time. In their mean square error the product of the
    first two terms of the series cancels, and the slope is nearer its limit.
    """
    for rung in range(23):
        for R, Pi, u in LADDER_STARTS:
            for sign in (1, -1):
                yield f"rung {rung}", Motion(GENERAL, 0.25 / 2**rung, R, sign * Pi, u)


def _from_motion(motion: Motion, claims: Claims) -> Motion:
    """The symmetric scheme adds half a moment before it solves the equation."""
    body, h, R, Pi, u = motion
    before = h / 2 * moment(body, R, u) if claims.scheme == "symmetric" else 0
    return motion._replace(Pi=Pi - before)


def _column_for_row(probe: Probe) -> Outputs:
    body, h, _, _, u = probe.arguments
    R_next, Pi_next = probe.truth
    return R_next, Pi_next + h * np.cross(body.mg_rho - u, R_next[:, 2] - R_next[2])


def _another_scheme(probe: Probe) -> str | None:
    """In a short step, it changes the state as the right scheme does."""
    if probe.is_generic or probe.is_within(probe.claims):
        return None
    short = Motion(*probe.short_step)
    got = probe.ask(*short)
    change = probe.distance(got, (short.R, short.Pi))
    if not probe.distance(got, probe.right(*short)) < mixups.FITS * change:
        return None
    return (
        f"it integrates the right equations, but not by the {probe.claims.scheme} scheme; "
        'for another integrator declare "scheme": "generic" and its "order"'
    )


def _torque_held(probe: Probe) -> Outputs:
    """Half the moment comes after the turn, as in the symmetric scheme, but it is the old one."""
    body, h, R, _, u = probe.arguments
    R_next, Pi_next = probe.truth
    return R_next, Pi_next + h / 2 * (moment(body, R, u) - moment(body, R_next, u))


def _moment_at_old_attitude(probe: Probe) -> Outputs:
    body, h, R, _, u = probe.arguments
    R_next, Pi_next = probe.truth
    return R_next, Pi_next + h * (moment(body, R, u) - moment(body, R_next, u))


def _rate_after_spin(probe: Probe, rate: float) -> float:
    """Of a sphere that spins about the vertical, after a hundredth of a radian."""
    return norm(probe.ask(HARD_BODIES["sphere"], 0.01 / rate, I3, rate * E3, ZERO)[1])


_MIXUPS = (
    *mixups.CONVENTIONS,
    mixups.resembles(
        "it probably holds the torque over the step, while this moment turns with the body: "
        "offer it as `propagate`, which judges just that",
        _torque_held,
        scheme="generic",
    ),
    mixups.misread("the control has the wrong sign: its moment is Γ × u", "u", np.negative),
    mixups.misread(
        "Ω is used for Π on the way in: the argument is the angular momentum Π = J Ω",
        "Pi",
        GENERAL.J.dot,
    ),
    mixups.resembles(
        "R is used for Rᵀ in the direction of gravity, which is Γ = Rᵀe₃", _column_for_row
    ),
    mixups.resembles(
        "the moment is taken at the old attitude, where the paper takes it at R_next",
        _moment_at_old_attitude,
        scheme="paper",
    ),
    mixups.resembles(
        'this is the symmetric scheme, undeclared: declare "scheme": "symmetric"',
        lambda probe: reference_impl.symmetric_step(*probe.arguments),
        scheme="paper",
    ),
    mixups.resembles(
        "this is the paper's scheme, not the symmetric one",
        lambda probe: reference_impl.step(*probe.arguments),
        scheme="symmetric",
    ),
    *mixups.mixups(_rate_after_spin),
    mixups.inaccuracy,
    _another_scheme,
    mixups.absolute_stopping_rule,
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
        fact=lambda a, got, expected: mixups.rate_fact(a[0].J, a[3], got[1], expected[1]),
        mixups=_MIXUPS,
    ),
)
SPECS = (STEP,)
