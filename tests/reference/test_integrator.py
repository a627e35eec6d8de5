import numpy as np
import pytest

from reference_impl.dynamics import energy, moment, vertical_momentum
from reference_impl.integrator import simulate, step, symmetric_step
from so3check.baselines.vectors import read_vectors
from tests.reference.support import I3, REST, ROUND_OFF, assert_close, general


@pytest.mark.parametrize("seed", range(3))
def test_the_symmetric_form_is_the_papers_with_half_a_moment_added(seed):
    c = general(seed)

    def as_in_the_paper(R, Pi):
        return R, Pi + c.h / 2 * moment(c.body, R, c.u)

    there = step(c.body, c.h, *as_in_the_paper(c.R, c.Pi), c.u)
    around = as_in_the_paper(*symmetric_step(c.body, c.h, c.R, c.Pi, c.u))
    assert_close(np.append(*there), np.append(*around))


def test_the_symmetric_form_is_reversible():
    c = general()
    R, Pi = symmetric_step(c.body, c.h, c.R, c.Pi, c.u)
    assert_close(np.append(*symmetric_step(c.body, c.h, R, -Pi, c.u)), np.append(c.R, -c.Pi))


@pytest.mark.parametrize(("scheme", "order"), [(step, 1), (symmetric_step, 2)])
def test_the_error_of_one_step_falls_by_one_power_more_than_the_order(scheme, order):
    def error(rung):
        vector = next(v for v in read_vectors("flow") if v.name == f"rung {rung}")
        return np.linalg.norm(np.append(*scheme(*vector.arguments)) - np.append(*vector.result))

    assert np.log2(error(7) / error(8)) == pytest.approx(order + 1, abs=0.05)


def test_simulate_applies_the_controls_in_order():
    c = general()
    u = np.array([c.u, c.Pi])
    states = [(c.R, c.Pi)]
    for u_next in u:
        states.append(step(c.body, c.h, *states[-1], u_next))
    R, Pi = simulate(c.body, c.h, c.R, c.Pi, u)
    assert_close(R, [state[0] for state in states])
    assert_close(Pi, [state[1] for state in states])


def test_any_control_keeps_the_group_and_the_vertical_momentum():
    c = general()
    R, Pi = simulate(c.body, c.h, c.R, c.Pi, np.random.default_rng(0).normal(size=(100, 3)))
    assert_close(R[-1].T @ R[-1], I3)
    assert np.ptp(vertical_momentum(R, Pi)) < ROUND_OFF


def test_the_energy_swings_but_does_not_drift():
    c = general()
    R, Pi = simulate(c.body, c.h, c.R, c.Pi, np.tile(REST, (600, 1)))
    error = np.abs(energy(c.body, R, Pi) - energy(c.body, c.R, c.Pi))
    assert error[300:].max() < 1.5 * error[:300].max()  # A steady drift would double it.
