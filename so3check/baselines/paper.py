"""The results that the paper prints for its four cases, and the solutions that match them."""

from typing import NamedTuple

from reference_impl import Solution, paper_case
from reference_impl.search.solver import distinct_solutions


class Printed(NamedTuple):
    """A row of the paper's Table I."""

    cost: float
    attitude_error: float
    momentum_error: float


TABLE = {
    "i": Printed(5.91, 2.30e-14, 1.34e-14),
    "ii": Printed(7.32, 4.80e-15, 1.66e-14),
    "iii": Printed(1.73, 1.22e-15, 6.55e-14),
    "iv": Printed(3.37, 3.06e-14, 3.04e-14),
}


def matches_print(case: str, cost: float) -> bool:
    """Return whether a cost matches the paper's, which is truncated to two decimals."""
    return TABLE[case].cost <= cost < TABLE[case].cost + 0.01


def cheapest_and_printed_branch(case: str, N: int = 1000) -> tuple[Solution, Solution]:
    """Solve a case, and return the cheapest solution found and the one nearest the paper's cost.

    Nothing stored is used. The printed cost only ends the search and selects among its solutions.
    """
    found = []
    for solution in distinct_solutions(paper_case(case, N)):
        found.append(solution)
        if matches_print(case, solution.cost):
            break
    cheapest = min(found, key=lambda solution: solution.cost)
    return cheapest, min(found, key=lambda solution: abs(solution.cost - TABLE[case].cost))
