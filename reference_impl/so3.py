"""The rotation group SO(3) and its Lie algebra."""

import numpy as np

from reference_impl.arrays import I3, Matrix, T, Vector, apply, join, length


def hat(x: Vector) -> Matrix:
    """Return the paper's S(x), the matrix with S(x) y = x × y."""
    x1, x2, x3 = x.T
    zero = np.zeros(x1.shape)
    S = np.array(
        [
            [zero, -x3, x2],
            [x3, zero, -x1],
            [-x2, x1, zero],
        ]
    )
    return T(S.T)  # This only moves the axes of a stack back to the front.


def vee(S: Matrix) -> Vector:
    """Return the x with S(x) = S. This is the inverse of `hat`."""
    return S[..., (2, 0, 1), (1, 2, 0)]


def cross(x: Vector, y: Vector) -> Vector:
    """Return x × y, as S(x) y."""
    return apply(hat(x), y)


def exp(v: Vector) -> Matrix:
    """Return the rotation by θ = ‖v‖ about n = v/θ.

    exp S(v) = I + sin θ S(n) + 2 sin²(θ/2) S(n)²

    2 sin²(θ/2) equals 1 − cos θ, but loses no digits at small angles. So no series is needed.
    """
    theta = length(v)
    S_n = hat(v / np.where(theta > 0, theta, 1))
    theta = theta[..., None]
    return np.asarray(I3 + np.sin(theta) * S_n + 2 * np.sin(theta / 2) ** 2 * (S_n @ S_n))


def log(R: Matrix) -> Vector:
    """Return the v with exp S(v) = R and ‖v‖ ≤ π.

    With q = (cos θ/2, n sin θ/2), the entries of R give 4 q qᵀ by sums alone. Each row is a
    multiple of q, and the one with the largest diagonal entry is accurate at every angle. The usual
    arccos of the trace loses half the digits near 0 and π, and R − Rᵀ loses the axis at π.
    """
    trace = np.einsum("...ii", R)
    qq = np.empty((*R.shape[:-2], 4, 4))
    qq[..., 0, 0] = 1 + trace
    qq[..., 0, 1:] = qq[..., 1:, 0] = vee(R - T(R))
    qq[..., 1:, 1:] = R + T(R) + (1 - trace)[..., None, None] * I3
    best = np.einsum("...ii->...i", qq).argmax(axis=-1)
    q = np.take_along_axis(qq, best[..., None, None], axis=-2)[..., 0, :]
    q = np.where(q[..., :1] < 0, -q, q)

    sine = length(q[..., 1:])
    v = 2 * np.arctan2(sine, q[..., :1]) * (q[..., 1:] / np.where(sine > 0, sine, 1))
    # At a half turn, rounding can leave ‖v‖ one place above π.
    v[np.linalg.norm(v, axis=-1) > np.pi] *= 1 - 2 * np.finfo(float).eps
    return np.asarray(v)


def cayley(f: Vector) -> Matrix:
    """Return (I + S(f)) (I − S(f))⁻¹, the rotation by 2 arctan ‖f‖ about f."""
    S_f = hat(f)
    return np.asarray(I3 + 2 * (S_f + S_f @ S_f) / (1 + f[..., None, :] @ f[..., None]))


def difference(R: Matrix, Pi: Vector, R_other: Matrix, Pi_other: Vector) -> Vector:
    """Return the x = (ζ, δΠ) for which the other state is (R exp S(ζ), Π + δΠ)."""
    return join(log(T(R) @ R_other), Pi_other - Pi)
