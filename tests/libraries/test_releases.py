"""Released libraries get the right verdict and the right first finding."""

import ast
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.libraries.table import is_pinned
from tests.running import ROOT, checked, write

pytestmark = pytest.mark.heavy

ADAPTERS = ROOT / "examples/adapters"
MAPS = "exp. or log."


@pytest.fixture
def judge(tmp_path, need):
    def judge(package, adapter, selection):
        need(is_pinned(package), "pip install -r examples/adapters/requirements.txt")
        done, report = checked(tmp_path, ADAPTERS / adapter, "-k", selection)
        assert done.returncode == 1
        assert len(done.stdout.splitlines()) <= 60
        failure = report["findings"][0]["failure"]
        assert failure["hints"] or failure["observations"] or failure["advice"]
        return report["findings"][0], report

    return judge


def declared(finding):
    return ast.literal_eval(finding["declaration"].removeprefix("DECLARES = "))


@pytest.mark.parametrize(
    ("package", "adapter", "place", "accuracy"),
    [
        ("opencv-python-headless", "opencv_rodrigues", "within 1e-5 of a half turn", None),
        ("pin", "pinocchio_rotations", "of a half turn", 1e-9),
        ("jaxlie", "jaxlie_so3", "within 2e-10 of a half turn", 1e-9),
        ("mujoco", "mujoco_rotations", "at angles below", 1e-13),
    ],
)
def test_the_error_of_log_is_that_of_a_dense_sweep(judge, package, adapter, place, accuracy):
    finding, report = judge(package, f"{adapter}.py", "log.")
    sweep = [sys.executable, "-m", "tests.libraries.sweep", f"examples.adapters.{adapter}"]
    swept = json.loads(subprocess.check_output(sweep, cwd=ROOT))["log"]["worst_error"]
    assert 1 / 3 < report["measured"]["log"]["worst_error"] / swept < 3
    assert finding["summary"].startswith("log is off by")
    assert place in finding["summary"]
    if accuracy:
        assert swept < declared(finding)["log"]["accuracy"] <= accuracy
    else:
        assert not finding["declaration"]


def test_a_gross_error_does_not_hide_behind_the_slight_one_that_it_builds_on(judge):
    finding, _ = judge(
        "opencv-python-headless", "opencv_rodrigues.py", "log.oracle or log_jacobian.oracle"
    )
    assert "With it, log_jacobian is off by 1 (relative)." in finding["summary"]


def test_the_long_way_round_fails_one_check(judge, tmp_path):
    finding, _ = judge("numpy-quaternion", "numpy_quaternion.py", MAPS)
    assert "the right rotation, but the long way round" in finding["summary"]
    assert finding["checks"] == ["log.principal"]
    # It also takes angles below 2e-14 for zero, which is another matter.
    source = "from examples.adapters.numpy_quaternion import log\nDECLARES = {'accuracy': 1e-13}"
    write(tmp_path, "m.py", f"import sys; sys.path.append({str(ROOT)!r})\n{source}")
    assert [one["checks"] for one in checked(tmp_path, "m.py")[1]["findings"]] == [
        ["log.principal"]
    ]


def test_a_gradient_through_a_branch_that_is_not_taken_is_nan_at_0_and_at_pi(judge):
    _, report = judge("jax", "jax_autodiff.py:textbook", "jacobian.oracle")
    summaries = " ".join(finding["summary"] for finding in report["findings"])
    assert "exp_jacobian returns NaN or infinity at angles below" in summaries
    assert "log_jacobian returns NaN or infinity at a half turn. It does so too at ang" in summaries
    at_zero = report["checks"]["exp_jacobian.oracle"]["failure"]
    assert at_zero["calls"][0]["arguments"] == {"v": [0, 0, 0]}
    assert "automatic differentiation" in at_zero["advice"][0]


def test_mujocos_reset_is_a_matter_of_range(judge):
    finding, _ = judge("mujoco", "mujoco_integrators.py:euler", "step.")
    assert "at accelerations above 1e10" in finding["summary"]
    assert declared(finding)["step"]["limits"] == {"acceleration": 1e10}


def test_pybullets_cap_on_the_rate_is_told(judge):
    finding, _ = judge("pybullet", "pybullet_free_body.py", "step.")
    assert "at rates above 100 rad/s" in finding["summary"]
    assert "capped at 100 rad/s" in finding["failure"]["hints"][0]
    assert declared(finding)["step"]["limits"] == {"rate": 100}


def test_the_rk4_of_mujoco_3_is_of_second_order_in_attitude(tmp_path, python_with):
    words = ["-k", "step.", "--python", python_with("mujoco", "3.3.0")]
    _, report = checked(tmp_path, ADAPTERS / "mujoco_integrators.py:rk4", *words)
    assert "order 2.0 in attitude" in report["findings"][0]["summary"]


def test_mujocos_rk4_as_propagate_fails_only_beyond_its_range(judge):
    finding, report = judge("mujoco", "mujoco_integrators.py:rk4", "propagate.")
    assert len(report["findings"]) == 1
    # MuJoCo limits each component to 1e10, so the norm at the threshold is up to √3 times that.
    assert re.search(r"at accelerations above 1(\.[1-7])?e10", finding["summary"])
    assert declared(finding)["propagate"] == {"order": 4, "limits": {"acceleration": 1e10}}


def test_pybullet_as_propagate_passes_up_to_its_cap(judge):
    finding, _ = judge("pybullet", "pybullet_free_body.py", "propagate.")
    assert "at rates above 100 rad/s" in finding["summary"]
    assert declared(finding)["propagate"] == {"order": 1, "limits": {"rate": 100}}


def test_the_elementwise_power_of_ahrs_leaves_first_order(judge):
    finding, _ = judge("AHRS", "ahrs_angular_rate.py:series_4", "integrate_rate.")
    assert "order 1.0 in attitude, but claims order 4" in finding["summary"]
    assert "elementwise" in finding["failure"]["advice"][0]


def test_quest_of_ahrs_is_singular_at_a_half_turn(judge):
    finding, _ = judge("AHRS", "ahrs_alignment.py:quest", "align_vectors.oracle")
    assert "of a half turn" in finding["summary"]
    assert "singular at a half turn" in finding["failure"]["hints"][0]


@pytest.mark.filterwarnings("ignore:invalid value")
def test_the_faults_of_ahrs_show_with_its_own_reference_vectors(need):
    """The adapter replaces those vectors, so the faults might have been the adapter's."""
    need(is_pinned("AHRS"), "pip install -r examples/adapters/requirements.txt")
    from ahrs.filters import FLAE, QUEST

    def error(method, references, v):
        turn = Rotation.from_rotvec(v)
        q = method.estimate(*turn.inv().apply(references))
        return (turn.inv() * Rotation.from_quat(np.roll(q, -1))).magnitude()

    quest, flae, level = (QUEST(magnetic_dip=60.0), *(FLAE(magnetic_dip=x) for x in (60.0, 0.0)))
    references, axis = [quest.g_q, quest.m_q], np.array([1, 2, 2]) / 3
    assert error(quest, references, axis) < 1e-14
    assert error(quest, references, (np.pi - 1e-13) * axis) > 1e-4
    with pytest.raises(np.linalg.LinAlgError):
        quest.estimate(*references)
    assert error(flae, flae.ref, axis) > 1e-4
    assert np.isnan(level.estimate(*level.ref)).all()
