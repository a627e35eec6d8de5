"""Hypothesis strategies, over the builders of `so3check.inputs`.

What may be drawn depends on the candidate's claims. Hypothesis calls a test's first argument its
runner, and that is the `candidate` fixture.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from hypothesis import strategies as st

from reference_impl.arrays import Matrix
from so3check.inputs import builders
from so3check.inputs.domain import Domain
from so3check.inputs.sources import Source
from so3check.records.function import Arguments

Built = TypeVar("Built")

_CANDIDATE = st.runner(default=None)


class _Choices(st.SearchStrategy[Built]):
    """Takes each choice straight from Hypothesis's engine, where it shrinks as any integer does.

    A strategy for each, such as `st.integers`, would cost half as much again.
    """

    def __init__(self, build: Callable[[Source, Any], Built]) -> None:
        super().__init__()
        self._build = build

    def do_draw(self, data: Any) -> Built:
        return self._build(Source(data.draw_integer), data.draw(_CANDIDATE))


def built_by(builder: Callable[[Source, Domain], Built]) -> st.SearchStrategy[Built]:
    return _Choices(
        lambda source, candidate: builder(source, candidate.domain if candidate else Domain())
    )


def calls() -> st.SearchStrategy[Arguments]:
    """The arguments of the function that the check is about."""
    return _Choices(lambda source, candidate: candidate.function.build(source, candidate.domain))


def rotations() -> st.SearchStrategy[Matrix]:
    return built_by(lambda source, _: builders.rotation(source))


def motions(slenderness: float = float("inf")) -> st.SearchStrategy[builders.Motion]:
    return built_by(
        lambda source, domain: builders.motion(source, domain.stouter_than(slenderness))
    )


def shots() -> st.SearchStrategy[builders.Shot]:
    return built_by(builders.shot)


def loops() -> st.SearchStrategy[builders.Loop]:
    return built_by(builders.loop)


def magnitudes(lowest: int, highest: int) -> st.SearchStrategy[float]:
    return built_by(lambda source, _: source.magnitude(lowest, highest))
