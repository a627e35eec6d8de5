"""Hypothesis strategies, over the builders of `so3check.inputs`."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from hypothesis import strategies as st

from reference_impl.arrays import Matrix
from so3check.inputs import builders
from so3check.inputs.domain import Domain
from so3check.inputs.sources import Source

Built = TypeVar("Built")

# Set for each check from the candidate's claims, which are not known when the checks are imported.
_domain = Domain()
_integers = cache(st.integers)


def restrict_to(domain: Domain) -> None:
    global _domain
    _domain = domain


def built_by(builder: Callable[[Source, Domain], Built]) -> st.SearchStrategy[Built]:
    @st.composite
    def strategy(draw: st.DrawFn) -> Built:
        return builder(Source(lambda low, high: draw(_integers(low, high))), _domain)

    return strategy()


@cache
def calls(function: str) -> st.SearchStrategy[tuple[Any, ...]]:
    """The arguments of any function but `solve`."""
    return built_by(lambda source, domain: builders.arguments(source, domain, function))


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
