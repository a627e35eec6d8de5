"""A check's generated inputs, and a Hypothesis backend that hands one to the shrinker.

Hypothesis's own search spends as long on remembering and mutating inputs as we do on building
them, and which inputs a seed gives changes with its release.
"""

import random
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from hypothesis.internal.conjecture.providers import AVAILABLE_PROVIDERS, HypothesisProvider

from so3check.harness.candidate import Candidate
from so3check.harness.strategies import Built
from so3check.inputs.sources import Source

BACKEND = "so3check"
TO_REPLAY: deque[int] = deque()  # Hypothesis gives a backend no arguments.


class Example(NamedTuple):
    inputs: dict[str, Any]
    choices: list[int]


def examples(
    strategies: Mapping[str, Built[Any]], candidate: Candidate, seed: str
) -> Iterator[Example]:
    """The plainest inputs, and then uniform choices without end."""
    # Of its methods, Python promises only that `random` stays the same; it is the fastest too.
    fraction = random.Random(seed).random

    def example(choose: Callable[[int, int], int]) -> Example:
        choices: list[int] = []

        def integer(low: int, high: int) -> int:
            choices.append(choice := choose(low, high))
            return choice

        source = Source(integer)
        return Example({k: one.build(source, candidate) for k, one in strategies.items()}, choices)

    yield example(lambda low, high: max(low, min(0, high)))
    while True:
        yield example(lambda low, high: low + int(fraction() * (high - low + 1)))


class _Replay(HypothesisProvider):
    def draw_integer(self, *_: Any, **__: Any) -> int:
        return TO_REPLAY.popleft()


AVAILABLE_PROVIDERS[BACKEND] = f"{__name__}.{_Replay.__name__}"
