"""A candidate's result, which is not trusted, as arrays."""

import math
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from so3check.candidates.errors import BadReply, NotFinite
from so3check.spec.function import Function
from so3check.spec.quantities import Shape
from so3check.text import excerpt


def read_answer(function: Function, data: object, N: int | None = None, stack: Shape = ()) -> Any:
    """Finite numbers in the right shapes, or `BadReply`. Controls must have `N` rows, if given.

    `stack` is the first axis of a batch.
    """
    names = function.output_names
    if not isinstance(data, dict) or data.keys() != set(names):
        got = f"the keys {excerpt(list(data))}" if isinstance(data, dict) else excerpt(data)
        raise BadReply(
            f"the result of {function.name} must be an object with the keys {names}; got {got}"
        )
    values = []
    for output in function.outputs:
        subject = f"{function.name} returned {output.name}"
        array = _finite_array(data[output.name], (*stack, *output.shape), N, subject)
        values.append(array if array.ndim else float(array))
    return tuple(values) if len(values) > 1 else values[0]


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
        raise (NotFinite if None in items else BadReply)(f"{subject} {_describe(value, lengths)}")
    if not all(map(math.isfinite, items)):
        kind = "NaN" if any(map(math.isnan, items)) else "infinity"
        raise NotFinite(f"{subject} with {kind}: {excerpt(value)}")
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
