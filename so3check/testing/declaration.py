"""Declare a test function as a check, with an id, a law and the candidates that it applies to."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import pytest

from so3check.functions import FUNCTIONS
from so3check.results import CheckResult
from so3check.spec.claims import Claims
from so3check.spec.function import FunctionSpec

Test = TypeVar("Test", bound=Callable[..., None])

# Takes the candidate, and yields named fixed inputs as keyword arguments for a Hypothesis test.
FixedInputs = Callable[[Any], Iterable[tuple[str, dict[str, Any]]]]

MARKER = "so3check"
VARIATIONAL = ("paper", "symmetric")


class Declaration(NamedTuple):
    id: str
    equation: str
    also_needs: tuple[str, ...]
    any_of: tuple[str, ...]
    schemes: tuple[str, ...] | None
    float64_only: bool
    fixed_inputs: FixedInputs | None
    unless: Callable[[Claims], str | None]

    @property
    def functions(self) -> list[str]:
        """The function with which the id begins, and the others that the check calls."""
        return [name for name in (self.id.partition(".")[0], *self.also_needs) if name in FUNCTIONS]

    def why_unsupported(self, claims_by_function: Mapping[str, Claims]) -> str | None:
        if absent := [name for name in self.functions if name not in claims_by_function]:
            return f"the candidate has no {' or '.join(absent)}"
        if self.any_of and not set(self.any_of) & set(claims_by_function):
            return f"the candidate has only {', '.join(claims_by_function)}"
        for name in self.functions:
            claims = claims_by_function[name]
            if (
                self.schemes
                and "scheme" in FUNCTIONS[name].claims
                and claims.scheme not in self.schemes
            ):
                return f"this law does not hold for a {claims.scheme} scheme"
            if self.float64_only and claims.precision != "float64":
                return f"too ill-conditioned to judge in {claims.precision}"
            if reason := self.unless(claims):
                return reason
        return None


def check(
    id: str,
    equation: str,
    *,
    also_needs: tuple[str, ...] = (),
    any_of: tuple[str, ...] = (),
    schemes: tuple[str, ...] | None = None,
    float64_only: bool = False,
    fixed_inputs: FixedInputs | None = None,
    unless: Callable[[Claims], str | None] = lambda _: None,
    where: Callable[[FunctionSpec], bool] = lambda _: True,
) -> Callable[[Test], Test]:
    """Declare a check. Its docstring states the law, followed by a "Catches:" paragraph.

    Users rely on the id, so it must not change. The id and the law may name the test's parameters
    in braces. An id that begins with "{function}" makes one check for each spec that lists it and
    that `where` accepts.

    `fixed_inputs` gives a `@given` test named inputs that depend on the candidate, and so cannot be
    `@example`s. `unless` takes the claims, and returns a reason to skip the check, or None.
    """
    declaration = Declaration(
        id, equation, also_needs, any_of, schemes, float64_only, fixed_inputs, unless
    )

    def declare(test: Test) -> Test:
        prefix, _, name = id.partition(".")
        if prefix == "{function}":
            names = [f.name for f in FUNCTIONS.values() if name in f.all_checks and where(f)]
            test = pytest.mark.parametrize("function", names)(test)
        marked: Test = getattr(pytest.mark, MARKER)(declaration)(test)
        return marked

    return declare


def declaration_of(item: pytest.Item) -> Declaration | None:
    """Return the test's declaration, or None if the test is not a check."""
    marker = item.get_closest_marker(MARKER)
    if marker is None:
        return None
    declaration: Declaration = marker.args[0]
    return declaration._replace(id=declaration.id.format(**parameters_of(item)))


def parameters_of(item: pytest.Item) -> dict[str, Any]:
    return item.callspec.params if hasattr(item, "callspec") else {}


def blank_result(item: pytest.Item, declaration: Declaration) -> CheckResult:
    """Return the check's entry in the catalogue, with no outcome yet."""
    assert isinstance(item, pytest.Function)
    text = (inspect.getdoc(item.function) or "").format(**parameters_of(item))
    law, _, catches = " ".join(text.split()).partition(" Catches: ")
    return CheckResult(declaration.id, law, declaration.equation, catches, declaration.functions)
