"""Small candidates, each with one ordinary fault or none, that are easy to give a wrong verdict.

so3check check tests/libraries/misjudged.py:nan_at_rest
"""

from types import SimpleNamespace

import numpy as np

from reference_impl import so3
from reference_impl.so3 import cayley, hat

I3 = np.eye(3)
# After a Newton step δ the residual is (pᵀδ) δ, which is below rounding once ‖δ‖² is below this.
SETTLED = np.finfo(float).eps / 16


def _guarded_log(R):
    if np.trace(R) < -1 - 1e-12:  # taken for no rotation at all
        return np.zeros(3)
    return so3.log(R)


zero_below_trace = SimpleNamespace(log=_guarded_log)


def _equation(J, p, f):
    """Return the implicit equation's residual for F = cayley(f) and p = hΠ, and its Jacobian."""
    M = hat(p) - 2 * J + (p @ f) * I3
    return p + M @ f, M + np.outer(f, p)


def _cold_start(J, p):
    return np.linalg.solve(J, p) / 2


def _newton(J, p, f):
    """Return the root, and whether the iteration failed. From NaN it seems to converge at once."""
    for _ in range(40):
        residual, jacobian = _equation(J, p, f)
        delta = np.linalg.solve(jacobian, residual)
        f = f - delta
        if not delta @ delta > SETTLED:
            if np.linalg.det(jacobian) > 0:  # on another branch
                break
            return f, False
    return np.full(3, np.nan), True


def _root(J, p):
    f, failed = _newton(J, p, _cold_start(J, p))
    if failed:
        raise ArithmeticError("Newton's iteration did not converge")
    return f


def _variational(relative_attitude):
    def step(body, h, R, Pi, u):
        F = relative_attitude(body, h, Pi)
        R_next = R @ F
        return R_next, F.T @ Pi + h * np.cross(body.m * body.g * body.rho - u, R_next[2])

    return SimpleNamespace(relative_attitude=relative_attitude, step=step)


def _by_axis_and_angle(body, h, Pi):
    f = _root(body.J, h * Pi)
    S, angle = hat(f / np.linalg.norm(f)), 2 * np.arctan(np.linalg.norm(f))  # 0/0 at rest
    return I3 + np.sin(angle) * S + 2 * np.sin(angle / 2) ** 2 * S @ S


def _polished(body, h, Pi):
    f = _root(body.J, h * Pi)
    while True:  # An absolute tolerance, which is below the rounding of a momentum above 1e6.
        residual, jacobian = _equation(body.J, h * Pi, f)
        if np.linalg.norm(residual) / h < 1e-10:
            return cayley(f)
        f = f - np.linalg.solve(jacobian, residual)


def _misspelt(body, h, Pi):
    return cayley(_root(body.J, dt * Pi))  # noqa: F821


sound_variational = _variational(lambda body, h, Pi: cayley(_root(body.J, h * Pi)))
nan_at_rest = _variational(_by_axis_and_angle)
hangs_on_large_momentum = _variational(_polished)
undefined_name = _variational(_misspelt)


class _WarmStart:
    """Start from the last root unless it is far off. A root of NaN passes that test."""

    def __init__(self):
        self.f = np.zeros(3)

    def iterate(self, J, p):
        cold = _cold_start(J, p)
        if np.linalg.norm(self.f - cold) > 0.01 * np.linalg.norm(cold):
            self.f = cold
        self.f, failed = _newton(J, p, self.f)
        if failed:
            raise ArithmeticError("Newton's iteration did not converge")


class _RefusesEverAfter(_WarmStart):
    def relative_attitude(self, body, h, Pi):
        self.iterate(body.J, h * Pi)
        if np.isnan(self.f).any():
            raise ArithmeticError("Newton's iteration diverged")
        return cayley(self.f)


class _NanOnce(_WarmStart):
    def relative_attitude(self, body, h, Pi):
        self.iterate(body.J, h * Pi)
        F = cayley(self.f)
        self.f = np.nan_to_num(self.f)
        return F


class _WrongOnce(_WarmStart):
    def relative_attitude(self, body, h, Pi):
        self.iterate(body.J, h * Pi)
        if np.isnan(self.f).any():
            _root(body.J, h * Pi)  # Refuses if it must, but its result is dropped.
            self.f = _cold_start(body.J, h * Pi)
        return cayley(self.f)


# Each is right until its first refusal.
warm_start_refuses = _RefusesEverAfter()
warm_start_nan = _NanOnce()
warm_start_wrong = _WrongOnce()


def _spacecraft(last_stage):
    """RK4 on a quaternion and the body rate. The last weight belongs to stage 4."""

    def propagate(J, h, R, Pi, torque):
        def rates(y):
            w, x, Omega = y[0], y[1:4], y[4:]
            acceleration = np.linalg.solve(J, torque - hat(Omega) @ J @ Omega)
            return np.array([-x @ Omega / 2, *(w * Omega + hat(x) @ Omega) / 2, *acceleration])

        y = np.array([1, 0, 0, 0, *np.linalg.solve(J, Pi)])
        k = {1: rates(y)}
        k[2] = rates(y + h / 2 * k[1])
        k[3] = rates(y + h / 2 * k[2])
        k[4] = rates(y + h * k[3])
        y = y + h / 6 * (k[1] + 2 * k[2] + 2 * k[3] + k[last_stage])
        S = hat(y[1:4])
        return R @ (I3 + 2 * (y[0] * S + S @ S) / (y[:4] @ y[:4])), J @ y[4:]

    return propagate


def _as_step(propagate, order):
    def step(body, h, R, Pi, u):
        return propagate(body.J, h, R, Pi, np.cross(body.m * body.g * body.rho - u, R[2]))

    return SimpleNamespace(step=step, DECLARES={"scheme": "generic", "order": order})


def _as_propagate(propagate, order):
    return SimpleNamespace(propagate=propagate, DECLARES={"propagate": {"order": order}})


held_torque_step = _as_step(_spacecraft(last_stage=4), order=4)
held_torque_propagate = _as_propagate(_spacecraft(last_stage=4), order=4)
# As a `step` the sound one too is of order 1, so its author lowers the claim, which hides the slip.
third_stage_step = _as_step(_spacecraft(last_stage=3), order=1)
third_stage_propagate = _as_propagate(_spacecraft(last_stage=3), order=4)
