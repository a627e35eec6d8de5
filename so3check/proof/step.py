"""The exact problem, and its step with the first two derivatives. The proof rests on all of this.

The state x = (θ, π₁, π₂) has five entries. The attitude is R = Cₖ G(θ), where the chart Cₖ is a
fixed rotation and G(θ) is the rotation with the Gibbs vector θ. The inertial momentum is π = RΠ,
and its third entry never changes. A step is

    x′ = drift(x) + h (0, 0, 0, τ₁, τ₂),

where τ = e₃ × R′u is the control's moment in the inertial frame.
"""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
from flint import arb, arb_series, ctx
from numpy.typing import ArrayLike

from so3check.proof import Data, NotProvedError
from so3check.proof.balls import Balls, bound, exact, identity, inverse, midpoints, operator_bound

# One piece suffices for a short step. A turn of one radian needs some twenty.
MAX_PIECES, SHORTEST_PIECE = 5000, 1e-9
MAX_NEWTON_STEPS = 20

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]
_PAIRS = list(combinations(range(5), 2))
# The five axes, and then the sum of each pair of them.
_DIRECTIONS = exact([*np.eye(5), *(np.eye(5)[i] + np.eye(5)[j] for i, j in _PAIRS)])
_line = np.frompyfunc(lambda start, slope, order: arb_series([start, slope], prec=order + 1), 3, 1)
_coefficient = np.frompyfunc(arb_series.__getitem__, 2, 1)


class ExactProblem:
    """The problem that is proved, enclosed at the working precision.

    `attitudes` are R₁ … R_{N−1}, roughly. They only place the charts, so any will do.
    """

    def __init__(self, data: Data, attitudes: Iterable[ArrayLike]) -> None:
        self.h = arb(float(data.h))
        self.equation = ImplicitEquation((exact(data.J) + exact(data.J).T) / 2)
        self.mg_rho = exact(data.rho) * arb(float(data.m)) * arb(float(data.g))
        # The first chart is the start and the last is the target, so θ is zero at both ends.
        self.charts = [nearest_rotation(exact(R)) for R in (data.R0, *attitudes, data.R_target)]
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
        Pi = rotate(-theta, pi @ chart[:2] + chart[2] * self.pi_3)
        turn = Pi @ (self.equation.J_inverse * (self.h / 2))

        # With the inverse Jacobian at the root, each chord step makes one more order exact.
        turn_0 = _coefficient(turn[0], 0)
        f = self.equation.root(turn_0)
        chord = inverse(self.equation.jacobian(turn_0, f), "the implicit equation")
        for _ in range(order):
            f = f - self.equation.residual(turn, f) @ chord.T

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


class ImplicitEquation:
    """The equation h S(Π) = F J_d − J_d Fᵀ for the turn F = G(f) of one step.

    In f it reads 2 (J f + f × J f) = (1 + fᵀf) hΠ. It is divided by 2J, and `turn` is J⁻¹hΠ / 2.
    For any real body, however slender, the coefficients are then of order one.
    """

    def __init__(self, J: Balls) -> None:
        self.J, self.J_inverse = J, inverse(J, "J")
        self._identity = identity(3)
        # The second derivative of J⁻¹ (f × J f) by fᵢ and fⱼ.
        half = np.array([cross(axis, J) for axis in self._identity]) @ self.J_inverse
        self._curvature = half + half.transpose(1, 0, 2)

    def residual(self, turn: Balls, f: Balls) -> Balls:
        return np.asarray(f + cross(f, f @ self.J) @ self.J_inverse - turn * (dot(f, f) + 1))

    def jacobian(self, turn: Balls, f: Balls) -> Balls:
        """Differentiate the residual by f."""
        return np.asarray(self._identity + (f @ self._curvature).T - np.outer(turn * 2, f))

    def root(self, turn: Balls) -> Balls:
        """Enclose the root on the branch through f = 0, for every turn in the balls.

        The turn is scaled by t, which grows from 0 to 1 in pieces. On each piece,
        f ↦ f − C residual(f) is shown to contract a box into itself. So the box holds just one
        root for each t, and that is continuous in t. The box contains the end of the last piece,
        so its root continues the branch.
        """
        root, done, stride = exact([0, 0, 0]), 0.0, 1.0
        for _ in range(MAX_PIECES):
            goal = min(done + stride, 1.0)
            centre, C = self._guess_root(midpoints(turn * goal), midpoints(root))
            piece = turn * arb(done).union(arb(goal))
            radius = bound(np.concatenate([C @ self.residual(piece, centre) * 2, root - centre]))
            slope = self._identity - C @ self.jacobian(piece, centre + arb(0, radius))
            if operator_bound(slope) < 0.5:
                # Under a contraction by a half, the root is within twice the first move.
                root = centre + arb(0, bound(C @ self.residual(turn * goal, centre) * 2))
                if goal == 1:
                    return np.asarray(root)
                done, stride = goal, 1.5 * stride
            elif (stride := stride / 2) < SHORTEST_PIECE:
                break
        raise NotProvedError("the implicit equation's root could not be followed from F = I")

    def _guess_root(self, turn: Balls, f: Balls) -> tuple[Balls, Balls]:
        """Guess a root and the inverse Jacobian there. Any answer is sound, as `root` tests it."""
        for _ in range(MAX_NEWTON_STEPS):
            C = midpoints(inverse(self.jacobian(turn, f), "the implicit equation"))
            change = C @ self.residual(turn, f)
            f = midpoints(f - change)
            if bound(change) < arb((1, -ctx.prec // 2)):
                break
        return f, C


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
