"""The usual slips in the paper's matrices and recursions, and derivatives by finite differences.

The formulas are written out here once more, term by term. Each term passes through `term`, which
returns it as it is unless it is the one with the slip. A test holds them to the reference.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from types import MappingProxyType, SimpleNamespace
from typing import Any

import numpy as np

from reference_impl import Body
from reference_impl.arrays import I3, Array, Matrix, Vector, trace_complement
from reference_impl.derivatives import inertial_transformation
from reference_impl.dynamics import moment
from reference_impl.flow import extremal_flow
from reference_impl.implicit import relative_attitude
from reference_impl.jacobians import extremal_jacobians
from reference_impl.linearization import linearize
from reference_impl.so3 import cross
from reference_impl.so3 import hat as S
from so3check.spec import mixups
from so3check.spec.function import Mixup, Outputs
from so3check.spec.mixups import Approximation, Model
from so3check.spec.probe import Probe

# Each pass of the multiplier equation gains a factor of about h² or more.
PASSES = 4


class Terms:
    """Makes one slip in a formula, and lists all the slips that it could have made."""

    def __init__(self, slip: str = "") -> None:
        self.slip = slip
        self.known: dict[str, None] = {}

    def __call__(self, name: str, value: Any, own: Mapping[str, Any] = MappingProxyType({})) -> Any:
        """Return a term. It may be missing, negated or transposed, or have one of its own slips."""
        usual = {"is missing": 0 * value, "has the wrong sign": -value}
        if np.ndim(value) == 2 and not any(np.array_equal(value.T, x) for x in own.values()):
            usual["is transposed"] = value.T
        return self.choose(value, {f"{name} {how}": x for how, x in {**usual, **own}.items()})

    def choose(self, value: Any, slips: Mapping[str, Any]) -> Any:
        self.known |= dict.fromkeys(slips)
        return slips.get(self.slip, value)

    def has(self, slip: str) -> bool:
        return bool(self.choose(False, {slip: True}))


def slips_of(formula: Callable[..., Outputs]) -> Mixup:
    """Return the mix-up that tries each slip of a formula, whose first argument is `Terms`."""

    def wrong(slip: str, probe: Probe) -> Outputs:
        return formula(Terms(slip), *probe.arguments)

    def models(probe: Probe) -> Iterator[Model]:
        formula(terms := Terms(), *probe.arguments)
        return (Model(slip, partial(wrong, slip)) for slip in terms.known)

    def sentence(found: list[str]) -> str:
        if len(found) > 1:
            return f"Either {', or '.join(found[:3])}. These slips give the same answers."
        return f"{found[0][0].upper()}{found[0][1:]}."

    return mixups.best_of(models, sentence)


def _linear_model(term: Terms, body: Body, h: float, R: Matrix, Pi: Vector, F: Matrix) -> Any:
    """Return 𝒜, ℬ, 𝒞 and 𝒟 of equations (10) and (11)."""
    J_d = term.choose(body.J_d, {"J is used for J_d in ℬ": body.J})
    trace = np.trace(F @ J_d) * I3
    inner = term.choose(
        trace_complement(F @ J_d),
        {
            "the inverse in ℬ has tr(F J_d) I + F J_d, with the wrong sign": trace + F @ J_d,
            "the inverse in ℬ has J_d F in place of F J_d": trace - J_d @ F,
            "the inverse in ℬ has Fᵀ J_d in place of F J_d": trace - F.T @ J_d,
            "the inverse in ℬ is transposed": trace - J_d @ F.T,
            "the trace in ℬ is that of J_d, without F": np.trace(J_d) * I3 - F @ J_d,
        },
    )
    inverse = np.linalg.inv(inner)
    B = term(
        "ℬ",
        h * F.T @ inverse,
        {
            "lacks its factor h": F.T @ inverse,
            "lacks its factor Fᵀ": h * inverse,
            "has the factor F in place of Fᵀ": h * F @ inverse,
            "has its factor Fᵀ on the right": h * inverse @ F.T,
            "lacks the inversion of tr(F J_d) I − F J_d": h * F.T @ inner,
            "is taken as h J⁻¹, which holds only at rest": h * body.J_inverse,
        },
    )
    arm = h * S(body.mg_rho)

    def gravity(where: str) -> Matrix:
        right = arm @ S(R[2] @ F)
        slips = {
            "takes Γ at the old attitude, not the new one": arm @ S(R[2]),
            "takes Γ as R e₃, not Rᵀe₃": arm @ S(R @ F[:, 2]),
            "has S(ρ) and S(Γ) in the wrong order": right.T,
            "lacks its factor h": right / h,
            "is missing": 0 * right,
            "has the wrong sign": -right,
        }
        name = "the gravity term h m g S(ρ) S(Γ) of"
        both = {
            f"{name} {place} {how}": x for place in ("𝒞 and 𝒟", where) for how, x in slips.items()
        }
        return np.asarray(term.choose(right, both))

    G = gravity("𝒞")
    C = term.choose(
        G @ F.T,
        {
            "𝒞 lacks its factor Fᵀ": G,
            "𝒞 has F in place of Fᵀ": G @ F,
            "𝒞 has Fᵀ on the left": F.T @ G,
        },
    )
    spin = S(F.T @ Pi)
    turning = {
        "has Π in place of FᵀΠ": S(Pi) @ B,
        "has F Π in place of FᵀΠ": S(F @ Pi) @ B,
        "has the new momentum in place of FᵀΠ": (spin + S(arm @ (R[2] @ F))) @ B,
        "has its factors in the wrong order": B @ spin,
        "has ℬᵀ in place of ℬ": spin @ B.T,
    }
    D = term("the first term Fᵀ of 𝒟", F.T, {"is taken as I": I3})
    D = D + term("the term S(FᵀΠ) ℬ of 𝒟", spin @ B, turning) + gravity("𝒟") @ B
    return SimpleNamespace(A=term("𝒜", F.T, {"is I, not Fᵀ": I3, "is F, not Fᵀ": F}), B=B, C=C, D=D)


def linearize_with(term: Terms, body: Body, h: float, R: Matrix, Pi: Vector) -> Outputs:
    m = _linear_model(term, body, h, R, Pi, F := relative_attitude(body, h, Pi))
    inertial = "the attitude is varied in the inertial frame, as exp S(ζ) R, not as R exp S(ζ)"
    if term.has(inertial):
        return R @ F @ m.A @ R.T, R @ F @ m.B, m.C @ R.T, m.D
    return m.A, m.B, m.C, m.D


def _by_iteration(term: Terms, h: float, m: Any, before: Vector) -> Vector:
    """Solve equation (17) by the paper's iteration. `m` has the matrices of the step."""
    blocks = [
        term(f"the block {name}ᵀ of equation (17)", x.T, {"is not transposed": x})
        for name, x in zip("𝒜𝒞ℬ𝒟", (m.A, m.C, m.B, m.D), strict=True)
    ]
    lam = before
    is_explicit = term.has("equation (17) takes u from the old multiplier, and is not iterated")
    for _ in range(1 if is_explicit else PASSES):
        outer = h * np.outer(cross(m.Gamma, lam[3:]), m.Gamma)
        outer = term("the outer product u Γᵀ in equation (17)", outer, {"lacks h": outer / h})
        upper = {"lacks its factor F": outer, "has Fᵀ in place of F": m.F.T @ outer}
        upper["has its outer product transposed"] = m.F @ outer.T
        lower = {"has ℬ in place of ℬᵀ": m.B @ outer}
        lower["has its outer product transposed"] = m.B.T @ outer.T
        matrix = np.empty((6, 6))
        matrix[:3, :3], matrix[3:, :3] = blocks[0], blocks[2]
        matrix[:3, 3:] = blocks[1] - term("the term h F u Γᵀ of equation (17)", m.F @ outer, upper)
        matrix[3:, 3:] = blocks[3] - term(
            "the term h ℬᵀ u Γᵀ of equation (17)", m.B.T @ outer, lower
        )
        if term.has("equation (17) is multiplied out, where it must be solved for the new λ"):
            lam = matrix @ before
        else:
            lam = np.linalg.solve(matrix, before)
    return lam


def _in_closed_form(term: Terms, h: float, m: Any, before: Vector) -> Vector:
    """Solve equation (17) as `reference_impl.multipliers.next_multiplier` does."""
    K, name = trace_complement(m.F @ m.body.J_d), "in the closed form of equation (17)"
    old = term(f"the term h λ¹ {name}", h * before[:3], {"lacks h": before[:3]})
    kept = term.choose(K.T @ before[3:], {f"Kᵀλ² {name} has K in place of Kᵀ": K @ before[3:]})
    sides = {f"the matrix K F {name} is {x}": y for x, y in (("K", K), ("F K", m.F @ K))}
    lam2 = np.linalg.solve(term.choose(K @ m.F, sides), kept - old)
    turned = {"is not turned by Fᵀ": before[:3], "is turned by F, not Fᵀ": m.F @ before[:3]}
    lam1 = term(f"λ¹ {name}", m.F.T @ before[:3], turned)

    def pushed(lam2: Vector, share: float = 1) -> Vector:
        return h * cross(m.Gamma, cross(m.body.mg_rho - share * cross(m.Gamma, lam2), lam2))

    slips = {
        "takes the old λ²": pushed(before[3:]),
        "lacks u": pushed(lam2, 0),
        "has +u in place of −u": pushed(lam2, -1),
    }
    push = term(f"the term h Γ × ((m g ρ − u) × λ²) {name}", pushed(lam2), slips)
    return np.append(lam1 - push, lam2)


def extremal_with(
    term: Terms,
    body: Body,
    h: float,
    N: int,
    R: Matrix,
    Pi: Vector,
    lam: Vector,
    *,
    closed: bool = False,
) -> Outputs:
    index = "the multiplier's index is off by one:"
    early = term.has(f"{index} λ₀ is updated before the first step, which must use it as given")
    late = term.has(f"{index} each control is computed before λ is updated")
    stale = term.has(f"{index} equation (17) takes the matrices of the previous step")
    lam = term.choose(lam, {"λ¹ and λ² are swapped": np.roll(lam, 3)})
    controls, last = [], None
    for k in range(N):
        F = relative_attitude(body, h, Pi)
        m = SimpleNamespace() if closed else _linear_model(term, body, h, R, Pi, F)
        m.body, m.F, m.Gamma, old = body, F, R[2] @ F, lam
        if k > 0 or early:
            lam = (_in_closed_form if closed else _by_iteration)(term, h, last if stale else m, lam)
        u = cross(m.Gamma, (old if late else lam)[3:])
        control = {
            "takes Γ at the old attitude, not the new one": cross(R[2], lam[3:]),
            "has λ¹ in place of λ²": cross(m.Gamma, lam[:3]),
            "is divided by h": u / h,
        }
        u = term("the control u = Γ × λ² of equation (16)", u, control)
        impulse = {
            "is taken at the old attitude, not the new one": moment(body, R, u),
            "has u as a plain torque, in place of Γ × u": moment(body, R @ F, 0 * u) + u,
            "has u × Γ in place of Γ × u": moment(body, R @ F, -u),
        }
        Pi = F.T @ Pi + h * term("the moment", moment(body, R @ F, u), impulse)
        R, last = term.choose(R @ F, {"the attitude is updated as F R, not R F": F @ R}), m
        controls.append(u)
    return R, Pi, np.array(controls)


def _by_blocks(term: Terms, name: str, matrix: Matrix) -> Matrix:
    matrix = np.array(term(name, matrix))
    for (row, i), (column, j) in product(
        (("upper", slice(3)), ("lower", slice(3, 6))), (("left", slice(3)), ("right", slice(3, 6)))
    ):
        if matrix[i, j].any():
            matrix[i, j] = term(f"the {row} {column} block of {name}", matrix[i, j])
    return matrix


def sensitivity_with(
    term: Terms, body: Body, h: float, N: int, R0: Matrix, Pi0: Vector, lam0: Vector
) -> Outputs:
    """Return Ψ¹² by xₖ₊₁ = A¹¹xₖ + A¹²δλₖ and δλₖ₋₁ = A²¹xₖ + A¹¹ᵀδλₖ."""
    path = extremal_flow(body, h, N, R0, Pi0, lam0)
    early = term.has("the multiplier's index is off by one: δλ₀ is updated before the first step")
    x, dlam = np.zeros((6, 6)), np.eye(6)
    for k in range(N - term.has("the recursion stops one step early")):
        state = body, h, path.R[k], path.Pi[k]
        F = relative_attitude(body, h, path.Pi[k])
        A11, A12, A21 = extremal_jacobians(*state, F, path.lam[k])
        if term.has("A¹¹ = ∂x′/∂x lacks the terms of the control, and is only (𝒜 ℬ; 𝒞 𝒟)"):
            A, B, C, D = linearize(*state)
            A11 = np.block([[A, B], [C, D]])
        if term.has("A¹¹ = ∂x′/∂x holds u fixed, although u = Γ × λ² varies with the attitude"):
            S_Gamma = S(path.R[k + 1, 2])
            A11[3:] += h * S_Gamma @ S(path.lam[k, 3:]) @ S_Gamma @ A11[:3]
        A11 = _by_blocks(term, "A¹¹ = ∂x′/∂x", A11)
        A12 = _by_blocks(term, "A¹² = ∂x′/∂λ", A12)
        A21 = _by_blocks(term, "A²¹, the derivative of equation (17) by the state,", A21)
        if k > 0 or early:
            slips = {
                "the update of δλ inverts A¹¹, not its transpose": np.linalg.inv(A11),
                "the update of δλ multiplies by A¹¹ᵀ, not by its inverse": A11.T,
                "δλ is not carried through A¹¹ᵀ from step to step": np.eye(6),
            }
            dlam = term.choose(np.linalg.inv(A11.T), slips) @ (dlam - A21 @ x)
        x = A11 @ x + A12 @ dlam
    R, Pi = path.R[-1], path.Pi[-1]
    results = {
        "it returns the transpose of Ψ¹²": x.T,
        "the columns for λ¹ and λ² are swapped": np.roll(x, 3, axis=1),
        "the rows for ζ and δΠ are swapped": np.roll(x, 3, axis=0),
        "Ψ¹² is already transformed by equation (20)": inertial_transformation(R, Pi) @ x,
        "ζ is in the inertial frame, not in the body frame": np.vstack([R @ x[:3], x[3:]]),
    }
    return (term.choose(x, results),)


_BY_DIFFERENCES = Approximation(
    "The derivative is taken by finite differences, which lose a third of the digits or more. Use "
    "the closed form or automatic differentiation."
)
_EPSILON = float(np.finfo(float).eps)
# The divisors of forward and central differences with the usual steps.
_DIVISORS = sorted(
    times * step
    for step in (
        *(digit * 10.0**-k for digit in (1, 3, 5) for k in range(3, 11)),
        *(_EPSILON**power for power in (1 / 2, 1 / 3)),
    )
    for times in (1, 2)
)


def finite_differences(
    moved: Callable[[Probe, Vector], Vector],
    matrix: Callable[[Outputs], Matrix],
    variables: Callable[[Probe], Vector],
    exact_rows: slice = slice(0),
) -> Mixup:
    """Return the mix-up of a derivative that is taken by finite differences.

    `matrix` is the derivative of `moved(probe, change)` by the change of the `variables`. In its
    `exact_rows`, the candidate would subtract two values of `moved` itself.
    """

    def steps(probe: Probe) -> list[Vector]:
        """Return the ways in which code scales its step to each variable."""
        size = np.abs(variables(probe))
        whole = max(1.0, float(np.linalg.norm(size)))
        return [np.ones_like(size), 1 + size, np.maximum(1, size), np.full_like(size, whole)]

    def quotient(probe: Probe, step: Vector, order: int) -> Array:
        ends = [(moved(probe, d), moved(probe, (1 - order) * d)) for d in np.diag(step)]
        return np.asarray(np.transpose([a - b for a, b in ends]) / (order * step))

    def by_truncation(probe: Probe, scaling: int, order: int) -> bool:
        """Fit the step on the ordinary input, and compare the truncation error on this one."""
        first, trial = probe.on_general()[0], 1e-3
        unit = quotient(first, trial * steps(first)[scaling], order) - matrix(first.truth)
        share = np.vdot(matrix(first.got) - matrix(first.truth), unit) / np.vdot(unit, unit)
        if not 0 < share < 1e3:
            return False
        error = matrix(probe.got) - matrix(probe.truth)
        unit = quotient(probe, trial * steps(probe)[scaling], order) - matrix(probe.truth)
        # The rest is the rounding of the differences, which no model can reproduce.
        return bool(np.linalg.norm(error - share * unit) < 0.2 * np.linalg.norm(error))

    def by_rounding(probe: Probe) -> bool:
        """A difference of two floats is a whole number of their last digits."""
        rows = matrix(probe.got)[exact_rows]
        if not rows.size or np.all(rows == rows.astype(np.float32)):
            return False
        last_digit = np.spacing(np.abs(moved(probe, 0 * variables(probe))[exact_rows]))[:, None]
        for divisor, step in product(_DIVISORS, steps(probe)):
            digits = rows * (divisor * step) / last_digit
            is_telling = np.sum(np.abs(digits) > 10) >= 6 and np.abs(digits).max() < 1e13
            if is_telling and np.abs(digits - np.round(digits)).max() < 0.01:
                return True
        return False

    def mixup(probe: Probe) -> str | None:
        if probe.failure.symptom != "wrong" or not 1 < probe.excess() < np.inf:
            return None
        if probe.error > mixups.FITS:
            return None
        key = mixup, repr(probe.function.encode_arguments(probe.arguments))
        if key not in probe.memory:
            fitted = (by_truncation(probe, *how) for how in product(range(3), (1, 2)))
            probe.memory[key] = by_rounding(probe) or any(fitted)
        return _BY_DIFFERENCES if probe.memory[key] else None

    return mixup
