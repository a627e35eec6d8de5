"""Checks of `linearize`, which returns the blocks 𝒜, ℬ, 𝒞 and 𝒟 of the step's derivative."""

import numpy as np
from hypothesis import given, settings

from reference_impl import integrator
from reference_impl.arrays import Matrix
from so3check.functions import FUNCTIONS
from so3check.spec import tolerances
from so3check.spec.builders import Motion
from so3check.spec.claims import Claims
from so3check.spec.curated import ZERO
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.differences import step_jacobian, step_units, symplectic_form
from so3check.testing.strategies import examples, motions


@check("linearize.differences", "(10), (11), III-B")
@settings(max_examples=examples(0.4))
@given(motion=motions(max_condition=4))
def test_matrices_are_the_derivative_of_the_step(candidate: Candidate, motion: Motion) -> None:
    """[𝒜 ℬ; 𝒞 𝒟] matches the derivative of the step with u = 0, computed by central differences on
    SO(3).

    Catches: a missing term in 𝒟, a transposed block, a perturbation applied on the left of R, a
    missing factor h.
    """
    motion = motion._replace(u=ZERO)
    matrix, tolerance = _in_step_units(candidate, motion)
    error, units = float(FUNCTIONS["step"].bounds(Claims(), motion)[0]), step_units(motion)
    differences = step_jacobian(integrator.step, motion, tolerances.difference_step(error))
    tolerance += tolerances.central_difference(error, 2 * np.linalg.cond(motion.body.J))
    what = "[A B; C D], with Π in units of J/h,"
    candidate.expect(what, matrix, differences * units / units[:, None], tolerance)


@check("linearize.symplectic", "II-C")
@settings(max_examples=examples(0.5))
@given(motion=motions())
def test_matrices_are_symplectic(candidate: Candidate, motion: Motion) -> None:
    """[𝒜 ℬ; 𝒞 𝒟] preserves the symplectic form, to round-off.

    Catches: 𝒞 evaluated at the old attitude, a missing term in 𝒟, ℬ approximated by hJ⁻¹,
    matrices computed by finite differences.
    """
    matrix, tolerance = _in_step_units(candidate, motion)
    unit = step_units(motion)[-1]
    after = symplectic_form(integrator.step(*motion._replace(u=ZERO))[1] / unit)
    spread = tolerance.T @ np.abs(after) @ (np.abs(matrix) + tolerance)
    pulled_back = matrix.T @ after @ matrix
    candidate.expect(
        "the symplectic form pulled back by [A B; C D]",
        pulled_back,
        symplectic_form(motion.Pi / unit),
        spread + spread.T,
    )


def _in_step_units(candidate: Candidate, motion: Motion) -> tuple[Matrix, Matrix]:
    """Return the candidate's 6×6 matrix and the tolerance of each entry, in `step_units`."""
    A, B, C, D = candidate.linearize(*motion[:4])
    bounds = np.array(candidate.tolerance("linearize", *motion[:4])).reshape(2, 2)
    units = step_units(motion)
    scale = units / units[:, None]
    return np.block([[A, B], [C, D]]) * scale, np.kron(bounds, np.ones((3, 3))) * scale
