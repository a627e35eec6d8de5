"""Solve the continuous equations of motion to any number of digits."""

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
    """Integrate the continuous equations of the controlled pendulum.

    Parameters
    ----------
    body : Body
        Any object with `m` in kg, `g` in m/s², `J` (3, 3) in kg m² and `rho` (3,) in m.
    t : number
        The duration in s, of either sign.
    R : (3, 3) array_like
        The initial attitude.
    Pi : (3,) array_like
        The initial angular momentum in the body frame, in kg m²/s.
    u : (3,) array_like
        The control in N m, constant in the body frame. Its moment is Γ × u.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    R : (3, 3) tuple of mpf
        The final attitude.
    Pi : (3,) tuple of mpf
        The final angular momentum in the body frame, in kg m²/s.
    """
    return _motion(body, t, R, Pi, u, ZERO, digits)


def propagate(
    J: Numbers, h: Numbers, R: Numbers, Pi: Numbers, torque: Numbers, *, digits: int = 50
) -> tuple[Matrix, Vector]:
    """Integrate the continuous equations of a rigid body under a constant torque, without gravity.

    Parameters
    ----------
    J : (3, 3) array_like
        The inertia matrix in kg m².
    h : number
        The duration in s.
    R : (3, 3) array_like
        The initial attitude.
    Pi : (3,) array_like
        The initial angular momentum in the body frame, in kg m²/s.
    torque : (3,) array_like
        The torque in N m, constant in the body frame.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    R : (3, 3) tuple of mpf
        The final attitude.
    Pi : (3,) tuple of mpf
        The final angular momentum in the body frame, in kg m²/s.
    """
    return _motion(FreeBody(J), h, R, Pi, ZERO, torque, digits)


def integrate_rate(
    h: Numbers, R: Numbers, Omega_start: Numbers, Omega_end: Numbers, *, digits: int = 50
) -> Matrix:
    """Integrate the attitude under a body rate that changes linearly with time.

    This is the motion of a sphere under a constant torque, so `propagate` computes it.

    Parameters
    ----------
    h : number
        The duration in s.
    R : (3, 3) array_like
        The initial attitude.
    Omega_start, Omega_end : (3,) array_like
        The angular velocity in the body frame at the start and at the end, in rad/s.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    (3, 3) tuple of mpf
        The final attitude.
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
        # Rescale to units in which t = 1 and tr J = 1.
        inertia = trace(pendulum.J)
        R, Pi = taylor.solve(
            J=tuple(scale(1 / inertia, row) for row in pendulum.J),
            lever=scale(t * t / inertia, subtract(pendulum.mg_rho, vector(u))),
            torque=scale(t * t / inertia, vector(torque)),
            R=R,
            Pi=scale(t / inertia, Pi),
        )
        return R, scale(inertia / t, Pi)
