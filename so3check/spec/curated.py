"""The bodies and attitudes of which the hard cases are made."""

from collections.abc import Iterator

import numpy as np

from reference_impl import BODIES, Body
from reference_impl.arrays import E3, I3, Matrix, Vector
from reference_impl.so3 import exp
from so3check.spec.builders import Motion

ZERO = np.zeros(3)
TILT = np.array([0.9, -0.5, 1.3])
TILTED = exp(TILT)
ATTITUDES = {"hanging": I3, "tilted": TILTED, "inverted": np.diag([1.0, -1, -1])}
_FULL = np.array([[0.42, 0.05, -0.03], [0.05, 0.51, 0.07], [-0.03, 0.07, 0.36]])
GENERAL = Body(1.7, 9.2, _FULL, np.array([0.11, -0.07, 0.19]))
HARD_BODIES = {
    "sphere": Body(1.0, 9.81, I3, 0.3 * E3),
    "body A": BODIES["A"],
    "body B": BODIES["B"],
    "general body": GENERAL,
    "g = 0": Body(1.7, 0.0, _FULL, GENERAL.rho),
    "flat plate": Body(1.0, 9.81, np.diag([1.0, 2, 3]), ZERO),
    "products of inertia": Body(1.0, 9.81, np.array([[2, 0.5, 0], [0.5, 3, 0], [0, 0, 4]]), ZERO),
    "nearly diagonal J": Body(2.0, 9.81, np.diag([0.5, 0.6, 0.7]) + 1e-9, 1e-8 + 0.2 * E3),
    "slender rod": Body(3.0, 9.81, np.diag([1.0, 1.001, 0.002]), 0.5 * E3),
    "a gram": Body(1.7e-3, 9.2, _FULL * 1e-7, GENERAL.rho / 100),
    "tonnes": Body(1.7e3, 1.62, _FULL * 1e5, GENERAL.rho * 10),
}
# Nothing is special about these, so that on them no two mistakes look alike.
ORDINARY = Motion(GENERAL, 0.05, TILTED, np.array([0.5, -0.7, 0.6]), np.array([1.0, 0.4, -0.8]))
# (R, Π, control) for the ladders of halved steps, from which an order is read.
LADDER_STARTS = (ORDINARY[2:], (TILTED.T, np.array([-0.9, 0.2, 0.5]), np.array([-0.3, 1.1, 0.6])))


def unit(*parts: float) -> Vector:
    return np.asarray(np.array(parts) / np.linalg.norm(parts))


def on_its_side() -> Iterator[tuple[str, Matrix]]:
    """Where Euler angles lock: with the first or the second axis all but vertical."""
    for name, vertical, level in [("first", I3[0], I3[1]), ("second", I3[1], I3[0])]:
        R = exp(0.7 * E3) @ exp((np.pi / 2 - 1e-8) * level) @ exp(0.4 * vertical)
        yield f"the {name} axis vertical", R
