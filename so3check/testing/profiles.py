"""The profiles, which say how many inputs a run tries."""

from random import SystemRandom
from typing import NamedTuple


class Profile(NamedTuple):
    name: str
    examples: int  # Generated inputs for a check. A costly check takes a share of them.
    # Inputs tried to shrink a failure. It is a count, not a time, so that a replay gives the same
    # result.
    shrinks: int
    manoeuvres: int  # General problems for `solve`.
    long_run: int  # Steps over which an invariant is watched.
    branches: tuple[str, ...]  # Stored solutions that are replayed step by step.
    searches: int  # Inputs tried near the worst ones, for a cheap function.
    history: int  # Different inputs that a cheap function gets before the first are repeated.
    structured: int | None  # Inputs by structure for a cheap function. None stands for all.
    explains: bool = True  # Whether failures are confirmed in a fresh process, and diagnosed.
    stops_at_failure: bool = False

    def for_verdict_alone(self) -> "Profile":
        return self._replace(shrinks=0, explains=False)

    def choose_seed(self, seed: int | None) -> int:
        """Return the given seed, or the default. Only that of `deep` is random."""
        if seed is not None:
            return seed
        return SystemRandom().randrange(10**9) if self.name == "deep" else 0


_ALL_BRANCHES = ("i", "ii", "iii", "iii-paper", "iv")
PROFILES = {
    profile.name: profile
    for profile in (
        # Each history is just longer than a power of two, which is the usual size of a cache.
        Profile("quick", 20, 300, 2, 400, ("iii-paper",), 400, 1100, 240),
        Profile("ci", 250, 600, 6, 3000, _ALL_BRANCHES, 800, 4200, None),
        Profile("deep", 3000, 2000, 24, 30000, _ALL_BRANCHES, 6000, 16500, None),
    )
}
