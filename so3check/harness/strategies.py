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

Value = TypeVar("Value")

_CANDIDATE = st.runner(default=None)


class Built(st.SearchStrategy[Value]):
    """The only kind of strategy that a check may use: the gate also builds without the engine.

    From the engine it takes each choice straight, and that shrinks as any integer does.
    """

    def __init__(self, build: Callable[[Source, Any], Value]) -> None:
        super().__init__()
        self.build = build

    def do_draw(self, data: Any) -> Value:
        return self.build(Source(data.draw_integer), data.draw(_CANDIDATE))


def built_by(builder: Callable[[Source, Domain], Value]) -> Built[Value]:
    return Built(
        lambda source, candidate: builder(source, candidate.domain if candidate else Domain())
    )


def calls() -> Built[Arguments]:
    """The arguments of the function that the check is about."""
    return Built(lambda source, candidate: candidate.function.build(source, candidate.domain))


def rotations() -> Built[Matrix]:
    return built_by(lambda source, _: builders.rotation(source))


def motions(slenderness: float = float("inf")) -> Built[builders.Motion]:
    return built_by(
        lambda source, domain: builders.motion(source, domain.stouter_than(slenderness))
    )


def shots() -> Built[builders.Shot]:
    return built_by(builders.shot)


def loops() -> Built[builders.Loop]:
    return built_by(builders.loop)


def magnitudes(lowest: int, highest: int) -> Built[float]:
    return built_by(lambda source, _: source.magnitude(lowest, highest))
