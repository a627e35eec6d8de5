"""exp and log by SciPy's `Rotation`.

so3check check examples/adapters/scipy_rotation.py
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation


def exp(v: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(Rotation.from_rotvec(v).as_matrix())


def log(R: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(Rotation.from_matrix(R).as_rotvec())
