"""Wahba's problem, by Davenport's method."""

import mpmath
from mpmath import chop, fdot, fsum, mpf, workdps

from so3check.oracles.algebra import Matrix, Numbers, axial, guarded, matrix, real, trace, vector
from so3check.oracles.quaternions import from_quaternion


def align_vectors(
    inertial: Numbers, body: Numbers, weights: Numbers, *, digits: int = 50
) -> Matrix:
    """Return the rotation R that minimises Σ wᵢ ‖aᵢ − R bᵢ‖², for rows aᵢ and bᵢ.

    Its quaternion is the leading eigenvector of Davenport's matrix K. Raises `ValueError` if
    several rotations are equally good.
    """
    if not len(inertial) == len(body) == len(weights):
        raise ValueError("each pair of vectors needs one weight")
    # If the gap to the next eigenvalue is 10⁻ᵈ, the eigenvector loses d digits.
    with workdps(2 * guarded(digits)):
        w = [real(weight) for weight in weights]
        a, b = ([vector(row) for row in rows] for rows in (inertial, body))
        B = matrix(
            [
                [fdot(w, [x[i] * y[j] for x, y in zip(a, b, strict=True)]) for j in range(3)]
                for i in range(3)
            ]
        )
        values, vectors = mpmath.eigsy(_davenport(B))
        negligible = mpf(10) ** -guarded(digits)
        if values[3] - values[2] <= negligible * fsum(map(abs, w)):
            raise ValueError("these vectors do not determine one rotation")
        R = from_quaternion([chop(x, negligible) for x in vectors[:, 3]], digits=digits)
        return tuple(tuple(chop(x, mpf(10) ** -(digits + 1)) for x in row) for row in R)


def _davenport(B: Matrix) -> mpmath.matrix:
    """Return the K with qᵀK q = tr(RᵀB), for the matrix R of any unit quaternion q."""
    z = axial(B)
    rows = [[z[i], *(B[i][j] + B[j][i] - trace(B) * (i == j) for j in range(3))] for i in range(3)]
    return mpmath.matrix([[trace(B), *z], *rows])
