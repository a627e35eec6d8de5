"""A candidate's `DECLARES`: claims at the top, and under the names of its functions."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

from so3check.errors import UsageError, naming
from so3check.functions import FUNCTIONS
from so3check.spec.claims import ADAPTIVE_ACCURACY_CAP, CLAIM_SCHEMAS, Claims
from so3check.spec.function import FunctionSpec
from so3check.spec.limits import require_room
from so3check.text import excerpt, unknown

TOP_LEVEL = ("scheme", "order", "precision", "tolerance", "accuracy", "limits")


class Declares(NamedTuple):
    given: dict[str, Any]  # As the candidate wrote it.
    claims: dict[str, Claims]  # Of each function that it has.

    @classmethod
    def parse(cls, declared: object, functions: Collection[str]) -> Self:
        """Raises a `UsageError` that says what is wrong."""
        if not isinstance(declared, Mapping):
            raise UsageError(f"DECLARES must be a dict, not {excerpt(declared)}")
        given = {key: value for key, value in declared.items() if value is not None}
        with naming("DECLARES"):
            for key in declared:
                _require_known(key, functions)
        claims = {}
        for name in functions:
            with naming(f"DECLARES, for {name}"):
                claims[name] = _claims_of(FUNCTIONS[name], given)
        with naming("DECLARES"):
            Claims.parse(_top(given))  # What bears on no function must be valid all the same.
        return cls(given, claims)

    def assuming(self, further: Mapping[str, Mapping[str, Any]]) -> "Declares":
        """With further claims, by function."""
        return self.parse(amended(self.given, further), self.claims)

    def as_json(self) -> dict[str, Any]:
        """The first four keys with their defaults, and the others as given."""
        top = Claims.parse(_top(self.given))
        defaults = {key: getattr(top, key) for key in TOP_LEVEL[:4]}
        return defaults | self.given | defaults


def amended(given: Mapping[str, Any], further: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {**given, **{name: {**given.get(name, {}), **new} for name, new in further.items()}}


def _require_known(key: Any, functions: Collection[str]) -> None:
    if key in FUNCTIONS and key not in functions:
        raise UsageError(f"it names {key}, but the candidate has no such function")
    if key in CLAIM_SCHEMAS and key not in TOP_LEVEL:
        raise UsageError(f"{key} belongs under the name of a function")
    if key not in FUNCTIONS and key not in TOP_LEVEL:
        raise UsageError(unknown("key", key, [*TOP_LEVEL, *FUNCTIONS]))


def _top(given: Mapping[str, Any]) -> dict[str, Any]:
    """The top level. Its scheme and order are those of `step`, wherever they stand."""
    of_step = given["step"] if isinstance(given.get("step"), Mapping) else {}
    top = {key: given[key] for key in TOP_LEVEL if key in given}
    return top | {key: of_step[key] for key in ("scheme", "order") if key in of_step}


def _claims_of(function: FunctionSpec, given: Mapping[str, Any]) -> Claims:
    own = given.get(function.name, {})
    if not isinstance(own, Mapping):
        raise UsageError(f"its claims must be a dict, not {excerpt(own)}")
    for key in own:
        if key not in function.claims:
            raise UsageError(unknown("claim", key, function.claims))
    inherited = {key: given[key] for key in function.claims if key in given}
    if function.is_propagator:
        claims = _propagator_claims(own, inherited)
    else:
        merged = inherited | dict(own)
        if merged.get("scheme") != "generic" and merged.pop("limits", None) and "limits" in own:
            raise UsageError("limits apply only to a step whose scheme is 'generic'")
        claims = Claims.parse(merged)
    require_room(claims, "inertia" in function.limited)
    return claims


def _propagator_claims(own: Mapping[str, Any], inherited: dict[str, Any]) -> Claims:
    """The order and the accuracy at the top are other functions'."""
    order, accuracy = own.get("order"), own.get("accuracy")
    if (order is None) == (accuracy is None):
        raise UsageError(
            'declare under its name either its "order", or its "accuracy" if it controls its own '
            "step size"
        )
    settled = {"scheme": "generic", "order": 1 if order is None else order, "accuracy": accuracy}
    return Claims.parse(inherited | dict(own) | settled, ADAPTIVE_ACCURACY_CAP)
