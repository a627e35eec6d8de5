"""Some of the paper's functions again, entry by entry, for speed alone.

On one vector a call of NumPy costs as much as fifty operations on floats. On any hard case these
functions return None, and the plain ones decide.
"""

from reference_impl.unrolled.implicit import has_root, is_well_beyond_edge, relative_attitude
from reference_impl.unrolled.runs import extremal_flow, simulate

__all__ = ["extremal_flow", "has_root", "is_well_beyond_edge", "relative_attitude", "simulate"]
