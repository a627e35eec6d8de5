"""A right log passes with its conventions found, and a planted cause is named with its size.

Set SO3CHECK_LOG_EXAMPLES to try that many random logs in each property.
"""

import os
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from so3check import UsageError, check_trajectory
from so3check.trajectory.conventions import CHOICES, SIGNED_PERMUTATIONS
from tests.trajectory.motions import SECONDS, random_inertia, simulate, to_body, tumble, waves

pytestmark = pytest.mark.filterwarnings("ignore:Gimbal lock")

WITHOUT_ANGLES = ("wxyz", "xyzw", "matrix", "mrp")

seeds = st.integers(0, 2**32 - 1)
signs = st.sampled_from([1, -1])
digits = st.none() | st.integers(5, 16)


def examples(count):
    # Shrinking a seed simplifies nothing, and takes minutes.
    count = int(os.environ.get("SO3CHECK_LOG_EXAMPLES", count))
    return settings(max_examples=count, phases=[Phase.explicit, Phase.generate])


@st.composite
def conventions(draw):
    chosen = {name: draw(st.sampled_from(values)) for name, values in CHOICES.items()}
    chosen["form"] = draw(st.sampled_from([*WITHOUT_ANGLES, "rotvec", chosen["form"]]))
    if chosen["form"] in WITHOUT_ANGLES:
        chosen["angle_unit"] = "rad"
    return chosen


@st.composite
def times(draw, longest=0.1):
    """Times for a motion of about 1 rad/s: even or uneven, and perhaps with a gap."""
    step = draw(st.floats(0.01, longest))
    rng = np.random.default_rng(draw(seeds))
    steps = step * (1 + draw(st.sampled_from([0, 0.01, 0.5])) * rng.uniform(-1, 1, int(8 / step)))
    steps[len(steps) // 3] *= draw(st.sampled_from([1, 1, 2, 40]))
    return np.append(0, np.cumsum(steps))


@st.composite
def tumbles(draw):
    """Return the times, and the motion as a function of them."""
    seed, speed = draw(seeds), 10 ** draw(st.floats(-2, 1.5))
    return draw(times()) / speed, lambda t: tumble(t, seed, speed), speed


def assert_is_found(report, conventions):
    """Without names, a reading is as good as its exact twin: ZYX is xyz inverted, and so on."""
    assert conventions in [report.conventions, *report.alternatives]


def only_finding(report, cause):
    assert [finding.cause for finding in report.findings] == [cause], str(report)
    return report.findings[0]


def assert_within_a_tenth(value, truth):
    assert np.linalg.norm(np.subtract(value, truth)) <= 0.1 * np.linalg.norm(truth)


@examples(40)
@given(tumbles(), conventions(), digits)
def test_a_right_log_passes_with_its_conventions_found(motions, conventions, digits):
    t, motion_at, _ = motions
    report = check_trajectory(**motion_at(t).arrays(digits, **conventions), accuracy=1e-5)
    assert report, str(report)
    assert report.kinematics.mismatch <= report.kinematics.resolution
    assert_is_found(report, conventions)


@examples(8)
@given(tumbles(), conventions(), digits, st.floats(0.03, 0.4), signs)
def test_a_delay_is_named(motions, conventions, digits, size, sign):
    t, motion_at, speed = motions
    delay = sign * size / speed
    arrays = motion_at(t).arrays(digits, **conventions)
    arrays["rate"] = motion_at(t - delay).arrays(digits, **conventions)["rate"]
    report = check_trajectory(**arrays)
    assert_within_a_tenth(only_finding(report, "delay").value, delay)


@examples(8)
@given(tumbles(), conventions(), digits, st.floats(0.03, 1), seeds)
def test_a_bias_is_named(motions, conventions, digits, size, seed):
    t, motion_at, speed = motions
    bias = Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).apply(
        [size * speed, 0, 0]
    )
    arrays = motion_at(t).arrays(digits, **conventions)
    arrays["rate"] += np.degrees(bias) if conventions["rate_unit"] == "deg/s" else bias
    assert_within_a_tenth(only_finding(check_trajectory(**arrays), "bias").value, bias)


@examples(8)
@given(tumbles(), conventions(), digits, st.floats(1.02, 2), signs)
def test_a_scale_is_named(motions, conventions, digits, size, sign):
    t, motion_at, _ = motions
    motion = motion_at(t)
    arrays = motion.but(Omega=motion.Omega * size**sign).arrays(digits, **conventions)
    finding = only_finding(check_trajectory(**arrays), "scale")
    assert_within_a_tenth(finding.value - 1, size**sign - 1)


@examples(8)
@given(tumbles(), conventions(), digits, st.sampled_from(range(1, 48)))
def test_swapped_or_negated_axes_are_named(motions, conventions, digits, index):
    t, motion_at, _ = motions
    arrays = motion_at(t).arrays(digits, **conventions)
    arrays["rate"] = arrays["rate"] @ SIGNED_PERMUTATIONS[index]
    report = check_trajectory(**arrays, **conventions)
    # A few such faults are exactly another convention, and the finding must then offer both.
    assert len(report.findings) == 1
    assert report.findings[0].cause == "axes", str(report)


@examples(8)
@given(tumbles(), conventions(), digits, st.floats(0.01, 3), st.floats(0.4, 0.95))
def test_a_jump_is_named_with_its_row(motions, conventions, digits, angle, place):
    t, motion_at, _ = motions
    motion, row = motion_at(t), int(place * len(t))
    jumps = Rotation.from_rotvec(np.outer(np.arange(len(t)) >= row, [0.6, 0, 0.8]) * angle)
    arrays = motion.but(R=jumps * motion.R).arrays(digits, **conventions)
    finding = only_finding(check_trajectory(**arrays), "jump")
    assert finding.line == row + 1
    assert_within_a_tenth(finding.value, angle)


@examples(8)
@given(tumbles(), st.sampled_from(["wxyz", "xyzw"]), digits, st.floats(0.02, 0.5), signs)
def test_a_drifting_length_is_named(motions, form, digits, size, sign):
    t, motion_at, _ = motions
    arrays = motion_at(t).arrays(digits, form=form)
    arrays["attitude"] *= 1 + sign * size * (t / t[-1])[:, None]
    arrays["attitude"] = arrays["attitude"].round(digits or 17)
    assert_within_a_tenth(only_finding(check_trajectory(**arrays), "norm").value, size)


@examples(12)
@given(tumbles(), conventions(), digits, st.data())
def test_a_wrongly_stated_convention_is_named(motions, conventions, digits, data):
    t, motion_at, _ = motions
    has_angles = conventions["form"] not in WITHOUT_ANGLES
    others = {name: [v for v in CHOICES[name] if v != conventions[name]] for name in CHOICES}
    others["form"] = [
        form
        for form in others["form"]
        if (form in ("wxyz", "xyzw")) == (conventions["form"] in ("wxyz", "xyzw"))
        and "matrix" not in (form, conventions["form"])
    ]
    others["angle_unit"] *= has_angles
    name = data.draw(st.sampled_from([name for name in others if others[name]]))
    stated = conventions | {name: data.draw(st.sampled_from(others[name]))}
    report = check_trajectory(**motion_at(t).arrays(digits, **conventions), **stated)
    flag = f"--{name.replace('_', '-')} {conventions[name]}"
    assert f"fits {flag}, and not" in only_finding(report, "convention").summary


@examples(8)
@given(tumbles(), conventions(), st.floats(0.02, 0.1), seeds)
def test_noise_gets_no_cause_but_an_accuracy_that_passes(motions, conventions, size, seed):
    t, motion_at, speed = motions
    motion = motion_at(t)
    noise = np.random.default_rng(seed).normal(0, size * speed, motion.Omega.shape)
    arrays = motion.but(Omega=motion.Omega + noise).arrays(**conventions)
    summary = only_finding(check_trajectory(**arrays, accuracy=1e-3), "unexplained").summary
    accuracy = float(summary.partition("--accuracy ")[2].split()[0].rstrip("."))
    report = check_trajectory(**arrays, accuracy=accuracy)
    assert report
    assert_is_found(report, conventions)


@st.composite
def bodies(draw):
    """An inertia, a smooth torque and wheels, with the generator that made them."""
    seed = draw(seeds)
    rng = np.random.default_rng(seed)
    size = 10 ** draw(st.floats(-3, 3))
    J = size * random_inertia(rng, draw(st.booleans()))
    torque, wheels = waves(rng, 0.6 * size)[0], waves(rng, 0.6 * size)
    return SimpleNamespace(J=J, torque=torque, wheels=wheels, size=size, seed=seed, rng=rng)


def forced(t, body, acts=None, **options):
    acts = acts or (lambda t, q, Omega: body.torque(t))
    return simulate(t, body.J, body.seed, acts, **options).but(torque=body.torque(t))


@examples(10)
@given(
    times(),
    bodies(),
    conventions(),
    digits,
    st.sets(st.sampled_from(["torque", "wheels", "gravity"])),
)
def test_a_right_simulation_passes(t, body, conventions, digits, parts):
    mg_rho = body.size * body.rng.normal(size=3) * ("gravity" in parts)
    options = {"mg_rho": mg_rho, "wheels": body.wheels if "wheels" in parts else None}
    motion = (
        forced(t, body, **options)
        if "torque" in parts
        else simulate(t, body.J, body.seed, **options)
    )
    pivoted = SimpleNamespace(m=1, g=1, J=body.J, rho=mg_rho)
    report = check_trajectory(**motion.arrays(digits, **conventions), body=pivoted, accuracy=1e-5)
    assert report, str(report)
    assert_is_found(report, conventions)
    assert max(report.dynamics.drift.values(), default=0) < 1e-3


@examples(4)
@given(times(), bodies(), digits, st.sampled_from([1, 1, 7]), st.booleans(), st.booleans())
def test_a_held_torque_passes(t, body, digits, rows, is_random, is_logged_late):
    t = t[:120]
    torque = body.size * body.rng.normal(size=(len(t), 3)) if is_random else body.torque(t)
    motion = simulate(t, body.J, body.seed, held=torque[np.arange(len(t)) // rows * rows])
    motion = motion.but(torque=np.roll(motion.torque, int(is_logged_late), axis=0))
    try:
        report = check_trajectory(**motion.arrays(digits), inertia=body.J, accuracy=1e-5)
    except UsageError as error:
        # Where rows are this far apart, a torque that jumps can leave too few steps resolved.
        if not (is_random and np.median(np.diff(t)) > 0.05 and "too far apart" in str(error)):
            raise
    else:
        assert report, str(report)


@examples(4)
@given(times(0.05), bodies(), digits, st.sampled_from([0, -1]), st.booleans())
def test_a_wrong_gyroscopic_term_is_named(t, body, digits, factor, is_free):
    motion = (
        simulate(t, body.J, body.seed, gyroscopic=factor)
        if is_free
        else forced(t, body, gyroscopic=factor)
    )
    report = check_trajectory(**motion.arrays(digits), inertia=body.J)
    assert only_finding(report, "gyroscopic").value == pytest.approx(factor, abs=0.01)


@examples(4)
@given(times(0.05), bodies(), digits)
def test_a_torque_in_the_inertial_frame_is_named(t, body, digits):
    motion = forced(t, body, lambda t, q, Omega: to_body(q, body.torque(t)))
    only_finding(check_trajectory(**motion.arrays(digits), inertia=body.J), "torque_frame")


@examples(4)
@given(times(0.05), bodies(), digits, st.floats(0.06, 0.5), st.sampled_from(list(SECONDS)))
def test_a_delayed_torque_is_named(t, body, digits, delay, time_unit):
    motion = forced(t, body, lambda t, q, Omega: body.torque(t - delay))
    report = check_trajectory(**motion.arrays(digits, time_unit=time_unit), inertia=body.J)
    assert_within_a_tenth(only_finding(report, "torque_delay").value, delay)


@examples(4)
@given(times(0.05), bodies(), digits, st.booleans())
def test_another_inertia_is_named(t, body, digits, is_free):
    motion = simulate(t, body.J, body.seed) if is_free else forced(t, body)
    wrong = body.J + 0.15 * body.size * random_inertia(body.rng) @ np.eye(3)
    wrong = wrong + 0.3 * body.size * np.diag([1.0, 0, 0])
    wrong *= np.trace(body.J) / np.trace(wrong) if is_free else 1
    fitted = np.array(
        only_finding(check_trajectory(**motion.arrays(digits), inertia=wrong), "inertia").value
    )
    fitted = np.diag(fitted) if fitted.size == 3 else fitted.reshape(3, 3)
    assert_within_a_tenth(fitted - wrong, body.J - wrong)


@examples(4)
@given(times(0.05), bodies(), digits, st.floats(0.04, 0.4))
def test_damping_is_named(t, body, digits, size):
    c = size * body.size
    motion = forced(t, body, lambda t, q, Omega: body.torque(t) - c * Omega)
    report = check_trajectory(**motion.arrays(digits), inertia=body.J)
    assert_within_a_tenth(only_finding(report, "damping").value, c)


@examples(4)
@given(times(0.05), bodies(), digits, st.sampled_from([0, -1]))
def test_missing_or_negated_wheels_are_named(t, body, digits, factor):
    h, slope = body.wheels
    motion = forced(t, body, wheels=(lambda t: factor * h(t), lambda t: factor * slope(t)))
    report = check_trajectory(**motion.but(wheels=h(t)).arrays(digits), inertia=body.J)
    assert only_finding(report, "wheels").value == pytest.approx(factor, abs=0.01)
