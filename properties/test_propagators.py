"""Checks of single steps of `propagate` and `integrate_rate`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from reference_impl.arrays import I3
from reference_impl.so3 import exp, vee
from so3check.baselines.vectors import read_vectors
from so3check.results import Failure
from so3check.spec import builders, limits, tolerances
from so3check.spec.builders import Source
from so3check.spec.claims import Claims, Limits
from so3check.spec.curated import PUSH, SPIN, ZERO, unit
from so3check.spec.function import Arguments, Case, as_outputs
from so3check.spec.propagator import BRIEF_TURN, allowed, with_test_step
from so3check.spec.quantities import Change
from so3check.spec.spins import HARDEST_PUSH, Spin, tumble
from so3check.spec.tolerances import norm
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.local_order import StoredLadder, expect_local_order
from so3check.testing.propagation import expect_step, propagator_of
from so3check.testing.search import search_for_worse
from so3check.testing.trials import Violation
from so3check.text import number

LONG_TURNS = 100
# Two radians gather twice the error of one, and a tumble can double an early error by the end.
LONG_TURN_SLACK = 4
MEAN_OF = 32  # So many similar steps are averaged, to remove their round-off.
ACROSS = unit(4, 3, 0)  # At a right angle to `SPIN`, where the coning error is largest.

propagator_check = partial(check, equation="definition", where=lambda f: f.is_propagator)


def _adaptive(claims: Claims) -> str | None:
    return "it controls its own step size" if claims.accuracy else None


@propagator_check("{function}.order", unless=_adaptive)
def test_local_error_falls_with_the_claimed_order(candidate: Candidate, function: str) -> None:
    """As h is halved, the error of one step of {function} falls as hᵖ⁺¹, where p is the claimed
    order.

    Catches: an order claimed too high, a wrong or reused stage, a missing coning term, a quaternion
    updated in place, a constant that is slightly off.
    """
    spec, claims = propagator_of(candidate), candidate.claims
    usual = allowed(claims, spec.to_spin(*spec.inputs.ordinary))
    vectors = read_vectors(
        f"{function}_ladder" if usual.torque.any() else f"{function}_free_ladder"
    )
    floor = tolerances.ladder_floor(claims, usual.body)
    expect_local_order(candidate, StoredLadder(vectors, lambda *a: spec.to_spin(*a).speed, floor))
    if not candidate.result.verifies_order and claims.limits:
        _bound_mean_error(candidate, claims.limits)


def _bound_mean_error(candidate: Candidate, allowed_range: Limits) -> None:
    """Bound the error where narrow limits keep it below the round-off that a step is allowed.

    Round-off changes from one input to the next, and truncation does not. So the mean error of
    many similar steps shows a truncation error that is too large for the claimed order.
    """
    spec, claims = propagator_of(candidate), candidate.claims
    # In one step the rate turns the body by `turn`, and changes by `push` divided by h.
    longest = allowed_range.steps[1]
    most_push = longest**2 * allowed_range.acceleration
    turn = min(0.05, longest * allowed_range.rate / 2.2, np.sqrt(most_push) / 2)
    push = min(turn, most_push / 2)
    J, source = spec.to_spin(*spec.inputs.ordinary).J, Source.seeded("mean error")
    candidate.begin_case("the longest turn that its limits allow")
    errors = []
    for _ in range(MEAN_OF):
        sizes = [1 - source.fraction() / 50 for _ in range(3)]
        R = builders.attitude(source) @ exp(source.direction())
        spin = Spin.of(sizes[0] * J, sizes[1] * turn * SPIN, sizes[2] * push * ACROSS, R, h=1.0)
        spin = allowed(claims, spin)
        arguments = limits.fit_to_limits(spec, spec.from_spin(spin), allowed_range)
        truth = as_outputs(spec.oracle(claims).model(*arguments))[0]
        difference = truth.T @ as_outputs(candidate.call(spec.name, *arguments))[0]
        errors.append(vee(difference - difference.T) / 2)
    mean, scatter = norm(np.mean(errors, axis=0)), norm(np.std(errors, axis=0))
    bound = tolerances.mean_error(claims, spin.body, turn, push * bool(spin.torque.any()))
    bound += 6 * scatter / np.sqrt(MEAN_OF)  # Six standard errors of the mean.
    try:
        candidate.expect_at_most("the mean error of a step", mean, 0, bound)
    except Violation as violation:
        fact = (
            f"a lower order than the {claims.order} that it claims: one step is off by "
            f"{number(mean)} rad, where a method of that order is off by {number(bound)} at most"
        )
        violation.failure = Failure(violation.failure.message, symptom="order", fact=fact)
        del candidate.trial.calls[1:]
        candidate.result.highlights.clear()  # They say that the error is too small to judge.
        raise


def _axes_do_not_matter(claims: Claims) -> str | None:
    if claims.favoured_axes and claims.order > 1:
        return "it declares favoured axes, and an update in place would show in its order"
    return _adaptive(claims)


@propagator_check("{function}.no_favoured_axes", unless=_axes_do_not_matter)
def test_some_change_of_axes_changes_nothing(candidate: Candidate, function: str) -> None:
    """At least one of three changes of axes leaves even the truncation error of {function} the
    same: that of the inertial axes, of the body axes, or of both. With `favoured_axes`, it is
    enough if a turn of either frame about one coordinate axis does so.

    Catches: a quaternion or a matrix whose entries are updated one by one, in place.
    """
    spec, claims = propagator_of(candidate), candidate.claims
    candidate.begin_case("an ordinary step")
    usual = limits.fit_to_limits(
        spec, spec.inputs.conform(spec.inputs.ordinary, claims), claims.limits
    )
    spin = spec.to_spin(*usual)
    # Each of the two answers is rounded, and an entry of the turned one sums nine entries.
    noise = 10 * tolerances.noise(claims, spin.body)
    changes = _changes_of_axes(claims.favoured_axes)
    defect, _ = _dependence_on_axes(candidate, usual, changes)
    # Step control looks at components, so the axes may decide where an adaptive method divides a
    # step. The difference is then tiny, or it vanishes once the step is too short to be divided.
    noise += 1e-6 * (spin.h * spin.speed) ** (claims.order + 1)
    if defect > noise:
        for halvings in range(1, 9):
            shorter = spec.from_spin(spin._replace(h=spin.h / 2**halvings))
            remaining, error = _dependence_on_axes(candidate, shorter, changes)
            if remaining < error / 100:
                candidate.note("the axes matter only where it divides its step")
                return
    try:
        candidate.trial.calls[1:] = []
        candidate.expect_at_most("the least change of the answer", defect, 0, noise)
    except Violation as violation:
        failure = violation.failure
        failure.message = (
            f"its truncation error depends on the axes by {number(defect)} rad, as it does if the "
            "state is updated in place, or consists of Euler angles"
        )
        if not claims.favoured_axes and (
            _axes_do_not_matter(replace(claims, favoured_axes=True))
            or _dependence_on_axes(candidate, usual, _changes_of_axes(True))[0] <= noise
        ):
            failure.claim = {"favoured_axes": True}
        raise


def _changes_of_axes(favoured: bool) -> list[Change]:
    """Return changes of which one must leave the answer alone.

    One is enough, since splitting favours the body's axes, and Gram–Schmidt on rows the world's.
    Euler angles favour both, but a turn about their first or last axis only adds to one angle.
    """
    Q = exp(np.array([0.7, 1.1, -0.4]))
    changes = [Change(world=Q), Change(frame=Q), Change(Q, Q)]
    for turn in exp(0.1 * I3) if favoured else ():
        changes += [Change(world=turn), Change(frame=turn)]
    return changes


def _dependence_on_axes(
    candidate: Candidate, arguments: Arguments, changes: list[Change]
) -> tuple[float, float]:
    """Return the least effect of these changes on the attitude, and the error of the step."""
    spec = propagator_of(candidate)
    R_next, defects = as_outputs(candidate.call(spec.name, *arguments))[0], []
    for change in changes:
        got = as_outputs(candidate.call(spec.name, *spec.changed(arguments, change)))[0]
        defects.append(np.abs(got - spec.outputs[0].changed(R_next, change)).max())
    truth = as_outputs(spec.oracle(candidate.claims).model(*arguments))[0]
    return float(min(defects)), float(np.abs(R_next - truth).max())


@propagator_check("{function}.hard_cases")
def test_a_step_follows_the_equations_in_hard_cases(candidate: Candidate, function: str) -> None:
    """On hard cases, and right up to the declared limits, the error of one step of {function} is
    within the bound for its claimed order or accuracy.

    Catches: 0/0 at rest, dead bands, clipping, series thresholds, products of inertia dropped.
    """
    spec, claims = propagator_of(candidate), candidate.claims
    misses = []  # The rate and the error of each fast motion that misses the accuracy.

    def judge(arguments: Arguments) -> None:
        if error := expect_step(candidate, arguments):
            misses.append((spec.motion_of(arguments).rate, error))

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
    if misses and not candidate.failed:
        rate, error = min(misses)
        candidate.warn(
            f"{function} keeps that accuracy only on slow motions, and is off by "
            f"{number(error, 1)} at {number(rate, 1)} rad/s"
        )


def _judge_long_turns(candidate: Candidate) -> None:
    """Judge many random tumbles, since step control is at its worst on only a few in a hundred."""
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
    """Yield turns of every size at which code may switch formulas, and rates that pass zero."""
    spec, claims = propagator_of(candidate), candidate.claims
    spin = allowed(claims, spec.to_spin(*spec.inputs.ordinary))
    turns = [*10 ** np.arange(-7, -0.9, 0.25), *([0.3, 1.5, 2.0] if claims.accuracy else [])]
    spins = {f"a turn of {t:.2g} rad": spin._replace(h=spin.time_to_turn(t)) for t in turns}
    if not claims.accuracy:
        spins["a step of 10 s"] = Spin.of(spin.J, 2e-3 * SPIN, h=10.0)
    # Code may divide a step that is longer than some time, however slow the motion is.
    for h in (0.013, 0.037, 0.13, 0.37, 1.3, 3.7):
        speed = (BRIEF_TURN / 4 if claims.accuracy else 1e-3) / h
        slow = Spin.of(spin.J, speed * SPIN, speed**2 * PUSH, h=h)
        spins[f"a slow tumble with a step of {h} s"] = allowed(claims, slow)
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
    # A limit on the rate must not lead to larger accelerations than the hard cases have.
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
