import numpy as np
import pytest

from reference_impl import InvalidInput, validation
from tests.reference.support import E1, E2, I3, assert_close, general

SKEWED = [[1, 0.25, 0], [0, 1, 0], [0, 0, 1]]
REFUSED = [
    ("vector", [1, [2, 3]], "unequal length"),
    ("vector", ["1", "2", "3"], "real numbers, not str"),
    ("vector", [1j, 0, 0], "real numbers, not complex"),
    ("vector", [True, False, True], "real numbers, not bool"),
    ("vector", None, "real numbers"),
    ("vector", [1, 2], r"shape \(3,\), not \(2,\)"),
    ("vector", [[1], [2], [3]], r"shape \(3,\), not \(3, 1\)"),
    ("vector", [0, np.nan, 0], "finite"),
    ("vector", [0, 0, -np.inf], "finite"),
    ("number", [1], "shape"),
    ("positive", 0, "positive, not 0"),
    ("positive", np.nan, "finite"),
    ("count", 0, "at least 1, not 0"),
    ("count", 2.5, "whole number.*2.5"),
    ("count", np.inf, "finite"),
    ("rotation", np.eye(2), "shape"),
    ("rotation", 2 * I3, "not a rotation.* by 3$"),
    ("rotation", (1 + 1e-6) * I3, "not a rotation.* by 2e-06$"),
    ("rotation", -I3, "reflection"),
    ("inertia", [1, 2, 3], "shape"),
    ("inertia", SKEWED, "not symmetric.* by 0.25$"),
    ("inertia", 1e-20 * np.array(SKEWED), "not symmetric"),
    ("inertia", [[1, 2, 0], [2, 1, 0], [0, 0, 1]], "not positive definite.* -1$"),
    ("inertia", np.diag([1, 1, 0]), "not positive definite"),
    ("inertia", np.zeros((3, 3)), "not positive definite"),
    ("multiplier", np.ones(5), r"shape \(6,\)"),
    ("multiplier", np.ones((3, 2)), "shape"),
    ("multiplier", [np.nan] * 6, "finite"),
    ("unit_vectors", E1, r"shape \(n, 3\)"),
    ("unit_vectors", np.ones((0, 3)), "no rows"),
    ("unit_vectors", [E1, 1.1 * E2, 0.5 * E1, E2], "length 0.5,"),
    ("unit_vectors", [E1, 1.1 * E2], "row 1 .* length 1.1,"),
    ("unit_vectors", [(1 + 2e-6) * E1], "length 1.000002,"),
]


@pytest.mark.parametrize(("kind", "value", "cause"), REFUSED)
def test_a_refusal_names_the_argument_and_the_cause(kind, value, cause):
    with pytest.raises(InvalidInput, match=cause) as refusal:
        getattr(validation, kind)("culprit", value)
    assert "culprit" in str(refusal.value)


@pytest.mark.parametrize("dtype", [float, np.float32, int, np.uint8])
def test_real_numbers_become_a_float64_copy(dtype):
    given = np.array([1, 2, 3], dtype)
    got = validation.vector("x", given)
    assert got.dtype == np.float64
    assert not np.shares_memory(got, given)
    assert_close(got, [1, 2, 3], 0)


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [("number", -2, -2.0), ("positive", 1e-300, 1e-300), ("count", 1, 1), ("count", 3.0, 3)],
)
def test_scalars_become_pythons_own(kind, value, expected):
    got = getattr(validation, kind)("x", np.array(value))
    assert (got, type(got)) == (expected, type(expected))


def test_a_rotation_made_in_float32_is_taken_as_it_is():
    R = general().R.astype(np.float32)
    assert_close(validation.rotation("R", R), R, 0)


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_round_off_in_the_symmetry_of_J_is_removed_in_any_unit(unit):
    J = general().body.J
    got = validation.inertia("J", unit * (J + 1e-14 * np.tri(3)))
    assert_close(got, got.T, 0)
    assert_close(got / unit, J, 2e-14)


def test_a_multiplier_is_six_numbers_or_a_pair():
    for given in (range(6), ([0, 1, 2], [3, 4, 5])):
        assert_close(validation.multiplier("lam", given), np.arange(6), 0)


def test_directions_made_in_float32_are_normalised():
    rows = validation.unit_vectors("Gamma", general().R[:2].astype(np.float32))
    assert_close(rows, general().R[:2], 1e-7)
    assert_close(np.linalg.norm(rows, axis=1), [1, 1])


def test_a_pair_of_multipliers_with_nan_is_refused_for_that():
    with pytest.raises(ValueError, match="lam must be finite"):
        validation.multiplier("lam", ([0, 1, 2], [3, 4, np.nan]))


@pytest.mark.filterwarnings("error")
def test_a_huge_matrix_is_refused_without_a_warning():
    with pytest.raises(ValueError, match="R is not a rotation"):
        validation.rotation("R", 1e200 * np.eye(3))
