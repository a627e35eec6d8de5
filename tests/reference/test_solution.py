from dataclasses import replace

import numpy as np

from reference_impl.flow import Trajectory
from reference_impl.so3 import exp
from reference_impl.solution import Trial, replay
from tests.reference.support import E1, assert_close, known_extremal


def test_a_solution_reports_what_its_controls_do_and_not_what_the_solver_believed():
    p, path = known_extremal(5)
    turn = exp(0.25 * np.array([2, -1, 2]) / 3)
    Pi_target = turn.T @ (p.Pi_target + p.R_target.T @ E1)
    elsewhere = replace(p, R_target=p.R_target @ turn, Pi_target=Pi_target)
    history = [Trial(0.5, outer=True)]
    solution = replay(elsewhere, Trajectory(path.R, 0 * path.Pi, path.lam), history)

    assert_close(solution.u, path.u, 0)
    assert_close(solution.R, path.R)
    assert_close(solution.Pi, path.Pi)
    assert_close(solution.lam0, path.lam[0], 0)
    assert_close(solution.cost, p.h / 2 * np.sum(path.u**2))
    assert_close(solution.attitude_error, 0.25)
    assert_close(solution.momentum_error, np.linalg.norm(Pi_target - p.Pi_target))
    assert solution.history == tuple(history)
