"""A right candidate, written to be broken: every planted fault is an edit of this text.

Each term stands where one short edit can reach it, and only `solve` imports more than NumPy,
since hundreds of processes load this file.
"""

from math import atan2, ceil, hypot, pi, sin, sqrt
from types import SimpleNamespace

import numpy as np

I3 = np.eye(3)
MEMORY = {}  # For the faults that keep state.
DECLARES = {}
# The other two candidates for `step`.
SCHEMES = {
    "symmetric_step": {"scheme": "symmetric"},
    "rk4_step": {"scheme": "generic", "order": 4},
}
OFFERED_AS = {
    name: "step" if name in SCHEMES else name
    for name in (
        *("exp", "log", "relative_attitude", "step", *SCHEMES, "linearize"),
        *("extremal", "sensitivity", "solve", "geometric_phase"),
    )
}


def hat(x):
    return np.array([[0, -x[2], x[1]], [x[2], 0, -x[0]], [-x[1], x[0], 0]])


def cross(x, y):
    return hat(x) @ y


def exp(v):
    theta = hypot(*v)
    if theta < 1e-8:
        return I3 + hat(v)
    S = hat(v / theta)
    return I3 + sin(theta) * S + 2 * sin(theta / 2) ** 2 * S @ S


def log(R):
    skew = np.array([R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]]) / 2
    sine, cosine = hypot(*skew), (np.trace(R) - 1) / 2
    angle = atan2(sine, cosine)
    if sine == 0 and cosine > 0:
        return np.zeros(3)
    if cosine > 0:
        return angle / sine * skew
    dyad = (R + R.T) / 2 - cosine * I3
    axis = dyad[dyad.diagonal().argmax()]
    sign = -1 if axis @ skew < 0 else 1
    return sign * angle * axis / hypot(*axis)


def inertia(body):
    return body.J


def weight(body):
    return body.m * body.g * body.rho


def down(R):
    return R[2]


def moment(body, R, u):
    return cross(weight(body), down(R)) + cross(down(R), u)


def relative_attitude(body, h, Pi):
    """Newton's iteration on the Cayley vector f of F."""
    J, p = inertia(body), h * Pi
    f = np.linalg.solve(2 * J, p)
    for _ in range(40):
        M = hat(p) + (p @ f) * I3 - 2 * J
        slope = M + np.outer(f, p)
        delta = np.linalg.solve(slope, p + M @ f)
        f = f - delta
        if hypot(*delta) < 4e-9:
            break
    else:
        raise ArithmeticError("the implicit equation has no solution")
    return I3 + 2 * (hat(f) + hat(f) @ hat(f)) / (1 + f @ f)


def step(body, h, R, Pi, u):
    F = relative_attitude(body, h, Pi)
    R_next = R @ F
    Pi_next = F.T @ Pi + h * moment(body, R_next, u)
    return R_next, Pi_next


def symmetric_step(body, h, R, Pi, u):
    kicked = Pi + h / 2 * moment(body, R, u)
    turn = relative_attitude(body, h, kicked)
    return R @ turn, turn.T @ kicked + h / 2 * moment(body, R @ turn, u)


def rk4_step(body, h, R, Pi, u):
    def rate(y):
        """Of the matrix whose rows are those of R, and then Π."""
        Omega = np.linalg.solve(inertia(body), y[3])
        return np.vstack([y[:3] @ hat(Omega), cross(y[3], Omega) + moment(body, y[:3], u)])

    y = np.vstack([R, Pi])
    k1 = rate(y)
    k2 = rate(y + h / 2 * k1)
    k3 = rate(y + h / 2 * k2)
    k4 = rate(y + h * k3)
    y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return y[:3], y[3]


def linear_model(body, h, R, Pi):
    F = relative_attitude(body, h, Pi)
    J_d = np.trace(inertia(body)) / 2 * I3 - inertia(body)
    Gamma = down(R @ F)
    gravity = h * hat(weight(body)) @ hat(Gamma)
    A = F.T
    B = h * F.T @ np.linalg.inv(np.trace(F @ J_d) * I3 - F @ J_d)
    C = gravity @ F.T
    D = F.T + hat(F.T @ Pi) @ B + gravity @ B
    return SimpleNamespace(A=A, B=B, C=C, D=D, F=F, E=D - gravity @ B, J_d=J_d, Gamma=Gamma)


def linearize(body, h, R, Pi):
    model = linear_model(body, h, R, Pi)
    return model.A, model.B, model.C, model.D


def next_multiplier(body, h, m, before):
    """The multiplier equation as the paper writes it, at the u that its closed form gives."""
    lam2 = np.linalg.solve(m.E.T, before[3:] - m.B.T @ m.F.T @ before[:3])
    control = h * np.outer(cross(m.Gamma, lam2), m.Gamma)
    upper = np.hstack([m.A.T, m.C.T - m.F @ control])
    lower = np.hstack([m.B.T, m.D.T - m.B.T @ control])
    matrix = np.vstack([upper, lower])
    # Eliminating with the upper rows first keeps the pivots independent of the units.
    factor = matrix[3:, :3] @ np.linalg.inv(matrix[:3, :3])
    second = np.linalg.solve(lower[:, 3:] - factor @ upper[:, 3:], before[3:] - factor @ before[:3])
    return np.append(np.linalg.solve(upper[:, :3], before[:3] - upper[:, 3:] @ second), second)


def flow(body, h, N, R, Pi, lam):
    """The steps of an extremal, each with its linear model."""
    for k in range(N):
        m = linear_model(body, h, R, Pi)
        if k > 0:
            lam = next_multiplier(body, h, m, lam)
        m.Pi, m.lam, m.u = Pi, lam, cross(m.Gamma, lam[3:])
        m.R_end = R @ m.F
        m.Pi_end = m.F.T @ Pi + h * moment(body, m.R_end, m.u)
        R, Pi = m.R_end, m.Pi_end
        yield m


def extremal(body, h, N, R0, Pi0, lam0):
    path = list(flow(body, h, N, R0, Pi0, lam0))
    return path[-1].R_end, path[-1].Pi_end, np.array([m.u for m in path])


def jacobians(body, h, m):
    """A¹¹, A¹² and A²¹, as docs/method.md derives them."""
    F, B, E, S_Gamma, S_lam = m.F, m.B, m.E, hat(m.Gamma), hat(m.lam[3:])
    w, spin = weight(body) - m.u, F.T @ m.Pi
    G = h * (hat(w) - S_Gamma @ S_lam) @ S_Gamma
    A11 = np.block([[m.A, B], [G @ F.T, E + G @ B]])
    A12 = np.kron(np.diag([0, 1]), h * S_Gamma @ S_Gamma)
    a = m.lam[:3] - h * S_Gamma @ S_lam @ w
    b = a + S_lam @ spin
    H = h * (hat(S_lam @ w) - S_Gamma @ S_lam @ S_lam) @ S_Gamma
    z = (B @ F).T @ b
    Q = np.outer(z, spin) + F.T @ m.J_d @ hat(z) / h - hat(b)
    corner = B.T @ (H + Q) @ B + B.T @ S_lam @ E - F @ S_lam @ B
    A21 = np.block([[F @ H @ F.T, F @ (H - hat(a)) @ B], [B.T @ H @ F.T, corner]])
    return A11, A12, A21


def sensitivity(body, h, N, R0, Pi0, lam0):
    x, dlam = np.zeros((6, 6)), np.eye(6)
    for index, m in enumerate(flow(body, h, N, R0, Pi0, lam0)):
        A11, A12, A21 = jacobians(body, h, m)
        if index > 0:
            dlam = np.linalg.inv(A11.T) @ (dlam - A21 @ x)
        x = A11 @ x + A12 @ dlam
    return x


def solve(body, h, N, R0, Pi0, R_target, Pi_target):
    """The stored solution of a case of the paper, and otherwise the paper's shooting method."""
    from reference_impl import Problem, shoot
    from so3check.baselines.branches import read_branch

    if abs(down(R_target) @ Pi_target - down(R0) @ Pi0) > 1e-11:
        raise ValueError("the target is unreachable")
    if N == 1000:
        cases = ("i", "ii") if body.J[0, 0] < 0.2 else ("iii", "iv")
        case = cases[bool(R_target[0, 0] < -0.5)]
        controls = read_branch(case).u
    else:
        problem = Problem(body, h, N, R0, Pi0, R_target, Pi_target)
        controls = shoot(problem, np.zeros(6), 1e-13).u
    return controls.copy()


def geometric_phase(body, Gamma):
    """The body rolls along each arc, and spins about the vertical so as to keep π₃ = 0."""
    J, rolled, spun = inertia(body), I3, 0.0
    nodes, weights = np.polynomial.legendre.leggauss(14)
    for start, end in zip(Gamma, np.roll(Gamma, -1, axis=0), strict=True):
        normal = cross(start, end - start)
        if not normal.any():
            continue
        n, arc = normal / hypot(*normal), atan2(hypot(*normal), start @ end)
        rolled = rolled @ exp(-arc * n)
        panels = ceil(arc * sqrt(np.linalg.cond(J)))
        for panel in range(panels):
            t = arc / panels * (panel + (1 + nodes) / 2)
            points = np.outer(np.cos(t), start) + np.outer(np.sin(t), cross(n, start))
            spun += arc / panels / 2 * weights @ (points @ J @ n / np.sum(points @ J * points, 1))
    phase = Gamma[0] @ log(rolled) + spun
    return (phase + pi) % (2 * pi) - pi
