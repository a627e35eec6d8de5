"""Hard motions, each named for what makes it hard. Plain ones come first."""

import random
from collections.abc import Iterator

import numpy as np

from reference_impl import BODIES
from reference_impl.arrays import I3
from reference_impl.so3 import exp
from so3check.spec.builders import KICK, ORDINARY, Motion, smallest_moment
from so3check.spec.curated import ATTITUDES, GENERAL, HARD_BODIES, TILTED, ZERO, on_its_side, unit
from so3check.spec.domain import edge
from so3check.spec.spins import PUSH, SPIN


def hard_motions() -> Iterator[tuple[str, Motion]]:
    for k, (name, body) in enumerate(HARD_BODIES.items()):
        h = 0.001 if name == "a gram" else 0.004
        u = KICK * smallest_moment(body) / h**2 * PUSH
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
    """With nothing else acting, a dead band or a limit on the control has nowhere to hide."""
    for k in range(-20, 9, 2):
        u = 10.0**k * unit(2, -1, 2)
        yield f"a control of 1e{k} alone", Motion(HARD_BODIES["g = 0"], 1e-5, TILTED, ZERO, u)


def unsolvable_motions() -> Iterator[Motion]:
    """Just beyond the edge, where an iteration wanders, and far beyond, where it overflows."""
    for momentum in (14.0, 1e4):
        yield Motion(BODIES["A"], 0.01, I3, np.array([momentum, 1, -1]), ZERO)


def nearby_motion(motion: Motion, rng: random.Random) -> Motion:
    """A move of the search: another size of Π or of u, as far as generated motions go."""
    body, h, _, Pi, u = motion
    factor = 10 ** rng.gauss(0, rng.choice((0.5, 0.1)))
    if u.any() and (rng.random() < 0.4 or not Pi.any()):
        most = KICK * smallest_moment(body) / h**2 / np.linalg.norm(u)
        return motion._replace(u=u * min(factor, most))
    if not Pi.any():
        return motion._replace(Pi=body.J @ SPIN * 10 ** rng.uniform(-18, -2) / h)
    most = ORDINARY * edge(body, unit(*Pi)) / h / np.linalg.norm(Pi)
    return motion._replace(Pi=Pi * min(factor, most))
