import mpmath
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from so3check import oracles
from tests.oracles.support import (
    body,
    directions,
    distance,
    exact,
    general,
    hat,
    relative,
    turned_inertia,
)

# The last two break the triangle inequality, so J_d is indefinite; the one before is a flat plate.
MOMENTS = [(1, 1, 1), (1, 1.4, 1.9), (1, 999.5, 1000), (1, 2, 3), (1, 2, 5), (1, 30, 1000)]


def follow_branch(J, direction):
    """The edge along a ray, and points (t, F) before it, by float64 continuation in short steps."""
    J_d = np.trace(J) / 2 * np.eye(3) - J

    def corrected(F, p):
        travelled = 0
        for _ in range(6):
            W = F @ J_d
            slope = np.trace(W) * np.eye(3) - W
            turn = np.linalg.solve(slope, p - (W - W.T)[[2, 0, 1], [1, 2, 0]])
            travelled += np.linalg.norm(turn)
            if np.linalg.det(slope) <= 0 or travelled > 0.03:
                break
            F = Rotation.from_rotvec(turn).as_matrix() @ F
            if np.linalg.norm(turn) < 1e-9:
                return F
        return None

    path, stride = [(0, np.eye(3))], 0.01
    while stride > 1e-7 * path[-1][0]:
        t, F = path[-1]
        if (F := corrected(F, (t + stride) * direction)) is None:
            stride /= 2
        else:
            path.append((t + stride, F))
            stride *= 1.3
    return path[-1][0], path


def residual(J, h, Pi, F):
    with mpmath.workdps(400):
        J, F = exact(J), exact(F)
        J_d = sum(J[i, i] for i in range(3)) / 2 * mpmath.eye(3) - J
        return relative((F * J_d - J_d * F.T).tolist(), (mpmath.mpf(h) * hat(Pi)).tolist())


@pytest.mark.parametrize("moments", MOMENTS)
@pytest.mark.parametrize("seed", range(3))
def test_the_root_and_the_edge_are_those_of_the_branch_through_the_identity(moments, seed):
    rng = np.random.default_rng(seed)
    # Near a principal axis the branch comes close to others.
    J, direction = np.diag(moments), np.roll(directions(rng) * [1, 0.2, 0.05], seed)
    edge, path = follow_branch(J, direction)
    for t, F in path[1::8]:
        if t < 0.9999 * edge:
            assert distance(oracles.relative_attitude(body(J), t, direction), F) < 1e-8
    F = oracles.relative_attitude(body(J), 0.9999 * edge, direction)
    assert residual(J, 0.9999 * edge, direction, F) < 1e-50
    for beyond in (1.0001, 1.1, 2, 5, 1000):
        with pytest.raises(oracles.NoSolution):
            oracles.relative_attitude(body(J), beyond * edge, direction)


@pytest.mark.parametrize("moments", MOMENTS[:4])
@pytest.mark.parametrize("axis", range(3))
def test_about_a_principal_axis_the_angle_is_an_arcsine(moments, axis):
    e = np.eye(3)[axis]
    Pi = np.nextafter(moments[axis], 0) * e
    with mpmath.workdps(100):
        angle = mpmath.asin(mpmath.mpf(Pi[axis]) / moments[axis])
        expected = oracles.exp([angle * x for x in e])
    assert distance(oracles.relative_attitude(body(moments), 1, Pi), expected) < 1e-50
    with pytest.raises(oracles.NoSolution):
        oracles.relative_attitude(body(moments), 1, np.nextafter(moments[axis], np.inf) * e)


@pytest.mark.parametrize("moments", MOMENTS)
@pytest.mark.parametrize("unit", [1e-8, 1e6])
@pytest.mark.parametrize("angle", [1e-150, 1e-9, 0.1])
def test_the_root_keeps_its_relative_accuracy_in_any_units(moments, unit, angle):
    rng = np.random.default_rng(3)
    J, h = unit * turned_inertia(rng, moments), 1e-3
    Pi = angle * unit / h * directions(rng)
    F = oracles.relative_attitude(body(J), h, Pi)
    assert residual(J, h, Pi, F) < 1e-50
    with mpmath.workdps(400):
        assert distance((exact(F).T * exact(F)).tolist(), np.eye(3)) < 1e-50 * angle


def test_a_body_at_rest_does_not_turn():
    assert distance(oracles.relative_attitude(body([1, 2, 2]), 1, [0, 0, 0]), np.eye(3)) == 0


@pytest.mark.parametrize(("name", "order"), [("step", 1), ("symmetric_step", 2)])
def test_a_step_follows_the_continuous_equations_to_its_order(name, order):
    case = general(1)

    def local_error(h):
        arguments = (case.body, h, case.R, case.Pi, case.u)
        return distance(getattr(oracles, name)(*arguments), oracles.flow(*arguments))

    # At these steps the next term of the error is 1e-10 of the first.
    assert abs(mpmath.log10(local_error(1e-10) / local_error(1e-11)) - (order + 1)) < 1e-8


@pytest.mark.parametrize("step", [oracles.step, oracles.symmetric_step])
def test_a_step_conserves_the_vertical_momentum(step):
    case = general(2)
    R = oracles.exp(case.u)
    R_next, Pi_next = step(case.body, case.h, R, case.Pi, case.u)
    with mpmath.workdps(70):
        assert abs(mpmath.fdot(R_next[2], Pi_next) - mpmath.fdot(R[2], case.Pi)) < 1e-50


@pytest.mark.parametrize(
    ("inertia", "time", "gravity"), [(1, 1, 1), (1e-8, 1e3, 1), (1e6, 1e-6, 1e-40)]
)
def test_differences_give_the_papers_four_matrices_in_any_units(inertia, time, gravity):
    case = general(3)
    given = body(inertia * case.body.J, case.body.rho, m=inertia, g=gravity / time**2)
    h, Pi, R = time * case.h, inertia / time * case.Pi, oracles.exp(case.u)
    with mpmath.workdps(100):
        F, J = exact(oracles.relative_attitude(given, h, Pi)), exact(given.J)
        W = F * (sum(J[i, i] for i in range(3)) / 2 * mpmath.eye(3) - J)
        B = h * F.T * (sum(W[i, i] for i in range(3)) * mpmath.eye(3) - W) ** -1
        G = mpmath.mpf(h) * given.m * given.g * hat(given.rho) * hat((exact(R) * F)[2, :])
        expected = (F.T, B, G * F.T, F.T + hat(F.T * exact(Pi)) * B + G * B)
    for got, block in zip(oracles.linearize(given, h, R, Pi), expected, strict=True):
        assert relative(got, block.tolist()) < 1e-50
