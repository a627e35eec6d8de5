"""Truth to 50 digits, in mpmath, by other algorithms than the reference's: see docs/oracles.md."""

from so3check.oracles.continuous import flow
from so3check.oracles.extremals import extremal, sensitivity, transition
from so3check.oracles.implicit import NoSolution
from so3check.oracles.integrator import linearize, relative_attitude, step, symmetric_step
from so3check.oracles.phase import geometric_phase
from so3check.oracles.physics import (
    circular_loop_phase,
    free_rigid_body,
    planar_pendulum,
    small_oscillation,
    steady_precession,
)
from so3check.oracles.refinement import Refined, refine
from so3check.oracles.rotations import exp, log

__all__ = [
    "NoSolution",
    "Refined",
    "circular_loop_phase",
    "exp",
    "extremal",
    "flow",
    "free_rigid_body",
    "geometric_phase",
    "linearize",
    "log",
    "planar_pendulum",
    "refine",
    "relative_attitude",
    "sensitivity",
    "small_oscillation",
    "steady_precession",
    "step",
    "symmetric_step",
    "transition",
]
