"""Awkward logs that are right must pass, and logs that show too little get no verdict."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from so3check import UsageError, check_trajectory
from tests.trajectory.motions import Motion, simulate, spin, tumble, waves

T = 0.01 * np.arange(600)
J = np.diag([1.0, 1.6, 2.2])
TORQUE = waves(np.random.default_rng(0), 0.6)[0]


def causes(report):
    return [finding.cause for finding in report.findings]


def slew(t, start=1.003, seconds=1.5):
    """Rest, a constant torque about x, the opposite torque, and rest again."""
    ramps = np.maximum(t[:, None] - start - seconds * np.arange(3), 0)
    angle, rate, torque = (terms @ [1, -2, 1] for terms in (ramps**2 / 2, ramps, ramps > 0))
    x = np.eye(3)[0]
    R = Rotation.from_rotvec([0.3, -0.5, 0.8]) * Rotation.from_rotvec(np.outer(angle, x))
    return Motion(t, R, np.outer(rate.round(13), x), np.outer(torque, x))


def kinematic(motion, **options):
    return motion.but(torque=None).arrays(**options)


def test_a_fine_log_passes_at_a_tight_accuracy_that_a_small_fault_fails():
    motion = tumble(T)
    report = check_trajectory(**motion.arrays(), accuracy=1e-5)
    assert report
    assert report.kinematics.resolution < 1e-7
    scaled = motion.but(Omega=motion.Omega * 1.0003)
    assert causes(check_trajectory(**scaled.arrays(), accuracy=1e-5)) == ["scale"]


@pytest.mark.parametrize("digits", [None, 6])
@pytest.mark.parametrize("start", [1, 1.003])
def test_a_bang_bang_slew_passes(start, digits):
    assert check_trajectory(**slew(T, start).arrays(digits), inertia=J, accuracy=1e-5)


def test_a_short_slew_in_a_long_rest_passes():
    assert check_trajectory(**slew(0.02 * np.arange(20_000), 301.003).arrays(7), inertia=J)


def test_a_controller_that_settles_passes_with_few_decimals():
    motion = simulate(0.05 * np.arange(800), J, torque=lambda t, q, Omega: -4 * q[:3] - 3 * Omega)
    arrays = motion.but(torque=-4 * motion.R.as_quat()[:, :3] - 3 * motion.Omega).arrays()
    assert check_trajectory(**{name: a.round(4) for name, a in arrays.items()}, inertia=J)


def test_a_held_torque_passes_without_an_inertia():
    t = 0.05 * np.arange(100)
    report = check_trajectory(**kinematic(simulate(t, J, held=TORQUE(t))), accuracy=1e-5)
    assert report, str(report)


@pytest.mark.parametrize("spell", ["{:.3f}", "{:.4g}"])
def test_rounded_times_pass(spell):
    t = np.arange(3000) / 240
    arrays = simulate(t, J).arrays() | {"time": [float(spell.format(time)) for time in t]}
    assert check_trajectory(**arrays, inertia=J)


def test_single_precision_passes():
    arrays = simulate(np.arange(5000) / 1000, J).arrays()
    singles = {name: values.astype(np.float32) for name, values in arrays.items()}
    assert check_trajectory(**singles, inertia=J, accuracy=1e-6)


def test_quaternions_may_change_sign():
    arrays = tumble(T).arrays()
    arrays["attitude"] *= np.random.default_rng(0).choice([-1, 1], (len(T), 1))
    assert check_trajectory(**arrays, accuracy=1e-6)


@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_euler_angles_may_pass_through_gimbal_lock():
    R = Rotation.from_rotvec(np.outer(T, [0, np.pi / 2, 0]))
    motion = Motion(T, R, np.tile([0, np.pi / 2, 0], (len(T), 1)))
    assert check_trajectory(**motion.arrays(8, form="ZYX", angle_unit="deg"), form="ZYX")


def test_nothing_is_integrated_across_a_gap():
    first, second = simulate(T[:200], J, seed=1).arrays(), simulate(T[400:], J, seed=2).arrays()
    arrays = {name: np.concatenate([first[name], second[name]]) for name in first}
    report = check_trajectory(**arrays, inertia=J, accuracy=1e-6)
    assert report
    assert "1 step was not judged, because of a gap in time" in str(report)


def test_a_jump_fails_though_the_rms_hides_it():
    t = 0.01 * np.arange(50_000)
    motion = tumble(t)
    jump = Rotation.from_rotvec(np.outer(t >= t[31_234], [0.005, 0, 0]))
    report = check_trajectory(**motion.but(R=jump * motion.R).arrays())
    assert report.kinematics.mismatch < report.accuracy
    assert [(one.cause, one.line) for one in report.findings] == [("jump", 31_235)]


def test_a_spike_in_the_rates_fails():
    arrays = tumble(T).arrays()
    arrays["rate"][300, 1] += 2
    assert [one.line for one in check_trajectory(**arrays).findings] == [301]


def test_an_impulse_that_is_not_logged_fails():
    motion = spin(T, [0, 0, 1.0])
    late = np.maximum(T - 3.005, 0)
    R = motion.R * Rotation.from_rotvec(np.outer(late, [0, 0, 0.5]))
    kicked = Motion(T, R, motion.Omega + np.outer(late > 0, [0, 0, 0.5]))
    assert check_trajectory(**kicked.arrays())
    (finding,) = check_trajectory(**kicked.arrays(), inertia=J).findings
    assert (finding.equation, finding.line) == ("dynamics", 302)


def test_attitudes_that_are_not_rotations_get_only_that_finding():
    mirrored = tumble(T).arrays(form="matrix")
    mirrored["attitude"][:, 2::3] *= -1
    resting = spin(T, [0, 0, 0]).arrays()
    resting["attitude"] *= 1.1
    assert causes(check_trajectory(**mirrored)) == causes(check_trajectory(**resting)) == ["norm"]


def test_swapped_axes_are_named_in_the_usual_conventions():
    (finding,) = check_trajectory(
        **tumble(T).arrays() | {"rate": tumble(T).Omega[:, ::-1]}
    ).findings
    assert "(z, y, x) in place of (x, y, z)" in finding.summary


def test_a_tilted_gyro_is_named_with_its_angle():
    motion = tumble(T)
    tilted = motion.but(Omega=Rotation.from_rotvec([0, 0, 0.1]).apply(motion.Omega))
    (finding,) = check_trajectory(**tilted.arrays()).findings
    assert "turned by 5.73° about (0, 0, -1)" in finding.summary


def test_an_attitude_relative_to_a_turning_frame_is_named():
    motion, rate = tumble(T), [0, -0.05, 0.02]
    relative = motion.but(R=Rotation.from_rotvec(np.outer(-T, rate)) * motion.R)
    (finding,) = check_trajectory(**relative.arrays()).findings
    assert "constant in the inertial frame" in finding.summary
    assert finding.value == pytest.approx(rate, abs=1e-4)


def test_two_faults_are_both_named():
    arrays = tumble(T).arrays() | {"rate": tumble(T - 0.08).Omega + np.array([0.05, 0, 0])}
    assert sorted(causes(check_trajectory(**arrays))) == ["bias", "delay"]


def test_the_rates_of_another_motion_get_no_cause():
    arrays = tumble(T, seed=1).arrays() | {"rate": tumble(T, seed=2).Omega}
    assert causes(check_trajectory(**arrays)) == ["unexplained"]


def test_the_derivatives_of_euler_angles_are_recognised():
    angles, slopes = waves(np.random.default_rng(1), 0.7)
    arrays = {"time": T, "attitude": angles(T), "rate": slopes(T)[:, ::-1]}
    with pytest.raises(UsageError, match="Add --angle-unit"):  # In degrees they would do.
        check_trajectory(**arrays)
    report = check_trajectory(**arrays, angle_unit="rad")
    assert "derivatives of the logged angles" in report.findings[0].summary


def test_a_steady_spin_passes_and_names_the_reading_that_it_cannot_exclude():
    R = Rotation.from_rotvec(np.outer(T, [0, 0, 0.5]))
    report = check_trajectory(time=T, attitude=R, rate=np.tile([0, 0, 0.5], (600, 1)), inertia=J)
    assert report
    assert report.conventions | {"rate_frame": "inertial"} in report.alternatives
    assert "cannot tell" in str(report)


def test_a_steady_spin_about_another_axis_fails():
    assert not check_trajectory(**spin(T, [0.3, 0.4, 0.5]).arrays(), inertia=J)


def test_the_drift_is_that_of_what_should_be_conserved():
    free = check_trajectory(**simulate(T, J).arrays(), inertia=J).dynamics.drift
    assert set(free) == {"energy", "momentum"}
    assert max(free.values()) < 1e-8
    damped = simulate(T, J, torque=lambda t, q, Omega: -1e-4 * J @ Omega)
    drift = check_trajectory(**damped.arrays(), inertia=J).dynamics.drift
    assert drift == pytest.approx({"energy": 2e-4 * T[-1], "momentum": 1e-4 * T[-1]}, rel=0.01)


def test_a_torque_that_is_updated_between_the_rows_gets_no_verdict():
    smooth = simulate(3 * T[:300], J, held=TORQUE(3 * T[:300])).rows(slice(None, None, 3))
    with pytest.raises(UsageError, match="updated more often than it is logged"):
        check_trajectory(**smooth.arrays(), inertia=J, accuracy=1e-3)
    chatter = 0.3 * np.random.default_rng(0).normal(size=(300, 3))
    rough = simulate(T[:300], J, held=chatter).rows(slice(None, None, 3))
    with pytest.raises(UsageError, match="torque changes too much"):
        check_trajectory(**rough.arrays(), inertia=J)


def jittering():
    noise = Rotation.from_rotvec(0.01 * np.random.default_rng(0).normal(size=(len(T), 3)))
    return tumble(T).but(R=tumble(T).R * noise)


def resting_sensor():
    rng = np.random.default_rng(0)
    R = Rotation.from_rotvec(1e-4 * rng.normal(size=(len(T), 3)))
    return Motion(T, R, 0.002 + 0.003 * rng.normal(size=(len(T), 3)))


@pytest.mark.parametrize(
    ("arrays", "why"),
    [
        (lambda: spin(T, [0, 0, 0]).arrays(), "hardly turns"),
        (lambda: resting_sensor().arrays(), "hardly turns"),
        (lambda: tumble(200 * T).arrays(), "too far apart"),
        (lambda: spin(100 * T, [0, 0, 7.0]).arrays(), "too far apart"),
        (lambda: jittering().arrays(), "too noisy"),
        (lambda: tumble(T[:4]).arrays(), "too few rows"),
        (lambda: tumble(T[:30]).arrays(2), "too few digits"),
    ],
)
def test_a_log_that_shows_too_little_gets_no_verdict(arrays, why):
    with pytest.raises(UsageError, match=why):
        check_trajectory(**arrays())


def test_a_frozen_attitude_fails():
    assert not check_trajectory(**spin(T, [0, 0, 0]).arrays() | {"rate": tumble(T).Omega})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate": np.zeros((5, 3))}, "same number of rows"),
        ({"rate": np.zeros((600, 2))}, r"shape \(n, 3\)"),
        ({"rate": np.full((600, 3), np.nan)}, "not a finite number"),
        ({"rate": None}, "give a log, or arrays"),
        ({"time": T % 3}, "row 301: the time goes back"),
        ({"step": 0.01}, "either it or --time"),
        ({"form": "ZYX"}, "does not fit the 4 columns"),
        ({"rate_frame": "world"}, "unknown --rate-frame"),
        ({"accuracy": 5}, "between 0 and 1"),
        ({"accuracy": float("nan")}, "between 0 and 1"),
        ({"torque": np.zeros((600, 3))}, "needs --inertia or --body"),
        ({"inertia": [1, 2]}, "three or nine"),
        ({"inertia": [1, 2, -2]}, "positive definite"),
        ({"inertia": [2, 1, 0, 0, 2, 0, 0, 0, 2]}, "not symmetric"),
        ({"inertia": J, "body": "i"}, "either it or --inertia"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(UsageError, match=message):
        check_trajectory(**tumble(T).arrays() | change)


def test_the_fixed_point_angles_of_a_sensor_pass():
    arrays = tumble(0.01 * np.arange(1500)).arrays(form="ZYX", angle_unit="deg")
    arrays["attitude"] = np.round(16 * arrays["attitude"]) / 16
    assert check_trajectory(**arrays)
    arrays["rate"] = 1.05 * arrays["rate"]
    assert check_trajectory(**arrays).findings[0].value == pytest.approx(1.05, abs=0.005)


def test_a_delay_is_named_though_noise_is_nearly_as_large():
    t = 0.01 * np.arange(3000)
    motion = tumble(t, seed=3)
    jitter = Rotation.from_rotvec(np.random.default_rng(0).normal(0, 3e-4, (len(t), 3)))
    late = motion.but(R=motion.R * jitter, Omega=tumble(t - 0.08, seed=3).Omega)
    (finding,) = check_trajectory(**late.arrays()).findings
    assert (finding.cause, finding.value) == ("delay", pytest.approx(0.08, rel=0.1))
    assert "The rest looks like noise" in finding.summary


def test_an_orbits_rate_is_a_bias_though_it_dwarfs_the_motion():
    t, axis = 10.0 * np.arange(600), [0.01, 0.02, 0]
    R, Omega = (
        Rotation.from_rotvec(np.outer(np.sin(t / 500), axis)),
        np.outer(np.cos(t / 500), axis),
    )
    (finding,) = check_trajectory(time=t, attitude=R, rate=Omega / 500 + [0, -1.1e-3, 0]).findings
    assert (finding.cause, finding.value) == ("bias", pytest.approx([0, -1.1e-3, 0], abs=1e-6))


def test_jitter_in_the_time_stamps_gets_a_step_that_passes():
    t = 0.01 * np.arange(500)
    arrays = tumble(t).arrays()
    arrays["time"] = t + np.random.default_rng(0).uniform(0, 0.003, len(t))
    summary = check_trajectory(**arrays).findings[0].summary
    step = float(summary.partition("--step ")[2].rstrip("."))
    assert check_trajectory(**arrays | {"time": None}, step=step)


@pytest.mark.parametrize("hertz", [60, 150, 300, 400, 600])
def test_whole_milliseconds_pass_at_any_rate(hertz):
    t = np.arange(3000) / hertz
    assert check_trajectory(**simulate(t, J).arrays(8) | {"time": t.round(3)})


@pytest.mark.parametrize("stated", [{}, {"time_unit": "s", "rate_unit": "rad/s"}])
@pytest.mark.parametrize("digits", [4, 7, 10])
def test_no_unit_excuses_a_frozen_attitude(digits, stated):
    arrays = spin(T, [0, 0, 0]).arrays(digits) | {"rate": tumble(T).Omega}
    assert causes(check_trajectory(**arrays, **stated)) == ["unexplained"]


def test_a_body_at_rest_is_told_what_its_rates_add_up_to():
    with pytest.raises(UsageError, match=r"hardly turns.*rates add up to 5\.99 rad"):
        check_trajectory(**spin(100 * T, [0, 0, 0]).arrays(6) | {"rate": [[0, 0, 0.01]] * 600})


@pytest.mark.parametrize("digits", [None, 5])
@pytest.mark.parametrize("name", ["torque", "wheels"])
def test_a_term_that_the_motion_ignores_is_not_blamed_on_a_huge_inertia(name, digits):
    arrays = simulate(T, J).but(**{name: TORQUE(T)}).arrays(digits)
    (finding,) = check_trajectory(**arrays, inertia=J).findings
    assert "is missing from the motion" in finding.summary


@pytest.mark.parametrize("factor", [1e-3, 10, 1e6])
def test_an_inertia_in_other_units_is_named(factor):
    motion = simulate(T, J, torque=lambda t, q, Omega: TORQUE(t)).but(torque=TORQUE(T))
    (finding,) = check_trajectory(**motion.arrays(), inertia=J / factor).findings
    assert (finding.cause, finding.value) == ("inertia", pytest.approx(np.diag(J), rel=1e-3))


def test_a_negated_torque_has_no_rival():
    motion = simulate(T, J, torque=lambda t, q, Omega: TORQUE(t)).but(torque=-TORQUE(T))
    (finding,) = check_trajectory(**motion.arrays(), inertia=J).findings
    assert "opposite sign" in finding.summary
    assert "cannot tell" not in finding.summary


def test_the_wrong_body_on_a_pivot_is_not_blamed_on_the_torque():
    motion = simulate(T, J, torque=lambda t, q, Omega: TORQUE(t), mg_rho=np.array([0, 0, 1.0]))
    body = SimpleNamespace(m=1, g=1, J=np.diag([1.5, 1.4, 2]), rho=[0, 0, 1.4])
    findings = check_trajectory(**motion.but(torque=TORQUE(T)).arrays(), body=body).findings
    by_cause = {finding.cause: finding for finding in findings}
    assert by_cause["inertia"].value == pytest.approx(np.diag(J), rel=1e-3)
    assert "Gravity's moment acts with 0.714 times" in by_cause["unexplained"].summary


def test_the_drag_of_air_is_named():
    motion = simulate(T, J, torque=lambda t, q, Omega: -0.2 * np.linalg.norm(Omega) * Omega)
    (finding,) = check_trajectory(**motion.arrays(), inertia=J).findings
    assert (finding.cause, finding.value) == ("damping", pytest.approx(0.2, rel=1e-3))
    assert "−c |Ω| Ω" in finding.summary


def test_an_effect_within_the_accuracy_is_not_named():
    arrays = tumble(T).arrays() | {"rate": tumble(T - 0.08).Omega + np.array([0.003, 0, 0])}
    (finding,) = check_trajectory(**arrays).findings
    assert "allowing for that and smaller effects" in finding.summary


@pytest.mark.parametrize("step", [0.02, 0.03, 0.05, 0.4])
@pytest.mark.parametrize("lost", [np.s_[100], np.s_[100:150]], ids=str)
def test_missing_rows_do_not_make_the_times_look_rounded(step, lost):
    t = np.delete(step * np.arange(600), lost).round(2)
    motion = spin(t, [0, 0, 0.1 / step])
    ahead = Rotation.from_rotvec(np.outer(t >= t[333], [0, 0, 0.015]))
    report = check_trajectory(**motion.but(R=motion.R * ahead).arrays(7))
    assert [(one.cause, one.line) for one in report.findings] == [("jump", 334)]


@pytest.mark.parametrize("seed", range(3))
def test_times_that_may_be_rounded_do_not_excuse_a_jump_across_the_motion(seed):
    t = np.cumsum(np.random.default_rng(seed).integers(8, 13, 2000)) / 1000
    motion = spin(t, [0, 0, 10])
    aside = Rotation.from_rotvec(np.outer(t >= t[333], motion.R[0].apply([0.01, 0, 0])))
    assert causes(check_trajectory(**motion.but(R=aside * motion.R).arrays(7))) == ["jump"]


@pytest.mark.parametrize("direction", ["body-to-inertial", "inertial-to-body"])
@pytest.mark.parametrize("delay", [0.15, -0.3])
def test_the_delay_of_a_swing_is_the_shortest_that_fits(direction, delay):
    t, y = 3 * T, np.eye(3)[1]
    R = Rotation.from_rotvec(np.outer(np.sin(1.4 * t) / 1.4, y))
    motion = Motion(t, R, np.outer(np.cos(1.4 * (t - delay)), y))
    (finding,) = check_trajectory(**motion.arrays(direction=direction)).findings
    assert (finding.cause, finding.value) == ("delay", pytest.approx(delay, rel=1e-3))


@pytest.mark.parametrize("seed", range(3))
def test_swapped_rates_are_not_silently_taken_for_another_euler_sequence(seed):
    table = tumble(T, seed).table(form="ZYX")
    log = dict(zip(["t", "yaw", "pitch", "roll", "q", "p", "r"], table.T, strict=True))
    assert any("Rates with swapped axes" in notice for notice in check_trajectory(log).notices)
    assert causes(check_trajectory(log, form="ZYX")) == ["axes"]
    assert causes(check_trajectory(log, form="ZYX", rate_frame="body")) == ["axes"]
