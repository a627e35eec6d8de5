"""From the gate's own generated inputs to Hypothesis's shrinker."""

from types import SimpleNamespace

from hypothesis import given

from so3check.gate import exploration
from so3check.harness.candidate import Candidate
from so3check.harness.profiles import PROFILES
from so3check.harness.strategies import built_by
from so3check.results import CheckResult


def test_the_shrinker_starts_from_the_input_that_failed():
    """No search would find the key again, so only shrinking that input reaches the least size."""
    keys, failed = [], []

    @given(pair=built_by(lambda source, _: (source.integer(0, 10**12), source.integer(0, 10**6))))
    def law(candidate, pair):
        key, size = pair
        keys.append(key)
        if len(keys) > 2 and key == keys[2] and size >= 7:
            failed.append(size)
            candidate.expect("size", size, 0, 1)

    exploration.configure(law)
    connection = SimpleNamespace(history=[], take_output=str)
    candidate = Candidate(connection, PROFILES["ci"], CheckResult("id", "", "", "", []))
    declared = SimpleNamespace(examples=None, weight=1)
    exploration.run_check(law, {"candidate": candidate}, candidate, declared, seed=0)
    assert failed[0] > 1000
    assert min(failed) == 7
