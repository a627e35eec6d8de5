"""The nine functions, what a candidate may claim, and their arguments and results as plain data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import chain
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from so3check.candidates.errors import BadReply, LoadError
from so3check.candidates.wording import excerpt, unknown

Shape = tuple[int | None, ...]  # None stands for the argument N.


@dataclass(frozen=True)
class Signature:
    """A function's arguments in order, and its outputs in order with their shapes."""

    arguments: tuple[str, ...]
    outputs: Mapping[str, Shape]


_VECTOR, _MATRIX, _CONTROLS = (3,), (3, 3), (None, 3)
_START = ("body", "h", "N", "R0", "Pi0")

FUNCTIONS: Mapping[str, Signature] = {
    "exp": Signature(("v",), {"R": _MATRIX}),
    "log": Signature(("R",), {"v": _VECTOR}),
    "relative_attitude": Signature(("body", "h", "Pi"), {"F": _MATRIX}),
    "step": Signature(("body", "h", "R", "Pi", "u"), {"R_next": _MATRIX, "Pi_next": _VECTOR}),
    "linearize": Signature(("body", "h", "R", "Pi"), dict.fromkeys("ABCD", _MATRIX)),
    "extremal": Signature((*_START, "lam0"), {"R_N": _MATRIX, "Pi_N": _VECTOR, "u": _CONTROLS}),
    "sensitivity": Signature((*_START, "lam0"), {"Psi12": (6, 6)}),
    "solve": Signature((*_START, "R_target", "Pi_target"), {"u": _CONTROLS}),
    "geometric_phase": Signature(("body", "Gamma"), {"phase": ()}),
}

SCHEME_ORDERS = {"paper": 1, "symmetric": 2, "generic": None}
HIGHEST_ORDER = 10
# Without a cap, a declared tolerance could excuse any error.
TOLERANCE_CAPS = {"float64": 1e-6, "float32": 1e-5}


@dataclass(frozen=True)
class Claims:
    """What a candidate declares, with the defaults filled in."""

    scheme: str = "paper"
    order: int = 1
    precision: str = "float64"
    tolerance: float | None = None

    @classmethod
    def parse(cls, declared: object) -> Self:
        """Read a candidate's `DECLARES`, or raise a `LoadError` that says what is wrong with it."""
        if not isinstance(declared, Mapping):
            raise LoadError(f"DECLARES must be a dict, not {excerpt(declared)}")
        keys = [field.name for field in fields(cls)]
        for key in declared:
            if key not in keys:
                raise LoadError(f"DECLARES: {unknown('key', key, keys)}")
        scheme = _choice("scheme", declared.get("scheme", cls.scheme), SCHEME_ORDERS)
        precision = _choice("precision", declared.get("precision", cls.precision), TOLERANCE_CAPS)
        order = _order(declared.get("order"), scheme)
        return cls(scheme, order, precision, _tolerance(declared.get("tolerance"), precision))

    def as_json(self) -> dict[str, Any]:
        """All four keys; `parse` reads them back."""
        return asdict(self)


def _choice(key: str, value: object, known: Mapping[str, object]) -> str:
    if not isinstance(value, str) or value not in known:
        raise LoadError(f"DECLARES: {unknown(key, value, known)}")
    return value


def _order(order: Any, scheme: str) -> int:
    implied = SCHEME_ORDERS[scheme]
    if order is None:
        if implied is None:
            raise LoadError("DECLARES: a generic scheme must declare its order")
        return implied
    if isinstance(order, bool) or order not in range(1, HIGHEST_ORDER + 1):
        raise LoadError(
            f"DECLARES: the order must be a whole number from 1 to {HIGHEST_ORDER},"
            f" not {excerpt(order)}"
        )
    if implied not in (None, order):
        raise LoadError(
            f"DECLARES: the {scheme} scheme is of order {implied}, not {order:g};"
            " for any other integrator, declare the scheme 'generic'"
        )
    return int(order)


def _tolerance(tolerance: object, precision: str) -> float | None:
    if tolerance is None:
        return None
    cap = TOLERANCE_CAPS[precision]
    if not isinstance(tolerance, float) or not 0 < tolerance <= cap:
        raise LoadError(
            f"DECLARES: the tolerance must be a number above 0 and at most {cap:g} for {precision},"
            f" not {excerpt(tolerance)}"
        )
    return tolerance


def encode_arguments(function: str, args: Sequence[Any]) -> dict[str, Any]:
    """A call's positional arguments as named numbers and lists, as the protocol sends them."""
    names = FUNCTIONS[function].arguments
    return {name: _encode(name, value) for name, value in zip(names, args, strict=True)}


def decode_arguments(function: str, data: Mapping[str, Any]) -> tuple[Any, ...]:
    """The inverse of `encode_arguments`. The body comes back as a simple namespace."""
    return tuple(_decode(name, data[name]) for name in FUNCTIONS[function].arguments)


def encode_result(function: str, result: Any) -> dict[str, Any]:
    """What a function returned, as named numbers and lists."""
    names = FUNCTIONS[function].outputs
    values = result if len(names) > 1 else [result]
    return {name: _encode(name, value) for name, value in zip(names, values, strict=True)}


def decode_result(function: str, data: object, N: int | None = None) -> Any:
    """The inverse of `encode_result`, for data that is not trusted: it raises `BadReply`.

    Controls must have `N` rows where `N` is given.
    """
    outputs = FUNCTIONS[function].outputs
    if not isinstance(data, dict) or data.keys() != outputs.keys():
        got = f"the keys {excerpt(list(data))}" if isinstance(data, dict) else excerpt(data)
        raise BadReply(
            f"the result of {function} must be an object with the keys {list(outputs)}; got {got}"
        )
    values = []
    for name, shape in outputs.items():
        array = _finite_array(data[name], shape, N, f"{function} returned {name}")
        values.append(array if shape else float(array))
    return tuple(values) if len(values) > 1 else values[0]


def _encode(name: str, value: Any) -> Any:
    if name == "body":
        return {field: _encode(field, getattr(value, field)) for field in ("m", "g", "J", "rho")}
    return int(value) if name == "N" else np.asarray(value, dtype=np.float64).tolist()


def _decode(name: str, value: Any) -> Any:
    if name == "body":
        return SimpleNamespace(**{field: _decode(field, item) for field, item in value.items()})
    if name == "N":
        return int(value)
    return np.array(value, dtype=np.float64) if isinstance(value, list) else float(value)


def _finite_array(value: Any, shape: Shape, N: int | None, subject: str) -> NDArray[np.float64]:
    lengths = tuple([N if length is None else length for length in shape])
    # Level by level, since NumPy would turn true and "1" into numbers.
    items = [value]
    for length in lengths:
        rows, items = items, []
        for row in rows:
            if type(row) is not list or length not in (len(row), None):
                raise BadReply(f"{subject} {_describe(value, lengths)}")
            items += row
    if not {float, int}.issuperset(map(type, items)):
        raise BadReply(f"{subject} {_describe(value, lengths)}")
    if not all(map(math.isfinite, items)):
        kind = "NaN" if any(map(math.isnan, items)) else "infinity"
        raise BadReply(f"{subject} with {kind}: {excerpt(value)}")
    return np.array(value, dtype=np.float64)


def _describe(value: object, wanted: Shape) -> str:
    """Why `value` is no array of numbers of the shape `wanted`."""
    shape: list[int] = []
    items: list[Any] = [value]
    while set(map(type, items)) == {list} and len(set(map(len, items))) == 1:
        shape.append(len(items[0]))
        items = list(chain.from_iterable(items))
    kinds = set(map(type, items))
    if list in kinds:
        return f"with rows of unequal length, not of shape {wanted}: {excerpt(value)}"
    if type(None) in kinds:
        return f"with null, which is how JSON writers spell NaN and infinity: {excerpt(value)}"
    if not kinds <= {float, int}:
        return f"with something other than numbers: {excerpt(value)}"
    return f"of shape {excerpt(tuple(shape))}, not {wanted}"
