"""The public functions. Each checks its arguments and passes them to the paper's formula.

The other modules trust their arguments, which keeps them short and lets them work on stacks.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from reference_impl import derivatives, implicit, integrator, linearization, phase, so3
from reference_impl.arrays import Array, Matrix, Vector
from reference_impl.bodies import Body, BodyLike, as_body
from reference_impl.errors import InvalidInput
from reference_impl.flow import extremal_flow
from reference_impl.problem import Problem
from reference_impl.search.solver import solve_problem
from reference_impl.validation import count, multiplier, positive, rotation, unit_vectors, vector

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _finite(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Turn an overflow into an error, where NumPy would return infinity or NaN."""

    @wraps(function)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        try:
            with np.errstate(over="raise", invalid="raise", under="ignore"):
                return function(*args, **kwargs)
        except FloatingPointError as error:
            raise InvalidInput(f"{function.__name__} overflows float64 on this input") from error

    return guarded


@_finite
def exp(v: ArrayLike) -> Matrix:
    """Convert a rotation vector to a rotation matrix.

    Parameters
    ----------
    v : array_like, shape (3,)
        The axis times the angle in radians.

    Returns
    -------
    ndarray, shape (3, 3)
        The rotation exp S(v).
    """
    return so3.exp(vector("v", v))


def log(R: ArrayLike) -> Vector:
    """Convert a rotation matrix to a rotation vector.

    Parameters
    ----------
    R : array_like, shape (3, 3)
        The rotation. RᵀR may differ from I by up to 1e-6.

    Returns
    -------
    ndarray, shape (3,)
        The v with exp S(v) = R and ‖v‖ ≤ π, in radians. At a half turn, either sign may come.
    """
    return so3.log(rotation("R", R))


@_finite
def relative_attitude(body: BodyLike, h: float, Pi: ArrayLike) -> Matrix:
    """Solve the integrator's implicit equation (4), h S(Π) = F J_d − J_d Fᵀ.

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    Pi : array_like, shape (3,)
        The angular momentum Π in the body frame, in kg m²/s.

    Returns
    -------
    ndarray, shape (3, 3)
        The rotation F of one step, on the branch of solutions through F = I.

    Raises
    ------
    StepTooLarge
        If the implicit equation has no solution. The message gives the largest h that has one.
    """
    return implicit.relative_attitude(as_body(body), positive("h", h), vector("Pi", Pi))


@_finite
def step(
    body: BodyLike, h: float, R: ArrayLike, Pi: ArrayLike, u: ArrayLike
) -> tuple[Matrix, Vector]:
    """Advance the state by one step of the paper's first-order integrator, equations (4) to (6).

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    R : array_like, shape (3, 3)
        The attitude.
    Pi : array_like, shape (3,)
        The angular momentum Π in the body frame, in kg m²/s.
    u : array_like, shape (3,)
        The control in the body frame, in N m. It applies the moment Γ × u.

    Returns
    -------
    R_next : ndarray, shape (3, 3)
        The attitude after the step.
    Pi_next : ndarray, shape (3,)
        The angular momentum after the step, in kg m²/s.

    Raises
    ------
    StepTooLarge
        If the implicit equation has no solution. The message gives the largest h that has one.
    """
    return integrator.step(*_state(body, h, R, Pi), vector("u", u))


@_finite
def symmetric_step(
    body: BodyLike, h: float, R: ArrayLike, Pi: ArrayLike, u: ArrayLike
) -> tuple[Matrix, Vector]:
    """Advance the state by one step of the symmetric, second-order form of the integrator.

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    R : array_like, shape (3, 3)
        The attitude.
    Pi : array_like, shape (3,)
        The angular momentum Π in the body frame, in kg m²/s.
    u : array_like, shape (3,)
        The control in the body frame, in N m. It applies the moment Γ × u.

    Returns
    -------
    R_next : ndarray, shape (3, 3)
        The attitude after the step.
    Pi_next : ndarray, shape (3,)
        The angular momentum after the step, in kg m²/s.

    Raises
    ------
    StepTooLarge
        If the implicit equation has no solution. The message gives the largest h that has one.
    """
    return integrator.symmetric_step(*_state(body, h, R, Pi), vector("u", u))


@_finite
def linearize(
    body: BodyLike, h: float, R: ArrayLike, Pi: ArrayLike
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """Linearise one step with u = 0, equations (10) and (11).

    The attitude varies as R exp S(ζ), with ζ in radians, and the momentum as Π + δΠ.

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    R : array_like, shape (3, 3)
        The attitude.
    Pi : array_like, shape (3,)
        The angular momentum Π in the body frame, in kg m²/s.

    Returns
    -------
    A, B, C, D : ndarray, each of shape (3, 3)
        The paper's 𝒜, ℬ, 𝒞 and 𝒟, with ζ' = 𝒜 ζ + ℬ δΠ and δΠ' = 𝒞 ζ + 𝒟 δΠ.

    Raises
    ------
    StepTooLarge
        If the implicit equation has no solution. The message gives the largest h that has one.
    """
    return linearization.linearize(*_state(body, h, R, Pi))


@_finite
def extremal(
    body: BodyLike, h: float, N: int, R0: ArrayLike, Pi0: ArrayLike, lam0: ArrayLike
) -> tuple[Matrix, Vector, Array]:
    """Run the necessary conditions (13) to (17) forward from a state and a multiplier.

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    N : int
        The number of steps.
    R0 : array_like, shape (3, 3)
        The initial attitude.
    Pi0 : array_like, shape (3,)
        The initial angular momentum in the body frame, in kg m²/s.
    lam0 : array_like, shape (6,) or (2, 3)
        The first multiplier λ₀ = (λ¹₀, λ²₀). λ¹ is in N² m² s, and λ² in N m.

    Returns
    -------
    R_N : ndarray, shape (3, 3)
        The final attitude.
    Pi_N : ndarray, shape (3,)
        The final angular momentum, in kg m²/s.
    u : ndarray, shape (N, 3)
        The controls u₁…u_N, in N m.

    Raises
    ------
    StepTooLarge
        If the implicit equation has no solution. The message gives the largest h that has one.
    """
    body, h, R0, Pi0 = _state(body, h, R0, Pi0, "0")
    path = extremal_flow(body, h, count("N", N), R0, Pi0, multiplier("lam0", lam0))
    return path.R[-1], path.Pi[-1], path.u


@_finite
def sensitivity(
    body: BodyLike, h: float, N: int, R0: ArrayLike, Pi0: ArrayLike, lam0: ArrayLike
) -> Matrix:
    """Differentiate the final state of `extremal` with respect to λ₀, equation (18).

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    N : int
        The number of steps.
    R0 : array_like, shape (3, 3)
        The initial attitude.
    Pi0 : array_like, shape (3,)
        The initial angular momentum in the body frame, in kg m²/s.
    lam0 : array_like, shape (6,) or (2, 3)
        The first multiplier λ₀ = (λ¹₀, λ²₀). λ¹ is in N² m² s, and λ² in N m.

    Returns
    -------
    ndarray, shape (6, 6)
        Ψ¹², with (ζ_N, δΠ_N) = Ψ¹² δλ₀. The attitude varies as R_N exp S(ζ_N).

    Raises
    ------
    StepTooLarge
        If the implicit equation has no solution. The message gives the largest h that has one.
    """
    body, h, R0, Pi0 = _state(body, h, R0, Pi0, "0")
    path = extremal_flow(body, h, count("N", N), R0, Pi0, multiplier("lam0", lam0))
    return derivatives.terminal_sensitivity(body, h, path)


@_finite
def transition(
    body: BodyLike, h: float, N: int, R0: ArrayLike, Pi0: ArrayLike, lam0: ArrayLike
) -> Matrix:
    """Differentiate the final state and multiplier of `extremal` with respect to the first ones.

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    N : int
        The number of steps.
    R0 : array_like, shape (3, 3)
        The initial attitude.
    Pi0 : array_like, shape (3,)
        The initial angular momentum in the body frame, in kg m²/s.
    lam0 : array_like, shape (6,) or (2, 3)
        The first multiplier λ₀ = (λ¹₀, λ²₀). λ¹ is in N² m² s, and λ² in N m.

    Returns
    -------
    ndarray, shape (12, 12)
        Ψ, with (ζ_N, δΠ_N, δλ_N) = Ψ (ζ₀, δΠ₀, δλ₀). Attitudes vary as R exp S(ζ).

    Raises
    ------
    StepTooLarge
        If the implicit equation has no solution. The message gives the largest h that has one.
    """
    body, h, R0, Pi0 = _state(body, h, R0, Pi0, "0")
    path = extremal_flow(body, h, count("N", N) + 1, R0, Pi0, multiplier("lam0", lam0))
    return np.array(derivatives.transition_matrices(body, h, path)[-2])


def solve(
    body: BodyLike,
    h: float,
    N: int,
    R0: ArrayLike,
    Pi0: ArrayLike,
    R_target: ArrayLike,
    Pi_target: ArrayLike,
) -> Array:
    """Find controls that reach the target at the least cost Σ (h/2) ‖u‖², without a guess.

    The result is the cheapest local minimum found. It is not proved to be the global one.

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    h : float
        The time step, in seconds.
    N : int
        The number of steps.
    R0 : array_like, shape (3, 3)
        The initial attitude.
    Pi0 : array_like, shape (3,)
        The initial angular momentum in the body frame, in kg m²/s.
    R_target : array_like, shape (3, 3)
        The attitude to reach.
    Pi_target : array_like, shape (3,)
        The angular momentum to reach, in the body frame, in kg m²/s.

    Returns
    -------
    ndarray, shape (N, 3)
        The controls u₁…u_N in the body frame, in N m.

    Raises
    ------
    Unreachable
        If the target has another vertical angular momentum e₃ᵀRΠ than the start.
    StepTooLarge
        If h is too large for the first step.
    NoConvergence
        If no solution is found, or if the best one is too unstable to replay.
    """
    body, h, R0, Pi0 = _state(body, h, R0, Pi0, "0")
    target = rotation("R_target", R_target), vector("Pi_target", Pi_target)
    return solve_problem(Problem(body, h, N, R0, Pi0, *target)).u


@_finite
def geometric_phase(body: BodyLike, Gamma: ArrayLike) -> float:
    """Compute the yaw that a closed loop of Γ produces when π₃ = 0, equation (3).

    Parameters
    ----------
    body : Body
        The rigid body. Any object with the attributes m, g, J and rho will do.
    Gamma : array_like, shape (n, 3)
        Unit vectors. Great arcs join each row to the next, and the last to the first.
        Neighbouring rows must not be opposite.

    Returns
    -------
    float
        The angle about the vertical, in radians, in [−π, π].
    """
    return phase.geometric_phase(as_body(body), unit_vectors("Gamma", Gamma))


def _state(
    body: BodyLike, h: float, R: ArrayLike, Pi: ArrayLike, index: str = ""
) -> tuple[Body, float, Matrix, Vector]:
    """Check and convert the four arguments that most functions share."""
    return as_body(body), positive("h", h), rotation(f"R{index}", R), vector(f"Pi{index}", Pi)
