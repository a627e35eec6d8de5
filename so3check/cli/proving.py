"""What `solve`, `certify` and `paper` share for `--prove`. A proof of None was not asked for."""

import textwrap
from dataclasses import asdict
from decimal import ROUND_CEILING, Context
from typing import Any

from reference_impl import Problem
from reference_impl.arrays import Array
from so3check.certificate import Certificate
from so3check.cli.console import progress
from so3check.errors import UsageError
from so3check.proof import Data, Proof
from so3check.text import table

_OLDEST_FLINT = (0, 9)
_NOT_ATTEMPTED = {
    "infeasible": "The controls do not reach the target, so no proof was attempted.",
    "not-stationary": "The controls are not stationary, so no proof was attempted.",
    "degenerate": "The certificate cannot tell the Hessian's lowest eigenvalue from zero, so no "
    "proof was attempted. A degenerate extremal, such as one under a symmetry, cannot be proved.",
}


def require_flint() -> None:
    """Raise `UsageError` unless a proof can run. Call this before any long work."""
    advice = (
        "--prove needs python-flint {}.{} or later. Install so3check with the extra `proof`, as "
        'in pip install ".[proof]" in its checkout, or run pip install -U python-flint'
    ).format(*_OLDEST_FLINT)
    try:
        import flint
    except ImportError as error:
        raise UsageError(f"{advice} ({error})") from None
    if tuple(map(int, flint.__version__.split(".")[:2])) < _OLDEST_FLINT:
        raise UsageError(f"{advice} (this one is {flint.__version__})")


def prove_controls(problem: Problem, u: Array, certificate: Certificate) -> Proof:
    """Prove the extremal that the certificate found the controls to be, and show progress."""
    from so3check.proof.search import prove

    if certificate.verdict in _NOT_ATTEMPTED:
        return Proof(False, _NOT_ATTEMPTED[certificate.verdict])
    assert certificate.R is not None
    assert certificate.Pi is not None
    return prove(
        Data.of(problem), u, certificate.R, certificate.Pi, lambda text: progress(f"proof: {text}")
    )


def exit_code(certificate: Certificate, proof: Proof | None) -> int:
    """Return 1 if the controls are no minimum, 2 if their proof failed, and otherwise 0."""
    if not certificate.passed:
        return 1
    if proof is None:
        return 0
    if not proof.proved:
        return 2
    return 0 if proof.index == 0 else 1


def proof_as_json(proof: Proof | None) -> dict[str, Any]:
    """Return the keys that `--prove` adds to a JSON document."""
    return {} if proof is None else {"proof": asdict(proof)}


def summary(proof: Proof) -> str:
    """Say in words what was proved, or why nothing was."""
    if not proof.proved:
        return f"not proved: {proof.reason}"
    kind = (
        f"It is no minimum, but a saddle of index {proof.index}."
        if proof.index
        else "It is a strict local minimum. No global minimum is proved."
    )
    return (
        f"proved: An exact extremal of the discrete problem lies within {rounded_distance(proof)} "
        f"of the controls, and is locally unique. {kind}"
    )


def rounded_distance(proof: Proof) -> str:
    """Return the distance with two digits, rounded up so that it is still a bound."""
    assert proof.distance is not None
    return f"{Context(prec=2, rounding=ROUND_CEILING).create_decimal(proof.distance):.1e}"


def render_proof(proof: Proof | None) -> str:
    """Return the paragraphs that follow the certificate."""
    if proof is None:
        return ""
    paragraphs = ["", textwrap.fill(summary(proof), 100)]
    if proof.cost_interval:
        low, high = proof.cost_interval
        paragraphs.append(table(["exact cost", "bound"], [["at least", low], ["at most", high]]))
    return "\n\n".join(paragraphs)
