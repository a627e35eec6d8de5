"""The spec of a propagator: a function that is known only by its order, or by its accuracy.

If it claims an order, it is judged on steps so short that it must be right to round-off. If it
claims an accuracy, it is judged on steps so long that a wrong term cannot hide below that.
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
# In unusual units an adaptive solver gets only this turn, which it can take in one step.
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
    """Return the size of the terms that make up the next Π."""
    return norm(spin.Pi) + spin.h * norm(spin.torque)


def _stiff_speed(spin: Spin) -> float:
    """Return the speed that sets the truncation error, which is higher for a slender body.

    A splitting method passes momentum to the thin axis and back, which costs cond J for each h².
    """
    least, _, most = np.linalg.eigvalsh(spin.J)
    return spin.speed * float(np.sqrt(most / least))


def bounds_of(claims: Claims, spin: Spin, *, any_step: bool = False) -> tuple[float, float]:
    """Return the bounds on the errors of R and Π: round-off, plus truncation.

    Without `any_step`, the step must be so short that its truncation is at most its round-off.
    """
    noise = tolerances.noise(claims, spin.body)
    truncation = ERROR_CONSTANT * (spin.h * _stiff_speed(spin)) ** (claims.order + 1)
    if claims.accuracy:
        truncation = 0.0
    elif any_step:
        noise += tolerances.internal_rounding(claims, spin.h)
    else:
        truncation = min(truncation, noise)
    inertia = float(np.trace(spin.J))
    # An iteration's tolerance may be absolute, on Π or on Ω.
    absolute = tolerances.stopping(claims) * max(1, inertia) + tolerances.underflow(claims)
    relative = (noise + (claims.accuracy or 0)) * size_of_momentum(spin)
    return noise + truncation, relative + truncation * inertia * spin.speed + absolute


def short_step(claims: Claims, spin: Spin) -> float:
    """Return the step at which truncation equals round-off. A wrong term stands out most there."""
    noise, speed = tolerances.noise(claims, spin.body), _stiff_speed(spin)
    turn = (noise / ERROR_CONSTANT) ** (1 / (min(claims.order, 4) + 1))
    return float(turn / speed) if speed else np.inf


def with_test_step(claims: Claims, spin: Spin) -> Spin:
    """Return the motion with the step on which such claims are best judged."""
    if not claims.accuracy:
        return spin._replace(h=min(spin.h, short_step(claims, spin)))
    if spin.is_ordinary:
        return spin._replace(h=spin.time_to_turn(LONG_TURN))
    return spin._replace(h=BRIEF_TURN / max(_stiff_speed(spin), BRIEF_TURN / spin.h))


def allowed(claims: Claims, spin: Spin) -> Spin:
    """Return the motion without its torque, if the candidate takes none."""
    is_pushed = claims.torque and not claims.constant_rate
    return spin if is_pushed else spin._replace(torque=np.zeros(3))


@dataclass(frozen=True, kw_only=True, eq=False)
class PropagatorSpec(FunctionSpec):
    """A function whose arguments describe a `Spin`, and which returns R, or both R and Π."""

    to_spin: Callable[..., Spin]
    from_spin: Callable[[Spin], Arguments]
    hard_spins: Callable[[], Iterable[tuple[str, Spin]]]

    def arguments_for(self, claims: Claims, spin: Spin) -> Arguments:
        """Return the arguments with which this motion is judged, within all the claims."""
        arguments = self.from_spin(with_test_step(claims, allowed(claims, spin)))
        return limits.fit_to_limits(self, arguments, claims.limits)

    def local_bounds(self, claims: Claims, arguments: Arguments) -> Bounds:
        return bounds_of(claims, self.to_spin(*arguments), any_step=True)[: len(self.outputs)]

    def admits(self, domain: Domain, arguments: Arguments) -> bool:
        """Whether any method of this precision gets this stored step right to round-off."""
        spin, claims = self.to_spin(*arguments), replace(domain.claims, order=1)
        return super().admits(domain, arguments) and spin.h <= 1.001 * short_step(claims, spin)
