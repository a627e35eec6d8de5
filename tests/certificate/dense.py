"""The certificate's figures from dense matrices, by finite differences of the replay alone."""

import numpy as np
from scipy.linalg import null_space

from reference_impl.integrator import simulate
from reference_impl.so3 import log

# Controls are of order one. Second differences then have a truncation error of about STEP² and a
# round-off of about ε / STEP², each to be multiplied by the multipliers over h, some hundreds.
STEP = 3e-4
ACCURACY = 1e-5


def constraints(problem, controls):
    """Five terminal constraints, in the body frame, for each row of flattened controls."""
    count = len(controls)
    u = controls.reshape(count, problem.N, 3).swapaxes(0, 1)
    start = np.tile(problem.R0, (count, 1, 1)), np.tile(problem.Pi0, (count, 1))
    R, Pi = simulate(problem.body, problem.h, *start, u)
    horizontal = null_space(problem.R_target[2:])
    return np.hstack([log(problem.R_target.T @ R[-1]), (Pi[-1] - problem.Pi_target) @ horizontal])


def residual_and_eigenvalues(problem, u):
    u = u.ravel()
    steps = STEP * np.eye(len(u))
    jacobian = (constraints(problem, u + steps) - constraints(problem, u - steps)).T / (2 * STEP)
    multipliers = np.linalg.lstsq(jacobian.T, -u, rcond=None)[0]  # Of the cost over h.
    residual = np.linalg.norm(u + jacobian.T @ multipliers) / np.linalg.norm(u)

    hessian = np.eye(len(u))
    for first, second in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        corners = (u + first * steps[:, None] + second * steps).reshape(-1, len(u))
        values = constraints(problem, corners) @ multipliers
        hessian += first * second * values.reshape(hessian.shape) / (4 * STEP**2)
    tangent = null_space(jacobian)
    return residual, np.linalg.eigvalsh(tangent.T @ hessian @ tangent)
