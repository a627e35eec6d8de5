"""The right Jacobians of the exponential and the logarithm."""

from mpmath import mpf, sin, sinc, workdps

from so3check.oracles.algebra import IDENTITY, Matrix, Numbers, inverse, norm
from so3check.oracles.precision import decades, guarded
from so3check.oracles.rotations import about, log


def exp_jacobian(v: Numbers, *, digits: int = 50) -> Matrix:
    """The mean of exp S(−sv) over 0 ≤ s ≤ 1, seen from a frame whose third axis is v."""
    return about(v, _mean_turn, digits)


def _mean_turn(angle: mpf) -> Matrix:
    cosine, sine = sinc(angle), sin(angle / 2) * sinc(angle / 2)
    return (cosine, sine, mpf(0)), (-sine, cosine, mpf(0)), IDENTITY[2]


def log_jacobian(R: Numbers, *, digits: int = 50) -> Matrix:
    """The inverse of `exp_jacobian` at log R. At a half turn, log's other sign gives 𝒥ᵀ."""
    v = log(R, digits=digits)
    with workdps(guarded(digits) + 2 * decades(norm(v))):
        return inverse(exp_jacobian(v, digits=digits))
