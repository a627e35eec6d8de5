"""Hypothesis strategies for inputs that have an answer, and that the candidate can be judged on.

A check may use any other strategy too. These ones draw their numbers from Hypothesis, and build
them into bodies and motions with the functions that also build the stored samples.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from math import inf
from typing import TypeVar

from hypothesis import settings
from hypothesis import strategies as st

from reference_impl.arrays import Matrix
from reference_impl.so3 import exp
from so3check.spec import builders
from so3check.spec.builders import Source
from so3check.spec.domain import Domain
from so3check.spec.function import Arguments
from so3check.testing.candidate import Candidate

Value = TypeVar("Value")

FEWEST_EXAMPLES = 4  # The first is always the simplest input, which proves little.

_candidate: ContextVar[Candidate] = ContextVar("candidate")


@contextmanager
def inputs_for(candidate: Candidate) -> Iterator[None]:
    """Within the block, the strategies keep to the claims of this candidate."""
    token = _candidate.set(candidate)
    try:
        yield
    finally:
        _candidate.reset(token)


def examples(share: float) -> int:
    """Return a share of the loaded profile's `max_examples`, for a check whose inputs cost much."""
    return max(FEWEST_EXAMPLES, round(share * settings().max_examples))


@st.composite
def built_by(draw: st.DrawFn, builder: Callable[[Source, Domain], Value]) -> Value:
    """Draw a value from a builder, which makes its choices through a `Source`."""
    candidate = _candidate.get(None)
    return builder(Source(partial(_integer, draw)), candidate.domain if candidate else Domain())


def calls() -> st.SearchStrategy[Arguments]:
    """Draw the arguments of the function that the check is about."""
    return built_by(lambda source, domain: _candidate.get().function.generate(source, domain))


def rotations() -> st.SearchStrategy[Matrix]:
    """Draw a rotation matrix. Many are near the identity or near a half turn."""
    return built_by(lambda source, _: builders.rotation(source))


def frames() -> st.SearchStrategy[Matrix]:
    """Draw a rotation by 0.03 to 3 rad, which is large enough to tell two sets of axes apart."""
    return built_by(lambda source, _: exp(3 * source.fraction() * source.direction()))


def motions(max_condition: float = inf) -> st.SearchStrategy[builders.Motion]:
    """Draw the arguments of `step`, for a body whose cond J is at most `max_condition`."""
    return built_by(
        lambda source, domain: builders.motion(source, domain.with_max_condition(max_condition))
    )


def shots() -> st.SearchStrategy[builders.Shot]:
    """Draw the arguments of `extremal` and `sensitivity`."""
    return built_by(builders.shot)


def loops() -> st.SearchStrategy[builders.Loop]:
    """Draw the arguments of `geometric_phase`."""
    return built_by(builders.loop)


def magnitudes(lowest: int, highest: int) -> st.SearchStrategy[float]:
    """Draw a number from 10^lowest to 10^highest, spread evenly over the decades."""
    return built_by(lambda source, _: source.magnitude(lowest, highest))


def _integer(draw: st.DrawFn, low: int, high: int) -> int:
    """Draw an integer from `low` to `high`, in pieces of two digits.

    In a wider range Hypothesis favours small values, and numbers that it finds in the source of
    the modules that are loaded. A seed's inputs would then change with the installation.
    """
    if low > -100 and high < 100:
        return draw(st.integers(low, high))
    offset = 100 * draw(st.integers(0, (high - low) // 100)) + draw(st.integers(0, 99))
    offset %= high - low + 1
    return high - offset if high < 0 else low + offset
