"""Measure the figures about a library again, without so3check.

This module imports nothing from so3check or reference_impl. It compares rotations with their
definitions in mpmath, and motions with many Runge–Kutta steps in long double. Run it from the root
of the checkout:

    python -m tests.libraries.confirm examples.adapters.opencv_rodrigues < figures.json

Each figure has the fields of `Figure`. It exits with 1, and names those that it cannot confirm.
"""

import importlib
import json
import math
import sys
from types import SimpleNamespace
from typing import Any, NamedTuple

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 80
WIDE = np.longdouble
ROUND_OFF = 1e-14  # Smaller errors are not told apart.
FACTOR = 2
ORDER_WINDOW = 0.2


class Figure(NamedTuple):
    function: str
    kind: str  # a key of MEASURES
    value: Any  # an error, an order, or True for a symptom
    arguments: Any  # by name, in the function's order; for an order, "attitude" or "momentum"


def hat(v):
    return mp.matrix([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]])


def exp(v):
    angle, S = mp.norm(v), hat(v)
    return mp.eye(3) + mp.sinc(angle) * S + mp.sinc(angle / 2) ** 2 / 2 * S * S


def axial(M):
    return mp.matrix([M[2, 1] - M[1, 2], M[0, 2] - M[2, 0], M[1, 0] - M[0, 1]]) / 2


def nearest_rotation(R):
    for _ in range(6):
        R = (R + (R**-1).T) / 2
    return R


def log(R):
    # A turn of 1e-30 rad takes an exact half turn off the 0/0, and leaves 50 digits.
    R = nearest_rotation(R) * exp(mp.matrix([1, mp.e, mp.pi]) / 10**30)
    sine, cosine = mp.norm(axial(R)), (R[0, 0] + R[1, 1] + R[2, 2] - 1) / 2
    return axial(R) * mp.atan2(sine, cosine) / sine


def from_quaternion(q):
    """Return the matrix of q, which is not normalised so that a wrong length shows."""
    S = hat(q[1:])
    return mp.norm(q) ** 2 * mp.eye(3) + 2 * q[0] * S + 2 * S * S


def from_euler(sequence, angles):
    R = mp.eye(3)
    for letter, angle in zip(sequence, angles, strict=True):
        turn = exp(mp.eye(3)[:, "xyz".index(letter.lower())] * angle)
        R = R * turn if letter.isupper() else turn * R
    return R


def exp_jacobian(v):
    step = mp.mpf(10) ** -30
    columns = [axial(exp(v).T * exp(v + step * mp.eye(3)[:, k])) / step for k in range(3)]
    return mp.matrix([list(column) for column in columns]).T


def apart(A, B):
    """Return the angle between two rotations, from their chord."""
    return 2 * mp.asin(min(1, mp.mnorm(A - B, "f") / mp.sqrt(8)))


def relative(A, B):
    return max(map(abs, A - B)) / max(map(abs, B))


def either_branch(error, v):
    """Return the error against v, or against −v if that is smaller and v is nearly a half turn.

    The opposite v is right for a slightly different R, so that difference counts as an error too.
    """
    gap = mp.pi - mp.norm(v)
    return min(error(v), max(gap, error(-v))) if gap < 1e-3 else error(v)


def slerp_error(got, q0, q1, t):
    start, end = (from_quaternion(q / mp.norm(q)) for q in (q0, q1))
    return either_branch(
        lambda v: apart(from_quaternion(got), start * exp(t * v)), log(start.T * end)
    )


ROTATION_ERRORS = {
    "exp": lambda got, v: apart(got, exp(v)),
    "log": lambda got, R: apart(exp(got), nearest_rotation(R)),
    "from_quaternion": lambda got, q: apart(got, from_quaternion(q / mp.norm(q))),
    "to_quaternion": lambda got, R: apart(from_quaternion(got), nearest_rotation(R)),
    "slerp": slerp_error,
    "from_euler": lambda got, sequence, angles: apart(got, from_euler(sequence, angles)),
    "to_euler": lambda got, sequence, R: apart(from_euler(sequence, got), nearest_rotation(R)),
    "exp_jacobian": lambda got, v: relative(got, exp_jacobian(v)),
    "log_jacobian": lambda got, R: either_branch(
        lambda v: relative(got, exp_jacobian(v) ** -1), log(R)
    ),
}


def attitude(q):
    return from_quaternion(q / mp.norm(q))


def from_mrp(sigma):
    return exp(sigma * (4 * mp.atan(mp.norm(sigma)) / (mp.norm(sigma) or 1)))


def best_alignment(inertial, body, weights):
    U, _, Vt = mp.svd_r(inertial.T * mp.diag(list(weights)) * body)
    return U * mp.diag([1, 1, mp.det(U * Vt)]) * Vt


def over_size(difference, size):
    return max(map(abs, difference)) / (size or 1)


def attitude_error_error(got, q, q_desired, length="angle"):
    v = log(attitude(q_desired).T * attitude(q))
    angle = mp.norm(v)
    factor = {"angle": 1, "mrp": 4 * mp.tan(angle / 4) / angle}[length]
    return either_branch(lambda v: mp.norm(got - factor * v), v)


def rate_error_error(got, q, Omega, q_desired, Omega_desired):
    carried = attitude(q).T * attitude(q_desired) * Omega_desired
    return over_size(got - Omega + carried, mp.norm(Omega) + mp.norm(carried))


def inertia_error(got, m, J, R, offset):
    size = mp.mnorm(J, "f") + m * mp.norm(offset) ** 2
    return over_size(got - R * J * R.T + m * hat(offset) ** 2, size)


ALGEBRA_ERRORS = {
    "quaternion_multiply": lambda got, p, q: apart(from_quaternion(got), attitude(p) * attitude(q)),
    "quaternion_rotate": lambda got, q, v: over_size(got - attitude(q) * v, mp.norm(v)),
    "attitude_error": attitude_error_error,
    "rate_error": rate_error_error,
    "from_mrp": lambda got, sigma: apart(got, from_mrp(sigma)),
    "to_mrp": lambda got, R: apart(from_mrp(got), nearest_rotation(R)),
    "align_vectors": lambda got, *observations: apart(got, best_alignment(*observations)),
    "transform_inertia": inertia_error,
}


def flow(J, h, R, Pi, moment):
    """Return R and Π after the time h, under `moment(R)`."""
    if np.finfo(WIDE).eps > 1e-18:
        raise RuntimeError("this needs a long double that is wider than float64")
    J = J.astype(WIDE)
    inverse = np.cross(J[[1, 2, 0]], J[[2, 0, 1]]).T / (J[0] @ np.cross(J[1], J[2]))

    def rates(y):
        R, Pi = y[:3], y[3]
        Omega = inverse @ Pi
        return np.vstack([np.cross(R, Omega), np.cross(Pi, Omega) + moment(R)])

    y = np.vstack([R, Pi]).astype(WIDE)
    turn = h * np.linalg.norm(inverse @ (Pi + h * rates(y)[3])) + h * np.linalg.norm(inverse @ Pi)
    steps = 50 + int(3000 * min(turn, 2))  # which leaves less than ROUND_OFF in a radian
    dt = WIDE(h) / steps
    for _ in range(steps):
        k1 = rates(y)
        k2 = rates(y + dt / 2 * k1)
        k3 = rates(y + dt / 2 * k2)
        y = y + dt / 6 * (k1 + 2 * k2 + 2 * k3 + rates(y + dt * k3))
    return y[:3].astype(float), y[3].astype(float)


def motion_errors(got, J, h, R, Pi, moment, largest_moment):
    R_true, Pi_true = flow(J, h, R, Pi, moment)
    size = np.linalg.norm(Pi) + h * largest_moment
    return {
        "attitude": float(apart(exact(got[0]), exact(R_true))),
        "momentum": float(np.abs(got[1] - Pi_true).max() / size),
    }


def step_errors(got, body, h, R, Pi, u):
    arm = body.m * body.g * body.rho
    largest = np.linalg.norm(arm) + np.linalg.norm(u)
    return motion_errors(got, body.J, h, R, Pi, lambda R: np.cross(arm - u, R[2]), largest)


def propagate_errors(got, J, h, R, Pi, torque):
    return motion_errors(got, J, h, R, Pi, lambda _: torque, np.linalg.norm(torque))


def integrate_rate_errors(got, h, R, start, end):
    # The rate of a sphere under a constant torque goes linearly.
    R_true, _ = flow(np.eye(3), h, R, start, lambda _: (end - start) / h)
    return {"attitude": float(apart(exact(got), exact(R_true)))}


MOTION_ERRORS = {
    "step": step_errors,
    "propagate": propagate_errors,
    "integrate_rate": integrate_rate_errors,
}


def exact(value):
    return value if isinstance(value, str | float) else mp.matrix(np.asarray(value).tolist())


def decoded(value):
    if isinstance(value, dict):
        return SimpleNamespace(**{name: decoded(part) for name, part in value.items()})
    return np.array(value, dtype=float) if isinstance(value, list) else value


def call(adapter, function, arguments):
    return getattr(adapter, function)(*map(decoded, arguments.values()))


def is_finite(got):
    return all(np.isfinite(part).all() for part in got)


def errors(adapter, function, arguments):
    """Return the error of each part of the state. They are NaN if the answer is not finite."""
    got, given = call(adapter, function, arguments), list(map(decoded, arguments.values()))
    if not is_finite(got):
        return {"attitude": math.nan, "momentum": math.nan}
    if function in MOTION_ERRORS:
        return MOTION_ERRORS[function](got, *given)
    if function == "attitude_error":
        given.append(adapter.DECLARES[function].get("length", "angle"))
    error = (ROTATION_ERRORS | ALGEBRA_ERRORS)[function]
    return {"attitude": float(error(exact(got), *map(exact, given)))}


def ordinary_motion(adapter, function, h):
    J = [[1.0, 0.1, -0.2], [0.1, 1.3, 0.15], [-0.2, 0.15, 1.7]]
    R = np.array(exp(mp.matrix([0.4, -0.7, 0.2])).tolist(), dtype=float).tolist()
    spin, push = [0.9, -1.2, 0.7], [0.5, 0.8, -0.6]
    if function == "step":
        body = {"m": 1.5, "g": 9.8, "J": J, "rho": [0.05, -0.1, 0.08]}
        return {"body": body, "h": h, "R": R, "Pi": spin, "u": push}
    if function == "propagate":
        return {"J": J, "h": h, "R": R, "Pi": spin, "torque": push}
    is_constant = adapter.DECLARES[function].get("constant_rate")
    end = spin if is_constant else (spin + h * np.array(push)).tolist()
    return {"h": h, "R": R, "Omega_start": spin, "Omega_end": end}


def order(adapter, function, part):
    """Return the order from the errors of two single steps, or None if they are round-off."""
    coarse, fine = (
        errors(adapter, function, ordinary_motion(adapter, function, h))[part] for h in (0.04, 0.02)
    )
    return None if coarse < ROUND_OFF else math.log2(coarse / fine) - 1


def refuses(adapter, function, arguments):
    try:
        call(adapter, function, arguments)
    except Exception:
        return True
    return False


def goes_the_long_way(adapter, function, arguments):
    is_long = np.linalg.norm(call(adapter, function, arguments)) > np.pi + 1e-6
    return bool(is_long) and errors(adapter, function, arguments)["attitude"] < 1e-6


MEASURES = {
    "error": lambda *given: float(np.max(list(errors(*given).values()))),
    "order": order,
    "not finite": lambda *given: not is_finite(call(*given)),
    "refusal": refuses,
    "long way": goes_the_long_way,
}


def agree(kind, told, found):
    """Return whether the two figures agree. NaN agrees with nothing."""
    if kind == "error":
        return 1 / FACTOR <= np.maximum(told, ROUND_OFF) / np.maximum(found, ROUND_OFF) <= FACTOR
    if kind == "order" and None not in (told, found):
        return abs(told - found) <= ORDER_WINDOW
    return told is found


def unconfirmed(adapter, figures):
    """Return a line for each figure that this module's own measurement contradicts."""
    lines = []
    for function, kind, told, arguments in figures:
        with np.errstate(all="ignore"):
            found = MEASURES[kind](adapter, function, arguments)
        if not agree(kind, told, found):
            lines.append(
                f"{function}, {kind}: {told} was reported and {found} found, for {arguments}"
            )
    return lines


def main(target):
    module, _, attribute = target.partition(":")
    adapter = importlib.import_module(module)
    adapter = getattr(adapter, attribute) if attribute else adapter
    figures = [Figure(**figure) for figure in json.load(sys.stdin)]
    sys.exit("\n".join(unconfirmed(adapter, figures)) or 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
