"""Integrate these equations from t = 0 to 1 by Taylor series:

    Γ̇ = Γ × Ω for each row Γ of R,    Π̇ = Π × Ω + lever × Γ + torque, with Γ the third row

The right sides are quadratic, so each coefficient is a convolution of the earlier ones. Numbers
are held as integer multiples of 2^−bits, which Python convolves far faster than mpf. So the error
is absolute: the caller chooses the units, and adds digits for a small motion.
"""

from collections.abc import Iterable, Sequence
from operator import mul

from mpmath import ldexp, mp, mpf

from so3check.oracles.algebra import CYCLIC, Matrix, Vector, cross, inverse

Fixed = Sequence[int]
# A vector's series: the coefficients of each of its three components.
Series = Sequence[Fixed]

SPARE_BITS = 8  # between the rounding of a coefficient and the size at which a series is cut


def solve(J: Matrix, lever: Vector, torque: Vector, R: Matrix, Pi: Vector) -> tuple[Matrix, Vector]:
    """Return (R, Π) at t = 1, to the working precision."""
    bits = mp.prec + SPARE_BITS

    def fixed(x: Iterable[mpf]) -> Fixed:
        return [int(ldexp(value, bits)) for value in x]

    equations = [fixed(row) for row in inverse(J)], fixed(lever), fixed(torque)
    state = [*fixed(R[0]), *fixed(R[2]), *fixed(Pi)]
    remaining = 1 << bits
    while remaining:
        series = [[value] for value in state]
        Omega_backward: list[list[int]] = [[], [], []]
        # About one term for each digit minimises the work per unit of time.
        for n in range(1, mp.dps + 1):
            _extend(series, Omega_backward, *equations, bits)
            if n > 1 and (max_step := _max_step(series, bits)) >= remaining:
                break
        duration = min(max_step, remaining)
        state = [_horner(terms, duration, bits) for terms in series]
        remaining -= duration
    first, Gamma, Pi = (tuple(ldexp(x, -bits) for x in state[i : i + 3]) for i in (0, 3, 6))
    return (first, cross(Gamma, first), Gamma), Pi


def _extend(
    series: list[list[int]],
    Omega_backward: list[list[int]],
    J_inverse: Sequence[Fixed],
    lever: Fixed,
    torque: Fixed,
    bits: int,
) -> None:
    """Add a term to the nine series: those of the first and third rows of R, and of Π."""
    n, last = len(series[0]), [terms[-1] for terms in series]
    for terms, row in zip(Omega_backward, J_inverse, strict=True):
        terms.insert(0, _dot(row, last[6:]) >> bits)
    rates = [x for i in (0, 3, 6) for x in _convolved_cross(series[i : i + 3], Omega_backward)]
    for i, j, k in CYCLIC:
        rates[6 + i] += lever[j] * last[3 + k] - lever[k] * last[3 + j]
        if n == 1:
            rates[6 + i] += torque[i] << bits
    # Round to nearest, so that decaying coefficients reach exactly zero.
    for terms, rate in zip(series, rates, strict=True):
        terms.append(((rate >> (bits - 1)) + n) // (2 * n))


def _dot(a: Fixed, b: Fixed) -> int:
    return sum(map(mul, a, b))


def _convolved_cross(a: Series, b: Series) -> Fixed:
    return [_dot(a[j], b[k]) - _dot(a[k], b[j]) for _, j, k in CYCLIC]


def _max_step(series: Series, bits: int) -> int:
    """Return the time at which the last two terms grow to the size of round-off.

    Two terms are needed, because every other term of an even or odd series is zero.
    """
    last = len(series[0]) - 1
    exponent = bits + min(
        (SPARE_BITS - max(terms[n].bit_length() for terms in series)) / n for n in (last - 1, last)
    )
    whole, fraction = divmod(max(exponent, 0), 1)
    return int(256 * 2**fraction) << int(whole) >> 8


def _horner(terms: Fixed, time: int, bits: int) -> int:
    total = 0
    for term in reversed(terms):
        total = (total * time >> bits) + term
    return total
