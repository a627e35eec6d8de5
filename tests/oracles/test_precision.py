"""What every oracle promises: its digits, mpmath's precision untouched, and plain inputs."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from so3check import oracles
from tests.oracles.support import E3, body, distance, general, relative

CASE = general(0)
TOP = body([2, 2, 1.5], [0, 0, 0.3])
START = (CASE.body, CASE.h, CASE.R, CASE.Pi)
FLOW = (CASE.body, CASE.h, 2, CASE.R, CASE.Pi, CASE.lam)
CALLS = {
    "exp": (CASE.u,),
    "log": (CASE.R,),
    "relative_attitude": (CASE.body, CASE.h, CASE.Pi),
    "step": (*START, CASE.u),
    "symmetric_step": (*START, CASE.u),
    "linearize": START,
    "extremal": FLOW,
    "sensitivity": FLOW,
    "transition": FLOW,
    "flow": (CASE.body, 0.3, CASE.R, CASE.Pi, CASE.u),
    "geometric_phase": (CASE.body, [E3, (0.3, 0, 1), (0.1, 0.2, 1)]),
    "free_rigid_body": (body(CASE.body.J), 2, CASE.R, CASE.Pi),
    "planar_pendulum": (TOP, 2, 2.5),
    "steady_precession": (TOP, 2, 0.7, 1.3),
    "small_oscillation": (CASE.body, 2, 1e-3 * CASE.u),
    "circular_loop_phase": (TOP, 0.7),
    "propagate": (CASE.body.J, 1, CASE.R, CASE.Pi, CASE.u),
    "integrate_rate": (1, CASE.R, CASE.Pi, CASE.u),
    "spin_up": (TOP.J, 2, CASE.R, E3, (0, 0, -0.3)),
    "axisymmetric_spin_up": (TOP.J, 2, CASE.R, CASE.Pi, E3),
    "from_quaternion": (CASE.lam[:4],),
    "to_quaternion": (CASE.R,),
    "slerp": (CASE.lam[:4], CASE.lam[2:], 0.3),
    "from_euler": ("zxz", CASE.u),
    "to_euler": ("ZYX", CASE.R),
    "exp_jacobian": (CASE.u,),
    "log_jacobian": (CASE.R,),
    "quaternion_multiply": (CASE.lam[:4], CASE.lam[2:]),
    "quaternion_rotate": (CASE.lam[:4], CASE.u),
    "attitude_error": (CASE.lam[:4], CASE.lam[2:]),
    "rate_error": (CASE.lam[:4], CASE.Pi, CASE.lam[2:], CASE.u),
    "from_mrp": (CASE.u,),
    "to_mrp": (CASE.R,),
    "align_vectors": (CASE.R, [E3, (0.6, 0, 0.8), (0, -1, 0)], (1, 2, 0.5)),
    "transform_inertia": (CASE.body.m, CASE.body.J, CASE.R, CASE.u),
}


def test_the_table_of_calls_is_complete():
    # refine has its own file.
    assert set(oracles.__all__) - set(CALLS) == {"NoSolution", "Refined", "refine"}


@pytest.mark.parametrize("name", CALLS)
def test_digits_stand_when_the_precision_is_raised(name):
    oracle = getattr(oracles, name)
    with mpmath.workprec(31):
        value = oracle(*CALLS[name])
        assert mpmath.mp.prec == 31
    assert relative(value, oracle(*CALLS[name], digits=80)) < 1e-50


@pytest.mark.parametrize("name", CALLS)
def test_nan_is_refused_and_the_precision_restored(name):
    *others, last = CALLS[name]
    with mpmath.workprec(31):
        with pytest.raises(ValueError, match="finite"):
            getattr(oracles, name)(*others, np.full(np.shape(last), np.nan))
        assert mpmath.mp.prec == 31


def test_no_solution_restores_the_precision():
    before = mpmath.mp.prec
    with pytest.raises(oracles.NoSolution):
        oracles.sensitivity(CASE.body, CASE.h, 3, CASE.R, CASE.Pi, 1e4 * CASE.lam)
    assert mpmath.mp.prec == before


@pytest.mark.parametrize("tenth", ["0.1", Decimal("0.1"), Fraction(1, 10)])
def test_decimals_and_fractions_are_read_exactly(tenth):
    with mpmath.workdps(70):
        assert abs(oracles.exp([tenth, 0, 0])[2][1] - mpmath.sin(mpmath.mpf(1) / 10)) < 1e-50


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int64])
def test_numpy_goes_in_and_comes_out(dtype):
    R = oracles.exp(np.array([1, 2, 3], dtype))
    assert distance(R, oracles.exp([1, 2, 3])) == 0
    assert np.array(R, dtype=float).shape == (3, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: oracles.exp([1, 2]), "expected 3 numbers"),
        (lambda: oracles.exp(E3, digits=0), "digits"),
        (lambda: oracles.log(np.eye(2)), "expected 3 rows"),
        (lambda: oracles.log(-np.eye(3)), "determinant"),
        (lambda: oracles.relative_attitude(body([1, -1, -1]), 1, E3), "positive definite"),
        (lambda: oracles.relative_attitude(TOP, 0, E3), "h must be positive"),
        (lambda: oracles.extremal(TOP, 0.1, 0, CASE.R, E3, CASE.lam), "N must be"),
        (lambda: oracles.geometric_phase(TOP, []), "at least one point"),
        (lambda: oracles.geometric_phase(TOP, [(0, 0, 0)]), "no direction"),
        (lambda: oracles.geometric_phase(TOP, [E3, (0, 0, -1), (1, 0, 0)]), "opposite"),
        (lambda: oracles.free_rigid_body(TOP, 1, CASE.R, E3), "m g ρ = 0"),
        (lambda: oracles.planar_pendulum(CASE.body, 1, 1), "principal axis"),
        (lambda: oracles.planar_pendulum(TOP, 1, 4), "below π"),
        (lambda: oracles.steady_precession(TOP, 1, 1, 0), "rate"),
        (lambda: oracles.small_oscillation(body([1, 1, 1]), 1, E3), "no hanging state"),
        (lambda: oracles.circular_loop_phase(CASE.body, 1), "diag"),
        (lambda: oracles.propagate(-TOP.J, 1, CASE.R, E3, E3), "positive definite"),
        (lambda: oracles.spin_up(CASE.body.J, 1, CASE.R, E3, E3), "principal axis"),
        (lambda: oracles.spin_up(TOP.J, 1, CASE.R, CASE.Pi, E3), "principal axis"),
        (lambda: oracles.axisymmetric_spin_up(CASE.body.J, 1, CASE.R, E3, E3), "diag"),
        (lambda: oracles.axisymmetric_spin_up(TOP.J, 1, CASE.R, E3, CASE.u), "along e₃"),
        (lambda: oracles.from_quaternion([0, 0, 0, 0]), "no direction"),
        (lambda: oracles.slerp(E3, E3, 0.5), "expected 4 numbers"),
        (lambda: oracles.from_euler("ZyX", E3), "not an Euler sequence"),
        (lambda: oracles.to_euler("ZZX", CASE.R), "not an Euler sequence"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
