"""The group SO(3), and its maps."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from hypothesis import given, settings

from reference_impl import BODIES, relative_attitude
from reference_impl.arrays import Matrix, Vector
from reference_impl.so3 import log, vee
from so3check.baselines.vectors import Vector as StoredVector
from so3check.baselines.vectors import vectors_for
from so3check.candidates.errors import Refusal
from so3check.results import GROSS
from so3check.spec import tolerances
from so3check.spec.function import Arguments, DriftedCase, as_outputs
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import VARIATIONAL, check
from so3check.testing.strategies import calls, examples, rotations
from so3check.testing.trials import Violation


@check("{function}.rotation", "II-A", schemes=VARIATIONAL)
@settings(max_examples=examples(0.5))
@given(arguments=calls())
def test_attitude_is_a_rotation(candidate: Candidate, function: str, arguments: Arguments) -> None:
    """RᵀR = I and det R = 1.

    Catches: an epsilon added to the angle, a truncated series, an additive update of R.
    """
    R = as_outputs(candidate.call(function, *arguments))[0]
    # Each of the two sums has six first-order terms, or nine, that are smaller than one.
    tolerance = 6 * candidate.tolerance(function, *arguments)[0]
    candidate.expect("RᵀR", R.T @ R, np.eye(3), tolerance)
    candidate.expect("det R", np.linalg.det(R), 1, tolerance)


@check("{function}.unit", "none")
@settings(max_examples=examples(0.5))
@given(arguments=calls())
def test_quaternion_has_unit_length(
    candidate: Candidate, function: str, arguments: Arguments
) -> None:
    """‖q‖ = 1.

    Catches: a result that is not normalised, as after linear interpolation, a factor of two lost in
    a branch.
    """
    q = candidate.call(function, *arguments)
    candidate.expect("‖q‖", tolerances.norm(q), 1, 2 * candidate.tolerance(function, *arguments)[0])


@check("exp.small_angles", "(7)")
def test_exp_keeps_the_digits_of_small_angles(candidate: Candidate) -> None:
    """The error in the skew part of exp S(v) is small relative to ‖v‖, even for a tiny v.

    Catches: a dead band that returns I, a small-angle branch that is transposed or halved.
    """

    def judge(vector: StoredVector) -> None:
        (v,), R = vector.arguments, vector.result
        tolerance = tolerances.small_rotation(candidate.claims, tolerances.norm(v))
        tolerance += candidate.claims.accuracy or 0
        got = candidate.exp(v)
        candidate.measure(vector.arguments, got, R)
        candidate.expect("(R − Rᵀ)/2", _skew(got), _skew(R), tolerance)

    vectors = vectors_for(candidate.function, candidate.claims)
    small = [vector for vector in vectors if np.abs(vector.arguments).max() < 0.01]
    candidate.for_each(((vector.name, vector) for vector in small), judge)


@check("relative_attitude.small_angles", "(4)")
def test_relative_attitude_keeps_the_digits_of_small_angles(candidate: Candidate) -> None:
    """For a diagonal J, the error in the skew part of F is small relative to F's angle, even for a
    tiny angle.

    Catches: a dead band that returns I, an absolute stopping rule that was not declared.
    """

    def judge(exponent: int) -> None:
        body, h, Pi = BODIES["A"], 0.01, np.array([3.0, -4, 5]) / 10.0**exponent
        F = relative_attitude(body, h, Pi)
        tolerance = tolerances.small_relative_attitude(candidate.claims, body, h, F)
        got = candidate.relative_attitude(body, h, Pi)
        candidate.measure((body, h, Pi), got, F)
        candidate.expect("(F − Fᵀ)/2", _skew(got), _skew(F), tolerance)

    candidate.for_each(((f"‖Π‖ near 1e-{k}", k) for k in range(2, 140, 3)), judge)


def _stored_rotations(candidate: Candidate) -> Iterator[tuple[str, dict[str, Matrix]]]:
    for vector in vectors_for(candidate.function, candidate.claims):
        yield vector.name, {"R": vector.arguments[0]}


@check("log.principal", "Table I", fixed_inputs=_stored_rotations)
@given(R=rotations())
def test_log_is_at_most_a_half_turn(candidate: Candidate, R: Matrix) -> None:
    """‖log R‖ ≤ π.

    Catches: a quaternion whose sign was not chosen, which gives the long way round.
    """
    v = candidate.log(R)
    length = tolerances.norm(v)
    tolerance = np.pi * tolerances.rounding(candidate.claims) + (candidate.claims.accuracy or 0)
    try:
        candidate.expect_at_most("‖v‖", length, np.pi, tolerance)
    except Violation as violation:
        right = log(R)
        error = candidate.function.outputs[0].error(v, right, None)
        if error < GROSS and np.pi + 10 * error < length < 7:
            failure = violation.failure
            failure.symptom, failure.expected, failure.got = "long way", right.tolist(), v.tolist()
            failure.fact = f"‖v‖ is {length:.6g}, not {tolerances.norm(right):.6g}"
        raise


@check("{function}.drifted", "none")
def test_a_matrix_that_has_drifted(candidate: Candidate, function: str) -> None:
    """Given a matrix that is off SO(3) by noise of 1e-12 to 1e-5, {function} either raises an error
    or is right to within ten times that noise. Code that declares `"drift": False` need only give a
    finite answer near a singular attitude.

    Catches: a test for a special case that misses a noisy matrix, such as one with a trace below
    −1; an unclipped arccosine or arcsine; a square root that magnifies the noise.
    """

    def judge(case: DriftedCase) -> None:
        _, arguments, truth, noise = case
        (bound,) = candidate.function.bounds(candidate.claims, arguments)
        zones = candidate.function.diagnosis.zones
        with suppress(Refusal):
            if candidate.claims.drift or not any(z.holds(z.depth(arguments)) for z in zones):
                tolerance = (bound + tolerances.drift(noise),)
                candidate.expect_right(arguments, truth, tolerance, measured=False)
            else:
                candidate.call(function, *arguments)  # NaN, a hang or a crash still fails.

    cases = candidate.function.inputs.drifted(candidate.claims)
    candidate.for_each(((case[0], case) for case in cases), judge)


@check("log.inverts_exp", "(7)", also_needs=("exp",))
@given(R=rotations())
def test_exp_of_log_is_the_identity(candidate: Candidate, R: Matrix) -> None:
    """exp S(log R) = R.

    Catches: an exp and a log that follow different conventions, an axis that loses its signs at π.
    """
    v = candidate.log(R)
    tolerance = candidate.tolerance("exp", v)[0] + 2 * candidate.tolerance("log", R)[0]
    candidate.expect("exp(log R)", candidate.exp(v), R, tolerance)


def _skew(R: Matrix) -> Vector:
    return vee(R - R.T) / 2
