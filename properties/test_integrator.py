"""The variational integrator: its equations, and what it preserves."""

import numpy as np
from hypothesis import given, settings

from reference_impl.arrays import Array, T
from reference_impl.dynamics import energy, moment, vertical_momentum
from reference_impl.so3 import hat
from so3check.results import Series
from so3check.spec import tolerances
from so3check.spec.builders import Motion, smallest_moment
from so3check.spec.curated import GENERAL, ORDINARY_MOTION, TILTED
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import VARIATIONAL, check
from so3check.testing.differences import step_jacobian, step_units, symplectic_form
from so3check.testing.propagation import run_steps
from so3check.testing.strategies import examples, motions

SPIN = ORDINARY_MOTION.Pi


@check("step.equations", "(4)–(6)", schemes=VARIATIONAL)
@given(motion=motions())
def test_equations_of_the_step_hold(candidate: Candidate, motion: Motion) -> None:
    """With F = RᵀR', the step satisfies the implicit equation, and updates Π as the declared scheme
    does.

    Catches: F R in place of R F, a moment at the wrong attitude, a dropped term, the symmetric
    scheme in place of the paper's or the reverse.
    """
    body, h, R, Pi, u = motion
    R_next, Pi_next = candidate.step(*motion)
    before = 0.5 if candidate.claims.scheme == "symmetric" else 0.0
    Pi_kicked = Pi + before * h * moment(body, R, u)
    F = R.T @ R_next
    turn, momentum = candidate.tolerance("step", *motion)
    # An entry of F sums three of R', and the update has the error of F and that of Π'.
    residual = F @ body.J_d - body.J_d @ F.T
    candidate.expect("F J_d − J_d Fᵀ", residual, h * hat(Pi_kicked), 4 * np.trace(body.J) * turn)
    update = F.T @ Pi_kicked + (1 - before) * h * moment(body, R_next, u)
    candidate.expect("Pi_next", Pi_next, update, 4 * momentum)


@check("step.vertical_momentum", "II-B", schemes=VARIATIONAL)
@given(motion=motions())
def test_vertical_momentum_is_conserved(candidate: Candidate, motion: Motion) -> None:
    """e₃ᵀ R Π is constant under any control of the form Γ × u.

    Catches: a moment taken at the old attitude, F in place of Fᵀ, a control applied as a plain
    torque.
    """
    after = vertical_momentum(*candidate.step(*motion))
    tolerance = 4 * candidate.tolerance("step", *motion)[1]  # √3 each for the errors of Γ and Π.
    candidate.expect("π₃", after, vertical_momentum(motion.R, motion.Pi), tolerance)


@check("step.symplectic", "II-C", schemes=VARIATIONAL)
@settings(max_examples=examples(0.3))
@given(motion=motions(max_condition=4))
def test_step_is_symplectic(candidate: Candidate, motion: Motion) -> None:
    """The step's derivative, by central differences, preserves the symplectic form.

    Catches: damping, an explicit F = exp(hΩ), any scheme that is not variational.
    """
    error = float(candidate.tolerance("step", *motion)[0])
    units = step_units(motion)
    jacobian = step_jacobian(candidate.step, motion, tolerances.difference_step(error))
    scaled = jacobian * units / units[:, None]
    before = symplectic_form(motion.Pi / units[-1])
    after = symplectic_form(candidate.step(*motion)[1] / units[-1])
    size = 2 * np.linalg.cond(motion.body.J)
    tolerance = 12 * size * tolerances.central_difference(error, size)  # 2 × 6 terms to an entry.
    candidate.expect("the pulled-back form", scaled.T @ after @ scaled, before, tolerance)


@check("step.energy", "II-C", schemes=VARIATIONAL)
def test_energy_error_stays_bounded(candidate: Candidate) -> None:
    """Over a long run without control, the energy error stays within a bound that depends on h, and
    grows with time only by round-off.

    Catches: a slow gain or loss of energy, gravity with the wrong sign or size.
    """
    candidate.begin_case()
    body, N, turn = GENERAL, candidate.profile.long_run, 0.1
    start = energy(body, TILTED, SPIN)
    at_play = start + np.linalg.norm(body.mg_rho)  # The kinetic energy, were it to hang.
    h = turn / np.sqrt(2 * at_play / smallest_moment(body))
    R, Pi = run_steps(candidate, body, h, TILTED, SPIN, np.zeros((N, 3)))
    drift = np.abs(energy(body, R, Pi) - start) / at_play
    _plot(candidate, "Energy, without control", {"energy": drift})
    noise = 2 * N * tolerances.noise(candidate.claims, body)
    band = tolerances.energy_swing(turn, candidate.claims.order)
    candidate.note(f"relative energy error {drift.max():.2g} in {N} steps")
    candidate.expect_at_most("the relative energy error", drift.max(), 0, band + noise)


@check("step.drift", "II-C", schemes=VARIATIONAL)
def test_invariants_do_not_drift(candidate: Candidate) -> None:
    """Over a long run under a changing control, π₃ and RᵀR drift by round-off alone.

    Catches: a leak of momentum, a fault that shows only after many steps.
    """
    candidate.begin_case()
    body, h, N = GENERAL, 0.01, candidate.profile.long_run
    controls = np.sin(h * np.arange(N)[:, None] * [11.0, 13, 17])
    R, Pi = run_steps(candidate, body, h, TILTED, SPIN, controls)
    size = np.linalg.norm(Pi, axis=1).max()
    drifts = {
        "π₃": np.abs(vertical_momentum(R, Pi) - vertical_momentum(TILTED, SPIN)) / size,
        "RᵀR": np.abs(T(R) @ R - np.eye(3)).max(axis=(1, 2)),
    }
    _plot(candidate, "Invariants, under control", drifts)
    tolerance = N * tolerances.noise(candidate.claims, body)
    for name, drift in drifts.items():
        candidate.expect_at_most(f"the relative drift of {name}", drift.max(), 0, tolerance)


def _plot(candidate: Candidate, title: str, drifts: dict[str, Array]) -> None:
    curves = {
        name: [
            [k, float(np.fmin(drift[k], 1e300))] for k in range(0, len(drift), len(drift) // 200)
        ]
        for name, drift in drifts.items()
    }
    candidate.plot(Series(title, "step", "relative error", False, curves))
