"""Each function's answers, compared with the true ones."""

from hypothesis import given, settings

from so3check.baselines.vectors import vectors_for
from so3check.results import Series
from so3check.spec.function import Arguments
from so3check.testing.candidate import Candidate
from so3check.testing.declaration import VARIATIONAL, check
from so3check.testing.search import search_for_worse
from so3check.testing.strategies import calls, examples


@check(
    "{function}.generated",
    "definition",
    schemes=VARIATIONAL,
    where=lambda f: not f.truth.slow_oracle,
)
@given(arguments=calls())
def test_agrees_with_the_oracle(candidate: Candidate, function: str, arguments: Arguments) -> None:
    """{function} matches 50-digit values on generated inputs.

    Catches: any wrong term, sign, transpose or parameter. The failing input is then simplified.
    """
    truth = candidate.function.oracle(candidate.claims)(*arguments)
    candidate.expect_right(arguments, candidate.function.in_floats(truth))


@check("{function}.generated", "definition", where=lambda f: f.truth.slow_oracle)
@settings(max_examples=examples(0.6))
@given(arguments=calls())
def test_agrees_with_the_reference(
    candidate: Candidate, function: str, arguments: Arguments
) -> None:
    """{function} matches the reference on generated inputs.

    Catches: any wrong term, sign, transpose, index or parameter. The failing input is then
    simplified.
    """
    candidate.expect_right(arguments, candidate.function.oracle(candidate.claims).model(*arguments))


@check("{function}.oracle", "definition", schemes=VARIATIONAL)
def test_agrees_with_the_stored_truth(candidate: Candidate, function: str) -> None:
    """{function} matches 50-digit values on hard cases, and stays within its tolerance on further
    inputs near the case with the largest error.

    Catches: thresholds, dead bands, clipping, 0/0 at rest, and lost digits at tiny angles, at half
    turns, and in unusual units.
    """
    thorough = candidate.profile.name != "quick"
    vectors = vectors_for(candidate.function, candidate.claims, thorough=thorough)
    candidate.for_each(
        ((vector.name, vector) for vector in vectors),
        lambda vector: candidate.expect_right(vector.arguments, vector.result),
    )
    spec = candidate.function
    oracle = spec.oracle(candidate.claims)

    def by_model(near: Arguments) -> None:
        candidate.expect_right(near, oracle.model(*near), measured=spec.truth.slow_oracle)

    def by_oracle(near: Arguments) -> None:
        candidate.expect_right(near, spec.in_floats(oracle(*near)))

    search_for_worse(candidate, by_model, None if spec.truth.slow_oracle else by_oracle)
    if "accuracy" in candidate.function.claims:
        _plot_errors(candidate)


def _plot_errors(candidate: Candidate) -> None:
    """Plot each error against its input's distance from the nearest special angle."""
    zones = [
        zone for zone in candidate.function.diagnosis.zones if zone.is_landmark and not zone.above
    ]
    curves: dict[str, list[list[float]]] = {zone.at_zero: [] for zone in zones}
    for trial in candidate.trials:
        if zones and trial.error is not None:
            distance, name = min((zone.feature(*trial.arguments), zone.at_zero) for zone in zones)
            if not 0 < distance < 1e-20:
                curves[name].append([distance, trial.error])
    named = {name.replace("at ", "from ", 1): points for name, points in curves.items()}
    title = f"Error of {candidate.function.name}"
    unit = "radians" if candidate.function.outputs[0].unit == "rad" else "relative"
    candidate.plot(
        Series(title, "distance (radians)", f"error ({unit})", True, named, scatter=True)
    )
