"""`solve` on problems with nothing special about them, each built from a known extremal."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from reference_impl import Body, NoConvergence, Problem, StepTooLarge, extremal, solve_problem
from reference_impl.problem import cost

PROBLEMS, REQUIRED = 50, 48


def known_problem(index):
    """A problem and the cost of one extremal that solves it. T runs from 0.3 s to 3 s."""
    rng = np.random.default_rng([2007, index])

    def log_uniform(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    Q, R0 = Rotation.from_quat(rng.normal(size=(2, 4))).as_matrix()
    second_moments = log_uniform(0.02, 0.3, 3)
    J = Q @ np.diag(second_moments.sum() - second_moments) @ Q.T
    body = Body(rng.uniform(0.5, 2), 9.81, J, 0.15 * rng.normal(size=3))
    Pi0 = J @ (1.5 * rng.normal(size=3))
    N = round(log_uniform(60, 1000))
    h = np.linspace(0.3, 3, PROBLEMS)[index] / N
    while True:
        lam0 = log_uniform(0.1, 3) * rng.normal(size=6) * np.repeat([np.trace(J), 1], 3)
        try:
            R, Pi, u = extremal(body, h, N, R0, Pi0, lam0)
        except StepTooLarge:  # This multiplier has no extremal on this grid.
            continue
        return Problem(body, h, N, R0, Pi0, R, Pi), cost(h, u)


def shortfall(problem, known_cost):
    try:
        solution = solve_problem(problem)
    except NoConvergence as error:
        return str(error)
    misses = solution.attitude_error, solution.momentum_error / problem.momentum_scale
    # Half the digits for the miss, which changes the cost in first order.
    if not (max(misses) <= 1e-8 and solution.cost <= known_cost * (1 + 1e-7)):
        return f"cost {solution.cost:.9g} against {known_cost:.9g}, misses {misses}"
    return None


@pytest.mark.heavy
def test_general_problems_are_solved_at_no_more_than_the_known_cost():
    results = {index: shortfall(*known_problem(index)) for index in range(PROBLEMS)}
    failures = {index: reason for index, reason in results.items() if reason}
    print(f"solved {PROBLEMS - len(failures)} of {PROBLEMS}; the others: {failures}")
    assert len(failures) <= PROBLEMS - REQUIRED
