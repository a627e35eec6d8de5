"""The spec of a function that is known only by its order, or by the accuracy of its step control.

One of an order is judged on steps so short that it must be right to round-off, and one of an
accuracy on steps so long that a wrong term cannot hide below it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from so3check.spec import limits, tolerances
from so3check.spec.claims import Claims
from so3check.spec.domain import Domain
from so3check.spec.function import Arguments, FunctionSpec
from so3check.spec.quantities import (
    INERTIA,
    BodyMatrix,
    Change,
    Dimension,
    Variations,
    limit_condition,
)
from so3check.spec.spins import Spin, symmetric
from so3check.spec.tolerances import ERROR_CONSTANT, Bounds, norm

LONG_TURN = 1.0
# In unusual units an adaptive solver gets this turn, which its first step resolves.
BRIEF_TURN = 1e-4


@dataclass(frozen=True)
class Inertia(BodyMatrix):
    dimension: Dimension = INERTIA

    def variations(self, value: Any, size: float) -> Variations:
        yield self.name, value + size / 10 * np.diag(np.diag(value)[::-1])

    def is_in(self, domain: Domain, value: Any) -> bool:
        return domain.admits(Spin.of(value, np.zeros(3)).body)

    def simplified(self, value: Any) -> Any:
        return np.diag(np.diag(value))

    def with_max_condition(self, value: Any, ratio: float) -> Any:
        return limit_condition(value, ratio)

    def changed(self, value: Any, change: Change) -> Any:
        return symmetric(super().changed(value, change))


def size_of_momentum(spin: Spin) -> float:
    """That of the terms of Π'."""
    return norm(spin.Pi) + spin.h * norm(spin.torque)


def _stiff_speed(spin: Spin) -> float:
    """A splitting method passes momentum to the thin axis and back: cond J for each h²."""
    least, _, most = np.linalg.eigvalsh(spin.J)
    return spin.speed * float(np.sqrt(most / least))


def bounds_of(claims: Claims, spin: Spin, *, any_step: bool = False) -> tuple[float, float]:
    """On attitude and momentum: round-off, and the truncation of a short step or of `any_step`."""
    noise = tolerances.noise(claims, spin.body)
    truncation = ERROR_CONSTANT * (spin.h * _stiff_speed(spin)) ** (claims.order + 1)
    if claims.accuracy:
        truncation = 0.0
    elif not any_step:
        truncation = min(truncation, noise)
    inertia = float(np.trace(spin.J))
    # An iteration's tolerance may be absolute, on Π or on Ω.
    absolute = tolerances.stopping(claims) * max(1, inertia) + tolerances.underflow(claims)
    relative = (noise + (claims.accuracy or 0)) * size_of_momentum(spin)
    return noise + truncation, relative + truncation * inertia * spin.speed + absolute


def short_step(claims: Claims, spin: Spin) -> float:
    """Where truncation matches round-off, and a wrong term stands out most from both."""
    noise, speed = tolerances.noise(claims, spin.body), _stiff_speed(spin)
    turn = (noise / ERROR_CONSTANT) ** (1 / (min(claims.order, 4) + 1))
    return float(turn / speed) if speed else np.inf


def with_test_step(claims: Claims, spin: Spin) -> Spin:
    if not claims.accuracy:
        return spin._replace(h=min(spin.h, short_step(claims, spin)))
    if spin.is_ordinary:
        return spin._replace(h=spin.time_to_turn(LONG_TURN))
    return spin._replace(h=BRIEF_TURN / max(_stiff_speed(spin), BRIEF_TURN / spin.h))


def allowed(claims: Claims, spin: Spin) -> Spin:
    is_pushed = claims.torque and not claims.constant_rate
    return spin if is_pushed else spin._replace(torque=np.zeros(3))


@dataclass(frozen=True, kw_only=True, eq=False)
class PropagatorSpec(FunctionSpec):
    """Its arguments stand for a `Spin`, and its outputs for the first parts of (R, Π)."""

    to_spin: Callable[..., Spin]
    from_spin: Callable[[Spin], Arguments]
    hard_spins: Callable[[], Iterable[tuple[str, Spin]]]

    def arguments_for(self, claims: Claims, spin: Spin) -> Arguments:
        """The call that judges this motion, within all the claims."""
        arguments = self.from_spin(with_test_step(claims, allowed(claims, spin)))
        return limits.fit_to_limits(self, arguments, claims.limits)

    def local_bounds(self, claims: Claims, arguments: Arguments) -> Bounds:
        return bounds_of(claims, self.to_spin(*arguments), any_step=True)[: len(self.outputs)]

    def admits(self, domain: Domain, arguments: Arguments) -> bool:
        """Of the stored steps, those that any method of this precision gets right to round-off."""
        spin, claims = self.to_spin(*arguments), replace(domain.claims, order=1)
        return super().admits(domain, arguments) and spin.h <= 1.001 * short_step(claims, spin)
