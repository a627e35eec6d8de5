"""A Hypothesis backend that draws each input afresh. Hypothesis still shrinks one that fails.

Its own backend spends as long on remembering and mutating inputs as we do on building them, and
which inputs a seed gives changes with its release.
"""

import random
from typing import Any

from hypothesis.internal.conjecture.providers import AVAILABLE_PROVIDERS, HypothesisProvider

BACKEND = "so3check"
RANDOM = random.Random()  # Seeded for each check; Hypothesis gives a backend no arguments.


class _UniformChoices(HypothesisProvider):
    def draw_integer(self, min_value: Any = None, max_value: Any = None, **_: Any) -> int:
        # Of its methods, Python promises only that `random` stays the same; it is the fastest too.
        return int(min_value + int(RANDOM.random() * (max_value - min_value + 1)))


AVAILABLE_PROVIDERS[BACKEND] = f"{__name__}.{_UniformChoices.__name__}"
