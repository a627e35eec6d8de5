"""The Newton–Armijo iteration (paper, III-C), with its convergence history."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from reference_impl.errors import NoConvergence, StepTooLarge

# The paper gives no α. This is the usual one: almost any decrease is accepted.
ALPHA = 1e-4
# Below this the iteration is creeping toward a singular point, not toward a solution.
SMALLEST_STEP = 1e-6


@dataclass(frozen=True)
class Trial:
    """One point of the history. `outer` marks those from which a new direction was taken."""

    error: float
    outer: bool


class Iterate(Protocol):
    """A guess that knows its error, and the line along Newton's direction."""

    @property
    def error(self) -> float: ...
    def newton_line(self) -> Callable[[float], Self]: ...


Guess = TypeVar("Guess", bound=Iterate)


def newton_armijo(guess: Guess, tolerance: float, max_iterations: int) -> tuple[Guess, list[Trial]]:
    """Iterate until the error is at most `tolerance`, the paper's ε_S."""
    history = [Trial(guess.error, outer=True)]
    iterations = 0
    while not guess.error <= tolerance:
        if iterations == max_iterations:
            raise NoConvergence(
                f"Newton–Armijo left the error at {guess.error:.3g} after {iterations} iterations"
            )
        guess = _line_search(guess, history)
        iterations += 1
    return guess, history


def _line_search(guess: Guess, history: list[Trial]) -> Guess:
    """The first of the steps c = 1, 1/10, 1/100, … that lowers the error by the share 2αc."""
    along = guess.newton_line()
    c = 1.0
    while c >= SMALLEST_STEP:
        try:
            with np.errstate(all="ignore"):
                trial = along(c)
        except StepTooLarge:
            pass  # The trial threw the body too fast for the integrator.
        else:
            accepted = trial.error <= (1 - 2 * ALPHA * c) * guess.error
            history.append(Trial(trial.error, outer=accepted))
            if accepted:
                return trial
        c /= 10
    raise NoConvergence(f"Newton–Armijo found no step that lowers the error {guess.error:.3g}")
