"""What all public functions share. The formulas behind them have their own files."""

from copy import deepcopy
from inspect import signature
from types import SimpleNamespace

import numpy as np
import pytest

import reference_impl
from reference_impl import InvalidInput, NoConvergence, So3Error, StepTooLarge, Unreachable
from reference_impl.derivatives import transition_matrices
from reference_impl.problem import cost
from tests.reference.support import E1, assert_close, general, known_extremal

FUNCTIONS = [
    *("exp", "log", "relative_attitude", "step", "symmetric_step", "linearize"),
    *("extremal", "sensitivity", "transition", "geometric_phase", "solve"),
]


def arguments_of(name):
    c, (p, _) = general(), known_extremal(5)
    values = vars(c) | vars(p) | {"v": c.u, "lam0": c.lam, "Gamma": c.R.copy()}
    return {key: values[key] for key in signature(getattr(reference_impl, name)).parameters}


def answer(name, arguments):
    result = getattr(reference_impl, name)(*arguments.values())
    return np.concatenate(result if isinstance(result, tuple) else [result], axis=None)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_bad_argument_is_refused_by_name(name):
    good = arguments_of(name)
    for key, value in good.items():
        for bad in (None, np.ones(7), np.full(np.shape(value), np.nan)):
            with pytest.raises(InvalidInput, match=f"^{key} "):
                answer(name, good | {key: bad})


@pytest.mark.parametrize("name", FUNCTIONS)
def test_lists_and_any_body_give_the_same_answer_and_arguments_stay_unchanged(name):
    given = arguments_of(name)
    if "body" in given:
        m, g, J, rho = (np.copy(getattr(given["body"], key)) for key in ("m", "g", "J", "rho"))
        given["body"] = SimpleNamespace(m=m, g=g, J=J, rho=rho)
    before = deepcopy(given)
    expected = answer(name, given)
    np.testing.assert_equal(
        *([getattr(x, "__dict__", x) for x in d.values()] for d in (given, before))
    )
    lists = {
        k: x.tolist() if isinstance(x, np.ndarray) else x for k, x in arguments_of(name).items()
    }
    assert_close(answer(name, lists), expected, 0)


def test_a_body_that_changes_between_calls_is_read_anew():
    body = SimpleNamespace(m=1, g=0, J=np.eye(3), rho=E1)
    for moment in (1, 2):
        body.J[0, 0] = moment
        assert_close(reference_impl.relative_attitude(body, 0.5, E1)[2, 1], 0.5 / moment)


def test_the_extremal_and_its_derivatives_end_after_N_steps():
    p, path = known_extremal(5)
    shot = *p.arguments[:5], path.lam[0]
    R, Pi, u = reference_impl.extremal(*shot)
    assert_close(np.vstack([R, Pi, u]), np.vstack([p.R_target, p.Pi_target, path.u]), 0)
    Psi = transition_matrices(p.body, p.h, path)
    assert_close(reference_impl.sensitivity(*shot), Psi[5, :6, 6:])
    assert_close(reference_impl.transition(p.body, p.h, 4, *shot[3:]), Psi[4])


def test_solve_returns_the_controls():
    p, path = known_extremal(5)
    assert_close(cost(p.h, reference_impl.solve(*p.arguments)), cost(p.h, path.u), 1e-10)


@pytest.mark.parametrize("size", [1e155, 1e308])
def test_an_overflow_is_an_error_and_never_infinity_or_nan(size):
    c = general()
    with pytest.raises(InvalidInput, match="extremal overflows"):
        reference_impl.extremal(
            c.body, 1e-310, 3, c.R, c.Pi, np.full(6, size) * [1, 0, 1, -1, 1, 1]
        )


def test_an_underflow_is_no_error_whatever_numpy_is_set_to():
    with np.errstate(all="raise"):
        assert reference_impl.exp(1e-300 * E1)[2, 1] == 1e-300


def test_one_base_class_catches_every_error():
    for error in (InvalidInput, StepTooLarge, Unreachable, NoConvergence):
        assert issubclass(error, So3Error)
