"""A free body under a torque, and the attitude under a given rate: the model and the specs."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from reference_impl.arrays import E3, I3, Matrix, Vector
from reference_impl.so3 import cross, exp, hat, log
from so3check.spec import mixups, motion_mixups, spins
from so3check.spec.claims import Claims
from so3check.spec.curated import GENERAL, ORDINARY_MOTION, ZERO
from so3check.spec.domain import Domain
from so3check.spec.function import Arguments, Case, Diagnosis, Inputs, Mixup, Oracle, Outputs, Truth
from so3check.spec.limits import EndValue
from so3check.spec.mixups import Probe
from so3check.spec.propagator import (
    Inertia,
    PropagatorSpec,
    allowed,
    bounds_of,
    size_of_momentum,
    with_test_step,
)
from so3check.spec.quantities import MOMENT, STEP_SIZE, Attitude, BodyVector, Dimension, Momentum
from so3check.spec.spins import Spin
from so3check.spec.tolerances import norm
from so3check.spec.zones import Kinematics, Zone, body_kinematics, from_half_turn, motion_zones

# Each Taylor series covers a turn of at most `LONGEST_TURN`. Its terms then fall at least as fast
# as the powers of that turn.
LONGEST_TURN, MOST_TERMS, NEGLIGIBLE = 0.5, 60, 1e-18
_GENERATORS = hat(I3).reshape(3, 9)  # Ω ↦ S(Ω)


def follow(
    J: Matrix, h: float, R: Matrix, Pi: Vector, torque: Vector, gyroscopic: float = 1.0
) -> tuple[Matrix, Vector]:
    """Return (R, Π) after the time h, by Taylor series.

    Each row y of R obeys ẏ = y × Ω. So does Π, with the torque added.
    """
    turn = h * Spin(J, h, R, Pi, torque).speed
    count = max(1, ceil(turn / LONGEST_TURN))
    to_turn = h / count * np.linalg.solve(J, _GENERATORS)
    terms, turns = np.empty((MOST_TERMS, 4, 3)), np.empty((MOST_TERMS, 3, 3))
    terms[0] = np.vstack([R, Pi])
    for _ in range(count):
        for n in range(1, MOST_TERMS):
            turns[n - 1] = (terms[n - 1, 3] @ to_turn).reshape(3, 3)
            terms[n] = (terms[:n] @ turns[n - 1 :: -1]).sum(axis=0) / n
            terms[n, 3] *= gyroscopic
            if n == 1:
                terms[1, 3] += h / count * torque
            # The last three terms must be small, since the series of a motion from rest skips
            # powers.
            elif n > 3 and np.abs(terms[n - 2 : n + 1, :3]).max() < NEGLIGIBLE:
                break
        terms[0] = terms[n::-1].sum(axis=0)
    return terms[0, :3], terms[0, 3]


_CLAIMS = ("order", "accuracy", "limits", "precision", "tolerance", "favoured_axes")
_CHECKS = ("generated", "order", "hard_cases", "body_frame", "inertial_frame", "no_favoured_axes")
_RATE = Dimension(time=-1)


def _oracles(
    name: str, model: Callable[..., Any], from_spin: Callable[[Spin], Arguments], J: Matrix
) -> tuple[Oracle, ...]:
    """Return three oracles: for the steps that `vectors` exports, and for the halved steps that
    measure the order, with and without a torque.
    """

    def exported() -> Iterator[Case]:
        for precision in ("float64", "float32"):
            claims = Claims(precision=precision)
            for case, spin in SPECS_BY_NAME[name].hard_spins():
                if Domain.of(claims).admits(spin.body) and not case.startswith("a spin of 1e-"):
                    yield f"{case} ({precision})", from_spin(with_test_step(claims, spin))

    def ladder(pushed: bool) -> Iterable[Case]:
        return ((rung, from_spin(spin)) for rung, spin in spins.ladder(J, pushed))

    oracle = Oracle(name, model, cases=exported)
    return (
        oracle,
        Oracle(f"{name}_ladder", model, cases=partial(ladder, True), compute=oracle),
        Oracle(f"{name}_free_ladder", model, cases=partial(ladder, False), compute=oracle),
    )


def _mixups(rate_after_spin: Callable[[Probe, float], float], *own: Mixup) -> tuple[Mixup, ...]:
    return (
        *motion_mixups.AT_REST,
        *own,
        mixups.TRANSPOSED,
        *motion_mixups.of_range_and_order(rate_after_spin),
        mixups.in_zone(
            "half turn",
            "wrong",
            "Attitude parameters switch or wrap at a half turn. MRPs change to their shadow set, a "
            "quaternion's scalar changes sign, and a rotation vector passes π.",
        ),
    )


def _half_turn_zone(attitude: Callable[..., Matrix]) -> Zone:
    """No step of a method of some order turns by more than its bound."""
    return Zone(
        "half turn",
        "where R is within {} of a half turn",
        lambda *arguments: from_half_turn(norm(log(attitude(*arguments)))),
        0.1,
        at_zero="where R is a half turn",
        is_landmark=True,
    )


def _turned_in_the_world(probe: Probe) -> Outputs:
    R, (R_next, *rest) = probe.arguments[probe.function.argument_names.index("R")], probe.truth
    return R.T @ R_next @ R, *rest


_WORLD_RATE = mixups.resembles(
    "The body rate is used as a world rate. The step must be R exp S(hΩ), not exp S(hΩ) R.",
    _turned_in_the_world,
)


def _torque_held_in_the_world(probe: Probe) -> Outputs:
    """Each short piece of the step takes the torque as the body sees it in the piece's middle."""
    J, h, R, Pi, torque = probe.arguments
    held, pieces = R @ torque, 1 + min(50, int(h * norm(np.linalg.solve(J, Pi)) / 0.05))
    for _ in range(pieces):
        middle = R @ exp(h / pieces / 2 * np.linalg.solve(J, Pi))
        R, Pi = probe.right(J, h / pieces, R, Pi, held @ middle)
    return R, Pi


def _body_kinematics(J: Matrix, h: float, R: Matrix, Pi: Vector, torque: Vector) -> Kinematics:
    return body_kinematics(J, h, Pi, torque)


def _rate_after_propagating(probe: Probe, rate: float) -> float:
    return norm(probe.ask(I3, probe.allowed_step(0.01 / rate), I3, rate * E3, ZERO)[1])


PROPAGATE: PropagatorSpec = PropagatorSpec(
    name="propagate",
    position=100,
    arguments=(
        *(Inertia("J"), STEP_SIZE, Attitude("R"), Momentum("Pi")),
        BodyVector("torque", dimension=MOMENT),
    ),
    outputs=(Attitude("R_next"), Momentum("Pi_next")),
    returns="`(R_next, Pi_next)` of a free body, with the torque held constant in the body frame",
    claims=(*_CLAIMS, "torque"),
    checks=(*_CHECKS, "free_body", "axial_torque", "spin_up", "nasa_brick"),
    to_spin=Spin,
    from_spin=tuple,
    hard_spins=lambda: [*spins.hard_spins(GENERAL.J), *spins.hard_bodies()],
    kinematics=_body_kinematics,
    cost_share=1 / 4,
    inputs=Inputs(
        ordinary=(GENERAL.J, *ORDINARY_MOTION[1:]),
        conform=lambda arguments, claims: tuple(allowed(claims, Spin(*arguments))),
        build=lambda source, domain: PROPAGATE.arguments_for(
            domain.claims, spins.spin(source, domain, True)
        ),
    ),
    truth=Truth(
        oracles=_oracles("propagate", follow, tuple, GENERAL.J),
        tolerance=lambda claims, *arguments: bounds_of(claims, Spin(*arguments)),
        sizes=lambda arguments, _: (None, size_of_momentum(Spin(*arguments))),
    ),
    diagnosis=Diagnosis(
        builds_on=("exp",),
        zones=(
            *motion_zones(_body_kinematics, lambda *a: Spin(*a).rate),
            _half_turn_zone(lambda J, h, R, *_: R),
        ),
        fact=lambda a, got, expected: motion_mixups.rate_fact(a[0], a[3], got[1], expected[1]),
        mixups=_mixups(
            _rate_after_propagating,
            _WORLD_RATE,
            *motion_mixups.RATE_FOR_MOMENTUM,
            mixups.resembles(
                "The gyroscopic term is missing. The rate of change of Π is Π × Ω + torque.",
                lambda probe: follow(*Spin(*probe.arguments), gyroscopic=0),
            ),
            mixups.resembles(
                "The gyroscopic term has the wrong sign. It must be Π × Ω, which is −Ω × Π.",
                lambda probe: follow(*Spin(*probe.arguments), gyroscopic=-1),
            ),
            mixups.misread(
                "The products of inertia are dropped. J is a full symmetric matrix.",
                "J",
                lambda J: J * I3,
            ),
            mixups.misread("The torque has the wrong sign.", "torque", np.negative),
            mixups.misread(
                'The torque is ignored. If that is meant, declare "torque": False.',
                "torque",
                np.zeros_like,
            ),
            motion_mixups.FRAMES,
            mixups.resembles(
                "The torque is held in the inertial frame over the step. It must turn with the "
                "body.",
                _torque_held_in_the_world,
            ),
            motion_mixups.damping,
        ),
    ),
)


def _as_sphere(h: float, R: Matrix, start: Vector, end: Vector) -> Spin:
    """Return the motion of a unit sphere whose rate goes linearly from `start` to `end`."""
    return Spin(I3, h, R, start, (end - start) / h)


def _as_rates(spin: Spin) -> Arguments:
    return spin.h, spin.R, spin.Pi, spin.Pi + spin.h * spin.torque


def _rate_kinematics(h: float, R: Matrix, start: Vector, end: Vector) -> Kinematics:
    return Kinematics(h, max(norm(start), norm(end)), norm(end - start) / h)


def _with_coning(share: float, probe: Probe) -> Matrix:
    h, R, start, end = probe.arguments
    return np.asarray(R @ exp(h * (start + end) / 2 + share * h * h * cross(start, end) / 12))


def _with_rates(change: Callable[[Vector, Vector], Outputs], probe: Probe) -> Outputs:
    h, R, start, end = probe.arguments
    return probe.right(h, R, *change(start, end))


def _wrong_series(probe: Probe) -> str | None:
    if probe.failure.symptom != "order" or not probe.claims.constant_rate:
        return None
    return mixups.Advice(
        "A series for the exponential loses its order if a matrix power is taken elementwise, or "
        "if a quaternion is updated in place. If the measured order is the intended one, declare "
        "that."
    )


def _rate_after_integrating(probe: Probe, rate: float) -> float:
    h = probe.allowed_step(1e-3 / rate)
    return norm(log(probe.ask(h, I3, rate * E3, rate * E3)[0])) / h


_RATE_MISTAKES: dict[str, Callable[[Vector, Vector], Outputs]] = {
    "The rate has the wrong sign, or the step's rotation is transposed.": lambda a, b: (-a, -b),
    "The rates are read as degrees per second.": lambda a, b: (np.radians(a), np.radians(b)),
    "It turns twice as far as it should. A quaternion's rate is ½ q Ω.": lambda a, b: (
        2 * a,
        2 * b,
    ),
    "It turns half as far as it should.": lambda a, b: (a / 2, b / 2),
    'Omega_end is ignored, which gives order 1. If that is meant, declare "constant_rate": True.': (
        lambda a, _: (a, a)
    ),
    "Omega_start is ignored, which gives order 1.": lambda _, b: (b, b),
}

INTEGRATE_RATE: PropagatorSpec = PropagatorSpec(
    name="integrate_rate",
    position=110,
    arguments=(
        *(STEP_SIZE, Attitude("R"), BodyVector("Omega_start", dimension=_RATE)),
        EndValue("Omega_end", dimension=_RATE),
    ),
    outputs=(Attitude("R_next"),),
    returns="`R_next`, with the body rate going linearly from the one to the other",
    claims=(*_CLAIMS, "constant_rate"),
    checks=(*_CHECKS, "fixed_axis", "coning"),
    to_spin=_as_sphere,
    from_spin=_as_rates,
    hard_spins=lambda: spins.hard_spins(I3),
    kinematics=_rate_kinematics,
    cost_share=1 / 4,
    inputs=Inputs(
        ordinary=(
            0.05,
            ORDINARY_MOTION.R,
            np.array([1.1, -1.7, 1.4]),
            np.array([1.25, -1.65, 1.3]),
        ),
        conform=lambda a, claims: (*a[:3], a[2].copy()) if claims.constant_rate else a,
        build=lambda source, domain: INTEGRATE_RATE.arguments_for(
            domain.claims, spins.spin(source, domain, False)
        ),
    ),
    truth=Truth(
        oracles=_oracles("integrate_rate", lambda *a: follow(*_as_sphere(*a))[0], _as_rates, I3),
        tolerance=lambda claims, *arguments: bounds_of(claims, _as_sphere(*arguments))[:1],
    ),
    diagnosis=Diagnosis(
        builds_on=("exp",),
        zones=(
            *motion_zones(_rate_kinematics, lambda h, R, start, end: norm(start)),
            _half_turn_zone(lambda h, R, *_: R),
        ),
        mixups=_mixups(
            _rate_after_integrating,
            _WORLD_RATE,
            *(
                mixups.resembles(hint, partial(_with_rates, f))
                for hint, f in _RATE_MISTAKES.items()
            ),
            mixups.resembles(
                "The coning term h² Omega_start × Omega_end / 12 is missing, which leaves order 2.",
                partial(_with_coning, 0),
            ),
            mixups.resembles(
                "The coning term has the wrong sign. It must be h² Omega_start × Omega_end / 12.",
                partial(_with_coning, -1),
            ),
            mixups.wrong_term(
                lambda h, R, a, b: {
                    "h² Omega_start × Omega_end / 12": R @ hat(h**2 * cross(a, b) / 12)
                }
            ),
            _wrong_series,
        ),
    ),
)
SPECS = (PROPAGATE, INTEGRATE_RATE)
SPECS_BY_NAME = {spec.name: spec for spec in SPECS}
