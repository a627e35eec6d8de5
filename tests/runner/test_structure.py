"""The inputs by structure cover what the manual says, and their float64 truth is right."""

from itertools import combinations, islice

import numpy as np
import pytest

from so3check.functions import FUNCTIONS
from so3check.functions.optimal_control import structured_problems
from so3check.spec.builders import SAFE_EDGE_FRACTION
from so3check.spec.claims import SEQUENCES, Claims
from so3check.spec.domain import Domain, edge
from so3check.spec.function import as_outputs
from so3check.spec.propagator import PropagatorSpec
from so3check.spec.structure import CHEAP, choices_of, structured_cases

CLAIMS = Claims(sequences=SEQUENCES)
SPECS = [spec for spec in FUNCTIONS.values() if spec.truth.oracles]
each_function = pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.name)


def cases(name):
    return dict(structured_cases(FUNCTIONS[name], CLAIMS))


@each_function
def test_every_class_occurs_alone_and_every_cheap_pair_too(spec):
    factors, names = choices_of(spec, CLAIMS), cases(spec.name).keys()
    assert factors
    assert {one.name for factor in factors for one in factor.every + factor.alone} <= names
    if spec.cost_share >= CHEAP:
        for first, second in combinations(factors, 2):
            assert {f"{a.name}, {b.name}" for a in first.every for b in second.every} <= names


def test_the_structures_are_exact():
    step = cases("step")
    J = step["J with only Jxz"][0].J
    assert J[0, 1] == J[1, 2] == 0 != J[0, 2]
    body, _, R, Pi, u = step["J diagonal, g = 0, R inverted, Pi = 0, u = 0"]
    assert np.array_equal(R, np.diag([1, -1, -1]))
    assert not np.any([body.g, *Pi, *u])
    quarter = cases("log")["R with its axis along +e3, R of a quarter turn"][0]
    assert quarter.tolist() == [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    q0, q1, _ = cases("slerp")["q1 = −q0"]
    assert (q0 == -q1).all()
    assert {arguments[2] for arguments in cases("extremal").values()} >= {1, 3, 101, 10_007}


def test_every_step_is_of_a_real_body_and_well_within_the_edge():
    for name, (body, h, Pi) in cases("relative_attitude").items():
        assert np.linalg.eigvalsh(body.J_d)[0] > 0, name
        assert Domain.of(Claims(precision="float32")).admits(body), name
        if length := np.linalg.norm(Pi):
            assert h * length < SAFE_EDGE_FRACTION * edge(body, Pi / length), name


def test_most_problems_demand_the_known_solution():
    problems = dict(structured_problems())
    assert sum(one.is_mild for one in problems.values()) >= len(problems) / 2
    assert any(one.is_mild and one.problem.body.g == 0 for one in islice(problems.values(), 2))


@pytest.mark.heavy
@each_function
def test_the_model_agrees_with_the_oracle(spec):
    """The checks compare with the model, so its error must be a small part of the tolerance."""
    oracle, count = spec.oracle(CLAIMS), 12 if spec.truth.slow_oracle else 150
    everything = list(structured_cases(spec, CLAIMS, large=False))[1:]
    for name, given in everything[:: max(1, len(everything) // count)]:
        arguments = spec.inputs.conform(given, CLAIMS)
        if isinstance(spec, PropagatorSpec):
            arguments = spec.arguments_for(CLAIMS, spec.to_spin(*arguments))
        elif not spec.admits(Domain.of(CLAIMS), arguments):
            continue
        got, truth = as_outputs(oracle.model(*arguments)), spec.in_floats(oracle(*arguments))
        bounds = spec.bounds(CLAIMS, arguments)
        if spec.truth.distance:
            assert spec.truth.distance(arguments, got, truth) <= bounds[0] / 4, name
            continue
        for one, right, bound in zip(got, *spec.truth.nearest(got, truth, bounds), strict=True):
            assert np.all(np.abs(one - right) <= bound / 4), name
