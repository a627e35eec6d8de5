"""The relative attitude of one step, and the step's derivatives."""

import numpy as np

import reference_impl
from reference_impl import Body
from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.implicit import relative_attitude
from reference_impl.so3 import cayley, exp, log
from so3check.spec import builders, mixups, motion_mixups, slips, tolerances
from so3check.spec.builders import Motion
from so3check.spec.claims import Claims
from so3check.spec.curated import ORDINARY_MOTION, ZERO, hard_motions, nearby_motion
from so3check.spec.function import Diagnosis, FunctionSpec, Inputs, Oracle, Truth
from so3check.spec.probe import Probe
from so3check.spec.quantities import (
    BODY,
    MOMENTUM,
    STEP_SIZE,
    Attitude,
    BodyMatrix,
    Dimension,
    Momentum,
    RelativeAttitude,
)
from so3check.spec.tolerances import Bound, Bounds, norm
from so3check.spec.zones import EQUATION_ZONES, STEP_ZONES


def _relative_attitude_tolerance(claims: Claims, body: Body, h: float, Pi: Vector) -> tuple[Bound]:
    return (
        tolerances.noise(
            claims, body, tolerances.implicit_condition(body, relative_attitude(body, h, Pi))
        ),
    )


def _linearize_tolerance(claims: Claims, body: Body, h: float, R: Matrix, Pi: Vector) -> Bounds:
    """Return the tolerances of 𝒜, ℬ, 𝒞 and 𝒟.

    ℬ contains a matrix inverse, so ℬ and 𝒟 have one more factor of the condition number.
    """
    condition = tolerances.implicit_condition(body, relative_attitude(body, h, Pi))
    turn = tolerances.noise(claims, body, condition)
    B = h * condition / tolerances.principal_moments(body)[-1]
    momentum = norm(Pi) + h * norm(body.mg_rho)
    C = turn * momentum + tolerances.underflow(claims)
    return turn, turn * condition * B, C, turn * condition * (1 + momentum * B)


def _equation(motion: Motion) -> tuple[Body, float, Vector]:
    return motion.body, motion.h, motion.Pi


def _turn(probe: Probe) -> Vector:
    body, h, Pi = probe.arguments
    return np.asarray(h * body.J_inverse @ Pi)


def _moved_step(probe: Probe, change: Vector) -> Vector:
    """Return (ζ', Π') of the step from the state that is moved by (ζ, δΠ)."""
    body, h, R, Pi = probe.arguments
    R_next, Pi_next = reference_impl.step(body, h, R @ exp(change[:3]), Pi + change[3:], ZERO)
    return np.append(log((R @ probe.truth[0].T).T @ R_next), Pi_next)


_OF_EQUATION = (
    mixups.resembles(
        "F is the explicit rotation exp S(h J⁻¹Π). It must solve the implicit equation.",
        lambda probe: exp(_turn(probe)),
    ),
    mixups.resembles(
        "F is the Cayley transform of h J⁻¹Π/2, which is only the first guess of the iteration.",
        lambda probe: cayley(_turn(probe) / 2),
    ),
)
_OF_LINEARIZE = (
    slips.slips_of(slips.linearize_with),
    slips.finite_differences(
        _moved_step,
        lambda blocks: np.block([[*blocks[:2]], [*blocks[2:]]]),
        lambda probe: np.append(ZERO, probe.arguments[3]),
        exact_rows=slice(3, 6),
    ),
)

RELATIVE_ATTITUDE = FunctionSpec(
    name="relative_attitude",
    position=30,
    arguments=(BODY, STEP_SIZE, Momentum("Pi")),
    outputs=(RelativeAttitude("F"),),
    returns="F with h S(Π) = F J_d − J_d Fᵀ",
    is_of_paper=True,
    claims=("precision", "tolerance"),
    checks=(
        *("generated", "oracle", "residual", "branch", "near_edge", "no_solution", "rotation"),
        *("small_angles", "body_frame", "units"),
    ),
    cost_share=1 / 4,
    inputs=Inputs(
        ordinary=_equation(ORDINARY_MOTION),
        hard_cases=lambda: ((name, _equation(motion)) for name, motion in hard_motions()),
        build=lambda source, domain: _equation(builders.motion(source, domain)),
        from_motion=lambda motion, _: _equation(motion),
        neighbour=lambda a, rng, _: _equation(
            nearby_motion(Motion(a[0], a[1], I3, a[2], ZERO), rng)
        ),
    ),
    truth=Truth(
        oracles=(Oracle("relative_attitude", reference_impl.relative_attitude),),
        tolerance=_relative_attitude_tolerance,
    ),
    diagnosis=Diagnosis(
        builds_on=("exp",),
        zones=EQUATION_ZONES,
        mixups=(
            *motion_mixups.CONVENTIONS,
            *_OF_EQUATION,
            mixups.inaccuracy,
            mixups.at_failure(mixups.inaccuracy),
        ),
    ),
)
LINEARIZE = FunctionSpec(
    name="linearize",
    position=50,
    arguments=(BODY, STEP_SIZE, Attitude("R"), Momentum("Pi")),
    outputs=(
        BodyMatrix("A"),
        BodyMatrix("B", dimension=Dimension(-1, -2, 1)),
        BodyMatrix("C", dimension=MOMENTUM),
        BodyMatrix("D"),
    ),
    returns="`(A, B, C, D)` of the paper's step with u = 0",
    is_of_paper=True,
    claims=("precision", "tolerance"),
    checks=(
        *("generated", "oracle", "near_edge", "no_solution", "differences", "symplectic"),
        *("about_gravity", "body_frame", "units"),
    ),
    cost_share=1 / 4,
    inputs=Inputs(
        ordinary=ORDINARY_MOTION[:4],
        hard_cases=lambda: ((name, motion[:4]) for name, motion in hard_motions()),
        build=lambda source, domain: builders.motion(source, domain)[:4],
        from_motion=lambda motion, _: motion[:4],
        neighbour=lambda a, rng, _: nearby_motion(Motion(a[0], a[1], a[2], a[3], ZERO), rng)[:4],
    ),
    truth=Truth(
        oracles=(Oracle("linearize", reference_impl.linearize),),
        tolerance=_linearize_tolerance,
    ),
    diagnosis=Diagnosis(
        builds_on=("relative_attitude", "step"),
        zones=STEP_ZONES,
        mixups=(*motion_mixups.CONVENTIONS, *_OF_LINEARIZE, mixups.inaccuracy),
    ),
)
SPECS = (RELATIVE_ATTITUDE, LINEARIZE)
