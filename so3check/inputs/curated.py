"""Hard cases, each named for what makes it hard. Plain ones come first, and are reported first."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from reference_impl import BODIES, Body
from reference_impl.arrays import E3, I3, Matrix, Vector
from reference_impl.so3 import exp
from so3check.inputs.builders import KICK, Loop, Motion, Shot, arguments_from, smallest_moment
from so3check.inputs.domain import edge

Case = tuple[str, tuple[Any, ...]]

ZERO = np.zeros(3)
TILTED = exp(np.array([0.9, -0.5, 1.3]))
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
ORDINARY_ARGUMENTS: dict[str, Any] = {
    "v": np.array([0.9, -0.5, 1.3]),
    "body": GENERAL,
    "h": 0.05,
    "N": 4,
    "R": TILTED,
    "R0": TILTED,
    "Pi": np.array([0.5, -0.7, 0.6]),
    "Pi0": np.array([0.5, -0.7, 0.6]),
    "u": np.array([1.0, 0.4, -0.8]),
    "lam0": np.array([0.9, -0.4, 0.6, -1.1, 0.7, 0.5]),
    "Gamma": TILTED,
}
_AXES = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0), (1, 1, 1), (1, 2, 2), (0, -3, 4), (-6, 2, -3)]


def cases(function: str) -> Iterator[Case]:
    """The curated calls of any function but `solve`."""
    if function == "exp":
        return ((name, (v,)) for name, v in _rotation_vectors(_angles() + _beyond_half_turn()))
    if function == "log":
        return _rotations()
    if function in ("extremal", "sensitivity"):
        return _shots()
    if function == "geometric_phase":
        return _loops()
    motions = [*_motions(), *(_lone_controls() if function == "step" else ())]
    return ((name, arguments_from(function, motion)) for name, motion in motions)


def _unit(*parts: float) -> Vector:
    return np.asarray(np.array(parts) / np.linalg.norm(parts))


def _angles() -> list[float]:
    """Dense enough that no branch of an algorithm, nor the seam between two, lies between them."""
    small = [10 ** (-k / 4) for k in range(1, 81)] + [10.0**-k for k in range(24, 301, 12)]
    near_half_turn = [np.pi - 10 ** (-k / 4) for k in range(2, 65)]
    return [k / 32 for k in range(1, 101)] + small + near_half_turn


def _beyond_half_turn() -> list[float]:
    return [np.pi + 1e-9, 3.5, 4.0, 5.0, 6.0, 2 * np.pi - 1e-7, 2 * np.pi, 7.0, 10.0, 30.0, 100.0]


def _rotation_vectors(sweep: list[float]) -> Iterator[tuple[str, Vector]]:
    landmarks = [np.pi / 2, 2 * np.pi / 3, np.pi, np.pi - 0.03, 1e-8, 1e-9]
    pairs = [(0.0, _AXES[0]), *product(landmarks, _AXES)]
    pairs += [(angle, _AXES[5 + k % 3]) for k, angle in enumerate(sweep)]
    for angle, axis in pairs:
        name = f"π − {np.pi - angle:.2g}" if 0 < np.pi - angle < 0.05 else f"{angle:.6g}"
        yield f"angle {name} about {axis}", angle * _unit(*axis)


def _rotations() -> Iterator[Case]:
    for axis in product((1, -1, 0), repeat=3):
        if axis > (0, 0, 0):
            n = np.array(axis, dtype=float)
            yield f"exact half turn about {axis}", (2 * np.outer(n, n) / (n @ n) - I3,)
    for name, v in _rotation_vectors(_angles()):
        yield name, (exp(v),)
    nudge = np.diag([9e-16, 0, 0])
    yield "angle 1e-9, with a trace rounded above 3", (exp(1e-9 * I3[0]) + nudge,)
    yield "half turn, with a trace rounded below −1", (np.diag([1.0, -1, -1]) - nudge,)


def _motions() -> Iterator[tuple[str, Motion]]:
    spin, push = _unit(3, -4, 5), _unit(-2, 1, 2)
    for k, (name, body) in enumerate(HARD_BODIES.items()):
        h = 0.001 if name == "a gram" else 0.004
        u = KICK * smallest_moment(body) / h**2 * push
        direction = _unit(*body.J @ spin)
        Pi = edge(body, direction) / h * direction
        pose, R = list(ATTITUDES.items())[k % 3]
        yield f"{name} at rest, {pose}", Motion(body, h, R, ZERO, ZERO)
        yield f"{name} at rest, tilted and pushed", Motion(body, h, TILTED, ZERO, u / 500)
        yield f"{name}, Ω = (1, 1, 1)", Motion(body, h, R, body.J @ np.ones(3), u / 500)
        yield f"{name}, a long step", Motion(body, h, TILTED, 0.7 * Pi, u)
    for k in range(2, 31):
        Pi = 10 ** (-k / 2) * _FULL @ spin / 0.05
        yield f"a turn of 10^−{k / 2:g} a step", Motion(GENERAL, 0.05, TILTED, Pi, push)
    for k in range(1, 9):
        R = exp(10.0 ** (-2 * k + 1) * spin)
        yield f"1e-{2 * k - 1} from hanging", Motion(BODIES["A"], 0.05, R, ZERO, ZERO)
    for name, R in _on_its_side():
        yield name, Motion(GENERAL, 0.05, R, _FULL @ spin, push)
    yield "a step of 10", Motion(HARD_BODIES["g = 0"], 10.0, TILTED, spin / 100, push * 1e-4)
    yield "a step of 1e-7", Motion(GENERAL, 1e-7, TILTED, spin * 1e5, push * 1e11)


def _on_its_side() -> Iterator[tuple[str, Matrix]]:
    """Where Euler angles lock: with the first or the second axis all but vertical."""
    for name, vertical, level in [("first", I3[0], I3[1]), ("second", I3[1], I3[0])]:
        R = exp(0.7 * E3) @ exp((np.pi / 2 - 1e-8) * level) @ exp(0.4 * vertical)
        yield f"the {name} axis vertical", R


def _lone_controls() -> Iterator[tuple[str, Motion]]:
    """With nothing else acting, a dead band or a limit on the control has nowhere to hide."""
    for k in range(-20, 9, 2):
        u = 10.0**k * _unit(2, -1, 2)
        yield f"a control of 1e{k} alone", Motion(HARD_BODIES["g = 0"], 1e-5, TILTED, ZERO, u)


def _shots() -> Iterator[Case]:
    Pi0, lam0 = np.array([0.2, -0.3, 0.25]), np.array([0.9, -0.4, 0.6, -1.1, 0.7, 0.5])
    for N in (1, 2, 3, 10, 40):
        yield f"general body, N = {N}", Shot(GENERAL, min(0.1, 0.6 / N), N, TILTED, Pi0, lam0)
    for name, pose in [("sphere", "tilted"), ("body A", "hanging"), ("body B", "inverted")]:
        body, R0 = HARD_BODIES[name], ATTITUDES[pose]
        yield f"{name} from rest, {pose}", Shot(body, 0.02, 6, R0, ZERO, lam0)
    yield "rest with λ₀ = 0", Shot(BODIES["A"], 0.02, 5, I3, ZERO, 0 * lam0)
    yield "g = 0", Shot(HARD_BODIES["g = 0"], 0.1, 4, TILTED, Pi0, lam0)
    for name, R0 in _on_its_side():
        yield name, Shot(GENERAL, 0.1, 2, R0, Pi0, lam0)
    direction = _unit(*Pi0)
    fast = 0.7 * edge(GENERAL, direction) / 0.004 * direction
    yield "a long step", Shot(GENERAL, 0.004, 1, TILTED, fast, lam0)
    for k in (3, 6, 9, 12):
        yield f"λ₀ of 1e-{k}", Shot(GENERAL, 0.1, 3, TILTED, Pi0, lam0 / 10**k)
    for name, h in [("a gram", 0.005), ("tonnes", 0.5), ("general body", 1e-4)]:
        body = HARD_BODIES[name]
        momentum = smallest_moment(body) / (4 * h)
        size = np.repeat([momentum, 1], 3) * momentum / (4 * h)
        yield f"{name}, h = {h:g}", Shot(body, h, 4, TILTED, Pi0 * momentum, lam0 * size)


def _loops() -> Iterator[Case]:
    e1, e2, e3 = I3

    def circle(colatitude: float, points: int, turns: int = 1) -> list[Vector]:
        return [
            exp(2 * np.pi * turns * k / points * e3) @ exp(colatitude * e2) @ e3
            for k in range(points)
        ]

    loops = {
        "an octant": [e1, e2, e3],
        "an octant, clockwise": [e3, e2, e1],
        "an octant, closed by its first point": [e1, e2, e3, e1],
        "an octant, with a point repeated": [e1, e2, e2, e3],
        "out and back": [e1, _unit(1, 2, 2), e3, _unit(1, 2, 2)],
        "a lune through both poles": [e3, e1, -e3, _unit(3, 4, 0)],
        "the equator": [e1, e2, -e1, -e2],
        "a figure of eight": [_unit(2, 1, 2), _unit(-1, -1, 3), _unit(-1, 2, 3), _unit(2, -2, 1)],
        "an arc of 170°": [e1, exp(np.radians(170) * _unit(0, 3, 4)) @ e1, _unit(1, 2, 2)],
        "arcs of 1e-5 to 1e-11": [
            *(exp(10.0**-k * _unit(0, 3, 4)) @ e1 for k in (5, 7, 9, 11)),
            *(e1, e2, e3),
        ],
        "a small circle": circle(1e-3, 6),
        "a circle about the south pole": circle(2.9, 7),
        "a star, twice around": circle(0.8, 5, turns=2),
        "a fine circle": circle(0.6, 150),
    }
    yield "an octant of a sphere", Loop(HARD_BODIES["sphere"], I3)
    for name, points in loops.items():
        yield name, Loop(GENERAL, np.array(points))
    for name in ("body A", "body B", "flat plate", "nearly diagonal J", "a gram", "tonnes"):
        yield (
            f"a triangle, {name}",
            Loop(HARD_BODIES[name], np.array(loops["a figure of eight"][:3])),
        )
