"""The extremal flow, its sensitivity to λ₀, and the solution of the optimal control problem."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import reference_impl
from reference_impl import BODIES, Body, Problem, So3Error, paper_case, shoot
from reference_impl.arrays import I3, Array, Matrix, Vector
from reference_impl.derivatives import decomposed_sensitivity, terminal_sensitivity
from reference_impl.flow import extremal_flow
from reference_impl.integrator import simulate
from reference_impl.so3 import exp, log
from so3check.spec import builders, mixups, motion_mixups, slips, tolerances
from so3check.spec.builders import Motion, Shot, Source, smallest_moment
from so3check.spec.claims import Claims
from so3check.spec.curated import (
    ATTITUDES,
    GENERAL,
    HARD_BODIES,
    ORDINARY_MOTION,
    TILTED,
    ZERO,
    on_its_side,
    unit,
)
from so3check.spec.domain import edge
from so3check.spec.function import Case, Diagnosis, FunctionSpec, Inputs, Oracle, Truth
from so3check.spec.mixups import Observation
from so3check.spec.probe import Probe
from so3check.spec.quantities import (
    BODY,
    MOMENT,
    MOMENTUM,
    STEP_COUNT,
    STEP_SIZE,
    Attitude,
    BodyVector,
    Change,
    Momentum,
    Quantity,
)
from so3check.spec.structure import VECTORS, Factor, case_of, choices_of, factors_of
from so3check.spec.tolerances import Bound, Bounds
from so3check.spec.zones import START_ZONES

# A problem is mild only if cond Ξ at its solution is at most this. The paper's cases reach 6,000.
REGULAR = 300.0
# For a mild problem, Newton's iteration must also converge from λ₀ = 0 within this many steps.
MILD = 7
MOST_DRAWS = 100  # Most random problems are mild, so only a broken reference needs so many.
# The first prime beyond 2¹⁰. With many more steps, a sound solver on dense matrices could time out.
MOST_STEPS = 1031


class Manoeuvre(NamedTuple):
    """A problem, and the extremal from which it was built."""

    problem: Problem
    shot: Shot
    u: Array


@cache
def manoeuvre(index: int) -> Manoeuvre:
    """Return the general problem with this index.

    It is mild, and the same for every seed, so that a solver's verdict does not depend on luck.
    """
    source = Source.seeded(f"manoeuvre {index}")
    for _ in range(MOST_DRAWS):
        shot = _shot(source)
        with suppress(So3Error):
            problem, u, is_mild = _problem_of(shot)
            if is_mild:
                return Manoeuvre(problem, shot, u)
    raise RuntimeError(f"the reference solves none of {MOST_DRAWS} mild problems")


class StructuredProblem(NamedTuple):
    problem: Problem
    u: Array  # Controls that reach the target. If the problem is mild, they are the solution.
    is_mild: bool


def structured_problems() -> Iterator[tuple[str, StructuredProblem]]:
    """Yield problems that have every class of a body and a start, several classes at a time.

    A solution takes too long to try each class alone. The most usual classes come first.
    """
    base = manoeuvre(0).shot
    factors = choices_of(replace(EXTREMAL, arguments=_START), Claims())
    mixed = [[*one.every, None] for one in factors if one.name not in ("", "h", "N")]
    # The factors take their classes in turn. They are staggered, or all would be zero at once.
    rows = [
        [turn[(k + n * (len(turn) > 3)) % len(turn)] for n, turn in enumerate(mixed)]
        for k in range(max(map(len, mixed)))
    ]
    (counts,) = (one.every + one.alone[:-1] for one in factors if one.name == "N")
    rows += [[count] for count in counts]
    for k, row in enumerate(rows):
        if k < len(_RESTING_POSES):
            yield _holding_still(base, *_RESTING_POSES[k])
        name, shot = case_of(EXTREMAL, base, [one for one in row if one])
        yield name, _problem_of(Shot(*shot))
    longest = base._replace(h=base.h * base.N / MOST_STEPS, N=MOST_STEPS)
    yield f"N = {MOST_STEPS}", _problem_of(longest)


_RESTING_POSES = (("tilted", TILTED), ("inverted", ATTITUDES["inverted"]), ("with R = I", I3))


def _holding_still(base: Shot, pose: str, R: Matrix) -> tuple[str, StructuredProblem]:
    """Return a problem whose target is its start. The control u = m g ρ cancels gravity."""
    problem = Problem(*base[:3], R, ZERO, R, ZERO)
    u = np.tile(base.body.mg_rho, (base.N, 1))
    return f"the target is the start, {pose} and at rest", StructuredProblem(problem, u, False)


def _problem_of(shot: Shot) -> StructuredProblem:
    """Return the problem whose target is the end of this extremal."""
    path = extremal_flow(*shot)
    problem = Problem(*shot[:5], path.R[-1], path.Pi[-1])
    Psi12 = terminal_sensitivity(shot.body, shot.h, path)
    is_mild = False
    if np.linalg.cond(decomposed_sensitivity(Psi12, path.R[-1], path.Pi[-1])) <= REGULAR:
        with suppress(So3Error):
            is_mild = np.allclose(shoot(problem, np.zeros(6), 1e-10, MILD).u, path.u, atol=1e-6)
    return StructuredProblem(problem, path.u, is_mild)


def _shot(source: Source) -> Shot:
    """Choose an extremal with sizes like the paper's, which solvers assume in their guesses."""

    def between(low: float, high: float) -> float:
        return low + (high - low) * source.fraction()

    def vector(length: float) -> Vector:
        parts = np.array([between(-1, 1) for _ in range(3)])
        return np.asarray(parts * (length / float(np.linalg.norm(parts))))

    axes, moments = exp(vector(2.0)), np.array([between(0.1, 0.3) for _ in range(3)])
    J = axes @ np.diag(moments.sum() - moments) @ axes.T
    body = Body(between(1.2, 2.0), between(5, 9), J, vector(0.15))
    N = source.integer(20, 40)
    lam0 = np.concatenate([vector(0.5), vector(0.6)])
    return Shot(body, between(0.7, 1.0) / N, N, exp(vector(2.0)), J @ vector(2.5), lam0)


class Multiplier(Quantity):
    """The multiplier (λ¹, λ²), as six numbers."""

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        return None, np.kron(np.diag(_multiplier_factors(change)), change.frame)


class Sensitivity(Quantity):
    """The derivative of the state (ζ, δΠ) with respect to the multiplier λ."""

    def sides(self, change: Change) -> tuple[Matrix | None, Matrix | None]:
        state = np.kron(np.diag([1, change.factor(MOMENTUM)]), change.frame)
        return state, np.kron(np.diag(1 / _multiplier_factors(change)), change.frame)


@factors_of.register
def _(kind: Multiplier, claims: Claims) -> list[Factor]:
    def change(part: slice, f: Callable[[Vector], Vector], lam: Vector) -> Vector:
        lam = lam.copy()
        lam[part] = f(lam[part])
        return lam

    return [
        Factor({words: partial(change, part, f) for words, f in VECTORS.items()}, 1, name)
        for name, part in (("λ¹", slice(3)), ("λ²", slice(3, 6)))
    ]


def _multiplier_factors(change: Change) -> Vector:
    return np.array([change.factor(MOMENT) * change.factor(MOMENTUM), change.factor(MOMENT)])


def _extremal_tolerance(claims: Claims, body: Body, *shot: Any) -> Bounds:
    return tolerances.flow_scales(body, *shot).extremal(claims, body)


def _sensitivity_tolerance(claims: Claims, body: Body, *shot: Any) -> tuple[Bound]:
    return (tolerances.flow_scales(body, *shot).sensitivity(claims, body),)


def _shots() -> Iterator[Case]:
    Pi0, lam0 = np.array([0.2, -0.3, 0.25]), np.array([0.9, -0.4, 0.6, -1.1, 0.7, 0.5])
    for N in (1, 2, 3, 10, 40):
        yield f"general body, N = {N}", Shot(GENERAL, min(0.1, 0.6 / N), N, TILTED, Pi0, lam0)
    for name, pose in [("sphere", "tilted"), ("body A", "hanging"), ("body B", "inverted")]:
        body, R0 = HARD_BODIES[name], ATTITUDES[pose]
        yield f"{name} from rest, {pose}", Shot(body, 0.02, 6, R0, ZERO, lam0)
    yield "rest with λ₀ = 0", Shot(BODIES["A"], 0.02, 5, I3, ZERO, 0 * lam0)
    yield "g = 0", Shot(HARD_BODIES["g = 0"], 0.1, 4, TILTED, Pi0, lam0)
    for name, R0 in on_its_side():
        yield name, Shot(GENERAL, 0.1, 2, R0, Pi0, lam0)
    direction = unit(*Pi0)
    fast = 0.7 * edge(GENERAL, direction) / 0.004 * direction
    yield "a long step", Shot(GENERAL, 0.004, 1, TILTED, fast, lam0)
    for k in (3, 6, 9, 12):
        yield f"λ₀ of 1e-{k}", Shot(GENERAL, 0.1, 3, TILTED, Pi0, lam0 / 10**k)
    for name, h in [("a gram", 0.005), ("tonnes", 0.5), ("general body", 1e-4)]:
        body = HARD_BODIES[name]
        momentum = smallest_moment(body) / (4 * h)
        size = np.repeat([momentum, 1], 3) * momentum / (4 * h)
        yield f"{name}, h = {h:g}", Shot(body, h, 4, TILTED, Pi0 * momentum, lam0 * size)


def _from_motion(motion: Motion, _: Claims) -> Shot:
    return Shot(motion.body, motion.h, 3, motion.R, motion.Pi, np.zeros(6))


def _moved_end(probe: Probe, change: Vector) -> Vector:
    """Return (ζ_N, Π_N) of the extremal whose λ₀ is changed by so much."""
    body, h, N, R0, Pi0, lam0 = probe.arguments
    path = extremal_flow(body, h, N, R0, Pi0, np.array([lam0, lam0 + change]))
    return np.append(log(path.R[-1, 0].T @ path.R[-1, 1]), path.Pi[-1, 1])


def _as_moments(problem: Problem, moments: Array) -> Array:
    """Return the controls u whose moments Γ × u are these."""
    body, h, _, R, Pi, *_ = problem.arguments
    controls = []
    for torque in moments:
        Gamma = R[2] @ reference_impl.relative_attitude(body, h, Pi)
        controls.append(np.cross(torque, Gamma))
        R, Pi = reference_impl.step(body, h, R, Pi, controls[-1])
    return np.array(controls)


def _readings(problem: Problem, u: Array) -> Iterator[tuple[str, Body, Array]]:
    """Yield the usual mistakes of a solver, each with a body and controls that would undo it."""
    body = problem.body
    yield "", body, u
    yield "The controls have the wrong sign. Their moment is Γ × u.", body, -u
    yield "The controls are in reverse order.", body, u[::-1]
    for shift in (1, -1):
        yield "The controls are shifted by one step.", body, np.roll(u, shift, axis=0)
    yield "The controls are multiplied by h.", body, u / problem.h
    yield "The controls are divided by h.", body, u * problem.h
    misread: dict[str, dict[str, Any]] = {
        "gravity had the opposite sign": {"g": -body.g},
        "there were no gravity": {"g": 0.0},
        "g were always 9.81": {"g": 9.81},
        "m were always 1": {"m": 1.0},
        "the products of inertia were zero": {"J": body.J * I3},
    }
    for words, fields in misread.items():
        yield f"It solves the problem as if {words}.", replace(body, **fields), u
    yield "It returns the moments Γ × u in place of u.", body, _as_moments(problem, u)


REACHED = 1e-5  # Under the right reading, even a loose solver ends this near to its target.


def _solves_another_problem(probe: Probe) -> str | None:
    """Name the reading under which the controls reach the targets of two general problems."""

    def reading(problem: Problem) -> str | None:
        _, h, _, R0, Pi0, *target = problem.arguments
        for hint, body, u in _readings(problem, *probe.ask(*problem.arguments)):
            with suppress(So3Error):
                ends = (path[-1] for path in simulate(body, h, R0, Pi0, u))
                if all(np.abs(a - b).max() < REACHED for a, b in zip(ends, target, strict=True)):
                    return hint
        return None

    # Controls that reach their target need no other reading, and a solution takes long.
    if probe.failure.physical_error is None:
        return None
    if (hint := reading(general := manoeuvre(0).problem)) == "":
        if probe.failure.physical_error < 10 * REACHED:
            return None
        return Observation(
            f"This problem has N = {probe.failing[2]}. The controls do reach the target of a "
            f"general problem with N = {general.N}."
        )
    if hint is None:
        return None
    return hint if reading(manoeuvre(1).problem) == hint else None


_START = (BODY, STEP_SIZE, STEP_COUNT, Attitude("R0"), Momentum("Pi0"))
_CONTROLS = BodyVector("u", (None, 3), MOMENT)
_SHOT = Shot(
    GENERAL, 0.05, 4, TILTED, ORDINARY_MOTION.Pi, np.array([0.9, -0.4, 0.6, -1.1, 0.7, 0.5])
)

EXTREMAL = FunctionSpec(
    name="extremal",
    position=60,
    arguments=(*_START, Multiplier("lam0", (6,))),
    outputs=(Attitude("R_N"), Momentum("Pi_N"), _CONTROLS),
    returns="`(R_N, Pi_N, u)`, where `u` is N×3",
    is_of_paper=True,
    claims=("precision", "tolerance"),
    checks=(
        *("generated", "oracle", "dynamics", "multiplier_equation", "vertical_momentum"),
        *("gauge", "stationary"),
        *("no_solution", "rotation", "about_gravity", "body_frame", "units", "paper_cases"),
    ),
    cost_share=1 / 8,
    inputs=Inputs(
        ordinary=_SHOT,
        hard_cases=_shots,
        build=builders.shot,
        samples=16,
        from_motion=_from_motion,
        search_share=0.01,
    ),
    truth=Truth(
        oracles=(Oracle("extremal", reference_impl.extremal),),
        slow_oracle=True,
        tolerance=_extremal_tolerance,
        sizes=lambda _, tolerance: [float(bound / tolerance[0]) for bound in tolerance],
    ),
    diagnosis=Diagnosis(
        builds_on=("relative_attitude", "step", "linearize"),
        zones=START_ZONES,
        mixups=(
            *motion_mixups.CONVENTIONS,
            slips.slips_of(slips.extremal_with),
            slips.slips_of(partial(slips.extremal_with, closed=True)),
            mixups.inaccuracy,
        ),
    ),
)
SENSITIVITY = replace(
    EXTREMAL,
    name="sensitivity",
    position=70,
    outputs=(Sensitivity("Psi12", (6, 6)),),
    returns="Ψ¹², 6×6: (ζ_N, δΠ_N) by δλ₀, not transformed",
    checks=(
        *("generated", "oracle", "no_solution", "differences", "matches_extremal", "last_row"),
        *("gauge", "rank", "newton", "about_gravity", "body_frame", "units", "paper_cases"),
    ),
    truth=Truth(
        oracles=(Oracle("sensitivity", reference_impl.sensitivity),),
        slow_oracle=True,
        tolerance=_sensitivity_tolerance,
    ),
    diagnosis=Diagnosis(
        builds_on=(*EXTREMAL.diagnosis.builds_on, "extremal"),
        zones=START_ZONES,
        mixups=(
            *motion_mixups.CONVENTIONS,
            slips.slips_of(slips.sensitivity_with),
            slips.finite_differences(
                _moved_end,
                lambda outputs: outputs[0],
                lambda probe: probe.arguments[5],
                exact_rows=slice(3, 6),
            ),
            mixups.inaccuracy,
        ),
    ),
)
# Symmetry gives a problem several optimal solutions, so `solve` has no oracle. Its checks simulate
# the controls, and judge the final state and the cost.
SOLVE = FunctionSpec(
    name="solve",
    position=80,
    arguments=(*_START, Attitude("R_target"), Momentum("Pi_target")),
    outputs=(_CONTROLS,),
    returns="the optimal `u`, N×3",
    is_of_paper=True,
    claims=("precision", "tolerance"),
    checks=(
        *("general", "at_rest", "stateless", "unreachable", "case_i", "case_ii", "case_iii"),
        *("case_iv",),
    ),
    inputs=Inputs(
        ordinary=(*_SHOT[:5], *reference_impl.extremal(*_SHOT)[:2]),
        also_ordinary=lambda: [manoeuvre(0).problem.arguments, paper_case("i").arguments],
    ),
    diagnosis=Diagnosis(
        builds_on=(*SENSITIVITY.diagnosis.builds_on, "sensitivity"),
        mixups=(_solves_another_problem,),
    ),
)
SPECS = (EXTREMAL, SENSITIVITY, SOLVE)
