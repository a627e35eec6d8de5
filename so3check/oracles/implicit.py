"""The equation S(p) = F J_d − J_d Fᵀ, with p = hΠ, reduced to one scalar unknown.

W = F J_d satisfies W² = S(p) W + J_d². With the Cayley–Hamilton theorem this gives F in terms of
τ = tr W, and τ as a root of

    ‖p‖² = y(τ) = tr J_d² − 2c − τ² + 2 √q(τ),    q(τ) = c τ² + 2 τ det J_d + q₀,

where c and q₀ depend on the direction of p alone. The branch through F = I starts at τ = tr J_d,
where y = 0, and runs toward smaller τ until y stops rising. That point is the edge: the limit of
solvability. So whether p has a solution on the branch is decided exactly, without continuation.
docs/oracles.md has the derivation.
"""

from mpmath import cbrt, fdot, inf, mp, mpf, sqrt

from so3check.oracles.algebra import (
    IDENTITY,
    Matrix,
    Vector,
    apply,
    cross,
    determinant,
    inverse,
    multiply,
    trace,
    transpose,
)


class NoSolution(ArithmeticError):
    """Raised when an oracle's problem has no solution, or when `refine` does not converge."""


class ImplicitEquation:
    """The map between F and p for one body, in both directions."""

    def __init__(self, J_d: Matrix) -> None:
        self.J_d = J_d
        self.square = multiply(J_d, J_d)
        self.trace = trace(J_d)
        self.det = determinant(J_d)
        self.trace_of_square = trace(self.square)
        self.minors_of_square = (
            self.trace_of_square**2 - trace(multiply(self.square, self.square))
        ) / 2
        self.adjugate = tuple(cross(J_d[i - 2], J_d[i - 1]) for i in range(3))
        self.step_tolerance = self.trace * sqrt(mp.eps)
        self.min_slope = self.trace * sqrt(sqrt(mp.eps))

    def impulse(self, F: Matrix) -> Vector:
        """Return the p of a given F, by the explicit formula."""
        J_d = self.J_d
        return tuple([fdot(F[k], J_d[j]) - fdot(F[j], J_d[k]) for j, k in ((1, 2), (2, 0), (0, 1))])

    def solve(self, p: Vector) -> Matrix:
        """Return the F of a given p, on the branch through F = I."""
        size = fdot(p, p)
        if not size:
            return IDENTITY
        tau = self._trace_on_branch(size, fdot(p, apply(self.square, p)) / size)
        # (S² + J_d² − τ S + σ I) F = adj J_d + (τ I − S) J_d, with σ the sum of W's minors.
        sigma_minus_size = (tau * tau - self.trace_of_square - size) / 2
        x, y, z = (tau * component for component in p)
        linear = ((sigma_minus_size, z, -y), (-z, sigma_minus_size, x), (y, -x, sigma_minus_size))
        left = tuple(
            tuple([p[i] * p[j] + self.square[i][j] + linear[i][j] for j in range(3)])
            for i in range(3)
        )
        right = transpose(
            tuple([a + tau * b - c for a, b, c in zip(minors, row, cross(p, row), strict=True)])
            for minors, row in zip(self.adjugate, self.J_d, strict=True)
        )
        return multiply(inverse(left), right)

    def _trace_on_branch(self, size: mpf, c: mpf) -> mpf:
        """Solve y(τ) = size by Newton's iteration, from a start that makes it monotone."""
        det = self.det
        q_0 = self.minors_of_square + c * (c - self.trace_of_square)
        offset = self.trace_of_square - 2 * c - size

        def excess_and_slope(tau: mpf) -> tuple[mpf, mpf]:
            half_q_slope = c * tau + det
            q = (half_q_slope + det) * tau + q_0
            if q <= 0:
                return -inf, inf  # past the end of the curve, hence past the edge
            root = sqrt(q)
            return offset - tau * tau + 2 * root, 2 * (half_q_slope / root - tau)

        tau, floor = self.trace, -inf
        # y″ = 2 K / q^(3/2) − 2: y is concave, except in an interval about the vertex of q.
        K = c * q_0 - det * det
        if c > 0 and K <= 0:
            if c * tau + det > 0:
                floor = -det / c
        elif c > 0 and c**3 > K:
            reach = sqrt(c * cbrt(K) ** 2 - K)
            left, right = (-det - reach) / c, min((-det + reach) / c, tau)
            excess, slope = excess_and_slope(right)
            if slope >= 0:
                floor = right
            elif excess < 0:
                tau = min(left, tau)

        while True:
            excess, slope = excess_and_slope(tau)
            if tau < floor or slope > -self.min_slope:
                raise NoSolution("h Π is too large: the branch through F = I has no solution")
            step = excess / slope
            tau -= step
            if abs(step) < self.step_tolerance:
                return tau
