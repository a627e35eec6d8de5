"""Checks of `sensitivity`: Ψ¹² as a derivative, its rank, and its use in Newton's method."""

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

EXAMPLE_FRACTION = 0.4  # Fewer examples than usual, since each costs several calls or steps.


@check("sensitivity.differences", "(18)")
@settings(max_examples=examples(0.2))
@given(shot=shots())
def test_it_is_the_derivative_of_the_flow(candidate: Candidate, shot: Shot) -> None:
    """Ψ¹² matches the derivative of (R_N, Π_N) with respect to λ₀, computed by central differences
    on SO(3).

    Catches: a missing block A²¹, a product in the wrong order, a transposed matrix, one step too
    few.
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

    Catches: two functions that follow different conventions, a change made to only one of them.
    """
    _expect_derivative(
        candidate, shot, lambda lam0: candidate.extremal(*shot[:5], lam0)[:2], candidate.claims
    )


@check("sensitivity.last_row", "(20)")
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(shot=shots())
def test_last_transformed_row_vanishes(candidate: Candidate, shot: Shot) -> None:
    """The sixth row of Ψ¹² is zero after the transformation to the inertial frame, because no
    change of λ₀ can change the vertical momentum π₃.

    Catches: a Ψ¹² that is returned already transformed, ζ applied on the left of R, a missing term
    in A¹¹.
    """
    path = extremal_flow(*shot)
    row = inertial_transformation(path.R[-1], path.Pi[-1])[5]
    tolerance = np.abs(row) @ candidate.tolerance("sensitivity", *shot)[0]
    candidate.expect("the sixth row", row @ candidate.sensitivity(*shot), np.zeros(6), tolerance)


@check("sensitivity.gauge", "III-C")
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(shot=shots())
def test_gauge_is_in_the_null_space(candidate: Candidate, shot: Shot) -> None:
    """The gradient of π₃ at step 1 is in the null space of Ψ¹².

    Catches: a missing term in A²¹, the columns for λ¹ and λ² swapped.
    """
    gauge = gauge_direction(shot)
    tolerance = candidate.tolerance("sensitivity", *shot)[0] @ np.abs(gauge)
    candidate.expect(
        "Ψ¹² times the gradient of π₃", candidate.sensitivity(*shot) @ gauge, np.zeros(6), tolerance
    )


@check("sensitivity.rank", "(21)", float64_only=True)
def test_rank_is_five(candidate: Candidate) -> None:
    """At a regular point Ψ¹² has rank five, and the reduced matrix Ξ has full rank.

    Catches: a regularised or noisy Ψ¹², which has rank six; a missing block, which lowers the rank.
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
    """Newton's method converges quadratically with this Ψ¹²: one step with the pseudo-inverse Ξ†
    squares the terminal error, as the paper claims for exact derivatives.

    Catches: an approximate Ψ¹², with which the shooting method converges only linearly.
    """
    problem, shot, _ = manoeuvre(0)
    target = problem.R_target, problem.Pi_target
    relative = float(np.linalg.norm(candidate.tolerance("sensitivity", *shot)[0])) * REGULAR

    def terminal_error(lam0: Vector) -> tuple[Vector, State]:
        path = extremal_flow(*shot._replace(lam0=lam0))
        end = path.R[-1], path.Pi[-1]
        return (inertial_transformation(*end) @ difference(*end, *target))[:5], end

    errors = []
    for offset in candidate.each((1e-2, 1e-3, 1e-4, 1e-5), "λ₀ off by {:g}".format):
        lam0 = shot.lam0 + offset * np.array([1.0, -1, 1, 1, -1, 1])
        before, end = terminal_error(lam0)
        Xi = decomposed_sensitivity(candidate.sensitivity(*shot[:5], lam0), *end)
        # Clip the step, so that a badly wrong Ψ¹² still gives a λ₀ that can be integrated.
        after = terminal_error(lam0 + np.clip(np.nan_to_num(pseudo_inverse(Xi) @ before), -1, 1))[0]
        size = float(np.linalg.norm(before))
        floor = relative * size + shot.N * tolerances.rounding(candidate.claims)
        errors.append(ErrorAtStep(size, float(np.linalg.norm(after)), floor))
    expect_order(candidate, errors, 2, exactly=False)


def _expect_derivative(
    candidate: Candidate, shot: Shot, end: Callable[[Vector], State], claims_of_end: Claims
) -> None:
    got = candidate.sensitivity(*shot)
    scales = tolerances.flow_scales(*shot)
    error = scales.error(claims_of_end, shot.body)
    # Cap the step: at low precision it would be too large for the integrator.
    delta = min(tolerances.difference_step(error), 1e-3)
    expected = jacobian(lambda change: end(shot.lam0 + change), delta * scales.multiplier)
    difference_error = error / delta + tolerances.central_difference(delta**3, 2 * scales.growth)
    tolerance = scales.sensitivity(candidate.claims, shot.body)
    tolerance += difference_error * scales.state[:, None] / scales.multiplier
    candidate.expect("Psi12", got, expected, tolerance)


def _singular_values(matrix: Matrix) -> Vector:
    return np.linalg.svd(matrix, compute_uv=False)
