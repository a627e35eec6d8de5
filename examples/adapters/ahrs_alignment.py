"""Wahba's problem by three of AHRS's estimators: `quest`, `davenport` and `flae`.

Each takes two observations, of gravity and of the magnetic field. The adapter replaces the two
reference vectors, and scales the weights to a sum of one.

QUEST has no sequential rotations, so it is singular at a half turn. It also inverts B + Bᵀ, which
is singular at attitudes such as the identity. FLAE's default method finds an inexact eigenvalue in
closed form, and returns NaN for perpendicular references.

so3check check examples/adapters/ahrs_alignment.py:quest
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from ahrs import Quaternion
from ahrs.filters import FLAE, QUEST, Davenport
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _candidate(estimator: Any, set_references: Callable[[Any, Array], None]) -> SimpleNamespace:
    def align_vectors(inertial: Array, body: Array, weights: Array) -> Array:
        method = estimator(weights=weights / weights.sum(), magnetic_dip=0.0)
        set_references(method, inertial)
        return np.asarray(Quaternion(method.estimate(*body)).to_DCM())

    declares = {"align_vectors": {"two_vectors": True}}
    return SimpleNamespace(align_vectors=align_vectors, DECLARES=declares)


def _set_pair(method: Any, inertial: Array) -> None:
    method.g_q, method.m_q = inertial


def _set_table(method: Any, inertial: Array) -> None:
    method.ref = inertial


quest = _candidate(QUEST, _set_pair)
davenport = _candidate(Davenport, _set_pair)
flae = _candidate(FLAE, _set_table)
