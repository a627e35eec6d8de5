"""The extremal flow."""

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

SHARE = 0.4  # Of the profile's examples, since one input costs several calls or steps.


@check("extremal.dynamics", "(13)–(16)")
@settings(max_examples=examples(SHARE))
@given(shot=shots())
def test_controls_produce_the_end_state(candidate: Candidate, shot: Shot) -> None:
    """u₁ = Γ₁ × λ²₀, every u is horizontal, and the controls lead to the state that is returned.

    Catches: controls shifted by one step, a step too many, u formed at the old attitude.
    """
    R_N, Pi_N, u = candidate.extremal(*shot)
    attitude, momentum, control = candidate.tolerance("extremal", *shot)
    R, Pi = _replay(shot, u)
    candidate.expect("u₁", u[0], optimal_control(R[1], shot.lam0), control)
    candidate.expect("Γ·u", np.sum(gravity_direction(R[1:]) * u, axis=1), 0, 2 * control)
    candidate.expect("R_N", R_N, R[-1], 2 * attitude)  # Its own error, and that of its controls.
    candidate.expect("Pi_N", Pi_N, Pi[-1], 2 * momentum)


@check("extremal.multiplier_equation", "(17)")
@settings(max_examples=examples(SHARE))
@given(shot=shots())
def test_multipliers_obey_the_equation_as_printed(candidate: Candidate, shot: Shot) -> None:
    """The extremal is the one that equation (17) gives as printed, by the paper's own iteration.

    Catches: a closed form of the multiplier equation that is not equivalent to (17), a transposed
    outer product in it, a dropped control term.
    """
    path = extremal_flow(*shot, multiplier_equation=next_multiplier_by_iteration)
    candidate.expect_right(shot, (path.R[-1], path.Pi[-1], path.u), measured=False)


@check("extremal.vertical_momentum", "II-B")
@settings(max_examples=examples(SHARE))
@given(shot=shots())
def test_vertical_momentum_is_conserved(candidate: Candidate, shot: Shot) -> None:
    """e₃ᵀ R Π at the end of an extremal is what it was at the start.

    Catches: a moment taken at the old attitude, F for Fᵀ, u applied as a plain torque.
    """
    R_N, Pi_N, _ = candidate.extremal(*shot)
    tolerance = 6 * candidate.tolerance("extremal", *shot)[1]  # Three terms, two factors each.
    candidate.expect(
        "π₃", vertical_momentum(R_N, Pi_N), vertical_momentum(shot.R0, shot.Pi0), tolerance
    )


@check("extremal.gauge", "III-C")
@settings(max_examples=examples(SHARE))
@given(shot=shots())
def test_gauge_changes_nothing(candidate: Candidate, shot: Shot) -> None:
    """Adding the gradient of π₃ at step 1 to λ₀ changes neither u, R nor Π.

    Catches: nearly any slip in the multiplier equation, λ¹ and λ² swapped, an index off by one.
    """
    shifted = shot._replace(lam0=shot.lam0 + gauge_direction(shot))
    expected, got = candidate.extremal(*shot), candidate.extremal(*shifted)
    first, second = (candidate.tolerance("extremal", *one) for one in (shot, shifted))
    tolerance = tuple(a + b for a, b in zip(first, second, strict=True))
    candidate.expect_result("extremal", got, expected, tolerance)


@check("extremal.stationary", "(12), (17)")
def test_extremal_is_stationary(candidate: Candidate) -> None:
    """Among the controls that reach its end state, an extremal's make the cost stationary.

    Catches: a multiplier equation that is not the adjoint of the step, its control term dropped.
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
