"""A finding names the true cause or the true place of a fault, and gives its true size."""

import pytest

from so3check.reports.phrases import size
from tests.power import bench

heavy = pytest.mark.heavy


def only_finding(apart, fault, *checks):
    """Judge a planted fault, or one of misread.py, and return its one finding and its table."""
    target = bench.planted("alone", fault) if "." in fault else f"tests.power.misread:{fault}"
    (finding,), table = apart(bench.explained, target, checks)
    return finding, table.get(finding.failure.function)


def cause_of(finding):
    (hint,) = finding.failure.hints
    assert not finding.failure.advice
    return hint


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("quaternion_multiply.jpl", "JPL product"),
        ("quaternion_multiply.one_component_of_the_cross_product", "sign in its y component"),
        ("quaternion_rotate.inverse", "rotates by the inverse"),
        ("quaternion_rotate.normalised", "loses its length"),
        ("attitude_error.unwinds", "would unwind"),
        ("attitude_error.sign_of_zero", "sign(0) = 0"),
        ("attitude_error.inertial_frame", "in the inertial frame"),
        ("attitude_error.chord_undeclared", 'Declare "length": "chord"'),
        ("rate_error.inverse_rotation", "by the inverse rotation"),
        ("from_mrp.switch_of_the_wrong_sign", "shadow set has the wrong sign"),
        ("to_mrp.switch_of_the_wrong_sign", "shadow set has the wrong sign"),
        ("transform_inertia.turned_the_wrong_way", "turned the wrong way"),
        ("transform_inertia.parallel_axis_without_products", "lacks its products"),
        pytest.param("align_vectors.reflection", "returns the reflection", marks=heavy),
        pytest.param("align_vectors.weights_squared", "weights are squared", marks=heavy),
        pytest.param("align_vectors.first_two_only", "two vectors only", marks=heavy),
        pytest.param("align_vectors.plain_quest", "singular at a half turn", marks=heavy),
        pytest.param("exp.square_dropped", "(1 − cos θ) S(n)² were missing", marks=heavy),
        pytest.param(
            "linearize.D_second_term_flipped", "S(FᵀΠ) ℬ of 𝒟 has the wrong sign", marks=heavy
        ),
        pytest.param("extremal.multiplier_updated_at_step_0", "index is off by one", marks=heavy),
        pytest.param(
            "extremal.control_terms_transposed", "u Γᵀ in equation (17) is transposed", marks=heavy
        ),
        pytest.param("sensitivity.A21_upper_left_dropped", "upper left block of A²¹", marks=heavy),
        pytest.param("sensitivity.by_central_differences", "finite differences", marks=heavy),
    ],
)
def test_the_cause_is_named(apart, fault, cause):
    finding, _ = only_finding(apart, fault, f"{fault.partition('.')[0]}.oracle")
    assert cause in cause_of(finding)


def test_a_missing_switch_to_the_shadow_set_is_named(apart):
    finding, _ = only_finding(apart, "to_mrp.no_switch", "to_mrp.principal")
    assert "returns the shadow" in cause_of(finding)


@heavy
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("inertial_axes", "the given rate and the given torque are read in the inertial frame"),
        ("damped", "damped by a torque of −0.04 (1 + ‖Ω‖) Π"),
    ],
)
def test_a_fault_at_every_step_size_is_placed_on_ordinary_inputs(apart, fault, cause):
    finding, _ = only_finding(apart, fault, "propagate.generated", "propagate.hard_cases")
    assert finding.failure.where == "on ordinary inputs"
    assert cause in cause_of(finding)


@heavy
def test_dropped_tiny_products_are_traced_to_the_inertia(apart):
    checks = "propagate.generated", "propagate.hard_cases"
    finding, _ = only_finding(apart, "tiny_products_dropped", *checks)
    assert "the products of inertia in J were zero" in cause_of(finding)


@heavy
def test_a_body_that_does_not_turn_is_not_called_slightly_wrong(apart):
    finding, _ = only_finding(apart, "light_bodies_do_not_turn", "propagate.hard_cases")
    assert "at moments of inertia below 1e-6: the body does not turn at all" in finding.summary


@heavy
def test_a_clipped_torque_is_not_called_zero(apart):
    finding, _ = only_finding(apart, "torque_clipped", "propagate.hard_cases")
    assert cause_of(finding) == "It answers as if each entry of torque were clipped to ±50."


@heavy
def test_a_late_branch_for_gimbal_lock_is_not_called_early(apart):
    finding, _ = only_finding(apart, "lock_too_late", "to_euler.oracle")
    assert "begins too late" in cause_of(finding)


@heavy
def test_the_size_on_ordinary_inputs_is_not_that_at_gimbal_lock(apart):
    finding, _ = only_finding(apart, "sine_for_arcsine", "to_euler.generated", "to_euler.oracle")
    assert "in place of arcsin" in cause_of(finding)
    assert finding.failure.where == "on ordinary inputs"
    # The error is θ − sin sin θ, which is 0.73 at a pole.
    assert 0.73 / 3 < finding.failure.physical_error < 0.73


def test_no_accuracy_is_suggested_for_a_wrong_sign(apart):
    finding, _ = only_finding(apart, "sign_in_small_branch", "log_jacobian.oracle")
    assert "the term of first order in the angle has the wrong sign" in cause_of(finding)
    assert (finding.failure.where, finding.failure.claim) == ("at angles below 1e-4 rad", {})


@heavy
def test_the_finding_and_the_table_agree_on_too_few_iterations(apart):
    checks = (f"relative_attitude.{name}" for name in ("oracle", "near_edge", "no_solution"))
    finding, measured = only_finding(apart, "five_iterations", *checks)
    assert f"off by {size(measured.worst_error, 'rad')} at turns above" in finding.summary


def test_round_off_is_not_blamed_on_a_branch(apart):
    finding, measured = only_finding(apart, "absolute_round_off", "exp.small_angles")
    assert measured.worst_error < 1e-13
    assert not finding.failure.hints
    assert "relative to its angle" in finding.failure.advice[0]
    assert "accuracy" in finding.failure.claim


@pytest.mark.parametrize(
    ("fault", "check", "seen"),
    [
        ("sign_in_one_entry", "from_quaternion.oracle", "Only R[1, 2] is wrong."),
        ("wrong_factor_in_product", "quaternion_multiply.oracle", "Only product[1] is wrong."),
        (
            "rate_error.not_carried_when_close",
            "rate_error.oracle",
            "Bisection finds a sharp threshold: it fails at errors below 3.2e-5 rad.",
        ),
    ],
)
def test_a_fault_without_a_model_is_located_and_gets_no_cause(apart, fault, check, seen):
    finding, _ = only_finding(apart, fault, check)
    assert not finding.failure.hints
    assert seen in finding.failure.observations
    # A change that only leaves the failing region is no cure.
    assert not any("q_desired with" in one for one in finding.failure.observations)


@heavy
def test_a_shortcut_for_a_near_structure_is_placed_beside_it(apart):
    checks = ("propagate.structure",)
    target = "tests.power.misread:nearly_equal_moments_averaged"
    (finding,), table = apart(bench.explained, target, checks, "ci")
    assert finding.failure.where.startswith("close to the special case “J ")
    assert table["propagate"].where == finding.failure.where
    assert "right on general inputs" in finding.failure.observations[0]
    assert "Exactly in that case, it is right." in finding.failure.observations[0]


@heavy
def test_a_fault_that_needs_two_arguments_names_both(apart):
    finding, _ = only_finding(apart, "sleeps_without_torque", "propagate.hard_cases")
    together, threshold = finding.failure.observations[:2]
    assert "needs `Pi` and `torque` = 0" in together
    assert "at rates below 3e-4 rad/s" in threshold


@heavy
def test_damping_is_measured_in_the_units_of_the_declared_step(apart):
    finding, _ = only_finding(apart, "damped_on_a_fixed_step", "propagate.generated")
    assert "damped by a torque of −0.04 Π" in cause_of(finding)


@heavy
def test_a_fault_of_long_runs_is_not_blamed_on_their_short_steps(apart):
    target = "tests.power.misread:flips_in_long_runs"
    (finding,), _ = apart(bench.explained, target, ["extremal.structure"], "ci")
    assert finding.failure.where == "in long runs"
    assert finding.failure.observations == ["It is right for N = 150, and wrong for N = 151."]


@heavy
def test_a_cause_that_passing_inputs_contradict_is_not_named(apart):
    finding, _ = only_finding(apart, "half_turn_added_at_lock", "to_euler.oracle")
    assert finding.failure.where == "at gimbal lock"
    assert not finding.failure.hints


@heavy
def test_a_stale_cache_is_traced_to_the_argument_that_it_ignores(apart):
    finding, _ = only_finding(apart, "step.weight_cached_by_inertia", "step.oracle")
    assert finding.failure.observations[0].startswith("The earlier call differs from the last one")
    assert finding.failure.observations[0].split()[-1] in ("m.", "g.", "rho.")


def test_a_broken_law_says_which_answer_is_wrong(apart):
    finding, _ = only_finding(apart, "exp.square_dropped", "exp.rotation")
    assert finding.failure.observations[0].startswith("The answer to the input is off by")


@heavy
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("controls_shifted", "shifted by one step"),
        ("moments_for_controls", "the moments Γ × u in place of u"),
        ("g_built_in", "as if g were always 9.81"),
    ],
)
def test_the_problem_that_a_solver_really_solves_is_named(apart, fault, cause):
    finding, _ = only_finding(apart, f"solve.{fault}", "solve.general")
    assert "its controls miss the target" in finding.summary
    assert cause in cause_of(finding)


@heavy
def test_an_accepted_unreachable_target_is_not_blamed_on_convergence(apart):
    finding, _ = only_finding(apart, "solve.reachability_judged_to_1e_3", "solve.unreachable")
    assert "It does refuse a target whose π₃ is off by 0.3." in finding.summary
    assert "converge" not in finding.failure.advice[0]


@heavy
def test_a_fault_on_few_inputs_of_its_region_says_so(apart):
    finding, _ = only_finding(apart, "axis_sign_lost_in_a_plane", "log.oracle")
    assert any("fixed inputs in this region fail" in one for one in finding.failure.observations)
