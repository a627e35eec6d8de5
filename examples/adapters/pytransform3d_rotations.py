"""exp and log by pytransform3d's compact axis-angle functions.

so3check check examples/adapters/pytransform3d_rotations.py
"""

from pytransform3d import rotations

exp = rotations.matrix_from_compact_axis_angle
log = rotations.compact_axis_angle_from_matrix
