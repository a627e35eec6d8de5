import re

import numpy as np
import pytest

from reference_impl import BODIES, StepTooLarge
from reference_impl.implicit import newton, relative_attitude
from reference_impl.so3 import cayley, exp, hat, log, vee
from so3check.baselines.vectors import read_vectors
from tests.reference.support import E1, I3, REST, ROUND_OFF, assert_close, general, weightless

NO_REAL_BODY = (1, 2, 8)


def momentum_of(body, F):
    """hΠ, from the implicit equation read backward."""
    return vee(F @ body.J_d - body.J_d @ F.swapaxes(-1, -2))


def suggested_step(body, h, Pi):
    with pytest.raises(StepTooLarge, match="no solution") as refusal:
        relative_attitude(body, h, Pi)
    return float(re.search(r"at most (\S+)$", str(refusal.value))[1])


def edge_of_the_branch(body, direction):
    """‖hΠ‖ where the branch through F = I ends: the first fold, by small steps along its arc."""

    def jacobian(F):
        return np.transpose([momentum_of(body, hat(e) @ F) for e in I3])

    F, farthest = I3, 0
    while np.linalg.det(jacobian(F)) > 0:
        p = momentum_of(body, F)
        farthest = p @ direction
        back, along = np.linalg.solve(jacobian(F), np.c_[farthest * direction - p, direction]).T
        along /= np.linalg.norm(along)
        F = exp(0.02 * along + back - (back @ along) * along) @ F
    return farthest


def test_at_rest_the_body_does_not_turn():
    assert_close(relative_attitude(BODIES["A"], 0.01, REST), I3, 0)


def test_the_root_has_the_stored_values():
    for _, (body, h, Pi), F in read_vectors("relative_attitude"):
        condition = np.linalg.cond(np.trace(F @ body.J_d) * I3 - F @ body.J_d)
        assert_close(relative_attitude(body, h, Pi), F, ROUND_OFF * condition)


@pytest.mark.parametrize("moments", [(2, 3, 4), (1e-6, 1, 1)])
@pytest.mark.parametrize("sine", [1e-200, 0.5, 1 - 1e-10])
def test_about_a_principal_axis_the_sine_of_the_angle_is_h_Pi_over_J(moments, sine):
    F = relative_attitude(weightless(moments), 0.5, 2 * moments[0] * sine * E1)
    assert_close(log(F), np.arcsin(sine) * E1, ROUND_OFF * sine / np.sqrt(1 - sine**2))


@pytest.mark.parametrize("moments", [(2, 3, 4), NO_REAL_BODY])
@pytest.mark.parametrize("shape", [(2, 3), (0,)])
def test_a_stack_of_rotations_is_recovered_from_its_momenta(moments, shape):
    body = weightless(moments, general().R)
    F = exp(0.08 * np.random.default_rng(0).normal(size=(*shape, 3)))
    F[:1, ..., :, :] = I3  # Settles at once, and must not stop the others.
    assert_close(relative_attitude(body, 0.1, momentum_of(body, F) / 0.1), F)


def test_a_refusal_names_the_step_the_momentum_and_the_largest_step():
    Pi = np.array([E1, 14 * E1, 12.9 * E1])
    with pytest.raises(StepTooLarge, match=r"h = 0.01 .*\[14.0, 0.0, 0.0\].* 0.00928$"):
        relative_attitude(BODIES["A"], 0.01, Pi)  # 0.13/14 = 0.009286


def test_in_a_stack_the_momentum_to_blame_is_named_for_any_J():
    with pytest.raises(StepTooLarge, match=r"\[3.0, 0.0, 0.0\].* 0.333$"):
        relative_attitude(weightless(NO_REAL_BODY), 1, np.array([E1 / 2, 3 * E1]))


@pytest.mark.filterwarnings("error")
def test_a_momentum_that_overflows_is_refused_without_a_warning():
    assert suggested_step(BODIES["A"], 1, 1e200 * np.ones(3)) < 1e-200


@pytest.mark.parametrize("h", [3, 1e300])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_suggested_step_works_and_one_2_per_cent_larger_does_not(h, unit):
    c = general()
    body, Pi = weightless(unit * np.array([2, 3, 4]), c.R), 5 * unit * c.Pi
    step = suggested_step(body, h, Pi)
    assert_close(momentum_of(body, relative_attitude(body, step, Pi)) / unit, step * Pi / unit)
    assert suggested_step(body, 1.02 * step, Pi) == pytest.approx(step, rel=0.01)


def test_an_iteration_that_meets_a_singular_jacobian_is_a_refusal():
    """About e₁ the equation is p f² − 2 J₁ f + p = 0, and f = J₁/p is its vertex."""
    found = newton(weightless([2, 3, 4]), 4 * E1, E1 / 2)[1]
    assert (~found).tolist() is True


def test_the_root_on_the_far_side_of_the_edge_is_not_accepted():
    body, f = weightless([2, 3, 4]), np.tan(np.array([[0.4], [np.pi - 0.4]]) / 2) * E1
    p = 2 * np.sin(0.4) * E1
    assert_close(momentum_of(body, cayley(f)), [p, p])
    assert [bool(newton(body, p, root)[1]) for root in f] == [True, False]


@pytest.mark.parametrize("direction", [(1, 2, 2), (0.3, 0.1, 3)])
def test_without_the_triangle_inequality_the_branch_through_the_identity_is_kept(direction):
    """Such a J has other roots that outlast the right one, and none of them may be returned."""
    body, n = weightless(NO_REAL_BODY), direction / np.linalg.norm(direction)
    edge = edge_of_the_branch(body, n)
    sizes = np.linspace(0, 0.98 * edge, 40)[:, None]
    F = relative_attitude(body, 1, sizes * n)
    assert_close(momentum_of(body, F), sizes * n, 8 * ROUND_OFF)
    assert np.abs(np.diff(F, axis=0)).max() < 0.2
    assert suggested_step(body, 1, 1.5 * edge * n) == pytest.approx(1 / 1.5, rel=0.01)


def test_a_root_that_outlasts_the_branch_is_refused_though_newtons_iteration_finds_it():
    body, p = weightless(1e-3 * np.array([1, 1, 10])), 1e-3 * np.array([-1.1, -0.8, -0.5])
    f, found = newton(body, p, body.J_inverse @ p / 2)
    assert found
    assert_close(momentum_of(body, cayley(f)), p)
    edge = edge_of_the_branch(body, p / np.linalg.norm(p)) / np.linalg.norm(p)
    assert suggested_step(body, 1, p) == pytest.approx(edge, rel=0.01)
