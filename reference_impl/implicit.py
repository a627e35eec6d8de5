"""The integrator's implicit equation (4), solved by Newton's iteration in the Lie algebra."""

from decimal import ROUND_DOWN, Context

import numpy as np

from reference_impl import unrolled
from reference_impl.arrays import I3, Array, Matrix, Vector, apply, apply_inverse, dot, outer
from reference_impl.bodies import Body
from reference_impl.errors import StepTooLarge
from reference_impl.so3 import cayley, hat

# The equation is quadratic in f, so a Newton step δ leaves exactly the residual (pᵀδ) δ.
# With ‖δ‖² below this, that is less than the rounding of p.
SETTLED = float(np.finfo(float).eps) / 16
# At the edge of solvability the error only halves in each step: 28 steps reach √SETTLED.
MAX_ITERATIONS = 40
# Continuation takes a longer move of f for a jump, and the branch to end where none will do.
LONGEST_MOVE, SHORTEST_STRIDE = 0.05, 1e-9


def relative_attitude(body: Body, h: float, Pi: Vector) -> Matrix:
    """The F with h S(Π) = F J_d − J_d Fᵀ, on the branch through F = I."""
    if (F := unrolled.relative_attitude(body, h * Pi, SETTLED)) is not None:
        return F  # What follows, only faster.
    f, found = _principal_root(body, h * Pi)
    if not found.all():
        Pi = Pi[~found][0]
        raise StepTooLarge(
            f"the implicit equation has no solution for h = {h:g} and Π = {Pi.tolist()}: "
            f"h must be at most {_largest_step(body, h, Pi):g}"
        )
    return cayley(f)


def _principal_root(body: Body, p: Vector) -> tuple[Vector, Array]:
    """The f with F = cayley(f) on the branch through F = I for p = hΠ, and whether there is one."""
    f = apply(body.J_inverse, p) / 2
    if unrolled.is_well_beyond_edge(body, p, SETTLED, MAX_ITERATIONS):
        return f, np.array(False)  # What follows, only faster.
    if body.is_physical or np.abs(p).sum(axis=-1).max(initial=0) * np.trace(body.J_inverse) < 1 / 4:
        return _newton(body, p, f)
    return _follow_branch(body, p)


def _follow_branch(body: Body, p: Vector) -> tuple[Vector, Array]:
    """Continuation out from F = I, for a J that no real body has.

    A real body's roots all end together, so Newton's iteration cannot stray to another. Here
    some outlast the right one.
    """
    f, found = np.zeros_like(p), np.zeros(p.shape[:-1], dtype=bool)
    done, stride = 0.0, 1 / 8
    while done < 1 and stride > SHORTEST_STRIDE:
        goal = min(1.0, done + stride)
        f_next, found = _newton(body, goal * p, f)
        found = found & (np.abs(f_next - f).max(axis=-1) <= LONGEST_MOVE)
        if found.all():
            f, done, stride = f_next, goal, 2 * stride
        else:
            stride /= 4
    return f, found


def _newton(body: Body, p: Vector, f: Vector) -> tuple[Vector, Array]:
    """Newton's iteration on the equation as it reads in f:  p + p × f + (pᵀf) f − 2 J f = 0."""
    linear = hat(p) - 2 * body.J
    with np.errstate(all="ignore"):
        for _ in range(MAX_ITERATIONS):
            M = linear + dot(p, f)[..., None] * I3
            jacobian = M + outer(f, p)
            try:
                delta = apply_inverse(jacobian, p + apply(M, f))
            except np.linalg.LinAlgError:
                return f, np.zeros(p.shape[:-1], dtype=bool)
            f = f - delta
            found = dot(delta, delta)[..., 0] <= SETTLED
            if found.all():
                break
        # The determinant is that of −2J at F = I, and changes sign where the branch ends.
        return f, found & (np.linalg.slogdet(jacobian)[0] < 0)


def _largest_step(body: Body, h: float, Pi: Vector) -> float:
    """The largest step below h that has a solution, by bisection, cut to three digits."""
    # About a principal axis hΠ = Jᵢ sin θ, and no direction allows more than ‖hΠ‖ = tr J.
    fails = min(h, float(np.trace(body.J) / np.abs(Pi).max()))
    works = 0.0
    while fails - works > 1e-4 * fails:
        middle = (works + fails) / 2
        if _has_root(body, middle * Pi):
            works = middle
        else:
            fails = middle
    return float(Context(prec=3, rounding=ROUND_DOWN).create_decimal(works))


def _has_root(body: Body, p: Vector) -> bool:
    if (found := unrolled.has_root(body, p, SETTLED, MAX_ITERATIONS)) is not None:
        return found  # What follows, only faster.
    return bool(_principal_root(body, p)[1])
