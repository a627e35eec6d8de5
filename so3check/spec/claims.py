"""What a candidate may claim for a function."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from itertools import product
from typing import Any, Self

from so3check.errors import UsageError
from so3check.text import excerpt, unknown

SCHEME_ORDERS = {"paper": 1, "symmetric": 2, "generic": None}
HIGHEST_ORDER = 10
# Without caps, a declaration could excuse any error.
TOLERANCE_CAPS = {"float64": 1e-6, "float32": 1e-5}
ACCURACY_CAP = 1e-3
ADAPTIVE_ACCURACY_CAP = 1e-2  # The usual default tolerance, 1e-3, gives errors of 3e-3 over 2 rad.
# With limits in this range, no rescaled input overflows or underflows.
LEAST_LIMIT, MOST_LIMIT = 1e-15, 1e20
# Below this limit on the pitch, a wrong term in the sine of the pitch could hide.
LEAST_PITCH = 0.5
# A quotient that is this close to a whole number of ticks differs from it only by rounding.
_TICK_ROUNDING = 1e-14
# The lengths that an attitude error may have, as functions of its angle θ.
ERROR_LENGTHS = {"angle": "θ", "sine": "sin θ", "chord": "2 sin θ/2", "mrp": "4 tan θ/4"}
_INTRINSIC = ["".join(axes) for axes in product("XYZ", repeat=3) if axes[0] != axes[1] != axes[2]]
SEQUENCES = (*_INTRINSIC, *map(str.lower, _INTRINSIC))


@dataclass(frozen=True)
class Limits:
    """The range of inputs that a candidate is made for. A pair is (smallest, largest)."""

    rate: float = math.inf
    acceleration: float = math.inf
    step: tuple[float, float] = (0.0, math.inf)
    inertia: tuple[float, float] = (0.0, math.inf)
    clock: float = 0.0  # Every step is a whole multiple of this.
    pitch: float = math.inf  # Of ZYX Euler angles, at the start of the step.

    @property
    def steps(self) -> tuple[float, float]:
        """The shortest and the longest step that both `step` and `clock` allow."""
        least, most = self.step
        if not self.clock:
            return least, most
        if most < math.inf:
            most = self._duration(math.floor(most / self.clock * (1 + _TICK_ROUNDING)))
        return self._duration(self.ticks_covering(least)), most

    def nearest_step(self, h: float) -> float:
        """Return the allowed step that is nearest to h."""
        least, most = self.steps
        h = float(min(max(h, least), most))
        return self._duration(round(h / self.clock)) if self.clock else h

    def ticks_covering(self, h: float) -> int:
        """Return the smallest number of the clock's ticks that lasts at least h."""
        return max(1, math.ceil(h / self.clock * (1 - _TICK_ROUNDING)))

    def _duration(self, ticks: int) -> float:
        """Multiply in decimal, so that three ticks of 0.1 give the 0.3 that a user would type."""
        return float(ticks * Fraction(repr(self.clock)))


@dataclass(frozen=True)
class Claims:
    """The claims of one function, with the defaults filled in."""

    scheme: str = "paper"
    order: int = 1
    precision: str = "float64"
    tolerance: float | None = None
    accuracy: float | None = None
    limits: Limits | None = None
    torque: bool = True
    constant_rate: bool = False
    favoured_axes: bool = False
    drift: bool = True
    sequences: tuple[str, ...] = ("ZYX",)
    batches: bool = False
    length: str = "angle"
    two_vectors: bool = False

    @classmethod
    def parse(cls, declared: Mapping[str, Any], accuracy_cap: float = ACCURACY_CAP) -> Self:
        """Read the claims, or raise a `UsageError`. A value of None counts as not given."""
        given = {key: value for key, value in declared.items() if value is not None}
        scheme = _choice("scheme", given.get("scheme", cls.scheme), SCHEME_ORDERS)
        precision = _choice("precision", given.get("precision", cls.precision), TOLERANCE_CAPS)
        cap = TOLERANCE_CAPS[precision]
        readers: dict[str, Callable[[Any], Any]] = {
            "tolerance": lambda value: _capped("tolerance", value, cap, f" for {precision}"),
            "accuracy": lambda value: _capped("accuracy", value, accuracy_cap),
            "limits": _limits,
            "torque": lambda value: _flag("torque", value),
            "constant_rate": lambda value: _flag("constant_rate", value),
            "favoured_axes": lambda value: _flag("favoured_axes", value),
            "drift": lambda value: _flag("drift", value),
            "batches": lambda value: _flag("batches", value),
            "sequences": _sequences,
            "length": lambda value: _choice("length", value, ERROR_LENGTHS),
            "two_vectors": lambda value: _flag("two_vectors", value),
        }
        rest = {key: read(given[key]) for key, read in readers.items() if key in given}
        return cls(scheme, _order(given.get("order"), scheme), precision, **rest)


def _positive(most: float) -> dict[str, Any]:
    return {"type": ["number", "null"], "exclusiveMinimum": 0, "maximum": most}


_RANGE = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
# The JSON Schema of each claim. `Claims.parse` also checks that the claims agree with each other.
CLAIM_SCHEMAS: dict[str, Any] = {
    "scheme": {"enum": list(SCHEME_ORDERS)},
    "order": {"type": ["integer", "null"], "minimum": 1, "maximum": HIGHEST_ORDER},
    "precision": {"enum": list(TOLERANCE_CAPS)},
    "tolerance": _positive(max(TOLERANCE_CAPS.values())),
    "accuracy": _positive(ADAPTIVE_ACCURACY_CAP),
    "limits": {
        "type": "object",
        "properties": dict.fromkeys(("rate", "acceleration", "clock"), _positive(MOST_LIMIT))
        | dict.fromkeys(("step", "inertia"), _RANGE)
        | {"pitch": {"type": "number", "minimum": LEAST_PITCH, "maximum": math.pi / 2}},
        "additionalProperties": False,
    },
    **{flag: {"type": "boolean"} for flag in ("torque", "constant_rate", "batches")},
    **{flag: {"type": "boolean"} for flag in ("favoured_axes", "drift", "two_vectors")},
    "length": {"enum": list(ERROR_LENGTHS)},
    "sequences": {"type": "array", "items": {"enum": list(SEQUENCES)}, "minItems": 1},
}


def _choice(key: str, value: object, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise UsageError(unknown(key, value, known))
    return value


def _order(order: Any, scheme: str) -> int:
    implied = SCHEME_ORDERS[scheme]
    if order is None:
        if implied is None:
            raise UsageError("a generic scheme must declare its order")
        return implied
    if isinstance(order, bool) or order not in range(1, HIGHEST_ORDER + 1):
        raise UsageError(
            f"the order must be a whole number from 1 to {HIGHEST_ORDER}, not {excerpt(order)}"
        )
    if implied not in (None, order):
        raise UsageError(
            f"the {scheme} scheme is of order {implied}, not {order:g};"
            " for any other integrator, declare the scheme 'generic'"
        )
    return int(order)


def _capped(key: str, value: object, cap: float, condition: str = "") -> float:
    if not isinstance(value, float) or not 0 < value <= cap:
        raise UsageError(
            f"the {key} must be a number above 0 and at most {cap:g}{condition},"
            f" not {excerpt(value)}"
        )
    return value


def _flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise UsageError(f"{key} must be true or false, not {excerpt(value)}")
    return value


def _sequences(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or not value:
        raise UsageError(f'sequences must be a list such as ["ZYX"], not {excerpt(value)}')
    return tuple(dict.fromkeys(_choice("sequence", one, SEQUENCES) for one in value))


def _limits(declared: object) -> Limits | None:
    if not isinstance(declared, Mapping):
        raise UsageError(f'limits must be a dict such as {{"rate": 100}}, not {excerpt(declared)}')
    limits: dict[str, Any] = {}
    for key, value in declared.items():
        _choice("limit", key, [field.name for field in fields(Limits)])
        if not isinstance(getattr(Limits, key), tuple):
            limits[key] = _limit(key, value)
        elif isinstance(value, list | tuple) and len(value) == 2:
            least = 0.0 if value[0] == 0 else _limit(key, value[0])
            limits[key] = least, _limit(key, value[1])
            if least > value[1]:
                raise UsageError(f"the limit on {key} leaves nothing to judge: {excerpt(value)}")
        else:
            raise UsageError(
                f"the limit on {key} must be [smallest, largest], not {excerpt(value)}"
            )
    parsed = Limits(**limits)
    if parsed.steps[0] > parsed.steps[1]:
        raise UsageError(
            "the limits leave nothing to judge: no whole multiple of the clock, "
            f"{parsed.clock:g}, lies within the limit on step"
        )
    if "pitch" in limits and not LEAST_PITCH <= parsed.pitch <= math.pi / 2:
        raise UsageError(
            f"the limit on pitch must be from {LEAST_PITCH:g} to π/2 radians, not {parsed.pitch:g}"
        )
    return parsed if limits else None


def _limit(key: str, value: Any) -> float:
    if type(value) not in (int, float) or not LEAST_LIMIT <= value <= MOST_LIMIT:
        raise UsageError(
            f"a limit on {key} must be a number from {LEAST_LIMIT:g} to {MOST_LIMIT:g},"
            f" not {excerpt(value)}"
        )
    return float(value)
