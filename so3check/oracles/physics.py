"""Motions of the uncontrolled body that are known in closed form.

Each motion returns (R, Π) at the time t, so t = 0 gives the initial state. A body that lacks the
symmetry that a formula needs raises `ValueError`. The symmetry must be exact, as with a diagonal J.
"""

from collections.abc import Callable

import mpmath
from mpmath import atan2, cos, ellipf, ellipfun, ellipk, ellippi, fdot, mpf, pi, sin, sqrt, workdps

from so3check.oracles.algebra import (
    IDENTITY,
    Matrix,
    Numbers,
    Vector,
    add,
    apply,
    cross,
    guarded,
    inverse,
    multiply,
    norm,
    real,
    scale,
    transpose,
    unit,
    vector,
)
from so3check.oracles.bodies import Body, FreeBody, Pendulum
from so3check.oracles.differences import Point
from so3check.oracles.rotations import about_axis, exp, frame_along, nearest_rotation


def free_rigid_body(
    body: Body | Numbers, t: Numbers, R0: Numbers, Pi0: Numbers, *, digits: int = 50
) -> Point:
    """Compute the motion of a torque-free rigid body, by Jacobi's elliptic functions.

    Parameters
    ----------
    body : Body or (3, 3) array_like
        A body with m g ρ = 0, or just its inertia matrix J in kg m².
    t : number
        The time in s.
    R0 : (3, 3) array_like
        The initial attitude.
    Pi0 : (3,) array_like
        The initial angular momentum in the body frame, in kg m²/s.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    R : (3, 3) tuple of mpf
        The final attitude.
    Pi : (3,) tuple of mpf
        The final angular momentum in the body frame, in kg m²/s.
    """
    body = body if hasattr(body, "J") else FreeBody(body)
    # At a distance d from a steady spin, the elliptic parameter is within d² of 0 or 1.
    with workdps(3 * guarded(digits)):
        pendulum, t, R0, Pi0 = Pendulum(body), real(t), nearest_rotation(R0), vector(Pi0)
        if any(pendulum.mg_rho):
            raise ValueError("a free rigid body needs m g ρ = 0")
        Omega = apply(inverse(pendulum.J), Pi0)
        if norm(cross(Pi0, Omega)) <= norm(Pi0) * norm(Omega) / 10 ** guarded(digits):
            return multiply(R0, exp(scale(t, Omega), digits=digits)), Pi0

        moments, axes = _eigen(pendulum.J)
        if fdot(Pi0, Omega) * moments[1] > fdot(Pi0, Pi0):  # Π circles the axis of least inertia
            moments, axes = moments[::-1], axes[::-1]
        axes = (cross(axes[1], axes[2]), axes[1], axes[2])
        start = apply(axes, Pi0)
        Pi, precession = _euler_top(moments, start, t)
        turn = multiply(transpose(_nodal_frame(start)), about_axis(2, precession), _nodal_frame(Pi))
        return multiply(R0, transpose(axes), turn, axes), apply(transpose(axes), Pi)


def _euler_top(moments: Vector, start: Vector, t: mpf) -> tuple[Vector, mpf]:
    """Return Π = (a₁ cn, a₂ sn, a₃ dn) in principal axes, and the precession angle about Π."""
    gap_1, gap_2 = (1 / moment - 1 / moments[2] for moment in moments[:2])
    size = norm(start)
    excess = gap_1 * start[0] ** 2 + gap_2 * start[1] ** 2  # 2E − ‖Π‖²/J₃
    a_1 = sqrt(excess / gap_1) * (1 if start[0] >= 0 else -1)
    a_2 = sqrt(excess / gap_2)
    a_3 = sqrt(size**2 - a_1**2) * mpmath.sign(start[2])
    m = min((a_2**2 - a_1**2) / a_3**2, 1)
    rate = a_1 * a_3 * gap_1 / a_2

    first_amplitude = atan2(start[1] / a_2, start[0] / a_1)
    argument = ellipf(first_amplitude, m) + rate * t
    sn, cn, dn = _jacobi(argument, m)
    amplitude = atan2(sn, cn)
    amplitude += 2 * pi * mpmath.nint(argument / (4 * ellipk(m)) - amplitude / (2 * pi))

    # The precession's rate is ‖Π‖/J₃ + ‖Π‖ excess / (Π₁² + Π₂²).
    n = 1 - gap_1 / gap_2
    third_kind = ellippi(n, amplitude, m) - ellippi(n, first_amplitude, m)
    return (a_1 * cn, a_2 * sn, a_3 * dn), size * (t / moments[2] + gap_1 * third_kind / rate)


def _nodal_frame(Pi: Vector) -> Matrix:
    """Return the frame with Π as its third axis and the line of nodes as its first."""
    node = unit(cross(Pi, IDENTITY[2]))
    return node, cross(unit(Pi), node), unit(Pi)


def planar_pendulum(body: Body, t: Numbers, amplitude: Numbers, *, digits: int = 50) -> Point:
    """Compute the swing of a pendulum about e₁, released from rest.

    Parameters
    ----------
    body : Body
        A body, as for `step`, for which e₁ is a principal axis and is perpendicular to ρ.
    t : number
        The time in s.
    amplitude : number
        The initial angle from the hanging attitude, in rad. Its magnitude must be below π.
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
        pendulum, amplitude = Pendulum(body), real(amplitude)
        (moment, *products), mg_rho = pendulum.J[0], pendulum.mg_rho
        if any(products) or mg_rho[0]:
            raise ValueError("a planar swing needs e₁ as a principal axis, at right angles to ρ")
        if abs(amplitude) >= pi:
            raise ValueError("the amplitude must be below π")
        k, frequency = sin(amplitude / 2), sqrt(norm(mg_rho) / moment)
        sn, cn, dn = _jacobi(frequency * real(t), k**2)
        angle = atan2(mg_rho[1], mg_rho[2]) + 2 * mpmath.asin(k * cn / dn)
        rate = -frequency * sin(amplitude) * sn / dn
        return about_axis(0, angle), scale(moment * rate, IDENTITY[0])


def steady_precession(
    body: Body, t: Numbers, tilt: Numbers, rate: Numbers, *, digits: int = 50
) -> Point:
    """Compute the steady precession of a Lagrange top, whose spin keeps its tilt constant.

    Parameters
    ----------
    body : Body
        A body, as for `step`, with J = diag(A, A, C) and ρ along e₃.
    t : number
        The time in s.
    tilt : number
        The angle between the body's e₃ and the direction of gravity, in rad.
    rate : number
        The rate at which the body's e₃ circles the vertical, in rad/s. It must not be zero.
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
        pendulum, t, tilt, rate = Pendulum(body), real(t), real(tilt), real(rate)
        A, C = pendulum.axisymmetric_moments()
        if any(pendulum.mg_rho[:2]) or not rate:
            raise ValueError("a steady precession needs ρ along e₃, and a rate other than zero")
        spin = ((A - C) * rate**2 * cos(tilt) - pendulum.mg_rho[2]) / (C * rate)
        R = multiply(about_axis(2, rate * t), about_axis(0, tilt), about_axis(2, spin * t))
        return R, apply(pendulum.J, add(scale(rate, R[2]), scale(spin, IDENTITY[2])))


def small_oscillation(body: Body, t: Numbers, zeta0: Numbers, *, digits: int = 50) -> Point:
    """Compute a small oscillation about the hanging attitude, released from rest.

    This solves the linearised equation J ζ̈ = S(m g ρ) S(Γ) ζ, so its error is O(‖ζ₀‖²).

    Parameters
    ----------
    body : Body
        A body, as for `step`, with m g ρ ≠ 0.
    t : number
        The time in s.
    zeta0 : (3,) array_like
        The initial displacement in rad. The body starts at the hanging attitude times exp S(ζ₀).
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
        pendulum, t = Pendulum(body), real(t)
        if not any(pendulum.mg_rho):
            raise ValueError("a body with m g ρ = 0 has no hanging state")
        hanging = frame_along(pendulum.mg_rho)
        stiffness = tuple(cross(cross(hanging[2], e), pendulum.mg_rho) for e in IDENTITY)
        # In the coordinates √J ζ the squared frequencies are those of a symmetric matrix.
        root = _matrix_function(sqrt, *_eigen(pendulum.J))
        modes = _eigen(multiply(inverse(root), stiffness, inverse(root)))
        start = apply(root, vector(zeta0))
        position = _matrix_function(lambda square: cos(sqrt(abs(square)) * t), *modes)
        velocity = _matrix_function(
            lambda square: -square * t * mpmath.sinc(sqrt(abs(square)) * t), *modes
        )
        zeta = apply(inverse(root), apply(position, start))
        return multiply(hanging, exp(zeta, digits=digits)), apply(root, apply(velocity, start))


def circular_loop_phase(body: Body, colatitude: Numbers, *, digits: int = 50) -> mpf:
    """Compute the geometric phase of a circle that Γ traces once, anticlockwise about e₃.

    Parameters
    ----------
    body : Body
        A body with J = diag(A, A, C), in kg m².
    colatitude : number
        The angle between Γ and e₃, in rad.
    digits : int, default 50
        The number of correct decimal digits.

    Returns
    -------
    mpf
        The phase in rad, not reduced to [−π, π].
    """
    with workdps(2 * guarded(digits)):
        A, C = Pendulum(body).axisymmetric_moments()
        cosine, sine = mpmath.cos_sin(real(colatitude))
        return 2 * pi * (C * cosine / (A * sine**2 + C * cosine**2) - 1)


def _jacobi(argument: mpf, m: mpf) -> Vector:
    # mpmath leaves round-off where the value is zero, as sn is at the start of a swing.
    return tuple(mpmath.chop(ellipfun(name, argument, m=m).real) for name in ("sn", "cn", "dn"))


def _eigen(symmetric: Matrix) -> tuple[Vector, Matrix]:
    """Return the eigenvalues in ascending order, and the eigenvectors as rows."""
    values, vectors = mpmath.eigsy(mpmath.matrix(symmetric))
    return tuple(values), transpose(vectors.tolist())


def _matrix_function(function: Callable[[mpf], mpf], values: Vector, vectors: Matrix) -> Matrix:
    return multiply(transpose(vectors), tuple(map(scale, map(function, values), vectors)))
