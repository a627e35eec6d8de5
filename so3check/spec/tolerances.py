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
# A measured order may differ from the claimed one by this much, because the next term of the error
# affects the slope. Orders are whole numbers, so this still tells them apart.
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
    """Return the relative error that round-off may cause in a well-conditioned result."""
    return ROUNDINGS * epsilon(claims)


def underflow(claims: Claims) -> float:
    """Return the size below which a number's square underflows, so that it may count as zero."""
    return _UNDERFLOW[claims.precision]


def stopping(claims: Claims) -> float:
    """Return the error that the candidate's iterations may leave, given its declared tolerance."""
    return STOPPING_SLACK * (claims.tolerance or 0.0)


@lru_cache(maxsize=16)
def principal_moments(body: Body) -> tuple[float, ...]:
    """Return the principal moments of inertia, in ascending order."""
    return tuple(np.linalg.eigvalsh(body.J))


def noise(claims: Claims, body: Body, condition: float | None = None) -> float:
    """Return the allowed error, in radians, of one solution of the implicit equation.

    A declared tolerance may bound the residual, which has the units of J, or the relative error.
    """
    smallest, _, largest = principal_moments(body)
    condition = largest / smallest if condition is None else condition
    return float(condition * (rounding(claims) + stopping(claims) * max(1, 1 / largest)))


def implicit_condition(body: Body, F: Matrix) -> float:
    """Return the implicit equation's condition number, ‖J‖ ‖(tr(F J_d) I − F J_d)⁻¹‖.

    It is cond J at F = I, and grows without bound at the edge of solvability.
    """
    singular_values = np.linalg.svd(trace_complement(F @ body.J_d), compute_uv=False)
    return float(principal_moments(body)[-1] / singular_values[..., -1].min())


def drift(noise: float) -> float:
    """Return the error allowed for a matrix whose entries are off SO(3) by `noise`.

    A sound formula adds up to four entries for each component of an unnormalised quaternion, whose
    length is at least 2. The error of the angle is twice that of the normalised quaternion.
    """
    return 10 * noise


def large_rotation(claims: Claims, angle: float) -> float:
    """Return the tolerance of the entries of a rotation matrix.

    Beyond one radian it grows with the angle, because the rounding of the angle itself dominates.
    """
    return rounding(claims) * max(1.0, angle)


def small_rotation(claims: Claims, angle: float) -> float:
    """Return the tolerance of a rotation vector or a skew part, which scales with the angle."""
    return rounding(claims) * angle + underflow(claims)


def small_relative_attitude(claims: Claims, body: Body, h: float, F: Matrix) -> float:
    """Return the tolerance of the skew part of F for a diagonal J, which scales with the angle θ.

    With a full J, the rounding error of F J_d does not shrink with θ, so this bound does not hold.
    An iteration that starts from hJ⁻¹Π may rightly stop at once when its error θ² is below
    round-off.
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
        """Return the allowed error after N steps, relative to these sizes. It is linear in N."""
        multipliers = stopping(claims) / min(1, self.lam1, self.lam2)
        return (noise(claims, body, self.condition) + multipliers) * self.N * self.growth

    def extremal(self, claims: Claims, body: Body) -> tuple[Bound, Bound, Bound]:
        error = self.error(claims, body)
        return error, error * self.momentum, error * self.lam2

    def sensitivity(self, claims: Claims, body: Body) -> Array:
        """Return the tolerance of Ψ¹²: the flow's relative error times the size of its entries."""
        error = self.error(claims, body) * self.growth
        return np.asarray(error * self.state[:, None] / self.multiplier)


def flow_scales(body: Body, h: float, *start: Any) -> FlowScales:
    return FlowScales.along(body, h, extremal_flow(body, h, *start))


def difference_step(error: float) -> float:
    """Return the difference step δ at which the noise, error/δ, equals the truncation error δ²."""
    return float(np.cbrt(error))


def central_difference(error: float, size: float) -> float:
    """Return the error of a central difference whose step is `difference_step(error)`.

    It assumes that derivatives of order k are at most k! sizeᵏ.
    """
    return 2 * difference_step(error) ** 2 * size**3


def ladder_floor(claims: Claims, body: Body) -> float:
    """Return the RMS error of a step below which round-off could hide the order.

    It assumes that J and Π are near 1. A declared tolerance is not multiplied by the condition
    number. A mean is well below the worst case, and a higher floor would leave too few steps to
    measure an order from.
    """
    return float(2 * rounding(claims) * np.linalg.cond(body.J) + stopping(claims))


def order_window(turn_per_step: float) -> float:
    """Return how far a measured order may fall short, at a step that turns by so many radians.

    The next term of the error changes the slope in proportion to the step. The cap is 0.5, because
    beyond it the next lower order would be nearer than the claimed one.
    """
    return min(0.5, max(ORDER_WINDOW, 2 * turn_per_step))


def terminal_miss(claims: Claims, body: Body, N: int, amplification: float) -> float:
    """Return the dimensionless terminal error that the replay of a solution may have.

    Round-off grows linearly with N. The defects that a direct transcription leaves at each step
    grow as √N.
    """
    per_step = rounding(claims) * np.linalg.cond(body.J)
    miss = (N * per_step + np.sqrt(N) * stopping(claims)) * amplification
    return float(min(miss, LARGEST_MISS[claims.precision]))


def stationarity(claims: Claims, N: int) -> float:
    """Return the allowed first-order residual of a solution, relative to its controls.

    The cost has N rounding errors, and is quadratic near a solution. So it determines the controls
    only to the square root of that error. An optimiser's tolerance bounds the gradient h u, which
    is N times smaller than u. The cap is 0.01, because a larger residual would change the cost by
    more than the allowed terminal error does.
    """
    return float(min(1e-2, np.sqrt(N * rounding(claims)) + N * stopping(claims)))


def relative_cost(miss: float, residual: float) -> float:
    """Return the relative amount by which a solution's cost may differ from the known cost.

    A terminal error changes the cost by a few times its own size. A residual r changes it by r²
    over the curvature, which is 0.015 or more in the paper's cases. The cap is a third of the gap
    between the two closest branches of those cases.
    """
    return min(5e-3, 10 * miss + residual**2 / 0.015)


def local_error(claims: Claims, body: Body, turn: float) -> float:
    """Return the allowed truncation error of a step that turns by `turn` radians.

    The factor cond J allows for a scheme that works in the inertial frame, where J⁻¹ magnifies an
    error in R.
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
    """Return a variational scheme's largest energy error, relative to the peak kinetic energy.

    The bound holds for a run of any length. The scheme conserves a modified energy, which differs
    from the true one by terms of the scheme's order.
    """
    return turn**order


def norm(x: Array) -> float:
    """Return the Euclidean norm, without forming squares that could underflow."""
    return float(np.hypot.reduce(np.asarray(x).ravel()))
