"""NumPy arrays of python-flint's balls. A ball, `arb`, is a midpoint and a radius.

The result of an operation contains the exact result for every point of its operands. A comparison
is true only if it holds for every point, so `not a < b` does not imply `a >= b`.
"""

import math
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_mat
from numpy.typing import ArrayLike, NDArray

from so3check.proof import NotProvedError

# The entries are balls, or power series whose coefficients are balls.
Balls: TypeAlias = NDArray[Any]

_to_ball = np.frompyfunc(arb, 1, 1)
_to_midpoint = np.frompyfunc(arb.mid, 1, 1)


def exact(values: ArrayLike) -> Balls:
    """Convert float64 numbers to balls of radius zero, without rounding."""
    return np.asarray(_to_ball(np.asarray(values, dtype=float)))


def midpoints(a: Balls) -> Balls:
    """Drop the radii. The result is a point that may be chosen freely, and encloses nothing."""
    return np.asarray(_to_midpoint(a))


def identity(size: int) -> Balls:
    return exact(np.eye(size))


def bound(a: Balls) -> arb:
    """Return an exact number that no entry exceeds in absolute value."""
    bounds: list[arb] = [entry.abs_upper() for entry in a.flat]
    if not all(entry.is_finite() for entry in bounds):  # `max` would pass over a NaN.
        raise NotProvedError("an enclosure is unbounded")
    return max(bounds)


def operator_bound(matrix: Balls) -> arb:
    """Bound the norm that the maximum norm induces, which is the largest row sum."""
    return bound(np.abs(matrix).sum(axis=1))


def inverse(matrix: Balls, name: str) -> Balls:
    """Prove that every matrix in the balls is invertible, and enclose the inverses."""
    try:
        return np.array(arb_mat(matrix.tolist()).inv().tolist())
    except ZeroDivisionError:
        raise NotProvedError(f"{name} may be singular") from None


def negative_eigenvalues(matrix: Balls) -> int:
    """Prove that every symmetric matrix in the balls is regular, and count its eigenvalues below 0.

    By Sylvester's law of inertia, they are as many as the negative pivots of Gaussian elimination.
    """
    count = 0
    while len(matrix):
        pivot = matrix[0, 0]
        if pivot < 0:
            count += 1
        elif not pivot > 0:
            raise NotProvedError("the sign of a pivot of the Hessian is unknown")
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / pivot
    return count


def float_above(x: arb) -> float:
    """Return a float that is at least every point of the ball."""
    return math.nextafter(float(x.upper()), math.inf)


def decimal_interval(x: arb, places: int) -> tuple[str, str]:
    """Round the ball's ends outward to so many decimal places."""
    scaled = x * 10**places
    ends = scaled.lower().floor(), scaled.upper().ceil()
    low, high = (f"{Decimal(f'{end.fmpz()}e{-places}'):f}" for end in ends)
    return low, high
