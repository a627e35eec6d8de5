"""Wrong propagators that resemble the right ones, and right ones that lack a claim."""

from functools import partial
from math import asin, atan2

import numpy as np

from tests.sound import propagators as right
from tests.sound.algebra import candidate
from tests.sound.propagators import NARROW, fixed, in_substeps, on_quaternions, rk4

KUTTA3 = [[], [1 / 2], [-1, 2]], [1 / 6, 2 / 3, 1 / 6]
midpoint, kutta3 = fixed(on_quaternions, right.MIDPOINT), fixed(on_quaternions, KUTTA3)
rk4_substeps = partial(in_substeps, rk4, 0.01)


def as_order_4(step, precision="float64", **claims):
    return candidate({"order": 4, **claims}, precision=precision, propagate=step)


def with_heavier_body(step, share, J, h, R, Pi, torque):
    return step((1 + share) * J, h, R, Pi, torque)


def with_capped_rate(step, J, h, R, Pi, torque):
    return step(J, h, R, Pi / max(1, np.linalg.norm(np.linalg.solve(J, Pi)) / 100), torque)


def pitch_by_arcsine(_, R):
    """It is right to 1e-3 rad on rotations, but noise can carry R past its test for gimbal lock."""
    pitch = asin(np.clip(-R[2, 0], -1, 1))
    if abs(R[2, 0]) < 1 - 1e-7:
        return atan2(R[1, 0], R[0, 0]), pitch, atan2(R[2, 1], R[2, 2])
    return atan2(-R[0, 1], R[1, 1]), pitch, 0


def nan_beyond_one(sequence, R):
    return np.array(pitch_by_arcsine(sequence, R)) * (np.nan if abs(R[2, 0]) > 1 + 1e-9 else 1)


def lost_when_drifted(sequence, R):
    return pitch_by_arcsine(sequence, R) if abs(np.linalg.det(R) - 1) < 1e-9 else (0, 0, 0)


# Each of these is wrong.
midpoint_in_narrow_limits = as_order_4(midpoint, "float32", limits=NARROW)
mean_rate_in_narrow_limits = candidate(
    {"order": 4, "limits": NARROW}, precision="float32", integrate_rate=right.mean_rate
)
midpoint_in_substeps = as_order_4(partial(in_substeps, midpoint, 0.01), "float32")
kutta3_in_substeps = as_order_4(partial(in_substeps, kutta3, 0.01))
kutta3_in_small_turns = as_order_4(partial(right.in_small_turns, kutta3, 0.02))
kutta3_in_float32 = as_order_4(kutta3, "float32")
kutta3_on_a_clock = as_order_4(partial(right.on_a_clock, kutta3, 1e-9), limits={"clock": 1e-9})
kutta3_on_euler_angles = as_order_4(fixed(right.on_euler_angles, KUTTA3), **right.EULER_ANGLES)
adaptive_of_order_3 = as_order_4(right.adaptive(on_quaternions, "RK23", rtol=1e-7, atol=1e-9))
substeps_with_a_heavier_body = as_order_4(partial(with_heavier_body, rk4_substeps, 1e-9))
coarser_clock = as_order_4(partial(right.on_a_clock, rk4, 1e-6), limits={"clock": 1e-9})
accurate_but_capped = candidate(
    {"accuracy": 1e-8}, propagate=partial(with_capped_rate, rk4_substeps)
)
less_accurate_than_claimed = candidate({"accuracy": 1e-12}, propagate=rk4_substeps)
NO_DRIFT = {"accuracy": 1e-3, "drift": False}
nan_behind_no_drift = candidate(NO_DRIFT, to_euler=nan_beyond_one)
lost_behind_no_drift = candidate(NO_DRIFT, to_euler=lost_when_drifted)

# Each of these needs only a claim.
undeclared_clock = as_order_4(partial(right.on_a_clock, rk4, 1e-9))
undeclared_frame_rate = as_order_4(partial(right.on_a_clock, rk4, 1 / 240))
undeclared_euler_angles = as_order_4(fixed(right.on_euler_angles, right.RK4))
undeclared_drift = candidate({}, to_euler=pitch_by_arcsine)
