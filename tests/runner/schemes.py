"""Right implementations of other kinds than the reference, to be judged as candidates."""

from types import SimpleNamespace

import numpy as np
from scipy import integrate
from scipy.linalg import expm

import reference_impl
from reference_impl.so3 import hat, vee

EULER = [], [1]
HEUN = [[1]], [1 / 2, 1 / 2]
KUTTA3 = [[1 / 2], [-1, 2]], [1 / 6, 2 / 3, 1 / 6]
RK4 = [[1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]


def runge_kutta(tableau, dtype=np.float64):
    """On the twelve numbers of (R, Π), with no regard for the group."""

    def step(body, h, R, Pi, u):
        J, arm = body.J.astype(dtype), (body.m * body.g * body.rho - u).astype(dtype)

        def rates(y):
            Omega = np.linalg.solve(J, y[3])
            return np.vstack([np.cross(y[:3], Omega), np.cross(y[3], Omega) + np.cross(arm, y[2])])

        def ahead(weights):
            return y + sum(dtype(h * w) * k for w, k in zip(weights, slopes, strict=True))

        y, slopes = np.vstack([R, Pi]).astype(dtype), []
        for weights in ([], *tableau[0]):
            slopes.append(rates(ahead(weights)))
        end = ahead(tableau[1])
        return end[:3], end[3]

    return step


def _published(name):
    method = getattr(integrate, name)
    return [row[:k] for k, row in enumerate(method.A[: method.n_stages]) if k], method.B


def generic(tableau, order, dtype=np.float64):
    declares = {"scheme": "generic", "order": order, "precision": np.dtype(dtype).name}
    return SimpleNamespace(step=runge_kutta(tableau, dtype), DECLARES=declares)


def adaptive(method, order, tolerance):
    def step(body, h, R, Pi, u):
        def rates(_, y):
            R, Pi = y[:9].reshape(3, 3), y[9:]
            Omega, arm = np.linalg.solve(body.J, Pi), body.m * body.g * body.rho - u
            return np.append(R @ hat(Omega), hat(Pi) @ Omega + hat(arm) @ R[2])

        options = {"method": method, "rtol": tolerance, "atol": tolerance}
        end = integrate.solve_ivp(rates, (0, h), np.append(R, Pi), **options).y[:, -1]
        return end[:9].reshape(3, 3), end[9:]

    declares = {"scheme": "generic", "order": order, "tolerance": tolerance}
    return SimpleNamespace(step=step, DECLARES=declares)


def matrix_newton(stop, declares):
    """The paper's equation as printed, with F = expm S(f) and an absolute stopping rule."""

    def relative_attitude(body, h, Pi):
        J_d = np.trace(body.J) / 2 * np.eye(3) - body.J
        F = expm(hat(np.linalg.solve(body.J, h * Pi)))
        for _ in range(50):
            residual = vee(F @ J_d - J_d @ F.T) - h * Pi
            if np.linalg.norm(residual) <= stop(body) and np.trace(F) > 0:
                return F
            jacobian = np.trace(F @ J_d) * np.eye(3) - F @ J_d
            F = expm(hat(-np.linalg.solve(jacobian, residual))) @ F
        raise ArithmeticError("no convergence")

    def step(body, h, R, Pi, u):
        F = relative_attitude(body, h, Pi)
        return R @ F, F.T @ Pi + h * np.cross(body.m * body.g * body.rho - u, (R @ F)[2])

    return SimpleNamespace(relative_attitude=relative_attitude, step=step, DECLARES=declares)


def textbook_exp(v):
    angle = np.linalg.norm(v)
    if angle < 1e-100:
        return np.eye(3) + hat(v)
    K = hat(v / angle)
    return np.eye(3) + np.sin(angle) * K + (1 - np.cos(angle)) * K @ K


def in_float32(function):
    def single(value):
        if isinstance(value, tuple):
            return tuple(map(single, value))
        return np.float32(value) if isinstance(value, np.ndarray | float) else value

    return lambda *arguments: single(function(*single(arguments)))


_NAMES = ("exp", "log", "relative_attitude", "step", "linearize", "extremal", "sensitivity")
float32 = SimpleNamespace(
    DECLARES={"precision": "float32"},
    **{name: in_float32(getattr(reference_impl, name)) for name in (*_NAMES, "geometric_phase")},
)
float32_solver = SimpleNamespace(
    DECLARES={"precision": "float32"},
    solve=lambda *problem: np.float32(reference_impl.solve(*problem)),
)
symmetric = SimpleNamespace(step=reference_impl.symmetric_step, DECLARES={"scheme": "symmetric"})
euler, heun, kutta3, rk4 = generic(EULER, 1), generic(HEUN, 2), generic(KUTTA3, 3), generic(RK4, 4)
rk4_modest, rk4_float32 = generic(RK4, 2), generic(RK4, 4, np.float32)
dormand_prince, dop853 = generic(_published("RK45"), 5), generic(_published("DOP853"), 8)
paper_as_generic = SimpleNamespace(
    step=reference_impl.step, DECLARES={"scheme": "generic", "order": 1}
)
exponential_newton = matrix_newton(lambda body: 4e-16 * np.trace(body.J), {})
loose_newton = matrix_newton(lambda body: 1e-6, {"tolerance": 1e-6})
tight_newton = matrix_newton(lambda body: 1e-13, {"tolerance": 1e-13})
adaptive_rk45, adaptive_rk23 = adaptive("RK45", 5, 1e-10), adaptive("RK23", 3, 1e-6)
textbook = SimpleNamespace(exp=textbook_exp)
pade = SimpleNamespace(exp=lambda v: expm(hat(v)))
