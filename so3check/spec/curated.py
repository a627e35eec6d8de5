"""Chosen bodies, attitudes and motions. Each hard case is named for what makes it hard."""

import random
from collections.abc import Iterator

import numpy as np

from reference_impl import BODIES, Body
from reference_impl.arrays import E3, I3, Matrix, Vector
from reference_impl.so3 import exp
from so3check.spec.builders import IMPULSE_FRACTION, SAFE_EDGE_FRACTION, Motion, smallest_moment
from so3check.spec.domain import edge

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
# Nothing is special about this motion, so no two mistakes give the same answer on it.
ORDINARY_MOTION = Motion(
    GENERAL, 0.05, TILTED, np.array([0.5, -0.7, 0.6]), np.array([1.0, 0.4, -0.8])
)
# The starts (R, Π, control) from which the order is measured, by halving the step repeatedly.
LADDER_STARTS = (
    ORDINARY_MOTION[2:],
    (TILTED.T, np.array([-0.9, 0.2, 0.5]), np.array([-0.3, 1.1, 0.6])),
)


def unit(*parts: float) -> Vector:
    return np.asarray(np.array(parts) / np.linalg.norm(parts))


SPIN, PUSH = unit(3, -4, 5), unit(-2, 1, 2)


def on_its_side() -> Iterator[tuple[str, Matrix]]:
    """Yield attitudes near gimbal lock, with the first or the second axis nearly vertical."""
    for name, vertical, level in [("first", I3[0], I3[1]), ("second", I3[1], I3[0])]:
        R = exp(0.7 * E3) @ exp((np.pi / 2 - 1e-8) * level) @ exp(0.4 * vertical)
        yield f"the {name} axis vertical", R


def hard_motions() -> Iterator[tuple[str, Motion]]:
    for k, (name, body) in enumerate(HARD_BODIES.items()):
        h = 0.001 if name == "a gram" else 0.004
        u = IMPULSE_FRACTION * smallest_moment(body) / h**2 * PUSH
        direction = unit(*body.J @ SPIN)
        Pi = edge(body, direction) / h * direction
        pose, R = list(ATTITUDES.items())[k % 3]
        yield f"{name} at rest, {pose}", Motion(body, h, R, ZERO, ZERO)
        yield f"{name} at rest, tilted and pushed", Motion(body, h, TILTED, ZERO, u / 500)
        yield f"{name}, Ω = (1, 1, 1)", Motion(body, h, R, body.J @ np.ones(3), u / 500)
        yield f"{name}, a long step", Motion(body, h, TILTED, 0.7 * Pi, u)
    for k in range(2, 31):
        Pi = 10 ** (-k / 2) * GENERAL.J @ SPIN / 0.05
        yield f"a turn of 10^−{k / 2:g} a step", Motion(GENERAL, 0.05, TILTED, Pi, PUSH)
    for k in range(1, 9):
        R = exp(10.0 ** (-2 * k + 1) * SPIN)
        yield f"1e-{2 * k - 1} from hanging", Motion(BODIES["A"], 0.05, R, ZERO, ZERO)
    for name, R in on_its_side():
        yield name, Motion(GENERAL, 0.05, R, GENERAL.J @ SPIN, PUSH)
    yield "a step of 10", Motion(HARD_BODIES["g = 0"], 10.0, TILTED, SPIN / 100, PUSH * 1e-4)
    yield "a step of 1e-7", Motion(GENERAL, 1e-7, TILTED, SPIN * 1e5, PUSH * 1e11)


def lone_controls() -> Iterator[tuple[str, Motion]]:
    """Yield motions in which only the control acts, so that a dead band or a limit on it shows."""
    for k in range(-20, 9, 2):
        u = 10.0**k * unit(2, -1, 2)
        yield f"a control of 1e{k} alone", Motion(HARD_BODIES["g = 0"], 1e-5, TILTED, ZERO, u)


def unsolvable_motions() -> Iterator[Motion]:
    """Yield one motion just beyond the edge of solvability, and one so far that it overflows."""
    for momentum in (14.0, 1e4):
        yield Motion(BODIES["A"], 0.01, I3, np.array([momentum, 1, -1]), ZERO)


def nearby_motion(motion: Motion, rng: random.Random) -> Motion:
    """Return the motion with another size of Π or of u, within the range of generated motions."""
    body, h, _, Pi, u = motion
    factor = 10 ** rng.gauss(0, rng.choice((0.5, 0.1)))
    if u.any() and (rng.random() < 0.4 or not Pi.any()):
        most = IMPULSE_FRACTION * smallest_moment(body) / h**2 / np.linalg.norm(u)
        return motion._replace(u=u * min(factor, most))
    if not Pi.any():
        return motion._replace(Pi=body.J @ SPIN * 10 ** rng.uniform(-18, -2) / h)
    most = SAFE_EDGE_FRACTION * edge(body, unit(*Pi)) / h / np.linalg.norm(Pi)
    return motion._replace(Pi=Pi * min(factor, most))
