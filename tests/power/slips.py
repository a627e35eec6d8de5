"""Bad habits that take more than a line. The planted faults call them by name."""

import numpy as np

from tests.power import baseline


def single(x):
    """Through float32."""
    return np.asarray(x, dtype=np.float32).astype(float)


def dead(x, band):
    return np.where(np.abs(x) < band, 0, x)


def diagonal(J):
    return np.diag(np.diag(J))


def changed(body, **fields):
    return type(body)(**vars(body) | fields)


def reused(memory, key, compute, **closeness):
    """The last answer, for as long as the key stays close to the last."""
    if not memory or not np.allclose(key, memory["key"], **closeness):
        memory.update(key=key, answer=compute())
    return memory["answer"]


def through_euler_angles(R):
    """Yaw, pitch and roll, which are singular where the body's first axis is vertical."""
    angles = np.arctan2(R[1, 0], R[0, 0]), np.arcsin(-R[2, 0]), np.arctan2(R[2, 1], R[2, 2])
    yaw, pitch, roll = map(baseline.exp, np.diag(angles)[:, ::-1])
    return yaw @ pitch @ roll


def through_quaternion(R):
    """By the scalar part alone, which vanishes at a half turn."""
    w = np.sqrt(1 + np.trace(R)) / 2
    S = (R - R.T) / (4 * w)
    return np.eye(3) + 2 * w * S + 2 * S @ S


def other_root(J, p, f):
    """For a turn about a principal axis, the Cayley vector of π − θ; elsewhere, f."""
    principal = f.any() and np.linalg.norm(np.cross(J @ f, f)) <= 1e-14 * np.linalg.norm(J @ f)
    return f / (f @ f) if principal and f @ f > 1e-6 else f


def by_differences(function, x, delta):
    """The derivative of a state (R, Π) by x, by central differences."""
    R, _ = function(x)

    def coordinates(change):
        R_moved, Pi_moved = function(x + change)
        return np.append(baseline.log(R.T @ R_moved), Pi_moved)

    return np.transpose([coordinates(d) - coordinates(-d) for d in np.diag(delta)]) / (2 * delta)


def inertial(R, Pi):
    """The paper's transformation from (ζ, δΠ) to (ζ, δπ)."""
    return np.block([[np.eye(3), np.zeros((3, 3))], [-R @ baseline.hat(Pi), R]])


def verticals(body, h, R, Pi, controls):
    """Γ₁…Γ_N. A control along Γ costs, and moves nothing."""
    rows = []
    for u in controls:
        R, Pi = baseline.step(body, h, R, Pi, u)
        rows.append(R[2])
    return np.array(rows)


def after_coasting(solve, body, h, N, R0, Pi0, *target):
    """Controls that reach the target, but leave the first step unused."""
    start = baseline.step(body, h, R0, Pi0, np.zeros(3))
    return np.vstack([np.zeros(3), solve(body, h, N - 1, *start, *target)])


def shot_from(lam0, *arguments):
    """The controls on the stationary branch that is nearest to this λ₀."""
    from reference_impl import Problem, shoot

    return shoot(Problem(*arguments), lam0, 1e-11).u


def uphill(body, h, N, R0, Pi0, R_target, Pi_target):
    """The paper's iteration with the miss taken as reached minus target, until it stalls."""

    def shot(lam0):
        R, Pi, u = baseline.extremal(body, h, N, R0, Pi0, lam0)
        transform = inertial(R, Pi)[:5]
        return -transform @ np.append(baseline.log(R.T @ R_target), Pi_target - Pi), transform, u

    lam0 = np.zeros(6)
    while True:
        miss, transform, u = shot(lam0)
        Xi = transform @ baseline.sensitivity(body, h, N, R0, Pi0, lam0)
        trials = (lam0 + np.linalg.pinv(Xi) @ miss / 10**k for k in range(6))
        lam0 = next((x for x in trials if np.linalg.norm(shot(x)[0]) < np.linalg.norm(miss)), None)
        if lam0 is None:
            return u
