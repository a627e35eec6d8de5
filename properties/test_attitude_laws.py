"""Laws of quaternion algebra, tracking errors, modified Rodrigues parameters and alignment.

A library that uses the JPL product and matrix throughout satisfies the laws between two functions,
and fails only the comparisons with the oracles. A library that breaks such a law is inconsistent.
The laws that build a quaternion from other values also need the scalar to come first.
"""

from collections.abc import Iterator

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from reference_impl.arrays import Matrix, Vector
from so3check.baselines.vectors import vectors_for
from so3check.functions import mrp
from so3check.functions.quaternions import generated_quaternion, product, quaternion_of
from so3check.results import GROSS
from so3check.spec.curated import ZERO
from so3check.spec.function import Arguments
from so3check.spec.tolerances import norm
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.strategies import built_by, calls, examples, rotations
from so3check.testing.trials import Violation
from so3check.text import number

SHARE = 0.5  # Of the profile's examples, since one input costs several calls.

quaternions = built_by(lambda source, _: generated_quaternion(source))
directions = built_by(lambda source, _: source.direction())


def _bound(candidate: Candidate, function: str, *arguments: object) -> float:
    """Return the tolerance of each entry of the function's one output."""
    return float(candidate.tolerance(function, *arguments)[0])


def _unit_product(candidate: Candidate, p: Vector, q: Vector) -> tuple[Vector, float]:
    """Return the candidate's product as a valid input, and the angle by which it may be off."""
    pq, bound = candidate.quaternion_multiply(p, q), _bound(candidate, "quaternion_multiply", p, q)
    candidate.expect("‖p q‖", norm(pq), 1, 2 * bound)
    # Four such errors form a vector of length 2 × bound, and the angle is off by twice that.
    return pq / norm(pq), 4 * bound


@check("quaternion_multiply.matrices", "none", also_needs=("from_quaternion",))
@settings(max_examples=examples(SHARE))
@given(p=quaternions, q=quaternions)
def test_matrix_of_a_product_is_the_product_of_the_matrices(
    candidate: Candidate, p: Vector, q: Vector
) -> None:
    """The matrix of p q is the matrix of p times the matrix of q.

    Catches: a library that mixes two conventions, such as the JPL product with Hamilton's matrix.
    """
    pq, angle = _unit_product(candidate, p, q)
    P, Q, PQ = (candidate.from_quaternion(one) for one in (p, q, pq))
    # An entry of P Q takes up the errors of a row and of a column, each at most √3 bounds.
    tolerance = angle + 5 * _bound(candidate, "from_quaternion", pq)
    candidate.expect("R(p q), beside R(p) R(q),", PQ, P @ Q, tolerance)


@check("quaternion_rotate.length", "none")
@settings(max_examples=examples(SHARE))
@given(arguments=calls())
def test_rotation_keeps_the_length(candidate: Candidate, arguments: Arguments) -> None:
    """‖R v‖ = ‖v‖.

    Catches: a vector that is normalised on the way, a missing factor of two.
    """
    tolerance = 2 * _bound(candidate, "quaternion_rotate", *arguments)
    rotated = candidate.quaternion_rotate(*arguments)
    candidate.expect("‖R v‖", norm(rotated), norm(arguments[1]), tolerance)


@check("quaternion_rotate.matrix", "none", also_needs=("from_quaternion",))
@settings(max_examples=examples(SHARE))
@given(q=quaternions, v=directions)
def test_rotation_is_by_the_matrix(candidate: Candidate, q: Vector, v: Vector) -> None:
    """Rotating v by q gives the matrix of q times v.

    Catches: a library in which one of the two rotates the vector, and the other the frame.
    """
    expected = candidate.from_quaternion(q) @ v
    tolerance = _bound(candidate, "quaternion_rotate", q, v)
    tolerance += 2 * _bound(candidate, "from_quaternion", q)
    rotated = candidate.quaternion_rotate(q, v)
    candidate.expect("The rotated v, beside R(q) v,", rotated, expected, tolerance)


@check("quaternion_rotate.composition", "none", also_needs=("quaternion_multiply",))
@settings(max_examples=examples(SHARE))
@given(p=quaternions, q=quaternions, v=directions)
def test_rotation_by_a_product_is_two_rotations(
    candidate: Candidate, p: Vector, q: Vector, v: Vector
) -> None:
    """Rotating by p q is rotating by q, and then by p.

    Catches: a library that mixes two conventions, such as Hamilton's product with q⁻¹ v q.
    """
    pq, angle = _unit_product(candidate, p, q)
    twice = candidate.quaternion_rotate(p, candidate.quaternion_rotate(q, v))
    # There are three rotations, and the second turns the errors of the first into one entry.
    tolerance = angle + 4 * _bound(candidate, "quaternion_rotate", q, v)
    once = candidate.quaternion_rotate(pq, v)
    candidate.expect("v rotated by p q, beside v rotated by q and p,", once, twice, tolerance)


def _expect_same_error(
    candidate: Candidate, what: str, first: Arguments, second: Arguments, slack: float
) -> None:
    """Compare the attitude errors of two pairs that differ by the same rotation."""
    before, after = candidate.attitude_error(*first), candidate.attitude_error(*second)
    tolerance = 2 * _bound(candidate, "attitude_error", *first) + slack
    if 2 * abs(first[0] @ first[1]) <= tolerance and before @ after < 0:  # At a half turn.
        before, tolerance = -before, 3 * tolerance
    candidate.expect(what, after, before, tolerance)


@check("attitude_error.signs", "none")
@settings(max_examples=examples(SHARE))
@given(arguments=calls(), signs=st.sampled_from([(-1, 1), (1, -1), (-1, -1)]))
def test_attitude_error_ignores_the_signs(
    candidate: Candidate, arguments: Arguments, signs: tuple[int, int]
) -> None:
    """Negating either quaternion leaves the attitude error as it is, except at a half turn.

    Catches: an error that takes the long way round, so that a controller unwinds.
    """
    negated = tuple(sign * q for sign, q in zip(signs, arguments, strict=True))
    _expect_same_error(candidate, "The error with a quaternion negated", arguments, negated, 0)


@check("rate_error.keeps_attitude_error", "none", also_needs=("attitude_error",))
@settings(max_examples=examples(SHARE))
@given(q=quaternions, q_desired=quaternions, Omega_desired=directions)
def test_no_rate_error_keeps_the_attitude_error(
    candidate: Candidate, q: Vector, q_desired: Vector, Omega_desired: Vector
) -> None:
    """If the body turns at the rate for which `rate_error` is zero, `attitude_error` stays the
    same.

    Catches: a desired rate that is transformed by the inverse rotation or not at all; an attitude
    error in the inertial frame combined with a rate error in the body frame.
    """
    at_rest = q, ZERO, q_desired, Omega_desired
    # The error is linear in Ω, so two calls give its zero in either convention for its sign.
    offset = candidate.rate_error(*at_rest)
    slope = candidate.rate_error(q, Omega_desired, q_desired, ZERO) @ Omega_desired
    Omega = -np.sign(slope) * offset
    later = product(q, quaternion_of(Omega)), product(q_desired, quaternion_of(Omega_desired))
    # The rate's three errors turn the body by up to √3 times the bound. The length of the error
    # vector grows at most twice as fast as the angle.
    slack = 4 * _bound(candidate, "rate_error", *at_rest)
    what = "The attitude error after a turn with no rate error"
    _expect_same_error(candidate, what, (q, q_desired), later, slack)


@check("from_mrp.shadow", "none")
@settings(max_examples=examples(SHARE))
@given(axis=directions, hundredths=st.integers(1, 99))
def test_a_shadow_is_the_same_attitude(candidate: Candidate, axis: Vector, hundredths: int) -> None:
    """σ and its shadow −σ/‖σ‖² give the same matrix.

    Catches: a switch to the shadow set with the wrong sign, a σ that is clipped or normalised
    beyond ‖σ‖ = 1.
    """
    sigma = hundredths / 100 * axis
    R, of_shadow = candidate.from_mrp(sigma), candidate.from_mrp(mrp.shadow(sigma))
    candidate.expect("R of the shadow", of_shadow, R, 2 * _bound(candidate, "from_mrp", sigma))


@check("from_mrp.quaternion", "none", also_needs=("from_quaternion",))
@settings(max_examples=examples(SHARE))
@given(arguments=calls())
def test_parameters_and_their_quaternion_have_one_matrix(
    candidate: Candidate, arguments: Arguments
) -> None:
    """σ and the quaternion (1 − ‖σ‖², 2σ)/(1 + ‖σ‖²) give the same matrix.

    Catches: a library in which one of the two gives R, and the other its transpose.
    """
    q = mrp.quaternion_of_mrp(*arguments)
    tolerance = _bound(candidate, "from_mrp", *arguments) + _bound(candidate, "from_quaternion", q)
    expected = candidate.from_quaternion(q)
    candidate.expect("R(σ), beside R(q),", candidate.from_mrp(*arguments), expected, tolerance)


def _stored_rotations(candidate: Candidate) -> Iterator[tuple[str, dict[str, Matrix]]]:
    for vector in vectors_for(candidate.function, candidate.claims):
        yield vector.name, {"R": vector.arguments[0]}


@check("to_mrp.principal", "none", fixed_inputs=_stored_rotations)
@given(R=rotations())
def test_parameters_are_no_longer_than_one(candidate: Candidate, R: Matrix) -> None:
    """‖σ‖ ≤ 1.

    Catches: no switch to the shadow set, or a switch that comes too late.
    """
    sigma = candidate.to_mrp(R)
    try:
        candidate.expect_at_most("‖σ‖", norm(sigma), 1, _bound(candidate, "to_mrp", R))
    except Violation as violation:
        right = mrp.to_mrp(R)
        error = candidate.function.outputs[0].error(sigma, right, None)
        if error < GROSS and norm(sigma) > 1 + 10 * error:
            failure = violation.failure
            failure.symptom = "long way"
            failure.expected, failure.got = right.tolist(), sigma.tolist()
            failure.fact = f"‖σ‖ exceeds 1 by {number(norm(sigma) - 1)}"
            failure.hints = [
                "It returns the shadow of the right σ. Switch to −σ/‖σ‖² where ‖σ‖ > 1, or negate "
                "the quaternion where its scalar is negative."
            ]
        raise


@check("to_mrp.inverts_from_mrp", "none", also_needs=("from_mrp",))
@settings(max_examples=examples(SHARE))
@given(R=rotations())
def test_matrix_of_the_parameters_is_the_matrix(candidate: Candidate, R: Matrix) -> None:
    """from_mrp(to_mrp(R)) = R.

    Catches: two conversions that follow different conventions, a switch to the shadow set with the
    wrong sign.
    """
    sigma = candidate.to_mrp(R)
    tolerance = _bound(candidate, "to_mrp", R) + _bound(candidate, "from_mrp", sigma)
    candidate.expect("from_mrp(to_mrp(R))", candidate.from_mrp(sigma), R, tolerance)


@check("align_vectors.order_and_scale", "none")
@settings(max_examples=examples(SHARE))
@given(arguments=calls())
def test_alignment_ignores_order_and_scale(candidate: Candidate, arguments: Arguments) -> None:
    """Reordering the observations, or scaling all the weights, does not change the result.

    Catches: a first vector that is favoured, as in TRIAD; code that assumes that the weights sum to
    one.
    """
    inertial, body, weights = (np.roll(rows, 1, axis=0) for rows in arguments)
    R = candidate.align_vectors(*arguments)
    again = candidate.align_vectors(inertial, body, weights / weights.sum())
    tolerance = 2 * _bound(candidate, "align_vectors", *arguments)
    candidate.expect("R, with the rows shifted and the weights scaled,", again, R, tolerance)
