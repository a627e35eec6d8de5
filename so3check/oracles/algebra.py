"""The working precision, and linear algebra in three dimensions.

Vectors and matrices are tuples of mpf, which are far faster than mpmath.matrix.
"""

import math
from collections.abc import Iterable
from decimal import Decimal
from numbers import Rational
from typing import Any

from mpmath import fdot, isfinite, mag, mpf, sqrt

GUARD_DIGITS = 10


def guarded(digits: int) -> int:
    if digits < 1:
        raise ValueError(f"digits must be at least 1, not {digits}")
    return digits + GUARD_DIGITS


def decades(x: mpf) -> int:
    """Return the digits lost in adding x to 1, which is about |log₁₀ x|; 0 for x = 0."""
    return int(abs(mag(x))) * 3 // 10 + 1 if x else 0


def spread(numbers: Iterable[mpf]) -> int:
    """Return the largest `decades` of the numbers."""
    return max(map(decades, numbers))


Vector = tuple[mpf, ...]
Matrix = tuple[Vector, ...]
# A number, or nested sequences of numbers: floats, mpf, fractions, decimal strings, NumPy's arrays.
Numbers = Any

HALF = mpf(0.5)
ZERO: Vector = (mpf(0),) * 3
IDENTITY: Matrix = tuple(tuple(mpf(int(i == j)) for j in range(3)) for i in range(3))
CYCLIC = ((0, 1, 2), (1, 2, 0), (2, 0, 1))


def real(x: Numbers) -> mpf:
    """Read a finite number at the working precision; a float means its exact binary value."""
    if isinstance(x, float) and math.isfinite(x):  # The common case; the tests below are slow.
        return mpf(x)
    if isinstance(x, Rational):
        return mpf(int(x.numerator)) / int(x.denominator)
    if isinstance(x, Decimal):
        x = str(x)
    value = mpf(x) if isinstance(x, str | mpf) else mpf(float(x))
    if not isfinite(value):
        raise ValueError(f"an oracle needs finite numbers, not {x}")
    return value


def vector(x: Numbers, size: int = 3) -> Vector:
    if len(x) != size:
        raise ValueError(f"expected {size} numbers, got {len(x)}")
    return tuple(map(real, x))


def matrix(rows: Numbers, size: int = 3) -> Matrix:
    if len(rows) != size:
        raise ValueError(f"expected {size} rows, got {len(rows)}")
    return tuple(vector(row, size) for row in rows)


def add(a: Vector, b: Vector) -> Vector:
    return tuple([x + y for x, y in zip(a, b, strict=True)])


def subtract(a: Vector, b: Vector) -> Vector:
    return tuple([x - y for x, y in zip(a, b, strict=True)])


def scale(factor: mpf, a: Vector) -> Vector:
    return tuple([factor * x for x in a])


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def norm(a: Vector) -> mpf:
    return sqrt(fdot(a, a))


def unit(a: Vector) -> Vector:
    length = norm(a)
    if not length:
        raise ValueError("the zero vector has no direction")
    return tuple(x / length for x in a)


def transpose(A: Iterable[Vector]) -> Matrix:
    return tuple(zip(*A, strict=True))


def apply(A: Matrix, x: Vector) -> Vector:
    return tuple([fdot(row, x) for row in A])


def multiply(A: Matrix, *others: Matrix) -> Matrix:
    for B in others:
        columns = transpose(B)
        A = tuple([apply(columns, row) for row in A])
    return A


def trace(A: Matrix) -> mpf:
    return A[0][0] + A[1][1] + A[2][2]


def determinant(A: Matrix) -> mpf:
    return fdot(A[0], cross(A[1], A[2]))


def inverse(A: Matrix) -> Matrix:
    cofactors = [cross(A[j], A[k]) for _, j, k in CYCLIC]
    reciprocal = 1 / fdot(A[0], cofactors[0])
    return transpose(scale(reciprocal, row) for row in cofactors)


def axial(A: Matrix) -> Vector:
    """Return the x with S(x) = A − Aᵀ."""
    return tuple([A[k][j] - A[j][k] for _, j, k in CYCLIC])
