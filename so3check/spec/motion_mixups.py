"""The mistakes that all integrators share: conventions, frames, damping and a cap on the rate."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from reference_impl.arrays import Matrix, Vector
from so3check.spec import mixups
from so3check.spec.function import Mixup, Outputs
from so3check.spec.mixups import FITS, Advice, Model
from so3check.spec.probe import SHORT_STEP, Probe
from so3check.spec.quantities import Momentum, Pendulum
from so3check.spec.tolerances import norm
from so3check.text import number


def _inertia(probe: Probe) -> Matrix:
    """Return the J of the probe's input, whose first argument is a body or J itself."""
    return np.asarray(getattr(probe.arguments[0], "J", probe.arguments[0]))


def _rate_for_momentum(probe: Probe, on_entry: bool, on_exit: bool) -> Outputs:
    J = _inertia(probe)
    return mixups.converted(
        probe,
        Momentum,
        J.dot if on_entry else np.asarray,
        partial(np.linalg.solve, J) if on_exit else np.asarray,
    )


RATE_FOR_MOMENTUM = tuple(
    mixups.resembles(
        f"The rate Ω is used for Π in {where}. The contract has the angular momentum Π = J Ω.",
        partial(_rate_for_momentum, on_entry=on_entry, on_exit=on_exit),
    )
    for where, on_entry, on_exit in (
        ("the argument", True, False),
        ("the result", False, True),
        ("both the argument and the result", True, True),
    )
)
GRAVITY_REVERSED = mixups.misread(
    "Gravity has the wrong sign. It acts along +e₃, so its moment is m g ρ × Rᵀe₃.",
    Pendulum,
    lambda body: replace(body, g=-body.g),
)
PRODUCTS_DROPPED = mixups.misread(
    "The products of inertia are dropped. J is a full symmetric matrix.",
    Pendulum,
    lambda body: replace(body, J=np.diag(np.diag(body.J))),
)
AT_REST = tuple(
    mixups.in_zone(
        "rest",
        symptom,
        "At rest the rate has no direction, so dividing it by its length gives 0/0. Formulas "
        "written with sin θ/θ need no such division.",
    )
    for symptom in mixups.NO_ANSWER
)
CONVENTIONS = (*AT_REST, mixups.TRANSPOSED, *RATE_FOR_MOMENTUM, GRAVITY_REVERSED, PRODUCTS_DROPPED)


def in_other_frames(probe: Probe) -> Iterator[Model]:
    """Yield the ways in which a step may mistake the frame of its rate, momentum or torque.

    The step takes (J or a body, h, R, Pi, torque or u), and returns (R_next, Pi_next).
    """
    push = probe.function.argument_names[4]

    def wrong(
        of_rate: bool, back: bool, entry: bool, leave: bool, pushed: bool, probe: Probe
    ) -> Outputs:
        first, h, R, Pi, torque = probe.arguments
        scale = _inertia(probe) if of_rate else np.eye(3)

        def turned(turn: Matrix, momentum: Vector) -> Vector:
            return np.asarray(scale @ turn @ np.linalg.solve(scale, momentum))

        to_body = R if back else R.T
        Pi, torque = turned(to_body, Pi) if entry else Pi, to_body @ torque if pushed else torque
        R_next, Pi_next = probe.right(first, h, R, Pi, torque)
        return R_next, turned(R_next.T if back else R_next, Pi_next) if leave else Pi_next

    for of_rate, back, entry, leave, pushed in np.ndindex(2, 2, 2, 2, 2):
        if not (entry or leave) and (of_rate or not pushed):
            continue
        what = "rate" if of_rate else "momentum"
        read = " and ".join([f"the given {what}"] * entry + [f"the given {push}"] * pushed)
        verb = "are" if entry and pushed else "is"
        how = "multiplied by R before use" if back else "read in the inertial frame"
        result = "multiplied by Rᵀ" if back else "in the inertial frame"
        parts = [f"{read} {verb} {how}"] * bool(read) + [f"the returned {what} is {result}"] * leave
        yield Model(", and ".join(parts), partial(wrong, of_rate, back, entry, leave, pushed))


FRAMES = mixups.best_of(
    in_other_frames,
    lambda found: f"The frames are mixed up: {found[0]}. The contract uses the body frame.",
)

# Each law gives the damping torque for a coefficient of one, from Π and Ω.
_DAMPING: dict[str, Callable[[Vector, Vector], Vector]] = {
    "Π": lambda Pi, _: Pi,
    "Ω": lambda _, Omega: Omega,
    "(1 + ‖Ω‖) Π": lambda Pi, Omega: (1 + norm(Omega)) * Pi,
    "‖Ω‖ Π": lambda Pi, Omega: norm(Omega) * Pi,
    "‖Ω‖ Ω": lambda _, Omega: norm(Omega) * Omega,
}


def damping(probe: Probe) -> str | None:
    """Name a torque against the motion. Its coefficient is fitted to the ordinary input alone."""
    if probe.failure.symptom == "not finite" or probe.is_within(probe.claims):
        return None

    def shortened(probe: Probe, share: float) -> Probe:
        """The model is of first order, and a very short step would lose a weak damping."""
        return probe.with_step(share * min(probe.arguments[1], SHORT_STEP))

    def impulse(probe: Probe, law: Callable[[Vector, Vector], Vector]) -> Vector:
        _, h, _, Pi, _ = probe.arguments
        return np.asarray(h * law(Pi, np.linalg.solve(_inertia(probe), Pi)))

    # The two steps differ, so that a loss in each call is not taken for a torque.
    first = shortened(probe.on_general()[0], 1)
    # Every law along Π fits the input that gives its coefficient, so another input must choose.
    tests = shortened(probe.on_general()[1], 0.7), shortened(probe, 0.7)
    for words, law in _DAMPING.items():
        unit = impulse(first, law)
        c = float((first.truth[1] - first.got[1]) @ unit / (unit @ unit))
        misfits = (
            norm(one.got[1] - one.truth[1] + c * impulse(one, law))
            / norm(one.got[1] - one.truth[1])
            for one in tests
        )
        if c > 0 and all(misfit < FITS for misfit in misfits):
            return (
                f"The motion is damped by a torque of −{number(c)} {words}. The contract has no "
                "damping, so turn off any that is on by default."
            )
    return None


def rate_fact(J: Matrix, Pi: Vector, got: Vector, expected: Vector) -> str:
    """Say what became of the rate in a step, if its size is wrong by more than a tenth."""
    before, after, right = (norm(np.linalg.solve(J, x)) for x in (Pi, got, expected))
    if abs(after - right) <= 0.1 * right:
        return ""
    return (
        f"The rate is {number(before, 3)} rad/s before the step. After it, the rate should be "
        f"{number(right, 3)} rad/s, but is {number(after, 3)} rad/s"
    )


def of_range_and_order(rate_after_spin: Callable[[Probe, float], float]) -> tuple[Mixup, ...]:
    """Return the test for a cap on the rate, and the advice on limits and on a lost order.

    `rate_after_spin` has the candidate step a sphere that spins freely at the given rate.
    """

    def capped_rate(probe: Probe) -> str | None:
        if "fast" not in probe.failure.zones:
            return None
        cap = rate_after_spin(probe, rate := probe.function.motion_of(probe.failing).rate)
        if not 0 < cap < 0.999 * rate:
            return None
        tried = [rate_after_spin(probe, factor * cap) for factor in (1.5, 3, 0.5)]
        if not np.allclose(tried, [cap, cap, cap / 2], rtol=1e-4, atol=0):
            return None
        return (
            f"The rate is capped at {number(cap, 3)} rad/s. A free spin of "
            f"{number(1.5 * cap, 3)} rad/s comes out at that rate."
        )

    def lower_order(probe: Probe) -> str | None:
        if probe.failure.symptom != "order":
            return None
        return Advice(
            "A method loses order if a stage or a weight is wrong. Advancing the attitude by the "
            "first rate alone gives order 1, and by the mean rate without a coning term order 2. "
            "If the measured order is the intended one, declare that."
        )

    guard = (
        "Many simulators clip or reset the state when the {} is large. Code that is meant for a "
        'limited range declares its "limits".'
    )
    return (
        capped_rate,
        mixups.in_zone("fast", "wrong", guard.format("rate"), least_error=1e-3),
        mixups.in_zone("pushed", "wrong", guard.format("acceleration"), least_error=1e-3),
        lower_order,
    )
