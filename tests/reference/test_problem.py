from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from reference_impl import BODIES, InvalidInput, Problem, Unreachable, paper_case
from reference_impl.problem import cost
from reference_impl.so3 import exp
from tests.reference.support import E1, E3, I3, REST, assert_close, weightless


def test_the_cost_is_half_the_integral_of_the_squared_control():
    assert cost(0.25, np.array([[3.0, 0, 4], [1, -1, 1]])) == 3.5


@pytest.mark.parametrize(
    ("name", "body", "degrees"),
    [("i", "A", 90), ("ii", "A", 180), ("iii", "B", 90), ("iv", "B", 180)],
)
def test_the_papers_cases_are_yaws_from_rest_to_rest_in_a_second(name, body, degrees):
    p = paper_case(name)
    assert (p.body, p.h, p.N, p.T) == (BODIES[body], 0.001, 1000, 1)
    assert_close([p.R0, p.R_target], [I3, exp(np.radians(degrees) * E3)])
    assert_close([p.Pi0, p.Pi_target], [REST, REST], 0)
    assert paper_case(name, 8).h == 1 / 8


def test_an_unknown_case_is_told_the_known_ones():
    with pytest.raises(InvalidInput, match="are i, ii, iii, iv, not 'v'"):
        paper_case("v")
    with pytest.raises(InvalidInput, match=r"^N must"):
        paper_case("i", 0)


@pytest.mark.parametrize("name", ["body", "h", "N", "R0", "Pi0", "R_target", "Pi_target"])
def test_a_bad_field_is_refused_by_name(name):
    with pytest.raises(InvalidInput, match=f"^{name} "):
        replace(paper_case("i"), **{name: -1})


def test_plain_lists_and_any_body_become_the_references_own():
    body = SimpleNamespace(m=1, g=1, J=I3.tolist(), rho=[0, 0, 1])
    p = Problem(body, 1, 2.0, I3.tolist(), [1, 0, 0], I3.tolist(), [0, 1, 0])
    assert (type(p.h), type(p.N), p.body.J_d.shape) == (float, int, (3, 3))
    assert all(array.dtype == float for array in p.arguments[3:])
    assert_close(Problem(*p.arguments).Pi_target, [0, 1, 0], 0)


def test_a_target_with_another_vertical_momentum_is_refused_with_both():
    with pytest.raises(Unreachable, match=r"π₃, which is 0.25 at the start and -0.25 at the"):
        Problem(BODIES["A"], 0.1, 10, I3, E3 / 4, exp(np.pi * E1), E3 / 4)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("spin", [0, 1e4])
def test_round_off_in_the_vertical_momentum_passes_in_any_unit_and_no_more(unit, spin):
    body, Pi0 = weightless([unit] * 3), unit * spin * E3
    size = unit * max(spin, 1)
    assert Problem(body, 0.1, 10, I3, Pi0, I3, Pi0 + 1e-13 * size * E3).momentum_scale == (
        pytest.approx(size)
    )
    with pytest.raises(Unreachable):
        Problem(body, 0.1, 10, I3, Pi0, I3, Pi0 + 1e-9 * size * E3)
