"""Logs that MuJoCo and PyBullet write, in their own conventions and with their own defaults."""

from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest

from so3check import check_trajectory
from tests.trajectory.motions import HEADER, USUAL, waves

pytestmark = pytest.mark.heavy

MOMENTS, RATE = [1.0, 1.6, 2.2], [0.9, -1.1, 0.7]
TORQUE = waves(np.random.default_rng(0), 0.6)[0]


@pytest.fixture
def mujoco_log(need, tmp_path):
    need(find_spec("mujoco"), "MuJoCo")
    mujoco = import_module("mujoco")

    def write(integrator, damping=0, torque=lambda t: np.zeros(3), offset=0, step=0.002):
        """Simulate a body on a ball joint. Gravity points up the third axis, as ours does."""
        model = mujoco.MjModel.from_xml_string(f"""
            <mujoco><option timestep="{step}" integrator="{integrator}" gravity="0 0 9.81"/>
            <worldbody><body quat="0.9 0.3 -0.2 0.1"><joint type="ball" damping="{damping}"/>
            <inertial pos="0 0 {offset}" mass="1" diaginertia="{" ".join(map(str, MOMENTS))}"/>
            </body></worldbody></mujoco>""")
        data, rows = mujoco.MjData(model), []
        data.qvel = RATE
        for _ in range(2500):
            data.qfrc_applied = torque(data.time)
            mujoco.mj_forward(model, data)
            rows.append([data.time, *data.xquat[1], *data.qvel, *data.qfrc_applied])
            mujoco.mj_step(model, data)
        path = tmp_path / "mujoco.csv"
        np.savetxt(path, rows, delimiter=",", header=f"{HEADER},tau_x,tau_y,tau_z")
        return path

    return write


@pytest.fixture
def bullet_log(need, tmp_path):
    need(find_spec("pybullet"), "PyBullet")
    bullet = import_module("pybullet")

    def write(**dynamics):
        client = {"physicsClientId": bullet.connect(bullet.DIRECT)}
        body, rows = bullet.createMultiBody(baseMass=1, **client), []
        bullet.changeDynamics(body, -1, localInertiaDiagonal=MOMENTS, **dynamics, **client)
        bullet.resetBaseVelocity(body, [0, 0, 0], RATE, **client)
        for k in range(2400):
            q = bullet.getBasePositionAndOrientation(body, **client)[1]
            rows.append([k / 240, *q, *bullet.getBaseVelocity(body, **client)[1]])
            bullet.stepSimulation(**client)
        bullet.disconnect(**client)
        path = tmp_path / "bullet.txt"
        np.savetxt(path, rows, "%.8f", header="t q0 q1 q2 q3 wx wy wz")
        return path

    return write


def summary(report):
    return [(finding.cause, finding.value) for finding in report.findings]


@pytest.mark.parametrize("integrator", ["Euler", "implicit", "implicitfast", "RK4"])
def test_mujoco_passes(mujoco_log, integrator):
    report = check_trajectory(mujoco_log(integrator, torque=TORQUE), inertia=MOMENTS)
    assert (report.verdict, report.conventions) == ("consistent", USUAL)


def test_mujocos_rk4_passes_at_a_tight_accuracy_with_its_held_torque(mujoco_log):
    report = check_trajectory(mujoco_log("RK4", torque=TORQUE), inertia=MOMENTS, accuracy=1e-5)
    assert (report.verdict, report.dynamics.torque) == ("consistent", "held")


def test_mujocos_euler_step_shows_as_half_a_step_of_delay(mujoco_log):
    report = check_trajectory(mujoco_log("Euler"), accuracy=1e-5)
    assert summary(report) == [("delay", pytest.approx(0.001, rel=0.01))]


def test_mujocos_pendulum_keeps_its_vertical_momentum(mujoco_log):
    J = np.diag(MOMENTS) + np.diag([0.09, 0.09, 0])
    body = SimpleNamespace(m=1, g=9.81, J=J, rho=[0, 0, 0.3])
    report = check_trajectory(mujoco_log("RK4", offset=0.3), body=body, accuracy=1e-5)
    assert report
    assert set(report.dynamics.drift) == {"energy", "pi_3"}
    assert max(report.dynamics.drift.values()) < 1e-5


def test_mujocos_joint_damping_is_named(mujoco_log):
    report = check_trajectory(mujoco_log("RK4", damping=0.1), inertia=MOMENTS)
    assert summary(report) == [("damping", pytest.approx(0.1, rel=0.01))]


def test_pybullet_passes_in_its_own_conventions(bullet_log):
    report = check_trajectory(bullet_log(angularDamping=0), inertia=MOMENTS)
    assert report, str(report)
    assert report.conventions == USUAL | {"form": "xyzw", "rate_frame": "inertial"}


def test_pybullets_default_damping_is_named(bullet_log):
    report = check_trajectory(bullet_log(), inertia=MOMENTS)
    assert summary(report) == [("damping", pytest.approx(0.04, rel=0.1))]


def test_pybullets_rates_fail_as_body_rates(bullet_log):
    assert summary(check_trajectory(bullet_log(), rate_frame="body")) == [("convention", None)]
