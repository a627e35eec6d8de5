"""Where the builders of inputs get their choices: from Hypothesis, or from a seeded generator.

Every choice is a whole number, and zero is always the plainest, so inputs shrink to round ones.
"""

import random
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from reference_impl.arrays import E3, Vector

Option = TypeVar("Option")


class Source:
    """Choices made through `integer(low, high)`, which includes both ends."""

    def __init__(self, integer: Callable[[int, int], int]) -> None:
        self.integer = integer

    @classmethod
    def seeded(cls, seed: str) -> "Source":
        return cls(random.Random(seed).randint)

    def pick(self, *options: Option) -> Option:
        """One of the options; the first is the plainest. Repeat one to make it likelier."""
        return options[self.integer(0, len(options) - 1)]

    def fraction(self) -> float:
        """From 1, the plainest, down to 0.01."""
        return 1 - self.integer(0, 99) / 100

    def magnitude(self, lowest: int, highest: int) -> float:
        """Spread over the decades from 10^lowest to 10^highest; the plainest is nearest to one."""
        return float(10.0 ** self.integer(lowest + 2, highest) * 100 ** (self.fraction() - 1))

    def direction(self) -> Vector:
        """A unit vector. Some lie along an axis or in a plane, and some a hair's breadth off."""
        parts = np.array([self.integer(-40, 40) for _ in range(3)], dtype=float)
        squeezed: Sequence[int] = self.pick((), (), (), (), (self.integer(0, 2),), (0, 1), (1, 2))
        if squeezed:
            parts[list(squeezed)] *= self.pick(0.0, 10.0 ** self.integer(-12, -3))
        return np.asarray(parts / np.linalg.norm(parts)) if parts.any() else E3.copy()
