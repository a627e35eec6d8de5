"""The geometric phase by Gauss quadrature of the surface integral

    ∫ (2 ‖JΓ‖² − tr J · ΓᵀJΓ) / (ΓᵀJΓ)² dA

over a fan of oriented spherical triangles. Another fan would differ by a multiple of −4π, which is
the integral over the whole sphere.
"""

from functools import cache
from itertools import count
from math import isqrt
from operator import mul

from mpmath import cos, fdot, ldexp, mp, mpf, nint, pi, sin, sqrt, workdps
from mpmath.calculus.quadrature import GaussLegendre

from so3check.oracles.algebra import (
    IDENTITY,
    Matrix,
    Numbers,
    Vector,
    add,
    decades,
    determinant,
    guarded,
    multiply,
    scale,
    subtract,
    trace,
    unit,
    vector,
)
from so3check.oracles.bodies import Body, Pendulum

# A triangle this near to a hemisphere costs about six of the guard digits when it is bisected.
NEARLY_DEGENERATE = 1e-6
# Within a triangle whose sides have at least this cosine, the flat triangle stays near the sphere.
SHORT_SIDE_COSINE = 0.5


def geometric_phase(body: Body, Gamma: Numbers, *, digits: int = 50) -> mpf:
    """Compute the geometric phase of a closed loop on the unit sphere.

    Parameters
    ----------
    body : Body
        The body. The phase depends only on its J, (3, 3) in kg m².
    Gamma : (n, 3) array_like
        The points of the loop, which are normalised. Great arcs join each point to the next, and
        the last to the first.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    mpf
        The phase in rad, in [−π, π].
    """
    with workdps(guarded(digits)):
        lost = Pendulum(body).condition_digits()
    with workdps(guarded(digits) + lost):
        arcs = _arcs([unit(vector(row)) for row in Gamma])
        apex = _apex(arcs)
        integrand = _Integrand(Pendulum(body).J, mpf(10) ** -guarded(digits))
        phase = sum(integrand.integral((apex, *arc)) for arc in arcs)
        return phase - 2 * pi * nint(phase / (2 * pi))


def _arcs(points: list[Vector]) -> list[tuple[Vector, Vector]]:
    """Split the loop into arcs of at most a quarter turn."""
    if not points:
        raise ValueError("a loop needs at least one point")
    arcs = []
    for start, end in zip(points, points[1:] + points[:1], strict=True):
        middle = add(start, end)
        if fdot(middle, middle) < mp.eps:
            raise ValueError(
                "two consecutive points are opposite, so the arc between them is ambiguous"
            )
        if fdot(start, end) < 0:
            arcs += [(start, unit(middle)), (unit(middle), end)]
        else:
            arcs.append((start, end))
    return arcs


def _apex(arcs: list[tuple[Vector, Vector]]) -> Vector:
    """Choose the fan's apex, whose antipode must be off the loop. Try the first point first."""

    def spans_triangle(a: Vector, b: Vector, c: Vector) -> bool:
        # These are proportional to the cosine and the sine of half the triangle's area.
        cosine, sine = 1 + fdot(a, b) + fdot(b, c) + fdot(c, a), determinant((a, b, c))
        return bool(max(cosine, abs(sine)) > NEARLY_DEGENERATE)

    scattered = (unit((cos(k), sin(k), cos(sqrt(2) * k))) for k in count(1))
    apex = arcs[0][0]
    while not all(spans_triangle(apex, *arc) for arc in arcs):
        apex = next(scattered)
    return apex


class _Integrand:
    """Integrates the phase over triangles. The inner loop uses fixed-point integers for speed."""

    def __init__(self, J: Matrix, tolerance: mpf) -> None:
        J = tuple(scale(1 / trace(J), row) for row in J)
        numerator = tuple(map(subtract, (scale(2, row) for row in multiply(J, J)), J))
        self.bits = mp.prec
        self.forms = [[self._fixed(row) for row in form] for form in (numerator, J, IDENTITY)]
        self.tolerance = tolerance
        # The rule of a degree has 3 · 2^(degree − 1) nodes; the last has about one for each digit.
        self.last_degree = max(4, (decades(tolerance) // 2).bit_length())

    def integral(self, triangle: Matrix) -> mpf:
        volume = determinant(triangle)
        first = min(range(3), key=lambda i: fdot(triangle[i - 2], triangle[i - 1]))
        a, b, c = triangle[first:] + triangle[:first]  # b to c is the longest side
        if fdot(b, c) >= SHORT_SIDE_COSINE:
            if abs(volume) <= mp.eps:
                return mpf(0)
            if (value := self._converged(triangle)) is not None:
                return volume * value
        middle = unit(add(b, c))
        return self.integral((a, b, middle)) + self.integral((a, middle, c))

    def _converged(self, triangle: Matrix) -> mpf | None:
        """Double the nodes until the tolerance is met, or return None if it cannot be met.

        Each doubling squares the error.
        """
        previous = self._gauss(triangle, 2)
        for degree in range(3, self.last_degree + 1):
            value = self._gauss(triangle, degree)
            error = (value - previous) ** 2
            if error < self.tolerance:
                return value
            if error ** (2 ** (self.last_degree - degree)) > self.tolerance:
                break
            previous = value
        return None

    def _gauss(self, triangle: Matrix, degree: int) -> mpf:
        """Return the integral over the triangle (a, b, c), divided by det(a, b, c).

        With x = a + s (b − a + t (c − b)) and Γ = x/‖x‖, dA = det(a, b, c) s ds dt / ‖x‖³.
        """
        bits = self.bits
        a, b, c = map(self._fixed, triangle)
        rule = _gauss_rule(degree, bits)
        radial = [(s, s * s >> bits, s * weight >> bits) for s, weight in rule]
        total = 0
        for t, weight in rule:
            ray = [q - p + (t * (r - q) >> bits) for p, q, r in zip(a, b, c, strict=True)]
            (n0, n1, n2), (j0, j1, j2), (r0, r1, r2) = (
                self._coefficients_along(form, a, ray) for form in self.forms
            )
            line = 0
            for s, s_squared, s_weight in radial:
                numerator = n0 + n1 * s + n2 * s_squared
                inertia = (j0 + j1 * s + j2 * s_squared) >> bits
                length = isqrt(r0 + r1 * s + r2 * s_squared)
                line += s_weight * numerator // ((inertia * inertia >> bits) * length)
            total += weight * line
        return ldexp(total, -2 * bits)

    def _coefficients_along(
        self, form: list[list[int]], a: list[int], ray: list[int]
    ) -> tuple[int, int, int]:
        """Expand a quadratic form at a + s ray in powers of s. The constant has twice the bits."""
        bits = self.bits
        at_a, at_ray = ([sum(map(mul, row, x)) >> bits for row in form] for x in (a, ray))
        return (
            sum(map(mul, a, at_a)),
            2 * sum(map(mul, ray, at_a)) >> bits,
            sum(map(mul, ray, at_ray)) >> bits,
        )

    def _fixed(self, x: Vector) -> list[int]:
        return [int(ldexp(component, self.bits)) for component in x]


@cache
def _gauss_rule(degree: int, bits: int) -> list[tuple[int, int]]:
    """Return the Gauss–Legendre nodes and weights on [0, 1], in fixed point."""
    with mp.workprec(bits):
        nodes = GaussLegendre(mp).calc_nodes(degree, bits)
        return [(int(ldexp(x + 1, bits - 1)), int(ldexp(w, bits - 1))) for x, w in nodes]
