"""Checks of the implicit equation: its residual, its branch, and its limit of solvability."""

from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np
from hypothesis import given, settings

from reference_impl import BODIES
from reference_impl.arrays import trace_complement
from reference_impl.so3 import hat
from so3check.candidates.errors import Refusal
from so3check.spec import builders, curated, tolerances
from so3check.spec.builders import Motion, Source
from so3check.spec.domain import Domain
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import VARIATIONAL, check
from so3check.testing.strategies import built_by, examples, motions


@check("relative_attitude.residual", "(4)")
@given(motion=motions())
def test_equation_holds(candidate: Candidate, motion: Motion) -> None:
    """F satisfies the implicit equation h S(Π) = F J_d − J_d Fᵀ.

    Catches: a fixed number of iterations, J in place of J_d, Fᵀ in place of F, ignored products of
    inertia.
    """
    body, h, _, Pi, _ = motion
    F = candidate.relative_attitude(body, h, Pi)
    # Each entry of F J_d − J_d Fᵀ sums two rows of J_d, each term multiplied by an entry of F.
    tolerance = 2 * np.trace(body.J) * candidate.tolerance("relative_attitude", body, h, Pi)[0]
    candidate.expect("F J_d − J_d Fᵀ", F @ body.J_d - body.J_d @ F.T, h * hat(Pi), tolerance)


@check("relative_attitude.branch", "(4)")
@settings(max_examples=examples(0.5))
@given(motion=motions())
def test_root_is_on_the_branch_through_the_identity(candidate: Candidate, motion: Motion) -> None:
    """F is the root that is connected to F = I: the eigenvalues of tr(F J_d) I − F J_d lie in the
    right half plane.

    Catches: a different root of the equation, such as the one with the angle π − θ in place of θ.
    """
    body, h, _, Pi, _ = motion
    F = candidate.relative_attitude(body, h, Pi)
    lowest = np.linalg.eigvals(trace_complement(F @ body.J_d)).real.min()
    tolerance = np.trace(body.J) * tolerances.noise(candidate.claims, body)
    candidate.expect_at_least("the smallest real part of the eigenvalues", lowest, 0, tolerance)


def _near_the_edge(source: Source, domain: Domain) -> Motion:
    motion = builders.motion(source, domain.with_max_condition(builders.MODERATE_CONDITION))
    gap = (1 - builders.SAFE_EDGE_FRACTION) * source.magnitude(-domain.decades_to_edge, 0)
    return motion._replace(Pi=builders.momentum_at(source, motion.body, motion.h, 1 - gap))


@check("{function}.near_edge", "(4)", schemes=VARIATIONAL)
@given(motion=built_by(_near_the_edge))
def test_near_the_edge_it_is_right_or_refuses(
    candidate: Candidate, function: str, motion: Motion
) -> None:
    """Close to the largest h Π for which the implicit equation has a solution, the function may
    raise an error, but any result that it returns is correct.

    Catches: an iteration that fails to converge without raising an error, or that converges to a
    different root.
    """
    arguments = _arguments(candidate, motion)
    expected = candidate.function.oracle(candidate.claims).model(*arguments)
    with suppress(Refusal):
        candidate.expect_right(arguments, expected, measured=False)


@check("{function}.no_solution", "(4)", schemes=VARIATIONAL)
def test_beyond_the_edge_it_refuses(candidate: Candidate, function: str) -> None:
    """Where the implicit equation has no solution, the function raises an error.

    Catches: Newton's iteration with no limit on its steps, the last iterate returned without a
    convergence test, a NaN result, an input clipped into range.
    """
    source, push = Source.seeded("beyond the edge"), np.array([0.1, -0.2, 0.1])
    cases = {
        "body A, 8% past the limit of solvability": Motion(
            BODIES["A"], 0.01, np.eye(3), np.array([14.0, 0, 0]), push
        )
    }
    for (name, body), share in zip(curated.HARD_BODIES.items(), cycle([1.3, 1.02, 30, 3])):
        if candidate.domain.admits(body):
            Pi = builders.momentum_at(source, body, 0.001, share)
            cases[f"{name}, at {share} times the limit of solvability"] = Motion(
                body, 0.001, curated.TILTED, Pi, push
            )
    calls = {name: _arguments(candidate, motion) for name, motion in cases.items()}
    if "lam0" in candidate.function.argument_names:
        shot = BODIES["A"], 0.01, 4, np.eye(3), 0 * push, np.array([0, 0, 0, 3000.0, 0, 0])
        calls["the first control pushes Π past the limit of solvability"] = shot
    why = "the implicit equation has no solution"
    advice = "An iteration that has not converged must raise an error instead of returning."
    candidate.for_each(
        calls.items(), lambda call: candidate.expect_refusal(why, function, *call, advice=advice)
    )


def _arguments(candidate: Candidate, motion: Motion) -> tuple[Any, ...]:
    """Return arguments that make the function solve this motion's implicit equation first."""
    assert candidate.function.inputs.from_motion is not None
    return candidate.function.inputs.from_motion(motion, candidate.claims)
