"""The exact problem, and its step with the first two derivatives. The proof rests on all of this.

The state x = (θ, π₁, π₂) has five entries. The attitude is R = Cₖ G(θ), where the chart Cₖ is a
fixed rotation and G(θ) is the rotation with the Gibbs vector θ. The inertial momentum is π = RΠ,
and its third entry never changes. A step is

    x′ = drift(x) + h (0, 0, 0, τ₁, τ₂),

where τ = e₃ × R′u is the control's moment in the inertial frame.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from flint import arb, arb_series, ctx
from numpy.typing import ArrayLike

from so3check.proof import NotProvedError
from so3check.proof.balls import Balls, bound, exact, identity, inverse, midpoints, operator_bound

# One piece suffices for a short step. A slender body needs hundreds for a step of one radian.
MAX_PIECES, SHORTEST_PIECE = 5000, 1e-9
MAX_NEWTON_STEPS = 20

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]
_PAIRS = list(combinations(range(5), 2))
# The five axes, and then the sum of each pair of them.
_DIRECTIONS = exact([*np.eye(5), *(np.eye(5)[i] + np.eye(5)[j] for i, j in _PAIRS)])
_line = np.frompyfunc(lambda start, slope, order: arb_series([start, slope], prec=order + 1), 3, 1)
_coefficient = np.frompyfunc(arb_series.__getitem__, 2, 1)


class Data(NamedTuple):
    """A problem's numbers in float64. Each stands for exactly the value that it has."""

    m: float
    g: float
    J: ArrayLike
    rho: ArrayLike
    h: float
    R0: ArrayLike
    Pi0: ArrayLike
    R_target: ArrayLike
    Pi_target: ArrayLike


class ExactProblem:
    """The problem that is proved, enclosed at the working precision.

    `attitudes` are R₁ … R_{N−1}, roughly. They only place the charts, so any will do.
    """

    def __init__(self, data: Data, attitudes: ArrayLike) -> None:
        self.h = arb(float(data.h))
        self.J = (exact(data.J) + exact(data.J).T) / 2
        self.mg_rho = exact(data.rho) * arb(float(data.m)) * arb(float(data.g))
        # The first chart is the start and the last is the target, so θ is zero at both ends.
        self.charts = [
            nearest_rotation(R) for R in map(exact, (data.R0, *attitudes, data.R_target))
        ]
        self.N = len(self.charts) - 1
        pi_start = self.charts[0] @ exact(data.Pi0)
        pi_target = self.charts[-1] @ exact(data.Pi_target)
        self.pi_3 = pi_start[2]
        self.start = np.concatenate([exact([0, 0, 0]), pi_start[:2]])
        self.target = np.concatenate([exact([0, 0, 0]), pi_target[:2]])

    def drift(self, k: int, x: Balls, order: int) -> Balls:
        """Take step k without control. Each row of x is a power series around one common state."""
        chart, next_chart = self.charts[k], self.charts[k + 1]
        theta, pi = x[:, :3], x[:, 3:]
        h_Pi = rotate(-theta, pi @ (chart[:2] * self.h) + chart[2] * (self.pi_3 * self.h))

        # With the inverse Jacobian at the root, each chord step makes one more order exact.
        h_Pi_0 = _coefficient(h_Pi[0], 0)
        f = principal_root(self.J, h_Pi_0)
        chord = inverse(residual_jacobian(self.J, h_Pi_0, f), "the implicit equation")
        for _ in range(order):
            f = f - residual(self.J, h_Pi, f) @ chord.T

        # R′ = R G(f), in the next chart. The turn leaves π as it is, and then gravity acts.
        theta = compose(gibbs_vector(next_chart.T @ chart), compose(theta, f))
        arm = rotate(theta, self.mg_rho * self.h) @ next_chart[:2].T
        return np.hstack([theta, pi[:, :1] + arm[:, 1:], pi[:, 1:] - arm[:, :1]])

    def expand(self, k: int, x: Balls, order: int) -> list[Balls]:
        """Enclose drift(x), its Jacobian, and for order 2 its Hessians, for all x in the balls.

        Power series along straight lines differentiate automatically. The second coefficient
        along d is ½ dᵀHd, so the axes give H's diagonal, and their sums give the rest.
        """
        if ctx.cap <= order:
            raise NotProvedError("python-flint is set to cut off power series too early")
        lines = _line(x, _DIRECTIONS[: 5 if order == 1 else 15], order)
        try:
            series = self.drift(k, lines, order)
        except (ValueError, ZeroDivisionError):  # A series' reciprocal was refused.
            raise NotProvedError("an attitude may lie outside its chart") from None
        derivatives = [_coefficient(series[0], 0), _coefficient(series[:5], 1).T]
        if order == 2:
            second = _coefficient(series, 2)
            H = np.empty((5, 5, 5), dtype=object)  # The last axis runs over the outputs.
            H[range(5), range(5)] = second[:5] * 2
            for along_sum, (i, j) in zip(second[5:], _PAIRS, strict=True):
                H[i, j] = H[j, i] = along_sum - second[i] - second[j]
            derivatives.append(H)
        return derivatives

    def control(self, k: int, theta: Balls, tau: Balls) -> Balls:
        """Return uₖ = Rₖᵀ (τ × e₃), the least control that has the moment τ."""
        return rotate(-theta, self.charts[k][0] * tau[1] - self.charts[k][1] * tau[0])


def nearest_rotation(X: Balls) -> Balls:
    """Enclose the orthogonal factor U of the polar decomposition of X."""
    if not dot(X[0], cross(X[1], X[2]))[0] > 0:
        raise NotProvedError("an attitude is not near a rotation")
    # This iteration keeps U, and doubles the number of correct bits, of which there are 16 or more.
    for _ in range((ctx.prec // 16).bit_length()):
        X = (X + inverse(X, "an attitude").T) / 2
    # ‖X − U‖₂ is the largest |σ − 1| over the singular values, which is at most ‖XᵀX − I‖₂.
    return np.asarray(X + arb(0, operator_bound(X.T @ X - np.eye(3, dtype=int))))


def dot(a: Balls, b: Balls) -> Balls:
    return np.asarray((a * b).sum(axis=-1, keepdims=True))


def cross(a: Balls, b: Balls) -> Balls:
    return np.asarray(a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT])


def rotate(f: Balls, v: Balls) -> Balls:
    """Return G(f) v. The Gibbs vector f is the axis times the tangent of half the angle."""
    turned = cross(f, v)
    return np.asarray((turned + cross(f, turned)) * (2 / (dot(f, f) + 1)) + v)


def compose(a: Balls, b: Balls) -> Balls:
    """Return the Gibbs vector of G(a) G(b)."""
    return np.asarray((b + a - cross(b, a)) * (-1 / (dot(b, a) - 1)))


def gibbs_vector(R: Balls) -> Balls:
    return np.asarray((R[_LAST, _NEXT] - R[_NEXT, _LAST]) / (R.trace() + 1))


def residual(J: Balls, h_Pi: Balls, f: Balls) -> Balls:
    """Evaluate the implicit equation h S(Π) = F J_d − J_d Fᵀ at F = G(f), times (1 + fᵀf) / 2."""
    Jf = f @ J
    return np.asarray(Jf + cross(f, Jf) - h_Pi * ((dot(f, f) + 1) * 0.5))


def residual_jacobian(J: Balls, h_Pi: Balls, f: Balls) -> Balls:
    """Differentiate `residual` by f. Before the transposition, row i is the derivative by fᵢ."""
    return np.asarray(J + cross(_I3, f @ J) + cross(f, J) - np.outer(f, h_Pi)).T


def principal_root(J: Balls, h_Pi: Balls) -> Balls:
    """Enclose the root on the branch through f = 0, for every momentum in the balls.

    The momentum t hΠ grows from t = 0 to 1 in pieces. On each, f ↦ f − C residual(f) is shown to
    contract a box into itself. So the box holds just one root for each t, which is continuous in
    t. The box contains the end of the last piece, so that root continues the branch.
    """
    root, done, stride = exact([0, 0, 0]), 0.0, 1.0
    for _ in range(MAX_PIECES):
        if stride < SHORTEST_PIECE:
            break
        goal = min(done + stride, 1.0)
        try:
            centre, C = _guess_root(J, midpoints(h_Pi * goal), midpoints(root))
        except NotProvedError:
            stride /= 2
            continue
        piece = h_Pi * arb(done).union(arb(goal))
        radius = bound(np.concatenate([C @ residual(J, piece, centre) * 2, root - centre]))
        slope = _I3 - C @ residual_jacobian(J, piece, centre + arb(0, radius))
        if not operator_bound(slope) < 0.5:
            stride /= 2
            continue
        # With a contraction by a half, the root is within twice the first step.
        root = centre + arb(0, bound(C @ residual(J, h_Pi * goal, centre) * 2))
        if goal == 1:
            return np.asarray(root)
        done, stride = goal, 1.5 * stride
    raise NotProvedError("the implicit equation's root could not be followed from F = I")


def _guess_root(J: Balls, h_Pi: Balls, f: Balls) -> tuple[Balls, Balls]:
    """Guess a root and the inverse Jacobian there, by Newton's method. Nothing rests on this."""
    for _ in range(MAX_NEWTON_STEPS):
        C = midpoints(inverse(residual_jacobian(J, h_Pi, f), "the implicit equation"))
        change = C @ residual(J, h_Pi, f)
        f = midpoints(f - change)
        if bound(change) < arb((1, -ctx.prec // 2)):
            break
    return f, C


_I3 = identity(3)
