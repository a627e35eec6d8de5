"""`propagate` and `integrate_rate`, one step at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from reference_impl.arrays import I3
from reference_impl.so3 import exp
from so3check.baselines.vectors import read_vectors
from so3check.spec import limits, tolerances
from so3check.spec.builders import Source
from so3check.spec.claims import Claims
from so3check.spec.curated import PUSH, SPIN, ZERO
from so3check.spec.function import Arguments, Case, as_outputs
from so3check.spec.propagator import BRIEF_TURN, allowed, with_test_step
from so3check.spec.quantities import Change
from so3check.spec.spins import HARDEST_PUSH, Spin, tumble
from so3check.testing.candidate import Candidate
from so3check.testing.convergence import expect_order_on_ladder
from so3check.testing.declaration import check
from so3check.testing.propagation import propagator_of
from so3check.testing.search import search_for_worse
from so3check.testing.trials import Violation
from so3check.text import number

LONG_TURNS = 100
# Two radians gather twice the error of one, and a tumble can double an early error by the end.
LONG_TURN_SLACK = 4

propagator_check = partial(check, equation="definition", where=lambda f: f.is_propagator)


def _adaptive(claims: Claims) -> str | None:
    return "it controls its own step size" if claims.accuracy else None


@propagator_check("{function}.order", unless=_adaptive)
def test_local_error_falls_with_the_claimed_order(candidate: Candidate, function: str) -> None:
    """As h is halved, the error of one step of {function} falls as h to its order plus one.

    Catches: an order claimed too high, a wrong or reused stage, a missing coning term, a quaternion
    updated in place, a constant that is slightly off.
    """
    spec, claims = propagator_of(candidate), candidate.claims
    usual = allowed(claims, spec.to_spin(*spec.inputs.ordinary))
    vectors = read_vectors(
        f"{function}_ladder" if usual.torque.any() else f"{function}_free_ladder"
    )
    floor = tolerances.ladder_floor(claims, usual.body)
    expect_order_on_ladder(candidate, vectors, lambda *a: spec.to_spin(*a).speed, floor)


@propagator_check("{function}.no_favoured_axes", unless=_adaptive)
def test_some_change_of_axes_changes_nothing(candidate: Candidate, function: str) -> None:
    """Even its truncation error is the same in new inertial axes, in new body axes, or in both.

    Catches: a quaternion or a matrix whose entries are updated one by one, in place.
    """
    # One is enough: splitting favours the body's axes, and Gram–Schmidt on rows the world's.
    spec, claims = propagator_of(candidate), candidate.claims
    candidate.begin_case("an ordinary step")
    arguments = limits.fit_to_limits(
        spec, spec.inputs.conform(spec.inputs.ordinary, claims), claims.limits
    )
    R_next = as_outputs(candidate.call(function, *arguments))[0]
    Q, defects = exp(np.array([0.7, 1.1, -0.4])), []
    for change in (Change(world=Q), Change(frame=Q), Change(Q, Q)):
        got = candidate.call(function, *spec.changed(arguments, change))
        defects.append(np.abs(as_outputs(got)[0] - spec.outputs[0].changed(R_next, change)).max())
    # Each of the two answers is rounded, and an entry of one sums nine of the other.
    noise = 10 * tolerances.noise(claims, spec.to_spin(*arguments).body)
    try:
        candidate.expect_at_most("the least change of the answer", min(defects), 0, noise)
    except Violation as violation:
        violation.failure.message = f"its answer depends on the axes, by {min(defects):.1e} rad"
        violation.failure.advice = [
            "A method favours some axes if it updates the entries of a quaternion or a matrix in "
            "place, so that later entries use the new values of earlier ones."
        ]
        raise


@propagator_check("{function}.hard_cases")
def test_a_step_follows_the_equations_in_hard_cases(candidate: Candidate, function: str) -> None:
    """On hard cases, and right up to its limits, {function} keeps its order or its accuracy.

    Catches: 0/0 at rest, dead bands, clipping, series thresholds, products of inertia dropped.
    """
    spec, claims = propagator_of(candidate), candidate.claims

    def judge(arguments: Arguments) -> None:
        truth = spec.oracle(claims).model(*arguments)
        candidate.expect_right(arguments, truth, spec.local_bounds(claims, arguments))

    spins = [
        (name, spin)
        for name, spin in spec.hard_spins()
        if (allowed(claims, spin).speed or not spin.speed) and candidate.domain.admits(spin.body)
    ]
    cases = [(name, spec.arguments_for(claims, spin)) for name, spin in spins]
    candidate.for_each([*cases, *_at_the_limits(candidate)], judge)
    search_for_worse(candidate, lambda near: judge(limits.fit_to_limits(spec, near, claims.limits)))
    candidate.for_each(_longer_steps(candidate), judge)
    if claims.accuracy:
        _judge_long_turns(candidate)


def _judge_long_turns(candidate: Candidate) -> None:
    """Step control errs most on a few motions in a hundred, which no list of hard cases has."""
    spec, claims = propagator_of(candidate), candidate.claims
    source, errors = Source.seeded("long turns"), []
    loosened = replace(claims, accuracy=LONG_TURN_SLACK * (claims.accuracy or 0))

    def judge(arguments: Arguments) -> None:
        attitude, *momentum = spec.local_bounds(loosened, arguments)
        tolerance = (attitude + (loosened.accuracy or 0), *momentum)
        truth = spec.oracle(claims).model(*arguments)
        try:
            candidate.expect_right(arguments, truth, tolerance, measured=False)
        finally:
            errors.append(candidate.trial.error or 0)

    for _ in range(LONG_TURNS):
        spin = allowed(claims, tumble(source, "inertia" in spec.limited))
        longer = spec.from_spin(spin._replace(h=spin.time_to_turn(2)))
        if claims.limits is None or limits.is_within(spec, longer, claims.limits):
            candidate.for_each([("a turn of 2 rad", longer)], judge)
    if errors:
        told = f"on {len(errors)} turns of 2 rad, errors of up to {number(max(errors))}"
        candidate.note(told, highlight=True)


def _longer_steps(candidate: Candidate) -> Iterator[Case]:
    """Through the angles at which code changes from a series to a formula, and through zero."""
    spec, claims = propagator_of(candidate), candidate.claims
    spin = allowed(claims, spec.to_spin(*spec.inputs.ordinary))
    turns = [*10 ** np.arange(-7, -0.9, 0.25), *([0.3, 1.5, 2.0] if claims.accuracy else [])]
    spins = {f"a turn of {t:.2g} rad": spin._replace(h=spin.time_to_turn(t)) for t in turns}
    if not claims.accuracy:
        spins["a step of 10 s"] = Spin.of(spin.J, 2e-3 * SPIN, h=10.0)
    if spin.torque.any():
        # Powers of two, so that the last rate or the mean rate is exactly zero.
        for name, times in (("stops", 1), ("reverses", 2)):
            spins[f"a push that {name} the spin"] = Spin.of(
                spin.J, SPIN / 32, -times * SPIN, h=1 / 32
            )
    for name, one in spins.items():
        yield name, limits.fit_to_limits(spec, spec.from_spin(one), claims.limits)


def _at_the_limits(candidate: Candidate) -> Iterator[Case]:
    spec, claims = propagator_of(candidate), candidate.claims
    if claims.limits is None:
        return
    usual = spec.to_spin(*spec.inputs.ordinary)
    spins = {
        **{f"a spin about e{k + 1}": Spin.of(I3, I3[k], R=I3) for k in range(3)},
        "a push from rest": Spin.of(usual.J, ZERO, PUSH),
        "a general motion": usual,
    }
    turns = [*limits.forced_turns(claims.limits), *([BRIEF_TURN] if claims.accuracy else [])]
    # A limit on the rate must not bring on harder pushes than there are without it.
    hardest = HARDEST_PUSH if np.isinf(claims.limits.acceleration) else np.inf
    for name, given in spins.items():
        if not (spin := allowed(claims, given)).speed:
            continue
        for h in [with_test_step(claims, spin).h, *(turn / spin.speed for turn in turns)]:
            arguments = spec.from_spin(spin._replace(h=h))
            for how, extreme in limits.at_the_limits(spec, arguments, claims.limits):
                is_brief = h * spin.speed < 2 * BRIEF_TURN
                is_fair = not claims.accuracy or is_brief or spec.to_spin(*extreme).is_ordinary
                if is_fair and spec.motion_of(extreme).acceleration <= hardest:
                    yield f"{name}, {how}", extreme
