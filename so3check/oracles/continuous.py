"""The continuous equations of motion, solved to the digits asked for."""

from mpmath import workdps

from so3check.oracles import taylor
from so3check.oracles.algebra import (
    IDENTITY,
    ZERO,
    Matrix,
    Numbers,
    Vector,
    decades,
    guarded,
    norm,
    real,
    scale,
    spread,
    subtract,
    trace,
    vector,
)
from so3check.oracles.bodies import Body, FreeBody, Pendulum
from so3check.oracles.rotations import nearest_rotation


def flow(
    body: Body, t: Numbers, R: Numbers, Pi: Numbers, u: Numbers, *, digits: int = 50
) -> tuple[Matrix, Vector]:
    """(R, Π) after the time t, of either sign, with u held in the body frame."""
    return _motion(body, t, R, Pi, u, ZERO, digits)


def propagate(
    J: Numbers, h: Numbers, R: Numbers, Pi: Numbers, torque: Numbers, *, digits: int = 50
) -> tuple[Matrix, Vector]:
    """(R, Π) of a free body after the time h, with the torque held in the body frame."""
    return _motion(FreeBody(J), h, R, Pi, ZERO, torque, digits)


def integrate_rate(
    h: Numbers, R: Numbers, Omega_start: Numbers, Omega_end: Numbers, *, digits: int = 50
) -> Matrix:
    """R after the time h, over which the body rate goes linearly from the one to the other.

    That is how a sphere turns under a constant torque.
    """
    with workdps(guarded(digits)):
        lost = spread([norm(scale(real(h), vector(Omega))) for Omega in (Omega_start, Omega_end)])
    with workdps(guarded(digits) + lost):
        start, end = (scale(real(h), vector(Omega)) for Omega in (Omega_start, Omega_end))
        return propagate(IDENTITY, 1, R, start, subtract(end, start), digits=digits)[0]


def _motion(
    body: Body, t: Numbers, R: Numbers, Pi: Numbers, u: Numbers, torque: Numbers, digits: int
) -> tuple[Matrix, Vector]:
    with workdps(guarded(digits)):
        pendulum = Pendulum(body)
        angle = sum(pendulum.angles(real(t), vector(Pi), vector(u)))
        angle += norm(vector(torque)) * real(t) ** 2 / trace(pendulum.J)
        lost = decades(angle) + pendulum.condition_digits()
    with workdps(guarded(digits) + lost):
        pendulum, t, R, Pi = Pendulum(body), real(t), nearest_rotation(R), vector(Pi)
        if not t:
            return R, Pi
        # In units that make both t and tr J one.
        inertia = trace(pendulum.J)
        R, Pi = taylor.solve(
            J=tuple(scale(1 / inertia, row) for row in pendulum.J),
            lever=scale(t * t / inertia, subtract(pendulum.mg_rho, vector(u))),
            torque=scale(t * t / inertia, vector(torque)),
            R=R,
            Pi=scale(t / inertia, Pi),
        )
        return R, scale(inertia / t, Pi)
