import numpy as np
import pytest

from reference_impl import BODIES, elliptical_cylinder, solve_problem
from reference_impl.dynamics import vertical_momentum_gradient
from reference_impl.flow import Trajectory, extremal_flow
from reference_impl.search.multiple_shooting import Iterate
from reference_impl.so3 import exp
from tests.reference.support import ROUND_OFF, assert_close, known_extremal, yaw


def disturbed(path, size):
    x = size * np.random.default_rng(0).normal(size=(len(path.R), 12))
    x[0, :6] = 0
    return Trajectory(path.R @ exp(x[:, :3]), path.Pi + x[:, 3:6], path.lam + x[:-1, 6:])


def iterates(iterate, count):
    sequence = [iterate]
    for _ in range(count):
        sequence.append(sequence[-1].after_newton_step())
    return sequence


@pytest.mark.parametrize("N", [1, 2, 9])
def test_an_extremal_that_meets_the_target_has_no_residuals(N):
    assert_close(Iterate(*known_extremal(N)).residuals, np.zeros((2 * N, 6)))


def test_a_newton_step_leaves_residuals_of_second_order():
    p, path = known_extremal(9)
    large, small = (
        Iterate(p, disturbed(path, size)).after_newton_step().error for size in (1e-4, 1e-5)
    )
    assert large / small == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize("seed", range(2))
def test_newtons_method_closes_all_residuals_and_keeps_the_start(seed):
    p, path = known_extremal(9, seed)
    sequence = iterates(Iterate(p, disturbed(path, 1e-3)), 4)
    assert sequence[-1].error < ROUND_OFF
    found = sequence[-1].trajectory
    assert_close(found.u, path.u, 1e3 * ROUND_OFF)  # ‖Ξ†‖ is below 1e3.
    assert_close(np.append(found.R[0], found.Pi[0]), np.append(p.R0, p.Pi0), 0)


def test_the_equation_for_the_vertical_momentum_is_dropped():
    p, path = known_extremal(9)
    gauge = vertical_momentum_gradient(path.R[-1], path.Pi[-1])
    R, Pi = path.R.copy(), path.Pi.copy()
    R[-1], Pi[-1] = R[-1] @ exp(1e-7 * gauge[:3]), Pi[-1] + 1e-7 * gauge[3:]
    assert_close(Iterate(p, Trajectory(R, Pi, path.lam)).residuals[-1], np.zeros(6), 1e-13)


def test_the_last_multiplier_keeps_its_gauge():
    p, path = known_extremal(9)
    lam = disturbed(path, 1e-6).lam
    after = Iterate(p, Trajectory(path.R, path.Pi, lam)).after_newton_step().trajectory
    gauge = vertical_momentum_gradient(path.R[-1], path.Pi[-1])
    assert abs((after.lam[-1] - lam[-1]) @ gauge) < 1e-10  # Of second order.


def test_the_system_stays_regular_at_rest_where_Xi_loses_rank():
    p = yaw(BODIES["A"], 0, 6)
    rest = extremal_flow(p.body, p.h, p.N, p.R0, p.Pi0, np.zeros(6))
    assert Iterate(p, rest).after_newton_step().error == 0


def test_an_extremal_does_not_slide_along_the_flat_direction_of_an_axisymmetric_body():
    p = yaw(elliptical_cylinder(0.3, 0.3, 0.8), np.pi / 2, 12)
    path = extremal_flow(*p.arguments[:5], solve_problem(p).lam0)
    # Unchecked, the step is round-off over round-off. Here it is round-off over the regularisation.
    for iterate in iterates(Iterate(p, path), 3):
        assert_close(iterate.trajectory.u, path.u, 1e-5)
