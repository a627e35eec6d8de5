"""Problems whose stationary controls are known, because they were built from an extremal."""

from dataclasses import replace
from functools import cache

import numpy as np

from reference_impl import BODIES, Body, Problem, exp, extremal, paper_case, shoot
from reference_impl.integrator import simulate

REST = np.zeros(3)
AXISYMMETRIC = Body(1.0, 9.81, np.diag([0.2, 0.2, 0.17]), [0, 0, 0.3])

# Each branch of the paper's cases, by a λ₀ from which the shooting method finds it.
BRANCHES = {
    "i": ("i", [2.073, 0.981, -1.767, 5.295, -3.019, -9.319]),
    "ii": ("ii", [0.493, -1.49, 0.445, 5.317, 2.625, 4.323]),
    "iii": ("iii", [-2.031, -3.642, -1.059, -3.021, -0.81, -16.364]),
    "iii, the paper's": ("iii", [4.37, -1.92, -1.10, 1.22, -3.11, -0.14]),
    "iv": ("iv", [5.781, 1.371, -0.998, 4.022, -2.202, -16.965]),
    "iv, the next": ("iv", [-1.628, 6.385, -1.236, 2.138, 4.021, -18.554]),
}


@cache
def paper_branch(name):
    case, lam0 = BRANCHES[name]
    problem = paper_case(case, N=100)
    return problem, shoot(problem, lam0, tolerance=1e-12).u


def from_extremal(body, T, N, R0, Pi0, lam0):
    R, Pi, u = extremal(body, T / N, N, R0, Pi0, lam0)
    return Problem(body, T / N, N, R0, Pi0, R, Pi), u


def reached_by(problem, u):
    """The same problem, with the target wherever u leads."""
    R, Pi = simulate(problem.body, problem.h, problem.R0, problem.Pi0, u)
    return replace(problem, R_target=R[-1], Pi_target=Pi[-1])


def general(seed, N, T=0.8):
    """A full J, m ≠ 1, ρ off every axis, R₀ ≠ I and π₃ ≠ 0."""
    rng = np.random.default_rng(seed)
    axes = exp(rng.normal(size=3))
    J = axes @ np.diag(rng.uniform(1.0, 2.0, 3)) @ axes.T
    body = Body(1.7, 9.81, J, 0.1 * rng.normal(size=3))
    R0, Pi0 = exp(rng.normal(size=3)), 0.7 * rng.normal(size=3)
    return from_extremal(body, T, N, R0, Pi0, 3 * rng.normal(size=6))


def axisymmetric_yaw(loops):
    """A yaw of 0.01 from rest to rest. Turned about the vertical, any answer is another."""
    lam0 = {
        1: [-0.659234417533, 0.679788514869, -7.866706064526, 0.036528041793, 0.630504484968, 0],
        2: [5.354226000754, -1.116438697274, -65.266712729331, 0.810298840957, -1.226730131057, 0],
    }
    return from_extremal(AXISYMMETRIC, 1.0, 16, np.eye(3), REST, lam0[loops])


def near_inverted():
    """Body A stays within 20° of the inverted state for 3 s, where errors grow as e^(4.8 t)."""
    lam0 = [
        0.8006619647807,
        1.136246713907,
        0.8809550813686,
        -0.2179434101329,
        6.040191024032,
        18.09581547955,
    ]
    return from_extremal(BODIES["A"], 3.0, 100, exp([np.pi, 0, 0]) @ exp([0.3, 0.1, 0]), REST, lam0)


def saved(values, form="%.7e"):
    """As read back from a text file. The default has eight digits, like MATLAB's `save -ascii`."""
    return np.char.mod(form, values).astype(float)
