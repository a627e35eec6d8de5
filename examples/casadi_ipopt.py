"""`solve` by direct transcription, with CasADi and IPOPT.

    so3check check examples/casadi_ipopt.py

The unknowns of step k are the attitude, a quaternion q, and a rate w for which F has the
quaternion (1, h w / 2), normalised. Π follows from w, and the control from two successive Π,
so neither is an unknown. The control has no vertical moment exactly if π₃ is constant.
Time is in units of T, and inertia in units of ‖J‖.
"""

import math
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

TOLERANCE = 1e-10
DECLARES = {"tolerance": TOLERANCE}

STARTS = 6
ROUNDS = 3
# Branches may change places on the fine grid, so all within this factor of the cheapest go on.
RIVAL_COST = 1.05
IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 100,
    "acceptable_iter": 0,  # success means that the tolerance was met
    "nlp_scaling_method": "none",
    # The rest are for speed.
    "constr_mult_init_max": 0,
    "min_refinement_steps": 0,
    "mumps_mem_percent": 50,
    "mumps_pivot_order": 6,
}


def _multiply(p: Any, q: Any) -> Any:
    vector = p[0] * q[1:] + q[0] * p[1:] + ca.cross(p[1:], q[1:])
    return ca.vertcat(p[0] * q[0] - ca.dot(p[1:], q[1:]), vector)


def _turn(q: Any, w: Any, N: int) -> Any:
    f = ca.vertcat(1, w / (2 * N))
    return _multiply(q, f) / ca.norm_2(f)


def _vertical(q: Any) -> Any:
    """Γ = Rᵀ e₃."""
    w, x, y, z = ca.vertsplit(q)
    return ca.vertcat(2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z)


def _quaternion(R: Array) -> Array:
    """From the row of 4 q qᵀ with the largest diagonal entry."""
    skew = np.array([[R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]]])
    outer = np.block([[1 + np.trace(R), skew], [skew.T, R + R.T + (1 - np.trace(R)) * np.eye(3)]])
    row: Array = outer[np.argmax(np.diag(outer))]
    return row / math.hypot(*row)


@dataclass(frozen=True)
class _Problem:
    J: Array
    weight: Array  # m g ρ
    q0: Array
    Pi0: Array
    q_target: Array
    Pi_target: Array

    @property
    def end_rates(self) -> Array:
        return np.linalg.solve(self.J, np.column_stack([self.Pi0, self.Pi_target]))

    @property
    def rate(self) -> float:
        """A typical angular velocity: of the ends, of the swing, and of a radian in time T."""
        spin = float(np.linalg.norm(self.end_rates, axis=0).max())
        return 1 + max(spin, math.sqrt(math.hypot(*self.weight)))


@dataclass(frozen=True)
class _Solution:
    x: Array  # 7 × N: column k holds w_k and q_{k+1}
    u: Array
    cost: float


def _stage(problem: _Problem, N: int, z: Any, last: Any) -> tuple[Any, Any, Any]:
    """Cost, constraints and control of step k, from q_k, w_k, q_{k+1}, w_{k+1} and k = N − 1."""
    q, w, q_next, w_next = ca.vertsplit(z, [0, 4, 7, 11, 14])
    J = ca.sparsify(ca.DM(problem.J))

    def momentum(w: Any, sign: int = 1) -> Any:
        """Π, or FᵀΠ with the other sign."""
        gibbs = w / (2 * N)
        return (J @ w + sign * ca.cross(gibbs, J @ w)) / (1 + ca.sumsqr(gibbs))

    Gamma = _vertical(q_next)
    Pi_next = (1 - last) * momentum(w_next) + last * ca.DM(problem.Pi_target)
    moment = N * (Pi_next - momentum(w, -1)) - ca.cross(ca.DM(problem.weight), Gamma)
    miss = 2 * _multiply(ca.DM(problem.q_target * [1, -1, -1, -1]), q_next)[1:]
    constraints = ca.vertcat(
        momentum(w) - problem.Pi0,  # for the first step only
        ca.dot(Gamma, momentum(w, -1)) - ca.dot(_vertical(ca.DM(problem.q0)), problem.Pi0),
        N * (q_next - _turn(q, w, N)),
        miss,  # for the last step only
    )
    effort = ca.sumsqr(moment) / (2 * N * problem.rate**2)
    # Two steps have fewer controls than conditions, and so at most one way to the target.
    cost = effort if N > 2 else last * ca.sumsqr(miss)
    return cost, constraints, ca.cross(moment, Gamma)


def _selection(indices: NDArray[np.int_], size: int) -> Any:
    """The sparse matrix that picks these entries of a vector; 0 where there is no such entry."""
    rows = np.flatnonzero((indices >= 0) & (indices < size))
    return ca.DM(ca.Sparsity.triplet(len(indices), size, rows.tolist(), indices[rows].tolist()), 1)


class _Transcription:
    """The programme on N steps.

    One step is differentiated, and the result mapped over all. That is faster, to build and to
    run, than leaving CasADi to differentiate the whole, expanded or not.
    """

    def __init__(self, problem: _Problem, N: int, tolerance: float) -> None:
        self.problem, self.N, self.tolerance = problem, N, tolerance
        imposed = np.zeros((N, 11), dtype=bool)
        imposed[0, :3] = imposed[1:, 3] = imposed[:, 4:8] = True
        imposed[-1, 8:] = N > 2
        rows = _selection(np.flatnonzero(imposed), imposed.size)
        columns = _selection((7 * np.arange(N)[:, None] + np.arange(-4, 10)).ravel(), 7 * N)

        z, last, sigma, lam = (ca.SX.sym("s", n) for n in (14, 1, 1, 11))
        cost, constraints, u = _stage(problem, N, z, last)
        x, p = ca.MX.sym("x", 7 * N), ca.MX.sym("p", 0)
        lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", rows.size1())
        states = ca.reshape(columns @ x + ca.vertcat(problem.q0, ca.DM(14 * N - 4, 1)), 14, N)

        def mapped(expression: Any, *multipliers: Any) -> Any:
            step = ca.Function("step", [z, last, sigma, lam], [expression], {"cse": True})
            return step.map(N)(states, np.eye(1, N, N - 1), *(multipliers or (0, 0)))

        def blocks(expression: Any, *multipliers: Any) -> Any:
            diagonal = ca.kron(ca.Sparsity.diag(N), expression.sparsity())
            return ca.sparsity_cast(mapped(expression, *multipliers), diagonal)

        f, g = ca.sum2(mapped(cost)), rows @ ca.vec(mapped(constraints))
        gradient = ca.densify(columns.T @ ca.vec(mapped(ca.gradient(cost, z))))
        jacobian = rows @ blocks(ca.jacobian(constraints, z)) @ columns
        curvature = ca.triu(ca.hessian(sigma * cost + ca.dot(lam, constraints), z)[0])
        hessian = columns.T @ blocks(curvature, lam_f, ca.reshape(rows.T @ lam_g, 11, N)) @ columns
        options = {
            "grad_f": ca.Function("grad_f", [x, p], [f, gradient]),
            "jac_g": ca.Function("jac_g", [x, p], [g, jacobian]),
            "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hessian]),
            "no_nlp_grad": True,
            "calc_lam_p": False,
            "print_time": False,
            "ipopt": {**IPOPT, "tol": tolerance},
        }
        self.solver = ca.nlpsol("transcription", "ipopt", {"x": x, "f": f, "g": g}, options)
        self.outputs = ca.Function("outputs", [x], [mapped(u).T, mapped(constraints)[8:, -1]])

    def solve(self, guesses: list[Array]) -> list[_Solution]:
        """The distinct solutions that may prove the cheapest, in order of cost."""
        solutions = []
        for guess in guesses:
            optimum = self.solver(x0=guess.ravel("F"), lbg=0, ubg=0)["x"]
            x = optimum.full().reshape(-1, 7).T
            u, miss = (output.full() for output in self.outputs(optimum))
            arrived = self.solver.stats()["success"] and abs(miss).max() <= self.tolerance
            if arrived and self._on_branch(x[:3].T / (2 * self.N)):
                solutions.append(_Solution(x, u, float(np.sum(u**2))))
        solutions.sort(key=lambda solution: solution.cost)
        kept = solutions[:1]
        for solution in solutions[1:]:
            if kept[-1].cost * (1 + 1e-4) < solution.cost < RIVAL_COST * kept[0].cost:
                kept.append(solution)
        return kept

    def _on_branch(self, gibbs: Array) -> bool:
        """On the branch through F = I, tr(F J_d) I − F J_d has its spectrum to the right of 0."""
        S = np.cross(np.eye(3), gibbs[:, None])
        J_d = np.trace(self.problem.J) / 2 * np.eye(3) - self.problem.J
        X = np.linalg.solve(np.eye(3) - S, np.eye(3) + S) @ J_d
        spectrum = np.linalg.eigvals(X).real
        return bool(np.all(spectrum.sum(axis=1) > spectrum.max(axis=1)))


def _guesses(problem: _Problem, N: int, rng: np.random.Generator) -> list[Array]:
    """Motions that blend the rates of the two ends: the first plainly, the rest with swings."""
    q, w = ca.SX.sym("q", 4), ca.SX.sym("w", 3)
    integrate = ca.Function("turn", [q, w], [_turn(q, w, N)]).mapaccum(N)
    t = (np.arange(N) + 0.5) / N
    swings = np.sin(np.pi * np.outer([1, 2, 3], t))
    guesses = []
    for size in np.linspace(0, 3, STARTS):
        rates = problem.end_rates @ [1 - t, t] + size * rng.normal(size=(3, 3)) @ swings
        guesses.append(np.vstack([rates, integrate(problem.q0, rates).full()]))
    return guesses


def _interpolate(problem: _Problem, x: Array, N: int) -> Array:
    coarse, fine = np.linspace(0, 1, x.shape[1] + 1), np.linspace(0, 1, N + 1)
    w = [np.interp(fine[:-1] + fine[1] / 2, coarse[:-1] + coarse[1] / 2, row) for row in x[:3]]
    q = [np.interp(fine[1:], coarse, row) for row in np.column_stack([problem.q0, x[3:]])]
    return np.vstack([w, q / np.linalg.norm(q, axis=0)])


def solve(
    body: Any, h: float, N: int, R0: Array, Pi0: Array, R_target: Array, Pi_target: Array
) -> Array:
    """Solve from several starts on a coarse grid, and again from the best on the given one."""
    T = N * h
    inertia = float(np.linalg.norm(body.J, 2))
    problem = _Problem(
        J=body.J / inertia,
        weight=body.m * body.g * body.rho * T**2 / inertia,
        q0=_quaternion(R0),
        Pi0=Pi0 * T / inertia,
        q_target=_quaternion(R_target),
        Pi_target=Pi_target * T / inertia,
    )
    if abs(R_target[2] @ problem.Pi_target - R0[2] @ problem.Pi0) > TOLERANCE * problem.rate:
        raise ValueError("the target is unreachable: its π₃ is not the start's")
    rng = np.random.default_rng(0)
    for attempt in range(ROUNDS):
        steps = min(N, max(16, math.ceil(3 * problem.rate)) * 2**attempt)
        # A rough search cannot tell a very small manoeuvre from none.
        rough = TOLERANCE if attempt else 1e-5
        solutions = _Transcription(problem, steps, rough).solve(_guesses(problem, steps, rng))
        # A grid in between saves more iterations on the finest than it costs.
        between = [(N // 8, rough)] if 2 * steps < N // 8 else []
        for steps, tolerance in [*between, (N, TOLERANCE)]:
            guesses = [_interpolate(problem, solution.x, steps) for solution in solutions]
            solutions = _Transcription(problem, steps, tolerance).solve(guesses)
        if solutions:
            return solutions[0].u * inertia / T**2
    raise ArithmeticError(f"IPOPT converged from none of {ROUNDS * STARTS} starts")
