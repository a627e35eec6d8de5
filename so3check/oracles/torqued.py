"""Motions under a constant body torque that are known in closed form.

Each takes the arguments of `propagate`. The symmetry that a formula needs must be exact.
"""

from mpmath import exp as complex_exp
from mpmath import hyp1f1, mpc, mpf, workdps
from mpmath.libmp import NoConvergence

from so3check.oracles.algebra import (
    Matrix,
    Numbers,
    Vector,
    add,
    apply,
    cross,
    guarded,
    inverse,
    multiply,
    real,
    scale,
    vector,
)
from so3check.oracles.bodies import FreeBody, Pendulum
from so3check.oracles.differences import Point
from so3check.oracles.quaternions import conjugate, from_quaternion, product
from so3check.oracles.rotations import about_axis, exp, nearest_rotation


def spin_up(
    J: Numbers, t: Numbers, R0: Numbers, Pi0: Numbers, torque: Numbers, *, digits: int = 50
) -> Point:
    """Compute the rotation of a body about a fixed principal axis, under a constant torque.

    Parameters
    ----------
    J : (3, 3) array_like
        The inertia matrix in kg m².
    t : number
        The time in s.
    R0 : (3, 3) array_like
        The initial attitude.
    Pi0 : (3,) array_like
        The initial angular momentum in the body frame, in kg m²/s.
    torque : (3,) array_like
        The body-frame torque in N m. It and `Pi0` must lie exactly along one principal axis.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    R : (3, 3) tuple of mpf
        The final attitude.
    Pi : (3,) tuple of mpf
        The final angular momentum in the body frame, in kg m²/s.
    """
    with workdps(2 * guarded(digits)):
        J, t, Pi0, torque = Pendulum(FreeBody(J)).J, real(t), vector(Pi0), vector(torque)
        axis = torque if any(torque) else Pi0
        if any(cross(axis, Pi0)) or any(cross(axis, apply(J, axis))):
            raise ValueError("a spin-up needs Π₀ and the torque along one principal axis")
        turn = apply(inverse(J), scale(t, add(Pi0, scale(t / 2, torque))))
        return multiply(nearest_rotation(R0), exp(turn, digits=digits)), add(Pi0, scale(t, torque))


def axisymmetric_spin_up(
    J: Numbers, t: Numbers, R0: Numbers, Pi0: Numbers, torque: Numbers, *, digits: int = 50
) -> Point:
    """Compute the motion of an axisymmetric body under a constant torque about its axis.

    Π circles e₃ through the angle φ = (1/A − 1/C) ∫Π₃. In a frame that rotates with Π, the body
    turns at the rate (Π₁(0), Π₂(0), Π₃(t)) / A.

    Parameters
    ----------
    J : (3, 3) array_like
        The inertia matrix in kg m², exactly of the form diag(A, A, C).
    t : number
        The time in s.
    R0 : (3, 3) array_like
        The initial attitude.
    Pi0 : (3,) array_like
        The initial angular momentum in the body frame, in kg m²/s.
    torque : (3,) array_like
        The body-frame torque in N m, exactly along e₃.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    R : (3, 3) tuple of mpf
        The final attitude.
    Pi : (3,) tuple of mpf
        The final angular momentum in the body frame, in kg m²/s.
    """
    with workdps(2 * guarded(digits)):
        A, C = Pendulum(FreeBody(J)).axisymmetric_moments()
        t, Pi0, torque = real(t), vector(Pi0), vector(torque)
        if any(torque[:2]):
            raise ValueError("this closed form needs the torque along e₃")
        phi = (1 / A - 1 / C) * t * (Pi0[2] + t * torque[2] / 2)
        turn = _rotation_at_linear_rate(scale(1 / A, Pi0), torque[2] / A, t, digits)
        R = multiply(nearest_rotation(R0), turn, about_axis(2, -phi))
        return R, apply(about_axis(2, phi), add(Pi0, scale(t, torque)))


def _rotation_at_linear_rate(rate: Vector, alpha: mpf, t: mpf, digits: int) -> Matrix:
    """Return the rotation after the time t at the body rate `rate` + α t e₃.

    Its Cayley–Klein parameters obey Weber's equation.
    """
    if not alpha:
        return exp(scale(t, rate), digits=digits)
    transverse = mpc(rate[0], -rate[1])
    nu = 1j * abs(transverse) ** 2 / (8 * alpha)

    def quaternion(s: mpf) -> Vector:
        """Return the rotation a time s after the rate about e₃ is zero, by Kummer's function."""
        x = 0.5j * alpha * s**2
        a = complex_exp(-x / 2) * hyp1f1(nu, 0.5, x)
        b = complex_exp(-x / 2) * hyp1f1(nu + 1, 1.5, x) * transverse * s / 2
        return a.real, b.real, -b.imag, -a.imag

    start = rate[2] / alpha
    try:
        q = product(conjugate(quaternion(start)), quaternion(start + t))
    except NoConvergence:
        raise ValueError(
            "the torque is too small relative to the spin for this closed form"
        ) from None
    return from_quaternion(q, digits=digits)
