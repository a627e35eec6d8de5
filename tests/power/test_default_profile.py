"""Faults that hide beside a structure, in a size, or between two functions, and their sizes."""

import json

import pytest

from tests.running import so3check, write

pytestmark = pytest.mark.heavy

HEAD = """
import numpy as np
import reference_impl as right
from so3check.functions import alignment, propagators
"""
FAULTS = {
    "nearly equal moments are averaged": (
        "propagate.structure",
        """
DECLARES = {"propagate": {"order": 4}}
def propagate(J, h, R, Pi, torque):
    moments, axes = np.linalg.eigh(J)
    if np.isclose(moments[0], moments[1], rtol=1e-5, atol=0):
        moments[:2] = moments[:2].mean()
    return propagators.follow(axes * moments @ axes.T, h, R, Pi, torque)
""",
    ),
    "the remainder of a long step is dropped": (
        "propagate.hard_cases",
        """
DECLARES = {"propagate": {"order": 4, "limits": {"step": [1e-5, 1]}}}
def propagate(J, h, R, Pi, torque):
    return propagators.follow(J, h if h < 0.25 else 0.25 * int(h / 0.25), R, Pi, torque)
""",
    ),
    "only the first internal step has the torque": (
        "propagate.hard_cases",
        """
DECLARES = {"propagate": {"order": 4}}
def propagate(J, h, R, Pi, torque):
    steps = min(8, int(np.ceil(h / 0.05)))
    for k in range(steps):
        R, Pi = propagators.follow(J, h / steps, R, Pi, torque * (k == 0))
    return R, Pi
""",
    ),
    "a vector that fits badly is dropped": (
        "align_vectors.oracle",
        """
DECLARES = {"align_vectors": {}}
def align_vectors(a, b, w):
    misfit = np.linalg.norm(a - b @ alignment.align_vectors(a, b, w).T, axis=1)
    kept = (misfit < max(4 * np.median(misfit), 1e-3)) | (len(w) < 8)
    return alignment.align_vectors(a, b, w * kept)
""",
    ),
    "a buffer holds 8,192 steps": (
        "extremal.structure",
        """
def extremal(body, h, N, *start):
    R, Pi, u = right.extremal(body, h, min(N, 8192), *start)
    return R, Pi, np.resize(u, (N, 3))
""",
    ),
    "one function reads the cache of another": (
        "contract.stateless",
        """
last = {}
def step(body, h, R, Pi, u):
    last.clear()
    last[body.J.tobytes(), Pi.tobytes()] = h
    return right.step(body, h, R, Pi, u)
def linearize(body, h, R, Pi):
    return right.linearize(body, last.get((body.J.tobytes(), Pi.tobytes()), h), R, Pi)
""",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_default_profile_catches_it(tmp_path, fault):
    check, source = FAULTS[fault]
    write(tmp_path, "wrong.py", HEAD + source)
    done = so3check("check", "wrong.py", "-k", check, "--json", "-", cwd=tmp_path)
    assert done.returncode == 1, done.stderr
    assert [one["status"] for one in json.loads(done.stdout)["checks"]] == ["fail"]


def test_the_size_is_that_of_the_worst_body(tmp_path):
    """The ordinary body is nearly a sphere, so a turn that is skipped changes its J by only 15%."""
    source = """
DECLARES = {"transform_inertia": {}}
def transform_inertia(m, J, R, d):
    is_aligned = np.abs(R - np.diag(np.diag(R))).max() < 1e-15
    return (J if is_aligned else R @ J @ R.T) + m * (d @ d * np.eye(3) - np.outer(d, d))
"""
    write(tmp_path, "wrong.py", HEAD + source)
    done = so3check("check", "wrong.py", "-k", "oracle or structure", "--json", "-", cwd=tmp_path)
    (finding,) = json.loads(done.stdout)["findings"]
    # The worst body is a rod along (1, 1, 0). Its product changes by 1, and its ‖J‖ is √2.
    assert 0.5**0.5 / 3 < finding["failure"]["physical_error"] < 0.5**0.5 * 1.001
