"""The controlled continuous equations, solved by Taylor series.

    Γ̇ = Γ × Ω for each row Γ of R,    Π̇ = Π × Ω + m g ρ × Γ + Γ × u for the third

The right sides are quadratic, so each coefficient is a convolution of the earlier ones.
"""

from mpmath import fdot, inf, mp, mpf, root, sign, workdps

from so3check.oracles.algebra import (
    CYCLIC,
    Matrix,
    Numbers,
    Vector,
    add,
    apply,
    cross,
    inverse,
    norm,
    real,
    scale,
    trace,
    transpose,
    vector,
)
from so3check.oracles.bodies import Body, Pendulum
from so3check.oracles.precision import decades, guarded
from so3check.oracles.rotations import nearest_rotation

Series = list[Vector]


def flow(
    body: Body, t: Numbers, R: Numbers, Pi: Numbers, u: Numbers, *, digits: int = 50
) -> tuple[Matrix, Vector]:
    """(R, Π) after the time t, of either sign, with u held in the body frame."""
    with workdps(guarded(digits)):
        pendulum = Pendulum(body)
        angle = sum(pendulum.angles(real(t), vector(Pi), vector(u)))
        lost = decades(angle) + pendulum.condition_digits()
    with workdps(guarded(digits) + lost):
        pendulum, remaining, u = Pendulum(body), real(t), vector(u)
        (first, _, Gamma), Pi = nearest_rotation(R), vector(Pi)
        while remaining:
            series = _taylor_series(pendulum, first, Gamma, Pi, u)
            units = (1, 1, trace(pendulum.J) / abs(real(t)))
            reach = min(map(_reach, series, units))
            duration = remaining if abs(remaining) <= reach else sign(remaining) * reach
            powers = tuple(duration**n for n in range(len(series[0])))
            first, Gamma, Pi = (apply(transpose(terms), powers) for terms in series)
            remaining -= duration
        return (first, cross(Gamma, first), Gamma), Pi


def _taylor_series(
    pendulum: Pendulum, first_0: Vector, Gamma_0: Vector, Pi_0: Vector, u: Vector
) -> tuple[Series, Series, Series]:
    """The series of the first and third rows of R, and of Π."""
    first, Gamma, Pi = [first_0], [Gamma_0], [Pi_0]
    J_inverse = inverse(pendulum.J)
    Omega_backward: Series = []
    # About one term for each digit makes the work per unit of time least.
    for n in range(1, mp.dps + 1):
        Omega_backward.insert(0, apply(J_inverse, Pi[-1]))
        Omega = transpose(Omega_backward)
        rates = [_convolved_cross(transpose(series), Omega) for series in (first, Gamma, Pi)]
        rates[2] = add(rates[2], pendulum.moment(Gamma[-1], u))
        for series, rate in zip((first, Gamma, Pi), rates, strict=True):
            series.append(scale(1 / mpf(n), rate))
    return first, Gamma, Pi


def _convolved_cross(a: Matrix, b: Matrix) -> Vector:
    return tuple(fdot(a[j], b[k]) - fdot(a[k], b[j]) for _, j, k in CYCLIC)


def _reach(series: Series, unit: mpf) -> mpf:
    """The time at which the last terms grow to round-off: two, as a series may be even or odd."""
    sizes = {n: norm(series[n]) / unit for n in (len(series) - 2, len(series) - 1)}
    return min(root(mp.eps / size, n) if size else inf for n, size in sizes.items())
