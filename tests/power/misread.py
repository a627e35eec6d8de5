"""Candidates whose mistakes are easy to misread. Each is an edit of a right baseline.

so3check check tests.power.misread:inertial_axes --profile quick
"""

from tests.power import planted

_TO_INERTIAL = [
    "y = np.vstack([R, Pi]) → "
    "y, torque = np.vstack([R, J @ R.T @ np.linalg.solve(J, Pi)]), R.T @ torque",
    "return y[:3], y[3] → return y[:3], J @ y[:3] @ np.linalg.solve(J, y[3])",
]
MISTAKES = {
    "inertial_axes": ("propagate", *_TO_INERTIAL),
    # Bullet's default.
    "damped": ("propagate", "Omega + torque → Omega + torque - 0.04 * (1 + hypot(*Omega)) * y[3]"),
    "torque_clipped": ("propagate", "Omega + torque → Omega + np.clip(torque, -50, 50)"),
    "tiny_products_dropped": (
        "propagate",
        "y = np.vstack([R, Pi]) → "
        "y, J = np.vstack([R, Pi]), np.where(I3, J, dead(J, 1e-6 * J.max()))",
    ),
    "light_bodies_do_not_turn": (
        "propagate",
        "y = np.vstack([R, Pi]) → y, h = np.vstack([R, Pi]), h * (np.linalg.eigvalsh(J)[0] > 1e-6)",
    ),
    "lock_too_late": (
        "to_euler",
        "across < 1e-15 → across < 4 * np.finfo(float).eps",
        "    return np.array([first, middle, third]) → "
        "    third = atan2(R[i, j], parity * R[i, k]) if last == i else "
        "atan2(-parity * R[i, j], R[i, i])\n    return np.array([first, middle, third])",
    ),
    "sine_for_arcsine": (
        "to_euler",
        "atan2(parity * R[i, k], across) → sin(parity * R[i, k])",
        '{"sequences": SEQUENCES} → {"sequences": ["ZYX"]}',
    ),
    "sign_in_small_branch": (
        "log_jacobian",
        "return I3 + W / 2 + → return I3 + (-1 if angle < 1e-4 else 1) * W / 2 +",
    ),
    "five_iterations": (
        "relative_attitude",
        "range(40) → range(5)",
        "raise ArithmeticError → ArithmeticError",
    ),
    "sign_in_one_entry": (
        "from_quaternion",
        "return I3 + 2 * w * V + → return np.outer(I3[1], I3[2]) * 4 * w * q[1] + I3 + 2 * w * V +",
    ),
    "wrong_factor_in_product": ("quaternion_multiply", "c * z - d * y → c * z - d * x"),
    "nearly_equal_moments_averaged": (
        "propagate",
        "y = np.vstack([R, Pi]) → w, V = np.linalg.eigh(J)\n"
        "    if 0 < w[1] - w[0] < 1e-5 * w[0]:\n"
        "        J = V @ np.diag([w[1], w[1], w[2]]) @ V.T\n"
        "    y = np.vstack([R, Pi])",
    ),
    "sleeps_without_torque": (
        "propagate",
        "y = np.vstack([R, Pi]) → "
        "y, h = np.vstack([R, Pi]), h * (torque.any() or hypot(*np.linalg.solve(J, Pi)) > 3e-4)",
    ),
    "damped_on_a_fixed_step": (
        "propagate",
        "Omega + torque → Omega + torque - 0.04 * y[3]",
        '"propagate": {"propagate": {"order": 4}} → '
        '"propagate": {"propagate": {"order": 4, "limits": {"step": [0.01, 0.01]}}}',
    ),
    "flips_in_long_runs": (
        "extremal",
        "return path[-1].R_end, → return path[-1].R_end.T if N > 150 else path[-1].R_end,",
    ),
    "half_turn_added_at_lock": (
        "to_euler",
        "atan2(parity * R[k, j], R[j, j]), middle → "
        "np.arctan(np.tan(atan2(parity * R[k, j], R[j, j]))), middle",
    ),
    "axis_sign_lost_in_a_plane": (
        "log",
        "def log(R): → def log(R):\n"
        "    v = sound_log(R)\n"
        "    return np.abs(v) if hypot(*v) > 3.1 and v[2] == 0 > v[0] * v[1] else v\n\n\n"
        "def sound_log(R):",
    ),
    # SPICE's axisar turns each unit vector, and so rounds relative to one, not to the angle.
    "absolute_round_off": (
        "exp",
        "theta < 1e-8 → theta == 0",
        "return I3 + sin(theta) * S + 2 * sin(theta / 2) ** 2 * S @ S → "
        "along = np.outer(v / theta, v / theta)\n"
        "    return np.cos(theta) * (I3 - along) + sin(theta) * S @ (I3 - along) + along",
    ),
}


def __getattr__(name):
    if name not in MISTAKES:
        raise AttributeError(name)
    function, *edits = MISTAKES[name]
    return planted.candidate(function, edits)
