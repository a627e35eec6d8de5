"""How the paper's Newton–Armijo iteration fares from random guesses, with and without Ξ.

python -m tests.reference.shooting_statistics
"""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from reference_impl import NoConvergence, StepTooLarge, armijo, paper_case, shoot, solve_problem
from reference_impl.derivatives import decomposed_sensitivity, terminal_sensitivity
from reference_impl.problem import CASES
from reference_impl.so3 import difference

N, GUESSES, SEED = 50, 40, 0
UNDECOMPOSED = {"Ψ¹² by solve": np.linalg.solve, "Ψ¹² by pinv": lambda M, x: np.linalg.pinv(M) @ x}


@contextmanager
def undecomposed(solver):
    """`shoot` takes its direction from all six rows of Ψ¹². All else stays as it is."""

    def direction(shot):
        p = shot.problem
        miss = difference(*shot.end, p.R_target, p.Pi_target)
        return solver(terminal_sensitivity(p.body, p.h, shot.path), miss)

    with patch.object(armijo.Shot, "newton_direction", direction):
        yield


@contextmanager
def recorded_conditions():
    """A list that gains (cond Ξ, cond Ψ¹²) at each outer iteration of `shoot`."""
    conditions = []

    def recording(Psi12, R, Pi):
        Xi = decomposed_sensitivity(Psi12, R, Pi)
        conditions.append((np.linalg.cond(Xi), np.linalg.cond(Psi12)))
        return Xi

    with patch.object(armijo, "decomposed_sensitivity", recording):
        yield conditions


def attempt(problem, guess):
    try:
        return shoot(problem, guess)
    except (NoConvergence, StepTooLarge, np.linalg.LinAlgError):
        return None


def spread(values, form):
    if not len(values):
        return "none"
    return f"{min(values):{form}} to {max(values):{form}}, median {np.median(values):{form}}"


def report(label, solutions, cheapest):
    converged = [s for s in solutions if s]
    best = [s for s in converged if abs(s.cost / cheapest - 1) < 1e-6]
    outer = [sum(trial.outer for trial in s.history) - 1 for s in best]
    print(f"  {label}: {len(converged)} converge, {len(best)} to the cheapest branch, in")
    print(f"    outer iterations: {spread(outer, '.0f')}")
    print(f"    trials: {spread([len(s.history) - 1 for s in best], '.0f')}", flush=True)


def main():
    guesses = np.random.default_rng(SEED).standard_normal((GUESSES, 6))
    for case in CASES:
        problem = paper_case(case, N)
        cheapest = solve_problem(problem).cost
        print(f"case ({case}), N = {N}, {GUESSES} guesses, cheapest cost {cheapest:.6f}")
        with recorded_conditions() as conditions:
            report("Ξ", [attempt(problem, guess) for guess in guesses], cheapest)
        for name, values in zip(("Ξ", "Ψ¹²"), np.transpose(conditions), strict=True):
            print(f"    cond {name} along all iterations: {spread(values, '.1e')}")
        for label, solver in UNDECOMPOSED.items():
            with undecomposed(solver):
                report(label, [attempt(problem, guess) for guess in guesses], cheapest)


if __name__ == "__main__":
    main()
