"""Motions of a free body under a torque. Plain ones come first; the claims decide the step."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from reference_impl import Body
from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.bodies import as_body
from so3check.spec import builders
from so3check.spec.builders import Source
from so3check.spec.curated import (
    ATTITUDES,
    HARD_BODIES,
    LADDER_STARTS,
    PUSH,
    SPIN,
    TILTED,
    ZERO,
    on_its_side,
)
from so3check.spec.domain import Domain
from so3check.spec.tolerances import norm

HARDEST_PUSH = 2e12
# An adaptive solver's tolerance may be partly absolute. Within these bounds on the body and its
# motion, an absolute and a relative tolerance mean about the same.
LEAST_ORDINARY_MOMENT, LEAST_ORDINARY_SPEED, ORDINARY_CONDITION = 0.25, 0.5, 4.0


class Spin(NamedTuple):
    """The arguments of `propagate`."""

    J: Matrix
    h: float
    R: Matrix
    Pi: Vector
    torque: Vector

    @classmethod
    def of(
        cls, J: Matrix, Omega: Vector, alpha: Vector = ZERO, R: Matrix = TILTED, h: float = 0.05
    ) -> "Spin":
        return cls(J, h, R, J @ Omega, J @ alpha)

    @property
    def body(self) -> Body:
        return as_body(SimpleNamespace(m=1.0, g=0.0, J=self.J, rho=ZERO))  # From its cache.

    @property
    def rate(self) -> float:
        return norm(np.linalg.solve(self.J, self.Pi))

    @property
    def speed(self) -> float:
        """A bound on how fast anything turns or changes, in radians per unit of time."""
        return self.rate + float(np.sqrt(norm(self.torque) / np.linalg.eigvalsh(self.J)[0]))

    @property
    def is_ordinary(self) -> bool:
        least, _, most = np.linalg.eigvalsh(self.J)
        is_stout = least >= max(LEAST_ORDINARY_MOMENT, most / ORDINARY_CONDITION)
        return bool(is_stout) and self.speed >= LEAST_ORDINARY_SPEED

    def time_to_turn(self, angle: float) -> float:
        """Return the time to turn by `angle`, if the rate and the acceleration were parallel."""
        rate, alpha = self.rate, norm(np.linalg.solve(self.J, self.torque))
        return float(2 * angle / (rate + np.sqrt(rate**2 + 2 * alpha * angle)))


def hard_spins(J: Matrix) -> Iterator[tuple[str, Spin]]:
    """Yield named hard motions of a body with the inertia J."""
    for pose, R in ATTITUDES.items():
        yield f"at rest, {pose}", Spin.of(J, ZERO, R=R)
    for k in range(3):
        yield f"a spin about e{k + 1}", Spin.of(J, I3[k], R=I3)
    yield "Ω = (1, 1, 1)", Spin.of(J, np.ones(3), R=I3)
    yield "a push from rest", Spin.of(J, ZERO, PUSH)
    yield "a push along the spin", Spin.of(J, SPIN, SPIN)
    yield "a push against the spin", Spin.of(J, SPIN, -SPIN)
    yield "a push across the spin", Spin.of(J, I3[0], I3[1])
    half_turns = [(f"a half turn about e{k + 1}", np.diag(2 * I3[k] - 1)) for k in (1, 2)]
    for pose, R in [*ATTITUDES.items(), *half_turns, *on_its_side()]:
        yield f"a tumble, {pose}", Spin.of(J, SPIN, PUSH, R)
    for k in range(1, 15):
        yield f"a spin of 1e-{k} rad/s", Spin.of(J, 10.0**-k * SPIN)
    # A free sphere has no angular acceleration, so these cases distinguish a limit on the rate from
    # a limit on the acceleration.
    for speed in 1.5 * 10.0 ** np.arange(1, 7):
        yield f"a spin of {speed:g} rad/s", Spin.of(I3, speed * TILTED[2])
    yield "a spin of 1.5e+06 rad/s about e3", Spin.of(I3, 1.5e6 * I3[2], R=I3)
    for speed in (30, 1000):
        yield f"a tumble at {speed} rad/s", Spin.of(J, speed * SPIN, speed * PUSH)
    # Only the torque acts here, so any dead band or limit on it shows.
    for push in HARDEST_PUSH / 100.0 ** np.arange(15)[::-1]:
        yield f"a push of {push:.0e} rad/s² alone", Spin.of(J, ZERO, push * PUSH)


def hard_bodies() -> Iterator[tuple[str, Spin]]:
    inertias = {name: body.J for name, body in HARD_BODIES.items() if name != "g = 0"}
    inertias["tilted rod"] = symmetric(TILTED @ np.diag([1.0, 1.01, 0.02]) @ TILTED.T)
    for name, J in inertias.items():
        yield f"{name}, tumbling", Spin.of(J, SPIN)
        yield f"{name}, pushed from rest", Spin.of(J, ZERO, PUSH)
        yield f"{name}, tumbling and pushed", Spin.of(J, -SPIN, PUSH)
    plate = np.diag([1.0, 2, 2.5])
    for offset in (0, 1e-8, 1e-3):
        Omega = I3[1] + offset * SPIN
        yield f"{offset:g} off the intermediate axis", Spin.of(plate, Omega)


def ladder(J: Matrix, pushed: bool) -> Iterator[tuple[str, Spin]]:
    """Yield single steps of repeatedly halved size, each also reversed in time, as for `step`."""
    # Whatever the body, the rates are near 2.5.
    scale = np.trace(J) / 1.29
    for rung in range(22):
        for R, Pi, torque in LADDER_STARTS:
            for sign in (1, -1):
                spin = Spin(J, 0.25 / 2**rung, R, sign * scale * Pi, pushed * scale * torque + 0.0)
                yield f"rung {rung}", spin


def spin(source: Source, domain: Domain, has_inertia: bool) -> Spin:
    """Choose a random motion. For an adaptive solver, its moments and rate are of order one."""
    if domain.claims.accuracy:
        moments = 0.5 + np.array([source.fraction() for _ in range(3)]) / 2
        axes = builders.attitude(source)
        J = symmetric(axes @ np.diag(moments) @ axes.T) if has_inertia else I3
        rate, push = 1 + source.fraction(), source.pick(0.0, *[source.fraction()] * 3)
    else:
        J = symmetric(builders.body(source, domain).J) if has_inertia else I3
        speed = source.magnitude(-3, 3)
        rate, push = speed * builders.share(source), speed**2 * builders.share(source)
    Omega, alpha = rate * source.direction(), push * source.direction()
    return Spin.of(J, Omega, alpha, builders.attitude(source))


def tumble(source: Source, has_inertia: bool) -> Spin:
    """Choose a tumble of a body whose cond J may be as large as `ORDINARY_CONDITION`."""
    middle, axes = 1 + 2 * source.fraction(), builders.attitude(source)
    moments = [1, middle, middle + 0.99 * source.fraction()]
    J = symmetric(axes @ np.diag(moments) @ axes.T) if has_inertia else I3
    push = source.pick(0.0, source.fraction()) * source.direction()
    return Spin.of(J, source.direction(), push, builders.attitude(source))


def symmetric(J: Matrix) -> Matrix:
    """Return J made exactly symmetric, since a candidate may refuse any asymmetry."""
    return np.asarray((J + J.T) / 2)
