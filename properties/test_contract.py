"""What the contract asks of every function."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from reference_impl.so3 import exp
from so3check.candidates.contract import FUNCTIONS
from so3check.gate.declaration import check
from so3check.gate.subject import Subject
from so3check.inputs.curated import GENERAL, ORDINARY_ARGUMENTS, TILTED

Call = tuple[str, str, tuple[Any, ...]]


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
    """The ordinary call, and it again on either side of each one with one thing changed."""
    usual = {name: ORDINARY_ARGUMENTS[name] for name in FUNCTIONS[function].arguments}
    changes: list[tuple[str, dict[str, Any]]] = []
    for name, value in usual.items():
        if name == "body":
            fields = {"m": 1.1, "g": 7.0, "J": TILTED @ GENERAL.J @ TILTED.T, "rho": -GENERAL.rho}
            changes += [
                (key, {name: replace(GENERAL, **{key: new})}) for key, new in fields.items()
            ]
        elif name in ("R", "R0", "Gamma"):
            changes.append((name, {name: value @ exp(GENERAL.rho)}))
        else:
            changes.append((name, {name: value + 1 if name == "N" else value * 0.9}))
    for name, change in changes:
        yield f"{function} on the usual input", function, tuple(usual.values())
        yield f"{function} with another {name}", function, tuple((usual | change).values())
