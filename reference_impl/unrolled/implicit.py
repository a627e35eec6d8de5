"""Newton's iteration for F, on floats; or on arrays of entries, which avoids LAPACK on a stack."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from reference_impl.arrays import Matrix, Vector
from reference_impl.bodies import Body

# Enough for all but the edge of solvability.
MAX_ITERATIONS = 8
# A stack of fewer is done sooner one by one.
SHORT_STACK = 16


def relative_attitude(body: Body, p: Vector, tolerance: float) -> Matrix | None:
    """F for p = hΠ, where Newton's iteration ends with a step δ of ‖δ‖² ≤ `tolerance`."""
    if not body.is_physical:
        return None
    constants = constants_of(body)
    if p.size < 3 * SHORT_STACK:
        each = [newton(constants, row, tolerance, bool) for row in p.reshape(-1, 3).tolist()]
        return None if None in each else np.array(each).reshape(*p.shape, 3)
    with np.errstate(all="ignore"):
        F = newton(constants, np.moveaxis(p, -1, 0), tolerance, np.all)
    return None if F is None else np.stack(F, axis=-1).reshape(*p.shape, 3)


def has_root(body: Body, p: Vector, tolerance: float, iterations: int) -> bool | None:
    """Whether there is an F for one p = hΠ. Right at the edge, rounding may hide one."""
    if not body.is_physical:
        return None
    return newton(constants_of(body), p.tolist(), tolerance, bool, iterations) is not None


def is_well_beyond_edge(body: Body, p: Vector, tolerance: float, iterations: int) -> bool:
    """Whether p is one vector, and would have no F even if it were a hundredth shorter."""
    return p.ndim == 1 and has_root(body, 0.99 * p, tolerance, iterations) is False


@lru_cache(maxsize=16)
def constants_of(body: Body) -> tuple[float, list[float], list[float]]:
    """A unit of inertia, and the entries of 2J and its inverse in that unit.

    Cramer's rule cubes the unit, which could overflow. A power of two removes it with no rounding.
    """
    unit = math.ldexp(0.5, math.frexp(body.J.max())[1])
    twice_J = 2 * (body.J / unit)
    return unit, twice_J.ravel().tolist(), np.linalg.inv(twice_J).ravel().tolist()


def newton(
    constants: tuple[float, list[float], list[float]],
    p: Any,
    tolerance: float,
    every: Callable[[Any], Any],
    iterations: int = MAX_ITERATIONS,
) -> tuple[Any, ...] | None:
    """The entries of F = cayley(f), where p + p × f + (pᵀf) f − 2 J f = 0 and f = (x, y, z)."""
    unit, twice_J, inverse = constants
    j11, j12, j13, j21, j22, j23, j31, j32, j33 = twice_J
    i11, i12, i13, i21, i22, i23, i31, i32, i33 = inverse
    p1, p2, p3 = p[0] / unit, p[1] / unit, p[2] / unit
    x = i11 * p1 + i12 * p2 + i13 * p3
    y = i21 * p1 + i22 * p2 + i23 * p3
    z = i31 * p1 + i32 * p2 + i33 * p3
    # M = S(p) − 2J + (pᵀf) I, off its diagonal.
    m12, m13, m21, m23, m31, m32 = -p3 - j12, p2 - j13, p3 - j21, -p1 - j23, -p2 - j31, p1 - j32
    for _ in range(iterations):
        pf = p1 * x + p2 * y + p3 * z
        m11, m22, m33 = pf - j11, pf - j22, pf - j33
        r1 = p1 + (m11 * x + m12 * y + m13 * z)
        r2 = p2 + (m21 * x + m22 * y + m23 * z)
        r3 = p3 + (m31 * x + m32 * y + m33 * z)
        # The Jacobian M + f pᵀ has the rows a, b and c.
        a1, a2, a3 = m11 + x * p1, m12 + x * p2, m13 + x * p3
        b1, b2, b3 = m21 + y * p1, m22 + y * p2, m23 + y * p3
        c1, c2, c3 = m31 + z * p1, m32 + z * p2, m33 + z * p3
        bc1, bc2, bc3 = b2 * c3 - b3 * c2, b3 * c1 - b1 * c3, b1 * c2 - b2 * c1
        det = a1 * bc1 + a2 * bc2 + a3 * bc3
        if not every(det < 0):
            return None
        dx = (r1 * bc1 + r2 * (c2 * a3 - c3 * a2) + r3 * (a2 * b3 - a3 * b2)) / det
        dy = (r1 * bc2 + r2 * (c3 * a1 - c1 * a3) + r3 * (a3 * b1 - a1 * b3)) / det
        dz = (r1 * bc3 + r2 * (c1 * a2 - c2 * a1) + r3 * (a1 * b2 - a2 * b1)) / det
        x, y, z = x - dx, y - dy, z - dz
        if every(dx * dx + dy * dy + dz * dz <= tolerance):
            return _cayley(x, y, z)
    return None


def _cayley(x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    xx, yy, zz, xy, xz, yz = x * x, y * y, z * z, x * y, x * z, y * z
    d = (1 + (xx + yy + zz)) / 2
    return (
        *(1 - (yy + zz) / d, (xy - z) / d, (xz + y) / d),
        *((xy + z) / d, 1 - (xx + zz) / d, (yz - x) / d),
        *((xz - y) / d, (yz + x) / d, 1 - (xx + yy) / d),
    )
