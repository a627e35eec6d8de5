"""Ψ¹²: that it is the derivative, what the symmetry does to it, and what Newton makes of it."""

from collections.abc import Callable

import numpy as np
from hypothesis import given, settings

import reference_impl
from reference_impl.arrays import Matrix, Vector
from reference_impl.derivatives import (
    decomposed_sensitivity,
    inertial_transformation,
    pseudo_inverse,
)
from reference_impl.flow import extremal_flow
from reference_impl.so3 import difference
from so3check.functions.optimal_control import REGULAR, manoeuvre
from so3check.spec import tolerances
from so3check.spec.builders import Shot
from so3check.spec.claims import Claims
from so3check.testing.candidate import Candidate
from so3check.testing.convergence import ErrorAtStep, expect_order
from so3check.testing.declaration import check
from so3check.testing.differences import State, gauge_direction, jacobian
from so3check.testing.strategies import examples, shots

SHARE = 0.4  # Of the profile's examples, since one input costs several calls or steps.


@check("sensitivity.differences", "(18)")
@settings(max_examples=examples(0.2))
@given(shot=shots())
def test_it_is_the_derivative_of_the_flow(candidate: Candidate, shot: Shot) -> None:
    """Ψ¹² is the derivative of (R_N, Π_N) by λ₀, by central differences on SO(3).

    Catches: A²¹ dropped, a product in the wrong order, a transpose, a step too few.
    """

    def end(lam0: Vector) -> State:
        path = extremal_flow(*shot._replace(lam0=lam0))
        return path.R[-1], path.Pi[-1]

    _expect_derivative(candidate, shot, end, Claims())


@check("sensitivity.matches_extremal", "(18)", also_needs=("extremal",))
@settings(max_examples=examples(0.2))
@given(shot=shots())
def test_it_is_the_derivative_of_its_own_flow(candidate: Candidate, shot: Shot) -> None:
    """Ψ¹² is the derivative of the candidate's own `extremal`.

    Catches: two functions that follow different conventions, or of which one was changed.
    """
    _expect_derivative(
        candidate, shot, lambda lam0: candidate.extremal(*shot[:5], lam0)[:2], candidate.claims
    )


@check("sensitivity.last_row", "(20)")
@settings(max_examples=examples(SHARE))
@given(shot=shots())
def test_last_transformed_row_vanishes(candidate: Candidate, shot: Shot) -> None:
    """No δλ₀ changes π₃: the sixth row of the transformed Ψ¹² is zero.

    Catches: Ψ¹² returned already transformed, ζ taken on the left, a dropped term of A¹¹.
    """
    path = extremal_flow(*shot)
    row = inertial_transformation(path.R[-1], path.Pi[-1])[5]
    tolerance = np.abs(row) @ candidate.tolerance("sensitivity", *shot)[0]
    candidate.expect("the sixth row", row @ candidate.sensitivity(*shot), np.zeros(6), tolerance)


@check("sensitivity.gauge", "III-C")
@settings(max_examples=examples(SHARE))
@given(shot=shots())
def test_gauge_is_in_the_null_space(candidate: Candidate, shot: Shot) -> None:
    """Ψ¹² takes the gradient of π₃ at step 1 to zero.

    Catches: a dropped term of A²¹, the columns of λ¹ and λ² swapped.
    """
    gauge = gauge_direction(shot)
    tolerance = candidate.tolerance("sensitivity", *shot)[0] @ np.abs(gauge)
    candidate.expect("Ψ¹² × gauge", candidate.sensitivity(*shot) @ gauge, np.zeros(6), tolerance)


@check("sensitivity.rank", "(21)", float64_only=True)
def test_rank_is_five(candidate: Candidate) -> None:
    """At a regular point Ψ¹² has rank five, and Ξ has full rank.

    Catches: a regularised or noisy Ψ¹², which has rank six; a block left out, which lowers it.
    """
    for index in candidate.each(range(candidate.profile.manoeuvres), "manoeuvre {}".format):
        problem, shot, _ = manoeuvre(index)
        Psi12 = candidate.sensitivity(*shot)
        # No singular value moves by more than the norm of the change in the matrix.
        tolerance = float(np.linalg.norm(candidate.tolerance("sensitivity", *shot)[0]))
        candidate.expect_at_most("σ₆ of Ψ¹²", _singular_values(Psi12)[5], 0, tolerance)
        got, expected = (
            _singular_values(decomposed_sensitivity(matrix, problem.R_target, problem.Pi_target))[4]
            for matrix in (Psi12, reference_impl.sensitivity(*shot))
        )
        candidate.expect_at_least("σ₅ of Ξ", got, expected / 2, tolerance)


@check("sensitivity.newton", "III-C, IV", float64_only=True)
def test_newton_converges_quadratically(candidate: Candidate) -> None:
    """One step by Ξ† squares the terminal error, as the paper claims of exact derivatives.

    Catches: an approximate Ψ¹², with which the shooting method converges only linearly.
    """
    problem, shot, _ = manoeuvre(0)
    target = problem.R_target, problem.Pi_target
    relative = float(np.linalg.norm(candidate.tolerance("sensitivity", *shot)[0])) * REGULAR

    def miss(lam0: Vector) -> tuple[Vector, State]:
        path = extremal_flow(*shot._replace(lam0=lam0))
        end = path.R[-1], path.Pi[-1]
        return (inertial_transformation(*end) @ difference(*end, *target))[:5], end

    rungs = []
    for offset in candidate.each((1e-2, 1e-3, 1e-4, 1e-5), "λ₀ off by {:g}".format):
        lam0 = shot.lam0 + offset * np.array([1.0, -1, 1, 1, -1, 1])
        before, end = miss(lam0)
        Xi = decomposed_sensitivity(candidate.sensitivity(*shot[:5], lam0), *end)
        # A wild Ψ¹² must not throw the trial beyond what can be integrated.
        after = miss(lam0 + np.clip(np.nan_to_num(pseudo_inverse(Xi) @ before), -1, 1))[0]
        size = float(np.linalg.norm(before))
        floor = relative * size + shot.N * tolerances.rounding(candidate.claims)
        rungs.append(ErrorAtStep(size, float(np.linalg.norm(after)), floor))
    expect_order(candidate, rungs, 2, exactly=False)


def _expect_derivative(
    candidate: Candidate, shot: Shot, end: Callable[[Vector], State], claims_of_end: Claims
) -> None:
    got = candidate.sensitivity(*shot)
    scales = tolerances.flow_scales(*shot)
    error = scales.error(claims_of_end, shot.body)
    # A coarse precision would ask for a change of λ₀ that the integrator cannot follow.
    delta = min(tolerances.difference_step(error), 1e-3)
    expected = jacobian(lambda change: end(shot.lam0 + change), delta * scales.multiplier)
    of_differences = error / delta + tolerances.central_difference(delta**3, 2 * scales.growth)
    tolerance = scales.sensitivity(candidate.claims, shot.body)
    tolerance += of_differences * scales.state[:, None] / scales.multiplier
    candidate.expect("Psi12", got, expected, tolerance)


def _singular_values(matrix: Matrix) -> Vector:
    return np.linalg.svd(matrix, compute_uv=False)
