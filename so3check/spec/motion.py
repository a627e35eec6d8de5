"""What the records of the pendulum's functions share: its rates, and the zones that they mark."""

from typing import Any

import numpy as np

from reference_impl import Body
from reference_impl.arrays import I3, Matrix, Vector
from reference_impl.dynamics import moment
from reference_impl.so3 import cross
from so3check.spec.curated import ZERO
from so3check.spec.tolerances import norm
from so3check.spec.zones import Kinematics, motion_zones


def body_kinematics(J: Matrix, h: float, Pi: Vector, torque: Vector) -> Kinematics:
    """The acceleration is the larger of that with and that without the gyroscopic term."""
    J_inverse = np.linalg.inv(J)
    Omega = J_inverse @ Pi
    acceleration = max(norm(J_inverse @ torque), norm(J_inverse @ (torque + cross(Pi, Omega))))
    moments = tuple(np.linalg.eigvalsh(J).tolist())
    return Kinematics(h, norm(Omega) + h * acceleration, acceleration, moments)


def pendulum_kinematics(
    body: Body, h: float, R: Matrix, Pi: Vector, u: Vector = ZERO
) -> Kinematics:
    return body_kinematics(body.J, h, Pi, moment(body, R, u))


def _rate(body: Body, h: float, R: Matrix, Pi: Vector, *_: Any) -> float:
    return norm(body.J_inverse @ Pi)


# For (body, h, R, Pi) and perhaps u; for (body, h, Pi); and for (body, h, N, R0, Pi0, …).
STEP_ZONES = motion_zones(pendulum_kinematics, _rate)
EQUATION_ZONES = motion_zones(
    lambda body, h, Pi: body_kinematics(body.J, h, Pi, ZERO),
    lambda body, h, Pi: _rate(body, h, I3, Pi),
)
START_ZONES = motion_zones(
    lambda body, h, N, R0, Pi0, *_: pendulum_kinematics(body, h, R0, Pi0),
    lambda body, h, N, R0, Pi0, *_: _rate(body, h, R0, Pi0),
)
