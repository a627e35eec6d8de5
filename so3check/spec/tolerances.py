"""What the tolerances are made of: precision × conditioning × growth with the step count.

docs/checks.md explains them. Each is an absolute bound on every entry of one output, and scales
with the units of the input as that output does.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import factorial
from typing import Any

import numpy as np

from reference_impl import Body
from reference_impl.arrays import Array, Matrix, T, Vector, trace_complement
from reference_impl.derivatives import transition_matrices
from reference_impl.flow import Trajectory, extremal_flow
from so3check.spec.claims import Claims

# One result takes up to about a hundred roundings in a sound algorithm; at worst they all add up.
ROUNDINGS = 128
# A stopping rule bounds an estimate of the error, in a norm of the candidate's choice.
STOPPING_SLACK = 10
# Orders of convergence are whole numbers, and the next term of the error bends a slope this much.
ORDER_WINDOW = 0.15
# The error constants of methods in use are below one. Ten leaves room.
ERROR_CONSTANT = 10
# Neither a declaration nor a long horizon excuses a solution that misses its target by more.
LARGEST_MISS = {"float64": 1e-4, "float32": 1e-2}

_EPSILON = {name: float(np.finfo(name).eps) for name in LARGEST_MISS}
_UNDERFLOW = {name: float(np.sqrt(np.finfo(name).smallest_normal)) for name in LARGEST_MISS}

Bound = Array | float
Bounds = tuple[Bound, ...]


def epsilon(claims: Claims) -> float:
    return _EPSILON[claims.precision]


def rounding(claims: Claims) -> float:
    """The relative error of a well-conditioned result."""
    return ROUNDINGS * epsilon(claims)


def underflow(claims: Claims) -> float:
    """A number below this has no square, and right code may take it for zero."""
    return _UNDERFLOW[claims.precision]


def stopping(claims: Claims) -> float:
    """What the candidate's iterations may leave, by its own declaration."""
    return STOPPING_SLACK * (claims.tolerance or 0.0)


@lru_cache(maxsize=16)
def principal_moments(body: Body) -> tuple[float, ...]:
    """Ascending."""
    return tuple(np.linalg.eigvalsh(body.J))


def noise(claims: Claims, body: Body, condition: float | None = None) -> float:
    """The error in radians of one solution of the implicit equation.

    A declared tolerance may bound the residual, which has the units of J, or the relative error.
    """
    smallest, _, largest = principal_moments(body)
    condition = largest / smallest if condition is None else condition
    return float(condition * (rounding(claims) + stopping(claims) * max(1, 1 / largest)))


def implicit_condition(body: Body, F: Matrix) -> float:
    """‖J‖ ‖(tr(F J_d) I − F J_d)⁻¹‖: cond J at F = I, and unbounded at the edge of solvability."""
    singular_values = np.linalg.svd(trace_complement(F @ body.J_d), compute_uv=False)
    return float(principal_moments(body)[-1] / singular_values[..., -1].min())


def drift(noise: float) -> float:
    """The error allowed for a matrix whose entries are off SO(3) by `noise`.

    A sound formula sums up to four entries for each part of a quaternion of length 2 or more, and
    the angle is twice the quaternion's.
    """
    return 10 * noise


def large_rotation(claims: Claims, angle: float) -> float:
    """For the entries of a matrix. Beyond a radian, the rounding of the angle itself dominates."""
    return rounding(claims) * max(1.0, angle)


def small_rotation(claims: Claims, angle: float) -> float:
    """For the rotation vector, or the skew part of its matrix: relative to the angle."""
    return rounding(claims) * angle + underflow(claims)


def small_relative_attitude(claims: Claims, body: Body, h: float, F: Matrix) -> float:
    """For the skew part of F, where J is diagonal; with a full J, F J_d itself rounds absolutely.

    Relative to the angle θ. An iteration that starts from hJ⁻¹Π may rightly stop at once when its
    error θ² is below round-off.
    """
    angle, condition = norm(F - F.T), implicit_condition(body, F)
    relative = rounding(claims) * angle + ROUNDINGS * min(angle**2, epsilon(claims))
    declared = noise(claims, body, condition) - condition * rounding(claims)
    flushed = underflow(claims) * (1 + (1 + h) * np.trace(body.J_inverse))
    return float(condition * relative + declared + flushed)


@dataclass(frozen=True)
class FlowScales:
    """The sizes along an extremal, and how much it magnifies an error made on the way."""

    N: int
    momentum: float
    lam1: float
    lam2: float
    condition: float
    growth: float

    @classmethod
    def along(cls, body: Body, h: float, path: Trajectory) -> "FlowScales":
        N, inertia = len(path.lam), float(np.trace(body.J) / 3)
        momentum = max(np.abs(path.Pi).max(), inertia / (N * h))
        lam2 = max(np.abs(path.lam[:, 3:]).max(), momentum / (N * h))
        lam1 = max(np.abs(path.lam[:, :3]).max(), inertia * lam2 / (N * h))
        size = np.repeat([1, momentum, lam1, lam2], 3)
        growth = np.nanmax(np.abs(transition_matrices(body, h, path) * size / size[:, None]))
        condition = implicit_condition(body, T(path.R[:-1]) @ path.R[1:])
        return cls(N, float(momentum), float(lam1), float(lam2), condition, float(growth))

    @property
    def state(self) -> Vector:
        return np.repeat([1, self.momentum], 3)

    @property
    def multiplier(self) -> Vector:
        return np.repeat([self.lam1, self.lam2], 3)

    def error(self, claims: Claims, body: Body) -> float:
        """The error after N steps, relative to these sizes: it grows linearly with N."""
        multipliers = stopping(claims) / min(1, self.lam1, self.lam2)
        return (noise(claims, body, self.condition) + multipliers) * self.N * self.growth

    def extremal(self, claims: Claims, body: Body) -> tuple[Bound, Bound, Bound]:
        error = self.error(claims, body)
        return error, error * self.momentum, error * self.lam2

    def sensitivity(self, claims: Claims, body: Body) -> Array:
        """The relative error of the flow, in entries that are as large as the growth."""
        error = self.error(claims, body) * self.growth
        return np.asarray(error * self.state[:, None] / self.multiplier)


def flow_scales(body: Body, h: float, *start: Any) -> FlowScales:
    return FlowScales.along(body, h, extremal_flow(body, h, *start))


def difference_step(error: float) -> float:
    """The step δ that balances a central difference's noise, error/δ, against its δ²."""
    return float(np.cbrt(error))


def central_difference(error: float, size: float) -> float:
    """Noise and truncation at that δ, where derivatives of order k are at most k! sizeᵏ."""
    return 2 * difference_step(error) ** 2 * size**3


def ladder_floor(claims: Claims, body: Body) -> float:
    """The root mean square error of a step that is no sign of its order, where J and Π are near 1.

    A declared tolerance counts once: a mean is well below the worst case, and a higher floor would
    leave too few steps to measure an order from.
    """
    return float(2 * rounding(claims) * np.linalg.cond(body.J) + stopping(claims))


def order_window(turn_per_step: float) -> float:
    """How far a slope may fall short where round-off allows no smaller step than this.

    The next term of the error bends it in proportion to the step. At a half, the next whole
    number would be as near.
    """
    return min(0.5, max(ORDER_WINDOW, 2 * turn_per_step))


def terminal_miss(claims: Claims, body: Body, N: int, amplification: float) -> float:
    """How far the replay of a solution may miss its target, without dimension.

    Round-off grows linearly with N, and the defects that a transcription leaves at each step as
    √N.
    """
    per_step = rounding(claims) * np.linalg.cond(body.J)
    miss = (N * per_step + np.sqrt(N) * stopping(claims)) * amplification
    return float(min(miss, LARGEST_MISS[claims.precision]))


def stationarity(claims: Claims, N: int) -> float:
    """The first-order residual of a solution, relative to its controls.

    The cost sums N roundings and is quadratic near a solution, so it fixes the controls only to
    the square root. An optimiser's tolerance bounds the gradient h u, which is N times smaller.
    Beyond a hundredth the cost would be off by more than the miss allows.
    """
    return float(min(1e-2, np.sqrt(N * rounding(claims)) + N * stopping(claims)))


def relative_cost(miss: float, residual: float) -> float:
    """How far the cost of a solution may lie from that of its branch.

    A miss changes it in first order, by a few times itself. A residual r changes it by r² over
    the curvature, which is 0.015 or more in the paper's cases. The cap is a third of the gap
    between their two closest branches.
    """
    return min(5e-3, 10 * miss + residual**2 / 0.015)


def local_error(claims: Claims, body: Body, turn: float) -> float:
    """The error of a step that turns by so many radians, for a scheme of the claimed order.

    cond J allows for a scheme that works in the inertial frame, where an error in R comes back
    through J⁻¹.
    """
    return float(ERROR_CONSTANT * np.linalg.cond(body.J) * turn ** (claims.order + 1))


def typical_local_error(order: int, turn: float) -> float:
    """Return a tight bound on the root mean square error of one step of an ordinary motion.

    It is the first term that the method leaves out of the Taylor series of a rotation. Composition
    methods of high order have larger constants than that, so the factorial stops at order 4.
    """
    return turn ** (order + 1) / factorial(min(order, 4) + 1)


def global_error(order: int, turn: float, N: int) -> float:
    """Return a bound on the error after N steps of an ordinary motion, as a norm of all entries.

    Each step adds at most √2 times its local error in radians, and the motion may speed up.
    """
    return float(2 * N * turn ** (order + 1))


def internal_rounding(claims: Claims, h: float) -> float:
    """Return the round-off that internal steps of a millisecond may add to a long step.

    Up to a second, their round-off fits within `rounding`. The cap is that of a step of 10 s.
    """
    return epsilon(claims) * min(h / 1e-3, 1e4) if h > 1 else 0.0


def mean_error(claims: Claims, body: Body, turn: float, push: float) -> float:
    """Return a bound on the mean attitude error of many similar steps, in radians.

    `turn` is h‖Ω‖ and `push` is h² times the acceleration, which counts as two powers of h. The
    bound has every term of the two lowest powers that a method of this order leaves out. Of the
    round-off, only the part that scales with the turn, and a few last bits, can survive the mean.
    """
    powers = (claims.order + 1, claims.order + 2)
    truncation = sum(turn ** (n - 2 * k) * push**k for n in powers for k in range(n // 2 + 1))
    bias = noise(claims, body) * (turn + push) + 4 * epsilon(claims)
    declared = noise(claims, body) - noise(replace(claims, tolerance=None), body)
    return float(truncation + bias + declared)


def energy_swing(turn: float, order: int) -> float:
    """Of a variational scheme, relative to the energy at play, however long the run.

    It conserves a modified energy, which differs from the true one by terms of its order.
    """
    return turn**order


def norm(x: Array) -> float:
    """No square is formed, which could underflow."""
    return float(np.hypot.reduce(np.asarray(x).ravel()))
