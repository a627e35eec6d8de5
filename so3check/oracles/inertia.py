"""The inertia of a part in other axes and about another point, from its kinetic energy."""

from mpmath import fdot, workdps

from so3check.oracles.algebra import (
    IDENTITY,
    Matrix,
    Numbers,
    apply,
    cross,
    guarded,
    matrix,
    real,
    vector,
)


def transform_inertia(
    m: Numbers, J: Numbers, R: Numbers, offset: Numbers, *, digits: int = 50
) -> Matrix:
    """Return R J Rᵀ + m (‖d‖² I − d dᵀ), as the matrix of twice the kinetic energy.

    At the rate ω, the part spins at Rᵀω in its own axes, and its centre of mass moves at ω × d.
    """
    with workdps(2 * guarded(digits)):
        motions = [
            (spin, cross(omega, vector(offset)))
            for omega, spin in zip(IDENTITY, matrix(R), strict=True)
        ]
        return tuple(
            tuple(
                fdot(spin, apply(matrix(J), other_spin)) + real(m) * fdot(velocity, other_velocity)
                for other_spin, other_velocity in motions
            )
            for spin, velocity in motions
        )
