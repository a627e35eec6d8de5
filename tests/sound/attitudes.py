"""Right quaternion algebra, tracking errors, MRPs, alignment and inertia, by many algorithms.

Each is written from the contract alone, and keeps the dtype that it is given. Each value of
`CANDIDATES` offers several functions, so that the laws between them are judged too.
"""

from functools import partial
from types import SimpleNamespace

import numpy as np

from tests.sound.algebra import (
    candidate,
    conjugate,
    cross,
    hat,
    log,
    matrix_of,
    norm,
    product,
    pure,
    quaternion_log,
    shepperd,
    unit,
)


def product_by_matrices(p, q):
    """Return whichever sign Shepperd's method gives."""
    return shepperd(matrix_of(p) @ matrix_of(q))


def sandwich(q, v):
    return product(product(q, pure(v)), conjugate(q))[1:]


def rotate_the_direction(q, v):
    return norm(v) * (matrix_of(q) @ unit(v)) if v.any() else v


def relative(q, q_desired):
    """Take the other side of the tie at a half turn than `w < 0` does."""
    delta = product(conjugate(q_desired), q)
    return delta if delta[0] > 0 else -delta


def error_matrix(q, q_desired):
    return matrix_of(q_desired).T @ matrix_of(q)


def skew_error(q, q_desired):
    E = error_matrix(q, q_desired)
    return (E - E.T)[[2, 0, 1], [1, 2, 0]] / 2


def rate_error(q, Omega, q_desired, Omega_desired):
    return Omega - sandwich(conjugate(q), sandwich(q_desired, Omega_desired))


def rate_error_by_matrices(q, Omega, q_desired, Omega_desired):
    return Omega - error_matrix(q, q_desired).T @ Omega_desired


def mrp_formula(sigma):
    square, S = sigma @ sigma, hat(sigma)
    return np.eye(3, dtype=S.dtype) + (8 * S @ S + 4 * (1 - square) * S) / (1 + square) ** 2


def mrp_switched(sigma):
    sigma = -sigma / (sigma @ sigma) if sigma @ sigma >= 1 else sigma
    return matrix_of(np.array([1 - sigma @ sigma, *2 * sigma], sigma.dtype) / (1 + sigma @ sigma))


def mrp_of_quaternion(q):
    """Switch at ‖σ‖ = 1 too, so that the result may round to just above one."""
    sigma = q[1:] / (1 + q[0])
    return -sigma / (sigma @ sigma) if sigma @ sigma >= 1 else sigma


def mrp_by_angle(R):
    v = log(R)
    return np.tan(norm(v) / 4) * unit(v) if v.any() else v


def profile(inertial, body, weights):
    """Sum term by term, which rounds more than a matrix product does."""
    return sum(w * np.outer(a, b) for a, b, w in zip(inertial, body, weights, strict=True))


def svd(inertial, body, weights):
    U, _, Vt = np.linalg.svd(profile(inertial, body, weights))
    U[:, 2] *= np.linalg.det(U) * np.linalg.det(Vt)
    return U @ Vt


def davenport_parts(B):
    return np.trace(B), B + B.T, (B - B.T)[[2, 0, 1], [1, 2, 0]]


def davenport(inertial, body, weights):
    trace, S, z = davenport_parts(profile(inertial, body, weights))
    K = np.block([[trace, z], [z[:, None], S - trace * np.eye(3, dtype=S.dtype)]])
    return matrix_of(np.linalg.eigh(K)[1][:, -1])


def newton(polynomial, slope, root):
    """Descend to the largest root from above it, until rounding stops the descent."""
    for _ in range(100):
        if not (lower := root - polynomial(root) / slope(root)) < root:
            break
        root = lower
    return root


def plain_quest(B, total):
    """Return Shuster's quaternion before it is normalised. It vanishes at a half turn."""
    trace, S, z = davenport_parts(B)
    kappa, delta = (np.trace(S) ** 2 - np.trace(S @ S)) / 2, S[0] @ cross(S[1], S[2])
    a, b, c, d = trace**2 - kappa, trace**2 + z @ z, delta + z @ S @ z, z @ S @ S @ z
    root = newton(
        lambda x: x**4 - (a + b) * x**2 - c * x + (a * b + c * trace - d),
        lambda x: 4 * x**3 - 2 * (a + b) * x - c,
        total,
    )
    alpha = root**2 - trace**2 + kappa
    x = alpha * z + (root - trace) * S @ z + S @ S @ z
    return np.array([(root + trace) * alpha - delta, *x])


def quest(inertial, body, weights):
    """Solve in the four frames of the sequential rotations, and keep the largest scalar."""
    B = profile(inertial, body, weights)
    signs = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], B.dtype)[:, :, None]
    solutions = [(plain_quest(turn * B, weights.sum()), turn) for turn in signs]
    q, turn = max(solutions, key=lambda solution: abs(solution[0][0]))
    return turn * matrix_of(unit(q))


def foam(inertial, body, weights):
    """Markley's fast optimal matrix algorithm, whose result is projected onto SO(3)."""
    B = profile(inertial, body, weights / weights.sum())
    cofactors = np.cross(B[[1, 2, 0]], B[[2, 0, 1]])
    square, determinant, minors = np.sum(B * B), np.linalg.det(B), np.sum(cofactors**2)
    root = newton(
        lambda x: (x**2 - square) ** 2 - 8 * x * determinant - 4 * minors,
        lambda x: 4 * x * (x**2 - square) - 8 * determinant,
        B.dtype.type(1),
    )
    kappa = (root**2 - square) / 2
    R = ((kappa + square) * B + root * cofactors - B @ B.T @ B) / (kappa * root - determinant)
    return matrix_of(shepperd(R))


def optimal_triad(inertial, body, weights):
    """Take the weighted mean of the two TRIAD solutions, in the plane of the vectors."""
    m, n = unit(cross(*inertial)), unit(cross(*body))
    in_plane = sum(
        w * (np.outer(a, b) + np.outer(cross(a, m), cross(b, n)))
        for a, b, w in zip(inertial, body, weights / weights.sum(), strict=True)
    )
    return in_plane / np.sqrt(np.sum(in_plane**2) / 2) + np.outer(m, n)


def inertia_by_cross_products(m, J, R, offset):
    return R @ J @ R.T - m * hat(offset) @ hat(offset)


def inertia_by_principal_axes(m, J, R, offset):
    moments, axes = np.linalg.eigh(J)
    second_moment = m * np.outer(offset, offset)
    shift = np.trace(second_moment) * np.eye(3, dtype=J.dtype) - second_moment
    return (R @ axes * moments) @ (R @ axes).T + shift


BY_QUATERNIONS = {
    "from_quaternion": matrix_of,
    "quaternion_multiply": product,
    "quaternion_rotate": sandwich,
    "attitude_error": lambda q, q_desired: quaternion_log(relative(q, q_desired)),
    "rate_error": rate_error,
    "from_mrp": mrp_switched,
    "to_mrp": lambda R: mrp_of_quaternion(shepperd(R)),
    "align_vectors": davenport,
    "transform_inertia": inertia_by_cross_products,
}
BY_MATRICES = {
    "quaternion_multiply": product_by_matrices,
    "quaternion_rotate": rotate_the_direction,
    "attitude_error": lambda q, q_desired: log(error_matrix(q, q_desired)),
    "rate_error": rate_error_by_matrices,
    "from_mrp": mrp_formula,
    "to_mrp": mrp_by_angle,
    "align_vectors": svd,
    "transform_inertia": inertia_by_principal_axes,
}
LENGTHS = {
    "sine": skew_error,
    "chord": lambda q, q_desired: 2 * relative(q, q_desired)[1:],
    "mrp": lambda q, q_desired: 4 * mrp_of_quaternion(relative(q, q_desired)),
}


def flight_software(length, align, precision, **claims):
    """Return an attitude error of this length, a rate error, and a way to align vectors."""
    functions = {
        "attitude_error": LENGTHS[length],
        "rate_error": rate_error,
        "align_vectors": align,
    }
    software = candidate({}, precision=precision, **functions)
    software.DECLARES |= {"attitude_error": {"length": length}, "align_vectors": claims}
    return software


def to_seven_digits(function, *arguments):
    return function(*arguments).astype(np.float32)


CANDIDATES = {
    f"{name}_{precision}": make(precision=precision)
    for precision in ("float64", "float32")
    for name, make in {
        "quaternions": partial(candidate, {}, **BY_QUATERNIONS),
        "matrices": partial(candidate, {}, **BY_MATRICES),
        "quest": partial(flight_software, "chord", quest),
        "foam": partial(flight_software, "sine", foam),
        "triad": partial(flight_software, "mrp", optimal_triad, two_vectors=True),
    }.items()
}
CANDIDATES["seven_digits"] = candidate(
    {"accuracy": 3e-7}, **{name: partial(to_seven_digits, f) for name, f in BY_QUATERNIONS.items()}
)
# So that a TARGET can name each.
by_name = SimpleNamespace(**CANDIDATES)
