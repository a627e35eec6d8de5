import mpmath
import numpy as np
import pytest

from so3check import oracles
from tests.oracles.support import body, distance, exact, general, hat, relative, size

CASE = general(4)
N = 3
ARGUMENTS = (CASE.body, CASE.h, N, CASE.R, CASE.Pi, CASE.lam)


def replay(controls):
    states = [(CASE.R, CASE.Pi)]
    for u in controls:
        states.append(oracles.step(CASE.body, CASE.h, *states[-1], u))
    return states


def test_the_controls_lead_to_the_terminal_state():
    R, Pi, u = oracles.extremal(*ARGUMENTS)
    assert distance(replay(u)[-1], (R, Pi)) < 1e-50


def test_the_gradient_of_the_cost_lies_in_the_span_of_the_constraints():
    """The definition of an extremal, with no multiplier equation at all."""
    _, _, u = oracles.extremal(*ARGUMENTS)
    R, Pi = replay(u)[-1]
    with mpmath.workdps(120):
        nudge, rows = mpmath.mpf(10) ** -55, []
        for index in np.ndindex(N, 3):
            varied = np.array(u)
            varied[index] += nudge
            R_varied, Pi_varied = replay(varied)[-1]
            zeta = oracles.log((exact(R).T * exact(R_varied)).tolist())
            rows.append([*zeta, *(exact(Pi_varied) - exact(Pi))])
        # π₃ is conserved, so five of the six constraints span them all.
        constraints = mpmath.matrix(rows)[:, :5] / nudge
        _, left_over = mpmath.qr_solve(constraints, exact(np.ravel(u)))
    assert left_over < 1e-48 * size(u)


def test_the_multipliers_obey_the_printed_equation():
    _, _, u = oracles.extremal(*ARGUMENTS)
    states = replay(u)
    with mpmath.workdps(70):
        lam = exact(CASE.lam)
        for k in range(1, N):
            A, B, C, D = map(exact, oracles.linearize(CASE.body, CASE.h, *states[k]))
            Gamma = exact(states[k + 1][0][2])
            term = CASE.h * exact(u[k]) * Gamma.T
            blocks = [[A.T, C.T - A.T * term], [B.T, D.T - B.T * term]]
            printed = np.block([[np.array(block.tolist()) for block in row] for row in blocks])
            lam = mpmath.lu_solve(exact(printed), lam)
            assert distance(u[k], list(hat(Gamma) * lam[3:, 0])) < 1e-50


def test_the_gauge_direction_of_the_multiplier_changes_nothing():
    R, Pi = replay(oracles.extremal(*ARGUMENTS)[2])[1]
    with mpmath.workdps(70):
        Gamma = exact(R[2])
        gradient = exact([*(hat(Pi) * Gamma), *Gamma])  # of π₃ at step 1
        shifted = list(exact(CASE.lam) + gradient)
    assert (
        distance(oracles.extremal(*ARGUMENTS[:-1], shifted), oracles.extremal(*ARGUMENTS)) < 1e-50
    )


def test_the_sensitivity_is_a_block_of_the_transition():
    block = [row[6:] for row in oracles.transition(*ARGUMENTS)[:6]]
    assert relative(oracles.sensitivity(*ARGUMENTS), block) < 1e-50


@pytest.mark.parametrize(("inertia", "time"), [(2.0**-27, 2.0**10), (2.0**20, 2.0**-30)])
def test_the_transition_is_the_same_in_other_units(inertia, time):
    """Powers of two, so that the inputs are scaled exactly."""
    given = body(inertia * CASE.body.J, CASE.body.rho, inertia * CASE.body.m, CASE.body.g / time**2)
    units = np.repeat([1, inertia / time, inertia**2 / time**3, inertia / time**2], 3)
    scaled = oracles.transition(
        given, time * CASE.h, 2, CASE.R, units[3:6] * CASE.Pi, units[6:] * CASE.lam
    )
    expected = oracles.transition(CASE.body, CASE.h, 2, CASE.R, CASE.Pi, CASE.lam)
    with mpmath.workdps(70):
        assert relative(np.array(scaled) * (units / units[:, None]), expected) < 1e-50
