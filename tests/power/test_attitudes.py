"""Right code for attitude control and estimation passes, and its laws and claims do their job."""

import os

import numpy as np
import pytest

from so3check.baselines.vectors import vectors_for
from so3check.functions import FUNCTIONS
from so3check.spec.claims import ERROR_LENGTHS, Claims
from tests.power import baseline_attitudes, bench, mixed, planted
from tests.running import checked, write
from tests.sound.attitudes import CANDIDATES

# tox's `seeds` environment asks for more.
SEEDS = range(min(20, int(os.environ.get("SO3CHECK_SEEDS", "1"))))


def failed(results):
    assert results
    return {result.id: result.failure for result in results if result.status != "pass"}


@pytest.mark.heavy
@pytest.mark.parametrize("name", CANDIDATES)
def test_no_false_alarm(apart, name):
    target, ids = f"tests.sound.attitudes:by_name.{name}", None
    for seed in SEEDS:
        assert failed(apart(bench.judge, target, ids, False, seed)) == {}
        ids = [id for id, entry in apart(bench.catalogue).items() if entry.generated]


@pytest.mark.heavy
@pytest.mark.parametrize("name", baseline_attitudes.OFFERED_AS)
def test_the_baseline_passes_unfaulted(apart, name):
    ids = [f"{planted.OFFERED_AS[name]}.batches"] if name.startswith("stacked") else None
    assert failed(apart(bench.judge, bench.planted("unfaulted", name), ids)) == {}


@pytest.mark.parametrize(
    ("function", "length"),
    [
        (function, length)
        for function in baseline_attitudes.AXES
        for length in (ERROR_LENGTHS if function == "attitude_error" else [Claims.length])
    ],
)
def test_the_float_model_is_right_to_round_off(function, length):
    """The search takes it for the truth."""
    spec, claims = FUNCTIONS[function], Claims(length=length)
    for name, arguments, truth in vectors_for(spec, claims):
        got = spec.oracle(claims).model(*arguments)
        if spec.truth.distance:
            error = spec.truth.distance(arguments, (got,), (truth,))
        else:
            error = np.abs(got - truth).max()
        assert error <= spec.bounds(claims, arguments)[0] / 8, name


# Each law between two functions that have a JPL version, with those functions.
LAWS = {
    "quaternion_multiply.matrices": {"quaternion_multiply", "from_quaternion"},
    "quaternion_rotate.matrix": {"quaternion_rotate", "from_quaternion"},
    "quaternion_rotate.composition": {"quaternion_rotate", "quaternion_multiply"},
    "from_mrp.quaternion": {"from_mrp", "from_quaternion"},
    "to_mrp.inverts_from_mrp": {"to_mrp", "from_mrp"},
}


@pytest.mark.heavy
def test_a_library_in_the_jpl_convention_keeps_the_laws_and_fails_the_oracles(apart):
    oracles = [f"{function}.oracle" for function in mixed.JPL]
    results = apart(bench.judge, "tests.power.mixed:throughout", [*LAWS, *oracles])
    assert len(results) == len(LAWS) + len(oracles)
    assert list(failed(results)) == oracles


@pytest.mark.heavy
@pytest.mark.parametrize("function", mixed.JPL)
def test_one_function_in_another_convention_breaks_exactly_its_laws(apart, function):
    results = apart(bench.judge, f"tests.power.mixed:only.{function}", list(LAWS))
    assert set(failed(results)) == {id for id, sides in LAWS.items() if function in sides}


TWO_VECTORS = """
    import numpy as np

    DECLARES = {{"align_vectors": {{"two_vectors": {claim}}}}}

    def align_vectors(inertial, body, weights):
        (a, b), (c, d), (v, w) = inertial, body, weights
        U, _, Vt = np.linalg.svd(v * np.outer(a, c) + w * np.outer(b, d))
        return U * [1, 1, np.linalg.det(U @ Vt)] @ Vt
"""


@pytest.mark.heavy
def test_code_for_two_vectors_passes_only_with_that_claim(tmp_path):
    write(tmp_path, "m.py", TWO_VECTORS.format(claim=True))
    done, _ = checked(tmp_path, "m.py")
    assert done.returncode == 0, done.stdout
    assert "exactly two vectors" in " ".join(done.stdout.split())

    write(tmp_path, "undeclared.py", TWO_VECTORS.format(claim=False))
    done, _ = checked(tmp_path, "undeclared.py", "-k", "oracle")
    assert done.returncode == 1
    assert "two_vectors" in done.stdout
