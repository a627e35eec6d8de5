"""Prove in ball arithmetic that an exact extremal lies near given controls, and find its index.

docs/proof.md states the theorem and gives the argument. The proof rests on `balls`, `step` and
`theorem`. `search` only guesses what to try, so a mistake there cannot cause a wrong proof.
Those four modules need python-flint, and this one does not.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Proof:
    """What was proved, or why nothing was.

    Attributes
    ----------
    proved
        Whether the proof went through. If not, only `reason` is set.
    reason
        Why it did not.
    cost_interval
        Two decimal numbers that enclose the exact extremal's cost.
    index
        The number of directions in which the cost falls: 0 for a strict local minimum.
    distance
        A bound on the largest difference between an entry of the given controls and the exact one.
    """

    proved: bool
    reason: str | None = None
    cost_interval: tuple[str, str] | None = None
    index: int | None = None
    distance: float | None = None


class NotProvedError(Exception):
    """A condition could not be verified. More precision may help."""
