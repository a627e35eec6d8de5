"""Whether a failure stands in a fresh process; and if not, which earlier calls bring it about."""

from so3check.candidates.connection import Call
from so3check.candidates.errors import Breakdown
from so3check.testing.candidate import Candidate
from so3check.testing.trials import Trial

# Each try costs a start of the candidate.
MOST_HALVINGS = 12


def is_confirmed(candidate: Candidate, trial: Trial) -> bool:
    return not trial.earlier_calls or _fails_after(candidate, trial, [])


def triggering_calls(candidate: Candidate, trial: Trial) -> list[Call] | None:
    """A few of the calls before a failure, after which it comes again. None if it does not."""
    earlier = trial.history[: trial.earlier_calls]
    own = [call for call in earlier if call.function == trial.function]
    refused = [call for call in earlier if not call.was_answered]
    for guess in (refused[-1:], own[-1:], own[:1]):
        if guess and _fails_after(candidate, trial, guess):
            return guess
    if not _fails_after(candidate, trial, earlier):
        return None
    for _ in range(MOST_HALVINGS):
        middle = len(earlier) // 2
        halves = (earlier[middle:], earlier[:middle]) if middle else ()
        if not (half := next((h for h in halves if _fails_after(candidate, trial, h)), None)):
            break
        earlier = half
    return earlier


def _fails_after(candidate: Candidate, trial: Trial, calls: list[Call]) -> bool:
    assert trial.repeat is not None
    try:
        candidate.connection.restart()
    except Breakdown:
        return True  # It cannot be asked again, so what was seen stands.
    with candidate.unrecorded():
        for call in calls:
            candidate.call_for_effect(call.function, *call.arguments)
        candidate.connection.take_output()
        candidate.attempt(trial.repeat)
        # What it printed for this input alone: the first time, it may have been further ahead.
        for again in candidate.failed[:1]:
            assert trial.failure is not None
            assert again.failure is not None
            trial.failure.output = again.failure.output
        return bool(candidate.failed)
