"""What can be said of an integrator's wrong answers, whatever its signature."""

from collections.abc import Callable

import numpy as np

from reference_impl.arrays import Matrix, Vector
from so3check.spec.function import Mixup
from so3check.spec.mixups import Probe, in_zone
from so3check.spec.tolerances import norm
from so3check.text import number


def rate_fact(J: Matrix, Pi: Vector, got: Vector, expected: Vector) -> str:
    before, after, right = (norm(np.linalg.solve(J, x)) for x in (Pi, got, expected))
    if abs(after - right) <= 0.1 * right:
        return ""
    rates = f"{number(before, 3)} rad/s goes in, and {number(after, 3)} comes out"
    return (
        rates if abs(before - right) < 1e-3 * right else f"{rates} where {number(right, 3)} should"
    )


def mixups(rate_after_spin: Callable[[Probe, float], float]) -> tuple[Mixup, ...]:
    """`rate_after_spin` has the candidate step a sphere that spins freely at the given rate."""

    def capped_rate(probe: Probe) -> str | None:
        if "fast" not in probe.failure.zones:
            return None
        cap = rate_after_spin(probe, rate := probe.function.motion_of(probe.failing).rate)
        if not 0 < cap < 0.999 * rate or not np.isclose(rate_after_spin(probe, 1.5 * cap), cap):
            return None
        rates = f"{number(1.5 * cap, 3)} rad/s goes in, and {number(cap, 3)} comes out"
        return f"the rate is capped: {rates}"

    def lower_order(probe: Probe) -> str | None:
        if probe.failure.symptom != "order":
            return None
        return (
            "a stage is wrong or reused; or the attitude is advanced by the first rate (order 1), "
            "or by the mean rate without a coning term (order 2); or the order is declared too high"
        )

    guard = "a guard resets or clips the state where the {} is large"
    return (
        capped_rate,
        in_zone("fast", "wrong", guard.format("rate"), least_error=1e-3),
        in_zone("pushed", "wrong", guard.format("acceleration"), least_error=1e-3),
        lower_order,
    )
