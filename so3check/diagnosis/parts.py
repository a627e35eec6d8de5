"""The parts of an input that an experiment can change one at a time, and paths between inputs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from reference_impl.so3 import exp, log
from so3check.functions.quaternions import Quaternion
from so3check.spec.function import Arguments, FunctionSpec
from so3check.spec.quantities import INERTIA, Attitude, Directions, Pendulum, Quantity
from so3check.spec.tolerances import norm


class Part(NamedTuple):
    """One numerical argument, or one field of the body."""

    kind: Quantity
    position: int
    is_field: bool = False

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def is_inertia(self) -> bool:
        return self.kind.dimension == INERTIA and self.kind.shape == (3, 3)

    @property
    def has_size(self) -> bool:
        """Whether a multiple of it is a valid value too, as that of a rotation is not."""
        return not isinstance(self.kind, Attitude | Directions | Quaternion)

    def of(self, arguments: Arguments) -> Any:
        value = arguments[self.position]
        return getattr(value, self.name) if self.is_field else value

    def put(self, arguments: Arguments, value: Any) -> Arguments:
        """Return the arguments with this value in place of the part."""
        if self.is_field:
            value = replace(arguments[self.position], **{self.name: value})
        return (*arguments[: self.position], value, *arguments[self.position + 1 :])

    def changed(self, arguments: Arguments, change: Callable[[Any], Any]) -> Arguments:
        return self.put(arguments, change(self.of(arguments)))

    def sizes(self) -> Iterator[tuple[str, Callable[[Any], float]]]:
        """Yield the measures of the part that code may hold against a threshold, with names."""
        name = self.name
        if self.is_inertia:
            yield "the smallest principal moment", lambda J: np.linalg.eigvalsh(J)[0]
            yield "the largest principal moment", lambda J: np.linalg.eigvalsh(J)[-1]
            yield "the largest product of inertia", _largest_product
            yield (
                "the largest product of inertia over the largest moment",
                lambda J: _largest_product(J) / J.max(),
            )
        elif not self.kind.shape:
            yield name, float
        elif self.has_size:
            yield f"‖{name}‖", norm
            yield f"the largest entry of {name}", lambda x: np.abs(x).max()
            yield f"the smallest entry of {name}", lambda x: np.abs(x).min()


def _largest_product(J: Any) -> float:
    return float(np.abs(np.triu(J, 1)).max())


def parts_of(function: FunctionSpec) -> list[Part]:
    parts = []
    for position, kind in enumerate(function.arguments):
        if isinstance(kind, Pendulum):
            parts += [Part(field, position, is_field=True) for field in kind.fields]
        elif kind.json_type == "number":
            parts.append(Part(kind, position))
    return parts


def between(function: FunctionSpec, start: Arguments, end: Arguments, x: float) -> Arguments:
    """Return an input on the way from `start` to `end`, which are at x = −∞ and x = +∞.

    Its distance from the nearer end falls as exp(−|x|), so thresholds of any size lie on the way.
    """
    if x > 0:
        start, end = end, start
    share, arguments = 1 / (1 + np.exp(abs(x))), start
    for part in parts_of(function):
        a, b = part.of(start), part.of(end)
        if np.shape(a) != np.shape(b) or np.array_equal(a, b):
            continue
        if isinstance(part.kind, Attitude):
            value = a @ exp(share * log(a.T @ b))
        else:
            value = a + share * (b - a)
            if not part.has_size:
                value = value / np.linalg.norm(value, axis=-1, keepdims=True)
        arguments = part.put(arguments, value)
    return arguments
