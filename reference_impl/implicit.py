"""The integrator's implicit equation (4), solved by Newton's iteration in the Lie algebra.

With p = hΠ and F = cayley(f), the equation h S(Π) = F J_d − J_d Fᵀ becomes

    p + p × f + (pᵀf) f − 2 J f = 0

`newton` and `relative_attitude` are all that an ordinary step needs. The rest of the module handles
an inertia that no real body has, and a step that is too large.
"""

from decimal import ROUND_DOWN, Context

import numpy as np

from reference_impl.arrays import I3, Array, Matrix, Vector, apply, apply_inverse, dot, outer
from reference_impl.bodies import Body
from reference_impl.errors import StepTooLarge
from reference_impl.so3 import cayley, hat

# The equation is quadratic in f, so a Newton step δ leaves exactly the residual (pᵀδ) δ.
# With ‖δ‖² below this, that is less than the rounding of p.
TOLERANCE = float(np.finfo(float).eps) / 16
# At the edge of solvability the error only halves in each step: 28 steps reach √TOLERANCE.
MAX_ITERATIONS = 40


def newton(body: Body, p: Vector, f: Vector) -> tuple[Vector, Array]:
    """Run Newton's iteration from the guess f. Return the root, and where it was found.

    It stops as soon as one momentum of a stack is seen to have no root, and marks that one.
    """
    linear = hat(p) - 2 * body.J
    for _ in range(MAX_ITERATIONS):
        M = linear + dot(p, f)[..., None] * I3
        residual, jacobian = p + apply(M, f), M + outer(f, p)
        # The determinant is negative at F = I, and changes sign where that branch of roots ends.
        on_branch = np.linalg.slogdet(jacobian).sign < 0
        if not on_branch.all():
            return f, on_branch
        delta = apply_inverse(jacobian, residual)
        f = f - delta
        converged = dot(delta, delta)[..., 0] <= TOLERANCE
        if converged.all():
            break
    return f, converged


def relative_attitude(body: Body, h: float, Pi: Vector) -> Matrix:
    """Return the F with h S(Π) = F J_d − J_d Fᵀ, on the branch through F = I."""
    f, found = _principal_root(body, h * Pi)
    if not found.all():
        raise _step_too_large(body, h, Pi[~found][0])
    return cayley(f)


def _principal_root(body: Body, p: Vector) -> tuple[Vector, Array]:
    """Return the root on the branch through f = 0, and whether there is one.

    For a real body all roots cease to exist together, so Newton's iteration cannot stray to
    another branch. For any other J that holds only while p is small.
    """
    with np.errstate(all="ignore"):  # Where there is no root, the iterates may overflow.
        if body.is_physical or np.all(np.abs(p).sum(axis=-1) * np.trace(body.J_inverse) < 1 / 4):
            return newton(body, p, apply(body.J_inverse, p) / 2)
        return _continuation(body, p)


def _continuation(body: Body, p: Vector) -> tuple[Vector, Array]:
    """Follow the root from f = 0 while the momentum grows from zero to p."""
    # A longer move of f is a jump to another branch. Where no stride avoids one, the branch ends.
    longest_move, shortest_stride = 0.05, 1e-9
    f, found = np.zeros_like(p), np.zeros(p.shape[:-1], dtype=bool)
    done, stride = 0.0, 1 / 8
    while done < 1 and stride > shortest_stride:
        goal = min(1.0, done + stride)
        f_next, found = newton(body, goal * p, f)
        found = found & (np.abs(f_next - f).max(axis=-1) <= longest_move)
        if found.all():
            f, done, stride = f_next, goal, 2 * stride
        else:
            stride /= 4
    return f, found


def _step_too_large(body: Body, h: float, Pi: Vector) -> StepTooLarge:
    """Build the error for one Π, with the largest step that has a solution, found by bisection."""
    # About a principal axis hΠ = Jᵢ sin θ, and no direction allows more than ‖hΠ‖ = tr J.
    works, fails = 0.0, min(h, float(np.trace(body.J) / np.abs(Pi).max()))
    while fails - works > 1e-4 * fails:
        middle = (works + fails) / 2
        if _principal_root(body, middle * Pi)[1]:
            works = middle
        else:
            fails = middle
    # Rounded down, so that the step as printed still works.
    largest = float(Context(prec=3, rounding=ROUND_DOWN).create_decimal(works))
    return StepTooLarge(
        f"the implicit equation has no solution for h = {h:g} and Π = {Pi.tolist()}: "
        f"h must be at most {largest:g}"
    )
