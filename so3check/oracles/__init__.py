"""True values to 50 digits, computed in mpmath by other algorithms than the reference's.

docs/oracles.md describes the methods.
"""

from so3check.oracles.alignment import align_vectors
from so3check.oracles.continuous import flow, integrate_rate, propagate
from so3check.oracles.euler import from_euler, to_euler
from so3check.oracles.extremals import extremal, sensitivity, transition
from so3check.oracles.implicit import NoSolution
from so3check.oracles.inertia import transform_inertia
from so3check.oracles.integrator import linearize, relative_attitude, step, symmetric_step
from so3check.oracles.kinematics import (
    attitude_error,
    from_mrp,
    quaternion_multiply,
    quaternion_rotate,
    rate_error,
    to_mrp,
)
from so3check.oracles.phase import geometric_phase
from so3check.oracles.physics import (
    circular_loop_phase,
    free_rigid_body,
    planar_pendulum,
    small_oscillation,
    steady_precession,
)
from so3check.oracles.quaternions import from_quaternion, slerp, to_quaternion
from so3check.oracles.refinement import Refined, refine
from so3check.oracles.rotations import exp, exp_jacobian, log, log_jacobian
from so3check.oracles.torqued import axisymmetric_spin_up, spin_up

__all__ = [
    "NoSolution",
    "Refined",
    "align_vectors",
    "attitude_error",
    "axisymmetric_spin_up",
    "circular_loop_phase",
    "exp",
    "exp_jacobian",
    "extremal",
    "flow",
    "free_rigid_body",
    "from_euler",
    "from_mrp",
    "from_quaternion",
    "geometric_phase",
    "integrate_rate",
    "linearize",
    "log",
    "log_jacobian",
    "planar_pendulum",
    "propagate",
    "quaternion_multiply",
    "quaternion_rotate",
    "rate_error",
    "refine",
    "relative_attitude",
    "sensitivity",
    "slerp",
    "small_oscillation",
    "spin_up",
    "steady_precession",
    "step",
    "symmetric_step",
    "to_euler",
    "to_mrp",
    "to_quaternion",
    "transform_inertia",
    "transition",
]
