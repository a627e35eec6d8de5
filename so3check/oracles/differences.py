"""Forward differences on SO(3) × ℝⁿ.

A step of 10⁻ᵈ at 2d digits gives d digits, at half the cost of central differences.
"""

from collections.abc import Callable, Mapping

from mpmath import mpf

from so3check.oracles.algebra import (
    CYCLIC,
    HALF,
    Matrix,
    Vector,
    axial,
    multiply,
    scale,
    subtract,
    transpose,
)
from so3check.oracles.rotations import about_axis

# An attitude R, and a flat vector x of the other coordinates. The perturbation (ζ, δx) moves it to
# (R exp S(ζ), x + δx).
Point = tuple[Matrix, Vector]


def jacobian(
    function: Callable[[Point], Point], point: Point, value: Point, steps: Mapping[int, mpf]
) -> Matrix:
    """Return the derivative of `function` at `point`, where its `value` is already known.

    `steps` maps the index of each wanted column, in (ζ, δx), to its difference step.
    """
    back = transpose(value[0])
    columns = []
    for index, step in steps.items():
        R, x = function(_moved(point, index, step))
        zeta = scale(HALF, axial(multiply(back, R)))
        columns.append(scale(1 / step, zeta + subtract(x, value[1])))
    return transpose(columns)


def turned(R: Matrix, axis: int, angle: mpf) -> Matrix:
    """Return R (I + angle S(e)) for a coordinate axis e: R exp S(angle e) to first order."""
    _, j, k = CYCLIC[axis]
    rows = []
    for row in R:
        new = list(row)
        new[j], new[k] = row[j] + angle * row[k], row[k] - angle * row[j]
        rows.append(tuple(new))
    return tuple(rows)


def _moved(point: Point, index: int, step: mpf) -> Point:
    R, x = point
    if index < 3:
        return multiply(R, about_axis(index, step)), x
    return R, tuple(value + step if i == index else value for i, value in enumerate(x, start=3))
