"""Right `propagate` and `integrate_rate` of many kinds, written from the contract alone.

Each value of `PROPAGATORS` and `RATE_INTEGRATORS` is a candidate, with its `DECLARES`. An adaptive
one declares about three times its worst error on 200 random turns of one to two radians.
"""

from functools import partial
from types import SimpleNamespace

import numpy as np
from scipy.integrate import DOP853, solve_ivp

from tests.sound.algebra import (
    candidate,
    cayley,
    cross,
    exp,
    hat,
    matrix_of,
    norm,
    product,
    pure,
    quaternion_exp,
    shepperd,
    unit,
)

# Butcher tableaux: the rows of A, and b.
EULER = [[]], [1]
MIDPOINT = [[], [1 / 2]], [0, 1]
RK4 = [[], [1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]
DORMAND_PRINCE_8 = [row[:i] for i, row in enumerate(DOP853.A)], DOP853.B
CROUCH_GROSSMAN_3 = [[], [3 / 4], [119 / 216, 17 / 108]], [13 / 51, -2 / 3, 24 / 17]


def runge_kutta(tableau, rates, h, y):
    def advanced(weights):
        return y + h * sum(w * slope for w, slope in zip(weights, slopes, strict=True))

    slopes = []
    for row in tableau[0]:
        slopes.append(rates(h * sum(row), advanced(row)))
    return advanced(tableau[1])


def step_controlled(method, rates, h, y, **tolerances):
    solution = solve_ivp(rates, (0, h), y, method=method, **tolerances)
    if not solution.success:
        raise ArithmeticError(solution.message)
    return solution.y[:, -1]


def newton(residual, derivative, x):
    """Iterate until the corrections are small and have stopped shrinking."""
    previous = np.inf
    for _ in range(50):
        correction = np.linalg.solve(derivative(x), residual(x))
        x, size = x - correction, norm(correction)
        if previous / 2 <= size <= 1e-6 * norm(x):
            return x
        previous = size
    raise ArithmeticError("Newton's iteration did not converge")


def euler_equation(J, Pi, torque):
    Omega = np.linalg.solve(J, Pi)
    return Omega, cross(Pi, Omega) + torque


def on_quaternions(solver, J, h, R, Pi, torque):
    def rates(_, y):
        Omega, Pi_dot = euler_equation(J, y[4:], torque)
        return np.concatenate([product(y[:4], pure(Omega)) / 2, Pi_dot])

    y = solver(rates, h, np.concatenate([shepperd(R), Pi]))
    return matrix_of(unit(y[:4])), y[4:]


def on_matrices(solver, J, h, R, Pi, torque):
    """The nine entries are not projected, so R leaves SO(3) by the local error."""

    def rates(_, y):
        Omega, Pi_dot = euler_equation(J, y[3], torque)
        return np.vstack([y[:3] @ hat(Omega), Pi_dot])

    y = solver(rates, h, np.vstack([R, Pi]))
    return y[:3], y[3]


def in_units_of_the_step(solver, J, h, R, Pi, torque):
    """The state is (q, hΩ) over a time of 1, so that one absolute tolerance suits any units."""

    def rates(_, y):
        moment = cross(J @ y[4:], y[4:]) + h * h * torque
        return np.concatenate([product(y[:4], pure(y[4:])) / 2, np.linalg.solve(J, moment)])

    y = solver(rates, 1.0, np.concatenate([shepperd(R), h * np.linalg.solve(J, Pi)]))
    return matrix_of(unit(y[:4])), J @ y[4:] / h


def lie_euler(J, h, R, Pi, torque):
    Omega, Pi_dot = euler_equation(J, Pi, torque)
    return R @ exp(h * Omega), Pi + h * Pi_dot


def semi_implicit_euler(J, h, R, Pi, torque):
    Pi_next = Pi + h * euler_equation(J, Pi, torque)[1]
    return R @ exp(h * np.linalg.solve(J, Pi_next)), Pi_next


def implicit_midpoint(J, h, R, Pi, torque):
    Omega = newton(
        lambda Omega: J @ Omega - Pi - h / 2 * (cross(J @ Omega, Omega) + torque),
        lambda Omega: J - h / 2 * (hat(J @ Omega) - hat(Omega) @ J),
        np.linalg.solve(J, Pi + h / 2 * torque),
    )
    return R @ cayley(h * Omega / 2), Pi + h * (cross(J @ Omega, Omega) + torque)


def munthe_kaas(J, h, R, Pi, torque):
    def rates(_, y):
        Omega, Pi_dot = euler_equation(J, y[1], torque)
        bracket = cross(y[0], Omega)
        return np.array([Omega + bracket / 2 + cross(y[0], bracket) / 12, Pi_dot])

    v, Pi_next = runge_kutta(RK4, rates, h, np.array([np.zeros(3), Pi]))
    return R @ exp(v), Pi_next


def crouch_grossman(J, h, R, Pi, torque):
    rows, weights = CROUCH_GROSSMAN_3
    Omegas, slopes = np.zeros((2, 3, 3))
    for i, row in enumerate(rows):
        Omegas[i], slopes[i] = euler_equation(J, Pi + h * (row @ slopes[:i]), torque)
    for weight, Omega in zip(weights, Omegas, strict=True):
        R = R @ exp(h * weight * Omega)
    return R, Pi + h * (weights @ slopes)


def splitting(J, h, R, Pi, torque):
    """Strang's: exact spins about the three principal axes, between two half impulses."""
    moments, axes = np.linalg.eigh(J)
    Pi = Pi + h / 2 * torque
    for i, share in [(0, 0.5), (1, 0.5), (2, 1), (1, 0.5), (0, 0.5)]:
        F = exp(share * h * (axes[:, i] @ Pi) / moments[i] * axes[:, i])
        R, Pi = R @ F, F.T @ Pi
    return R, Pi + h / 2 * torque


def variational(J, h, R, Pi, torque):
    """Moser and Veselov's step between two half impulses, solved for F's Cayley vector f."""
    p = h * (Pi + h / 2 * torque)
    f = newton(
        lambda f: p + cross(p, f) + (p @ f) * f - 2 * J @ f,
        lambda f: hat(p) + (p @ f) * np.eye(3) + np.outer(f, p) - 2 * J,
        np.linalg.solve(2 * J, p),
    )
    F = cayley(f)
    return R @ F, F.T @ (Pi + h / 2 * torque) + h / 2 * torque


def triple_jump(step, J, h, R, Pi, torque):
    """Yoshida's composition, which raises a symmetric step from order 2 to order 4."""
    outer = 1 / (2 - 2 ** (1 / 3))
    for share in (outer, 1 - 2 * outer, outer):
        R, Pi = step(J, share * h, R, Pi, torque)
    return R, Pi


def in_substeps(step, longest, J, h, R, Pi, torque):
    """Its error hardly falls with h until h is below the longest substep."""
    count = int(np.ceil(h / longest))
    for _ in range(count):
        R, Pi = step(J, h / count, R, Pi, torque)
    return R, Pi


def in_substeps_and_a_remainder(step, longest, J, h, R, Pi, torque):
    while h > longest:
        R, Pi = step(J, longest, R, Pi, torque)
        h -= longest
    return step(J, h, R, Pi, torque)


def in_equal_parts(step, count, J, h, R, Pi, torque):
    return in_substeps(step, 1.000001 * h / count, J, h, R, Pi, torque)


def in_small_turns(step, largest, J, h, R, Pi, torque):
    """No change of units makes it take a long turn in one step."""
    rate, push = (norm(np.linalg.solve(J, x)) for x in (Pi, torque))
    return in_equal_parts(step, 1 + int(h * (rate + push**0.5) / largest), J, h, R, Pi, torque)


def on_a_clock(step, tick, J, h, R, Pi, torque):
    return step(J, tick * round(h / tick), R, Pi, torque)


def on_euler_angles(solver, J, h, R, Pi, torque):
    """Yaw, pitch and roll, as in a flight simulator. Their rates are singular at gimbal lock."""

    def rates(_, y):
        (_, pitch, roll), ((p, q, r), Pi_dot) = y[0], euler_equation(J, y[1], torque)
        yaw_rate = (q * np.sin(roll) + r * np.cos(roll)) / np.cos(pitch)
        pitch_rate = q * np.cos(roll) - r * np.sin(roll)
        return np.array([[yaw_rate, pitch_rate, p + yaw_rate * np.sin(pitch)], Pi_dot])

    pitch = np.arctan2(-R[2, 0], norm(R[:2, 0]))
    start = [np.arctan2(R[1, 0], R[0, 0]), pitch, np.arctan2(R[2, 1], R[2, 2])]
    angles, Pi_next = solver(rates, h, np.array([start, Pi]))
    yaw, pitch, roll = map(exp, angles[:, None] * np.eye(3)[::-1])
    return yaw @ pitch @ roll, Pi_next


def without_torque(step):
    return lambda J, h, R, Pi, _: step(J, h, R, Pi, np.zeros(3))


def fixed(form, tableau):
    return partial(form, partial(runge_kutta, tableau))


def adaptive(form, method, **tolerances):
    return partial(form, partial(step_controlled, method, **tolerances))


rk4 = fixed(on_quaternions, RK4)
NARROW = {"rate": 0.2, "step": [0.1, 0.1]}
EULER_ANGLES = {"favoured_axes": True, "limits": {"pitch": 1.0}}

PROPAGATORS = {
    "explicit_euler": candidate({"order": 1}, propagate=fixed(on_quaternions, EULER)),
    "explicit_euler_matrices": candidate({"order": 1}, propagate=fixed(on_matrices, EULER)),
    "lie_euler": candidate({"order": 1}, propagate=lie_euler),
    "semi_implicit_euler": candidate({"order": 1}, propagate=semi_implicit_euler),
    "explicit_midpoint": candidate({"order": 2}, propagate=fixed(on_quaternions, MIDPOINT)),
    "implicit_midpoint": candidate({"order": 2}, propagate=implicit_midpoint),
    "splitting": candidate({"order": 2}, propagate=splitting),
    "variational": candidate({"order": 2}, propagate=variational),
    "crouch_grossman": candidate({"order": 3}, propagate=crouch_grossman),
    "rk4_quaternions": candidate({"order": 4}, propagate=fixed(on_quaternions, RK4)),
    "rk4_matrices": candidate({"order": 4}, propagate=fixed(on_matrices, RK4)),
    "munthe_kaas": candidate({"order": 4}, propagate=munthe_kaas),
    "substeps": candidate({"order": 2}, propagate=partial(in_substeps, splitting, 0.01)),
    "rk4_substeps": candidate({"order": 4}, propagate=partial(in_substeps, rk4, 0.01)),
    "rk4_substeps_accuracy": candidate(
        {"accuracy": 1e-8}, propagate=partial(in_substeps, rk4, 0.01)
    ),
    "rk4_remainder": candidate(
        {"order": 4}, propagate=partial(in_substeps_and_a_remainder, rk4, 0.02)
    ),
    "rk4_three_parts": candidate({"order": 4}, propagate=partial(in_equal_parts, rk4, 3)),
    "rk4_small_turns": candidate({"order": 4}, propagate=partial(in_small_turns, rk4, 0.02)),
    "rk45_as_order_5": candidate(
        {"order": 5}, propagate=adaptive(on_quaternions, "RK45", rtol=1e-10, atol=1e-12)
    ),
    "rk4_clock": candidate(
        {"order": 4, "limits": {"clock": 1e-9}}, propagate=partial(on_a_clock, rk4, 1e-9)
    ),
    "rk4_narrow_float32": candidate(
        {"order": 4, "limits": NARROW}, precision="float32", propagate=rk4
    ),
    "rk4_euler_angles": candidate(
        {"order": 4, **EULER_ANGLES}, propagate=fixed(on_euler_angles, RK4)
    ),
    "explicit_euler_angles": candidate(
        {"order": 1, **EULER_ANGLES}, propagate=fixed(on_euler_angles, EULER)
    ),
    "rk4_float32": candidate(
        {"order": 4}, precision="float32", propagate=fixed(on_quaternions, RK4)
    ),
    "dop853_fixed": candidate({"order": 8}, propagate=fixed(on_quaternions, DORMAND_PRINCE_8)),
    "torque_free_variational": candidate(
        {"order": 2, "torque": False}, propagate=without_torque(variational)
    ),
    "torque_free_yoshida": candidate(
        {"order": 4, "torque": False}, propagate=without_torque(partial(triple_jump, splitting))
    ),
    "rk45_defaults": candidate({"accuracy": 1e-2}, propagate=adaptive(on_quaternions, "RK45")),
    "rk45_1e_3": candidate(
        {"accuracy": 1e-2}, propagate=adaptive(in_units_of_the_step, "RK45", rtol=1e-3, atol=1e-6)
    ),
    "rk45_1e_6": candidate(
        {"accuracy": 3e-6}, propagate=adaptive(in_units_of_the_step, "RK45", rtol=1e-6, atol=1e-9)
    ),
    "dop853_1e_10": candidate(
        {"accuracy": 5e-10},
        propagate=adaptive(in_units_of_the_step, "DOP853", rtol=1e-10, atol=1e-13),
    ),
}


def start_rate(h, R, Omega_start, _):
    return R @ exp(h * Omega_start)


def mean_rate(h, R, Omega_start, Omega_end):
    return R @ exp(h * (Omega_start + Omega_end) / 2)


def magnus(h, R, Omega_start, Omega_end):
    coning = cross(h * Omega_start, h * Omega_end) / 12
    return R @ exp(h * (Omega_start + Omega_end) / 2 + coning)


def quaternion_kinematics(solver, h, R, Omega_start, Omega_end):
    def rates(s, q):
        return product(q, pure(h * (Omega_start + s * (Omega_end - Omega_start)))) / 2

    return matrix_of(unit(solver(rates, 1.0, shepperd(R))))


def closed_form(h, R, Omega, _):
    return matrix_of(product(shepperd(R), quaternion_exp(h * Omega)))


RATE_INTEGRATORS = {
    "start_rate": candidate({"order": 1}, integrate_rate=start_rate),
    "first_order_quaternion": candidate(
        {"order": 1}, integrate_rate=fixed(quaternion_kinematics, EULER)
    ),
    "mean_rate": candidate({"order": 2}, integrate_rate=mean_rate),
    "magnus": candidate({"order": 4}, integrate_rate=magnus),
    "magnus_float32": candidate({"order": 4}, precision="float32", integrate_rate=magnus),
    "rk4_quaternions": candidate({"order": 4}, integrate_rate=fixed(quaternion_kinematics, RK4)),
    # It is exact, so both kinds of claim are true of it.
    "closed_form": candidate({"order": 4, "constant_rate": True}, integrate_rate=closed_form),
    "closed_form_accuracy": candidate(
        {"accuracy": 1e-12, "constant_rate": True}, integrate_rate=closed_form
    ),
    "rk45_defaults": candidate(
        {"accuracy": 2e-3}, integrate_rate=adaptive(quaternion_kinematics, "RK45")
    ),
    "rk45_1e_6": candidate(
        {"accuracy": 5e-7},
        integrate_rate=adaptive(quaternion_kinematics, "RK45", rtol=1e-6, atol=1e-9),
    ),
    "dop853_1e_10": candidate(
        {"accuracy": 1e-10},
        integrate_rate=adaptive(quaternion_kinematics, "DOP853", rtol=1e-10, atol=1e-13),
    ),
}

# As targets, such as tests.sound.propagators:by_name.propagate.lie_euler
by_name = SimpleNamespace(
    propagate=SimpleNamespace(**PROPAGATORS), integrate_rate=SimpleNamespace(**RATE_INTEGRATORS)
)
