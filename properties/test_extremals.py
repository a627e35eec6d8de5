"""Checks of `extremal`, the flow of the state and the multipliers."""

import numpy as np
from hypothesis import given, settings

from reference_impl import Problem, StepTooLarge
from reference_impl.arrays import Array
from reference_impl.dynamics import gravity_direction, vertical_momentum
from reference_impl.flow import extremal_flow
from reference_impl.integrator import simulate
from reference_impl.multipliers import next_multiplier_by_iteration, optimal_control
from so3check.certificate import Thresholds, certify
from so3check.functions.optimal_control import manoeuvre
from so3check.results import Failure
from so3check.spec import tolerances
from so3check.spec.builders import Shot
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.differences import gauge_direction
from so3check.testing.solutions import expect_stationary
from so3check.testing.strategies import examples, shots
from so3check.testing.trials import Violation

EXAMPLE_FRACTION = 0.4  # Fewer examples than usual, since each costs several calls or steps.


@check("extremal.dynamics", "(13)–(16)")
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(shot=shots())
def test_controls_produce_the_end_state(candidate: Candidate, shot: Shot) -> None:
    """The first control is u₁ = Γ₁ × λ²₀, every control is perpendicular to Γ, and simulating the
    controls gives the final state that was returned.

    Catches: controls shifted by one step, one step too many, u computed at the old attitude.
    """
    R_N, Pi_N, u = candidate.extremal(*shot)
    attitude, momentum, control = candidate.tolerance("extremal", *shot)
    R, Pi = _replay(shot, u)
    candidate.expect("u₁", u[0], optimal_control(R[1], shot.lam0), control)
    candidate.expect("Γ·u", np.sum(gravity_direction(R[1:]) * u, axis=1), 0, 2 * control)
    candidate.expect("R_N", R_N, R[-1], 2 * attitude)  # Both R_N and the controls have errors.
    candidate.expect("Pi_N", Pi_N, Pi[-1], 2 * momentum)


@check("extremal.multiplier_equation", "(17)")
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(shot=shots())
def test_multipliers_obey_the_equation_as_printed(candidate: Candidate, shot: Shot) -> None:
    """The extremal matches the one from equation (17) as printed, solved by the paper's iteration.

    Catches: a closed form of the multiplier equation that is not equivalent to (17), a transposed
    outer product in it, a missing control term.
    """
    path = extremal_flow(*shot, multiplier_equation=next_multiplier_by_iteration)
    candidate.expect_right(shot, (path.R[-1], path.Pi[-1], path.u), measured=False)


@check("extremal.vertical_momentum", "II-B")
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(shot=shots())
def test_vertical_momentum_is_conserved(candidate: Candidate, shot: Shot) -> None:
    """The vertical angular momentum π₃ = e₃ᵀ R Π is the same at both ends of an extremal.

    Catches: a moment evaluated at the old attitude, F in place of Fᵀ, u applied directly as a
    torque in place of Γ × u.
    """
    R_N, Pi_N, _ = candidate.extremal(*shot)
    tolerance = 6 * candidate.tolerance("extremal", *shot)[1]  # Three terms, two factors each.
    candidate.expect(
        "π₃", vertical_momentum(R_N, Pi_N), vertical_momentum(shot.R0, shot.Pi0), tolerance
    )


@check("extremal.gauge", "III-C")
@settings(max_examples=examples(EXAMPLE_FRACTION))
@given(shot=shots())
def test_gauge_changes_nothing(candidate: Candidate, shot: Shot) -> None:
    """Adding the gradient of π₃ at step 1 to λ₀ does not change u, R or Π, because π₃ is conserved.

    Catches: almost any mistake in the multiplier equation, λ¹ and λ² swapped, an index off by one.
    """
    shifted = shot._replace(lam0=shot.lam0 + gauge_direction(shot))
    expected, got = candidate.extremal(*shot), candidate.extremal(*shifted)
    first, second = (candidate.tolerance("extremal", *one) for one in (shot, shifted))
    tolerance = tuple(a + b for a, b in zip(first, second, strict=True))
    candidate.expect_result("extremal", got, expected, tolerance)


@check("extremal.stationary", "(12), (17)")
def test_extremal_is_stationary(candidate: Candidate) -> None:
    """The controls of an extremal make the cost stationary among all controls that reach the same
    final state.

    Catches: a multiplier equation that is not the adjoint of the step, or lacks its control term.
    """
    for index in candidate.each(range(candidate.profile.manoeuvres), "manoeuvre {}".format):
        shot = manoeuvre(index).shot
        u = candidate.extremal(*shot)[2]
        R, Pi = _replay(shot, u)
        limit = Thresholds(stationarity=tolerances.stationarity(candidate.claims, shot.N))
        expect_stationary(candidate, certify(Problem(*shot[:5], R[-1], Pi[-1]), u, limit))


def _replay(shot: Shot, u: Array) -> tuple[Array, Array]:
    try:
        return simulate(shot.body, shot.h, shot.R0, shot.Pi0, u)
    except StepTooLarge as error:
        raise Violation(Failure(f"the controls cannot be replayed: {error}")) from None
