"""Names for failures that fit a well-known mix-up.

The candidate is asked about one general input, and its answer is set beside the right one and
beside each wrong one. A shrunk input would not do: on a plain input many mistakes look alike.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import reference_impl
from so3check import tolerances
from so3check.candidates.candidate import Candidate
from so3check.candidates.contract import FUNCTIONS, Claims
from so3check.candidates.errors import CandidateError
from so3check.inputs.curated import GENERAL, ORDINARY_ARGUMENTS
from so3check.laws.answers import as_outputs

Model = Callable[[dict[str, Any]], dict[str, Any]]

# An answer fits a mix-up if it is this much nearer to the wrong answer than to the right one.
FITS = 1e-2
SHORT_STEP = 3e-4
_ATTITUDES = ("R", "R0", "F", "R_next", "R_N")
_MOMENTA = ("Pi", "Pi0", "Pi_next", "Pi_N")


def diagnose(candidate: Candidate, function: str) -> list[str]:
    if function == "solve":
        return []
    claims = candidate.claims
    # A generic scheme agrees with any model of its equations only in a short step.
    generic = function == "step" and claims.scheme == "generic"
    values = ORDINARY_ARGUMENTS | ({"h": SHORT_STEP} if generic else {})
    probe = {name: values[name] for name in FUNCTIONS[function].arguments}
    try:
        got = _named(function, candidate.call(function, *probe.values()))
    except CandidateError:
        return []
    right = _model(function, claims.scheme)
    truth = right(probe)
    if _within(claims, function, probe, got, truth):
        return []
    hints = [
        hint
        for hint, wrong in _mixups(function, claims, right)
        if _distance(got, wrong(probe)) < FITS * _distance(got, truth)
    ]
    if hints or generic:
        return hints
    if _within(replace(claims, precision="float32"), function, probe, got, truth):
        return [_inaccuracy(_distance(got, truth), function)]
    if function == "step" and _is_consistent(candidate, probe, right):
        return [
            f"it integrates the right equations, but not by the {claims.scheme} scheme; "
            'for another integrator declare "scheme": "generic" and its "order"'
        ]
    return []


def _mixups(function: str, claims: Claims, right: Model) -> Iterator[tuple[str, Model]]:
    def changed(names: tuple[str, ...], before: Any, after: Any = lambda x: x) -> Model:
        def model(arguments: dict[str, Any]) -> dict[str, Any]:
            outputs = right({k: before(x) if k in names else x for k, x in arguments.items()})
            return {k: after(x) if k in names else x for k, x in outputs.items()}

        return model

    transposed = "R and Rᵀ are mixed up: R takes vectors from the body frame to the inertial frame"
    yield transposed, changed(_ATTITUDES, np.transpose, np.transpose)
    yield (
        "Ω is used for Π: the contract passes and returns the angular momentum Π = J Ω",
        changed(_MOMENTA, GENERAL.J.dot, GENERAL.J_inverse.dot),
    )
    yield (
        "gravity has the wrong sign: it acts along +e₃, so the moment is m g ρ × Rᵀe₃",
        changed(("body",), lambda body: replace(body, g=-body.g)),
    )
    if function == "geometric_phase":
        yield "the sign is wrong: an anticlockwise loop counts", changed(("Gamma",), np.flipud)
    if function != "step":
        return
    yield "the control has the wrong sign: its moment is Γ × u", changed(("u",), np.negative)
    yield (
        "Ω is used for Π on the way in: the argument is the angular momentum Π = J Ω",
        changed(("Pi",), GENERAL.J.dot),
    )

    def column_for_row(arguments: dict[str, Any]) -> dict[str, Any]:
        body, h, u = arguments["body"], arguments["h"], arguments["u"]
        outputs = right(arguments)
        Gamma_error = outputs["R_next"][:, 2] - outputs["R_next"][2]
        impulse = h * np.cross(body.mg_rho - u, Gamma_error)
        return outputs | {"Pi_next": outputs["Pi_next"] + impulse}

    yield "R is used for Rᵀ in the direction of gravity, which is Γ = Rᵀe₃", column_for_row
    if claims.scheme == "paper":
        declare = 'this is the symmetric scheme, undeclared: declare "scheme": "symmetric"'
        yield declare, _model(function, "symmetric")
    elif claims.scheme == "symmetric":
        yield "this is the paper's scheme, not the symmetric one", _model(function, "paper")


def _inaccuracy(error: float, function: str) -> str:
    advice = []
    if error > float(np.finfo(np.float32).eps) / 100:
        advice.append(
            'this is float32 accuracy: look for a float32 value, or declare "precision": "float32"'
        )
    if function not in ("exp", "log"):
        advice.append('if an iteration stops early by design, declare its "tolerance"')
    return "; ".join([f"on a general input the answer is right to {error:.0e}", *advice])


def _is_consistent(candidate: Candidate, probe: dict[str, Any], right: Model) -> bool:
    """Whether, in a short step, it changes the state as the right scheme does."""
    short = probe | {"h": SHORT_STEP}
    try:
        got = _named("step", candidate.call("step", *short.values()))
    except CandidateError:
        return False
    start = {"R_next": probe["R"], "Pi_next": probe["Pi"]}
    return _distance(got, right(short)) < FITS * _distance(got, start)


def _model(function: str, scheme: str) -> Model:
    symmetric = function == "step" and scheme != "paper"
    compute = getattr(reference_impl, "symmetric_step" if symmetric else function)
    return lambda arguments: _named(function, compute(*arguments.values()))


def _named(function: str, result: Any) -> dict[str, Any]:
    return dict(zip(FUNCTIONS[function].outputs, as_outputs(result), strict=True))


def _distance(one: dict[str, Any], other: dict[str, Any]) -> float:
    return float(max(np.max(np.abs(one[name] - other[name])) for name in one))


def _within(
    claims: Claims, function: str, probe: dict[str, Any], got: dict[str, Any], truth: dict[str, Any]
) -> bool:
    bounds = tolerances.for_call(claims, function, *probe.values())
    return all(
        np.all(np.abs(got[name] - truth[name]) <= bound)
        for name, bound in zip(got, bounds, strict=True)
    )
