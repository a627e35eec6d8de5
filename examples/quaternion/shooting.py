"""Optimal controls by shooting: many starts on a coarse grid, the cheapest few refined."""

import math
from dataclasses import dataclass

import numpy as np

from .algebra import CONJUGATE, IMAGINARY_STEP, Array, multiply, rotate, vertical
from .pendulum import Body, Pendulum

STARTS = 32
ROUNDS = 3
MAX_ITERATIONS = 30
# Branches may change places on a finer grid, so all within this factor of the cheapest go on.
RIVAL_COST = 1.2
# Terminal errors, in radians and in units of the manoeuvre's momentum.
COARSE_ERROR = 1e-6
FINE_ERROR = 1e-13
ACCEPTED_ERROR = 1e-11
# Below this error a step may raise it. A nearly axisymmetric body has curved valleys, which
# strict descent follows only at a crawl.
NEAR = 0.3


@dataclass(frozen=True)
class Manoeuvre:
    body: Body
    T: float
    q0: Array
    Pi0: Array
    q_target: Array
    Pi_target: Array

    @property
    def rate(self) -> float:
        """A typical angular velocity: of the ends, of the swing, and of half a turn in time T."""
        body = self.body
        spin = np.linalg.solve(body.J, np.hstack([self.Pi0, self.Pi_target]))
        swing = math.sqrt(abs(body.m * body.g) * np.linalg.norm(body.rho) / self.inertia)
        return float(max(swing, *np.linalg.norm(spin, axis=0))) + 3 / self.T

    @property
    def smallest_start(self) -> float:
        """The longer the motion, the less torque it takes to move its end by a radian."""
        return 0.3 / (self.rate * self.T) ** 2

    @property
    def inertia(self) -> float:
        return float(np.linalg.norm(self.body.J, 2))

    @property
    def momentum(self) -> float:
        return self.inertia * self.rate


class Grid:
    """The manoeuvre in N steps, as five equations in five dimensionless unknowns x.

    π₃ is conserved, so it needs no equation. Its gradient is a direction of λ₀ that changes
    nothing, so λ²₀ is taken perpendicular to Γ₁.
    """

    def __init__(self, manoeuvre: Manoeuvre, N: int) -> None:
        self.manoeuvre, self.N = manoeuvre, N
        self.pendulum = Pendulum(manoeuvre.body, manoeuvre.T / N)
        q1 = multiply(manoeuvre.q0, self.pendulum.relative_attitude(manoeuvre.Pi0))
        torque = manoeuvre.momentum * manoeuvre.rate
        self.basis = np.zeros((6, 5))
        self.basis[:3, :3] = torque * manoeuvre.rate * self.pendulum.J
        self.basis[3:, 3:] = torque * rotate(CONJUGATE * q1, np.eye(3, 2))

    def shoot(self, x: Array) -> tuple[Array, Array, Array]:
        """The terminal miss, its Jacobian and the controls for each row of x."""
        goal = self.manoeuvre
        lam = self.basis @ (x[:, None] + 1j * IMAGINARY_STEP * np.eye(5)).reshape(-1, 5).T
        q, Pi, u = self.pendulum.extremal(self.N, goal.q0, goal.Pi0, lam, strict=False)
        error = multiply(CONJUGATE * goal.q_target, q)
        error *= np.where(error[0].real < 0, -1, 1)
        attitude = 4 * error[1:] / (1 + error[0])  # like the logarithm, but rational
        momentum = (rotate(q, Pi) - rotate(goal.q_target, goal.Pi_target)) / goal.momentum
        miss = np.concatenate([attitude, momentum[:2]]).reshape(5, -1, 5).swapaxes(0, 1)
        return miss[:, :, 0].real, miss.imag / IMAGINARY_STEP, u[:, :, ::5].real.transpose(2, 0, 1)

    def converge(self, x: Array, tolerance: float) -> tuple[Array, Array, Array]:
        """Damped Newton from each row of x. Return the rows that converged, their x and u."""
        x = x.copy()
        miss, jacobian, u = self.shoot(x)
        error = np.linalg.norm(miss, axis=1)
        radius = np.linalg.norm(x, axis=1).clip(min=self.manoeuvre.smallest_start) / 2
        stalled = np.zeros(len(x), dtype=bool)
        for _ in range(MAX_ITERATIONS):
            active = np.flatnonzero((error > tolerance) & ~stalled)
            if not len(active):
                break
            move = _bounded_step(jacobian[active], miss[active], radius[active])
            new_miss, new_jacobian, new_u = self.shoot(x[active] + move)
            new_error = np.linalg.norm(new_miss, axis=1)
            polishing = error[active] < ACCEPTED_ERROR
            better = new_error < np.where(polishing, error[active], error[active].clip(min=NEAR))
            radius[active] = np.linalg.norm(move, axis=1) * np.where(better, 2, 0.25)
            stalled[active] = polishing & ~(new_error < error[active] / 2)
            moved = active[better]
            x[moved] += move[better]
            miss[moved], jacobian[moved] = new_miss[better], new_jacobian[better]
            u[moved], error[moved] = new_u[better], new_error[better]
        found = np.flatnonzero(error <= max(tolerance, ACCEPTED_ERROR))
        return found, x[found], u[found]


def _bounded_step(jacobian: Array, miss: Array, radius: Array) -> Array:
    """Levenberg–Marquardt steps, each with the least damping that keeps it within its radius."""
    U, sigma, Vt = np.linalg.svd(jacobian)
    damping = (sigma[:, :1] * np.geomspace(1e-12, 1e4, 160))[:, :, None] ** 2
    gradient = sigma * np.einsum("nij,ni->nj", U, miss)
    steps = -gradient[:, None] / (sigma[:, None] ** 2 + damping)
    choice = np.argmax(np.linalg.norm(steps, axis=2) <= radius[:, None], axis=1)
    step: Array = np.einsum("nj,nji->ni", steps[np.arange(len(steps)), choice], Vt)
    return step


def _contenders(u: Array) -> Array:
    """One row for each branch that may yet prove the cheapest, in order of cost."""
    cost = np.sum(u**2, axis=(1, 2))
    order = np.argsort(cost)
    cost = cost[order]
    distinct = np.diff(cost, prepend=-np.inf) > 100 * COARSE_ERROR * cost
    rows: Array = order[distinct & (cost <= RIVAL_COST * cost[0])]
    return rows


def _grid_sizes(coarsest: int, N: int) -> list[int]:
    """Grids that refine ever faster, as the extrapolation from those before gets better.

    A bold first refinement can land on a neighbouring branch.
    """
    sizes, factor = [coarsest], 1.05
    while 1.5 * factor * sizes[-1] < N:
        sizes.append(math.ceil(sizes[-1] * factor))
        factor **= 3
    return [*sizes, N] if coarsest < N else [N]


def _extrapolate(sizes: list[int], history: Array, N: int) -> Array:
    """Predict x on N steps, as a polynomial in h through its values on the earlier grids."""
    weights = [math.prod((1 / N - 1 / m) / (1 / n - 1 / m) for m in sizes if m != n) for n in sizes]
    return np.tensordot(weights, history, axes=1)


def _refine(manoeuvre: Manoeuvre, sizes: list[int], starts: Array, rough: float) -> Array | None:
    """The cheapest controls that the starts lead to, through ever finer grids."""
    history = np.empty((0, *starts.shape))
    for level, N in enumerate(sizes):
        guess = _extrapolate(sizes[:level], history, N) if level else starts
        tolerance = FINE_ERROR if sizes[-1] == N else rough
        found, x, u = Grid(manoeuvre, N).converge(guess, tolerance)
        if not len(found):
            return None
        kept = _contenders(u)
        history = np.concatenate([history[:, found], x[None]])[:, kept]
    return np.array(u[kept[0]])


def optimal_controls(manoeuvre: Manoeuvre, N: int) -> Array:
    start = float(np.vdot(vertical(manoeuvre.q0), manoeuvre.Pi0))
    target = float(np.vdot(vertical(manoeuvre.q_target), manoeuvre.Pi_target))
    if abs(target - start) > ACCEPTED_ERROR * manoeuvre.momentum:
        raise ValueError(f"the target is unreachable: its π₃ is {target}, the start's {start}")
    rng = np.random.default_rng(0)
    coarsest = max(16, math.ceil(2.5 * manoeuvre.T * manoeuvre.rate))
    for attempt in range(ROUNDS):
        spread = manoeuvre.smallest_start * np.geomspace(1, 10 ** (attempt + 1), STARTS)
        starts = rng.normal(size=(STARTS, 5)) * spread[:, None]
        starts[0] = 0  # the free motion
        # A rough search cannot tell a very small manoeuvre from none.
        rough = ACCEPTED_ERROR if attempt else COARSE_ERROR
        u = _refine(manoeuvre, _grid_sizes(coarsest * 2**attempt, N), starts, rough)
        if u is not None:
            return u
    raise ArithmeticError(f"none of {ROUNDS * STARTS} starts converged")
