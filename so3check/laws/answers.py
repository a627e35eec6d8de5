"""Where the contract allows more than one answer."""

from typing import Any

import numpy as np

from reference_impl.arrays import Vector
from so3check.tolerances import Bound, Bounds


def as_outputs(result: Any) -> tuple[Any, ...]:
    return result if isinstance(result, tuple) else (result,)


def is_half_turn(v: Vector, tolerance: Bound) -> bool:
    return bool(np.linalg.norm(v) >= np.pi - tolerance)


def nearest_allowed(
    function: str, got: Any, expected: Any, tolerance: Bounds
) -> tuple[tuple[Any, ...], Bounds]:
    """The right outputs that are nearest to `got`, and their tolerances."""
    outputs = as_outputs(expected)
    if function == "geometric_phase":
        return (outputs[0] + 2 * np.pi * np.round((got - outputs[0]) / (2 * np.pi)),), tolerance
    if function == "log" and is_half_turn(outputs[0], tolerance[0]):
        # Within the tolerance of π, v and −v are rotations that differ by twice as much.
        return (outputs[0] if got @ outputs[0] >= 0 else -outputs[0],), (2 * tolerance[0],)
    return outputs, tolerance
