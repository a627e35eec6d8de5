"""`solve`, on problems other than the paper's."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from reference_impl import BODIES, Problem
from reference_impl.arrays import Array
from reference_impl.dynamics import gravity_direction
from reference_impl.problem import cost
from so3check.candidates.errors import Refusal
from so3check.certificate import feasibility
from so3check.certificate.motion import replay
from so3check.certificate.variations import Variations
from so3check.functions.optimal_control import StructuredProblem, manoeuvre, structured_problems
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import check
from so3check.testing.solutions import another_branch, expect_stationary, feasible_answer
from so3check.text import number


@check("solve.general", "III-A")
def test_solution_is_feasible_and_optimal(candidate: Candidate) -> None:
    """On a general body and state, the controls are feasible, stationary, and cost no more than the
    known solution.

    Catches: controls that miss the target; an ignored m, g, ρ, R₀ or Π; a different cost function.
    """
    verdicts: Counter[str] = Counter()
    for index in candidate.each(range(candidate.profile.manoeuvres), "manoeuvre {}".format):
        problem, _, known_controls = manoeuvre(index)
        known_cost = cost(problem.h, known_controls)
        amplification = _amplification(problem, known_controls)
        _, certificate, tolerance = feasible_answer(candidate, problem, amplification)
        expect_stationary(candidate, certificate)
        if certificate.cost > known_cost + tolerance:
            raise another_branch(certificate, [known_cost])
        verdicts[certificate.verdict] += 1
    candidate.note(", ".join(f"{count} × {verdict}" for verdict, count in verdicts.items()))


@check("solve.at_rest", "III-A")
def test_body_that_is_at_its_target_is_not_thrown_off(candidate: Candidate) -> None:
    """If the body already hangs at rest at its target, `solve` either returns controls that leave
    it there or raises an error.

    Catches: 0/0 when the terminal error, λ₀ or the controls are zero.
    """
    candidate.begin_case()
    hanging = np.eye(3), np.zeros(3)
    problem = Problem(BODIES["A"], 0.05, 20, *hanging, *hanging)
    amplification = _amplification(problem, np.zeros((problem.N, 3)))
    with suppress(Refusal):  # Ξ has rank four there, so the paper's own method may give up.
        certificate = feasible_answer(candidate, problem, amplification).certificate
        # Controls that are zero but for the miss cannot be stationary; they cost about as much.
        if certificate.cost > 100 * (certificate.thresholds.feasibility or 0):
            expect_stationary(candidate, certificate)


@check("solve.structure", "III-A")
def test_structured_problems(candidate: Candidate) -> None:
    """The controls are right on problems with exact zeros, equal values, symmetry and unusual step
    counts.

    Catches: a zero g or ρ that is taken to mean "not set", zero controls whenever the target is the
    start, a shortcut for a diagonal J, a remainder that is dropped when steps are grouped.
    """

    def judge(case: StructuredProblem) -> None:
        amplification = _amplification(case.problem, case.u)
        if not case.is_mild:
            # A sound solver may give up here, or find another branch. It may not miss the target.
            with suppress(Refusal):
                feasible_answer(candidate, case.problem, amplification)
            return
        _, certificate, tolerance = feasible_answer(candidate, case.problem, amplification)
        expect_stationary(candidate, certificate)
        if certificate.cost > (known_cost := cost(case.problem.h, case.u)) + tolerance:
            raise another_branch(certificate, [known_cost])

    count = candidate.profile.manoeuvres if candidate.profile.structured else None
    candidate.for_each(islice(structured_problems(), count), judge)


@check("solve.stateless", "none")
def test_solutions_do_not_depend_on_earlier_calls(candidate: Candidate) -> None:
    """Problems that differ in one parameter of the body are each solved correctly when they come
    one after another.

    Catches: a cache whose key leaves out a parameter, a model built for the first body and kept.
    """
    problem, _, known_controls = manoeuvre(0)
    amplification = _amplification(problem, known_controls)
    candidate.call_for_effect(
        "solve", *problem.arguments[:-1], problem.Pi_target + problem.R_target[2]
    )
    candidate.begin_case("after a refusal")
    feasible_answer(candidate, problem, amplification)
    for name in candidate.each(("m", "g", "rho", "J"), "another {}".format):
        body = replace(problem.body, **{name: 1.01 * getattr(problem.body, name)})
        problem = replace(problem, body=body)
        feasible_answer(candidate, problem, amplification)


@check("solve.unreachable", "II-B, III-C")
def test_target_with_another_vertical_momentum_is_refused(candidate: Candidate) -> None:
    """No control changes π₃, so a target with another π₃ raises an error.

    Catches: a solver that tests only the five rows of the paper's terminal error, which leave out
    π₃.
    """
    problem = manoeuvre(0).problem
    # A solver may allow for data of five or six digits. These offsets are beyond that.
    offsets = (0.3, 3e-5 if candidate.claims.precision == "float64" else 1e-2)
    advice = (
        "No control changes π₃ = e₃ᵀ R Π. Compare the target's π₃ with the start's before solving, "
        "and raise an error if they differ by more than the rounding of the data."
    )
    for offset in candidate.each(offsets, "π₃ off by {:g}".format):
        Pi_target = problem.Pi_target + offset * gravity_direction(problem.R_target)
        why = (
            f"no control can reach the target: its vertical momentum π₃ is off by {number(offset)}"
        )
        if offset != offsets[0]:
            why += f". It does refuse a target whose π₃ is off by {offsets[0]:g}"
        candidate.expect_refusal(why, "solve", *problem.arguments[:-1], Pi_target, advice=advice)


def _amplification(problem: Problem, known_controls: Array) -> float:
    return feasibility.amplification(Variations(replay(problem, known_controls)))
