"""The edge of the implicit equation's branch, where so3check cannot judge closely."""

import numpy as np
import pytest

from examples import quaternion
from reference_impl import BODIES, Body


def spectral_root(J, load):
    """F from the invariant subspace of X = F J_d, which solves X² − S X = J_d². None if none.

    For a real body the branch through I is the root whose eigenvalues lie to the right of 0.
    """
    J_d = np.trace(J) / 2 * np.eye(3) - J
    companion = np.block([[np.zeros((3, 3)), np.eye(3)], [J_d @ J_d, np.cross(np.eye(3), load)]])
    values, vectors = np.linalg.eig(companion)
    right = values.real > 1e-9
    if right.sum() < 3:
        return None
    X = vectors[3:, right] @ np.linalg.inv(vectors[:3, right])
    return X.real @ np.linalg.inv(J_d)


def test_large_steps_take_the_branch_through_the_identity_or_are_refused():
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(60):
        axes = quaternion.exp(rng.normal(size=3))
        moments = 10 ** rng.uniform(-2, 0, size=3)
        J = axes @ np.diag(moments.sum() - moments) @ axes.T
        body, Pi = Body(1, 0, (J + J.T) / 2, np.zeros(3)), 0.6 * J @ rng.normal(size=3)
        expected = spectral_root(body.J, Pi)
        if expected is None:
            refused += 1
            with pytest.raises(ArithmeticError, match="no solution"):
                quaternion.relative_attitude(body, 1.0, Pi)
        else:  # other roots are about a radian away
            assert abs(quaternion.relative_attitude(body, 1.0, Pi) - expected).max() < 1e-8
    assert 10 < refused < 50


def test_the_branch_is_followed_to_its_end():
    body, edge = BODIES["A"], np.array([0.13, 0, 0])
    F = quaternion.relative_attitude(body, 1.0, (1 - 1e-10) * edge)
    assert F[1, 1] == pytest.approx(np.sqrt(2e-10), rel=1e-4)  # cos θ, from sin θ = 1 − 1e-10
    with pytest.raises(ArithmeticError, match="no solution"):
        quaternion.relative_attitude(body, 1.0, (1 + 1e-10) * edge)
