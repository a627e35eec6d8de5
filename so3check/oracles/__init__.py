"""Truth to 50 digits, in mpmath, by other algorithms than the reference's: see docs/oracles.md."""

from so3check.oracles.continuous import flow
from so3check.oracles.extremals import extremal, sensitivity, transition
from so3check.oracles.implicit import NoSolution
from so3check.oracles.integrator import linearize, relative_attitude, step, symmetric_step
from so3check.oracles.phase import geometric_phase
from so3check.oracles.rotations import exp, log

__all__ = [
    "NoSolution",
    "exp",
    "extremal",
    "flow",
    "geometric_phase",
    "linearize",
    "log",
    "relative_attitude",
    "sensitivity",
    "step",
    "symmetric_step",
    "transition",
]
