"""What the contract asks of every function."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from reference_impl.arrays import E3
from reference_impl.so3 import exp
from so3check.candidates.contract import FUNCTIONS
from so3check.gate.declaration import check
from so3check.gate.subject import Subject
from so3check.inputs.curated import GENERAL, ORDINARY_ARGUMENTS

Call = tuple[str, str, tuple[Any, ...]]

# Equal to `np.allclose`, and far from equal to the tolerances.
NUDGE = 1e-6


@check("contract.stateless", "none", any_of=tuple(name for name in FUNCTIONS if name != "solve"))
def test_answers_do_not_depend_on_earlier_calls(candidate: Subject) -> None:
    """Calls that differ in one argument have the same answers in a fresh process, in reverse.

    Catches: a cache keyed on too little, a constant kept from the first body, a stale warm start.
    """
    functions = [name for name in candidate.process.functions if name != "solve"]
    sequence = [call for function in functions for call in _variations(function)]
    answers = [
        candidate.call(function, *arguments)
        for _, function, arguments in candidate.each(sequence, lambda call: call[0])
    ]
    candidate.process.restart()
    for name, function, arguments in reversed(sequence):
        candidate.begin_case(f"{name}, asked again after other calls")
        tolerance = tuple(2 * bound for bound in candidate.tolerance(function, *arguments))
        got = candidate.call(function, *arguments)
        candidate.expect_result(function, got, answers.pop(), tolerance)


def _variations(function: str) -> Iterator[Call]:
    """The ordinary call, then with one thing nudged, then with that thing changed, for each thing.

    A cache that takes near for equal is stale on the nudged call one way, and fresh the other.
    """
    usual = {name: ORDINARY_ARGUMENTS[name] for name in FUNCTIONS[function].arguments}
    for (name, near), (_, far) in zip(_changes(usual, NUDGE), _changes(usual, 1), strict=True):
        yield f"{function} on the usual input", function, tuple(usual.values())
        yield f"{function} with {name} nudged", function, tuple((usual | near).values())
        yield f"{function} with another {name}", function, tuple((usual | far).values())


def _changes(usual: dict[str, Any], size: float) -> Iterator[tuple[str, dict[str, Any]]]:
    turn, factor = exp(size * GENERAL.rho), 1 - size / 10
    for name, value in usual.items():
        if name == "body":
            fields = {"m": factor * value.m, "g": factor * value.g}
            fields |= {"J": turn @ value.J @ turn.T, "rho": exp(size * E3) @ value.rho}
            yield from ((key, {name: replace(value, **{key: new})}) for key, new in fields.items())
        elif name in ("R", "R0", "Gamma"):
            yield name, {name: value @ turn}
        else:
            yield name, {name: value + int(size) if name == "N" else value * factor}
