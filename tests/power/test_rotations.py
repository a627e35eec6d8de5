"""Right conversions pass; wrong ones are measured, placed and named."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

from examples import attitude_kit
from so3check import oracles
from so3check.baselines.vectors import vectors_for
from so3check.candidates.declares import Declares
from so3check.diagnosis.causes import diagnose
from so3check.functions import FUNCTIONS
from so3check.results import Failure
from so3check.spec.claims import SEQUENCES, Claims
from tests.power import baseline_rotations, bench, planted
from tests.running import ROOT, checked, write
from tests.sound.rotations import ACCURATE, TEXTBOOK

SOUND = [
    "examples.attitude_kit",
    "examples.adapters.scipy_rotation",
    *(f"tests.sound.rotations:by_name.{name}" for name in ACCURATE | TEXTBOOK),
]
# tox's `seeds` environment asks for more.
SEEDS = range(min(20, int(os.environ.get("SO3CHECK_SEEDS", "1"))))
EPS = np.finfo(float).eps


def failures(results):
    assert results
    return [(result.id, result.failure) for result in results if result.status != "pass"]


@pytest.mark.heavy
@pytest.mark.parametrize("target", SOUND)
def test_no_false_alarm(apart, target):
    ids = None
    for seed in SEEDS:
        assert failures(apart(bench.judge, target, ids, False, seed)) == []
        ids = [id for id, entry in apart(bench.catalogue).items() if entry.generated]


@pytest.mark.heavy
@pytest.mark.parametrize("name", baseline_rotations.OFFERED_AS)
def test_the_baseline_passes_unfaulted(apart, name):
    ids = [f"{planted.OFFERED_AS[name]}.batches"] if name.startswith("stacked") else None
    assert failures(apart(bench.judge, bench.planted("unfaulted", name), ids)) == []


@pytest.mark.parametrize("function", baseline_rotations.MAPS)
def test_the_float_model_is_right_to_round_off(function):
    """The search takes it for the truth."""
    record, claims = FUNCTIONS[function], Claims(sequences=SEQUENCES)
    for name, arguments, truth in vectors_for(record, claims):
        got = record.oracle(claims).model(*arguments)
        error, _ = record.error(arguments, (got,), (truth,), ())
        assert error <= record.bounds(claims, arguments)[0] / 8, name


@pytest.mark.parametrize("function", ["from_euler", "to_euler"])
@pytest.mark.parametrize("sequence", SEQUENCES)
def test_relabelled_cases_are_those_of_their_sequence(function, sequence):
    alone = vectors_for(FUNCTIONS[function], Claims(sequences=(sequence,)))
    assert len(alone) == len(vectors_for(FUNCTIONS[function], Claims()))
    for _, (given_as, given), result in alone[::20]:
        angles, R = (given, result) if function == "from_euler" else (result, given)
        assert given_as == sequence
        assert_allclose(np.array(oracles.from_euler(sequence, angles), float), R, 0, 8 * EPS)


def test_each_of_24_sequences_is_tried_in_every_decade_beside_both_poles():
    places = {sequence: set() for sequence in SEQUENCES}
    for _, (sequence, _), angles in vectors_for(FUNCTIONS["to_euler"], Claims(sequences=SEQUENCES)):
        latitude = angles[1] - np.pi / 2 * (sequence[0] == sequence[2])
        places[sequence].add((latitude > 0, np.pi / 2 - abs(latitude)))
    for sequence, seen in places.items():
        for side in (True, False):
            distances = np.array(sorted(distance for north, distance in seen if north == side))
            assert distances[0] < 2 * EPS, sequence
            ladder = np.log10([1e-13, *distances[(distances > 1e-13) & (distances < 1)], 1])
            assert np.diff(ladder).max() < 1.05, sequence


@pytest.mark.parametrize("claims", [Claims(), Claims(precision="float32"), Claims(accuracy=1e-4)])
def test_slerp_is_not_asked_for_the_middle_of_a_half_turn(claims):
    margin = max(8 * np.finfo(claims.precision).eps, claims.accuracy or 0)
    vectors = vectors_for(FUNCTIONS["slerp"], claims)
    products = [abs(q0 @ q1) for _, (q0, q1, t), _ in vectors if 0 < t < 1]
    assert margin < min(products) < 100 * margin


@pytest.mark.parametrize(
    ("fault", "sequence", "hint"),
    [
        ("from_quaternion.scalar_last", None, "scalar comes last"),
        ("from_quaternion.conjugated", None, "JPL"),
        ("from_quaternion.square_dropped", None, "2 S(u)², where q = (w, u), were missing"),
        ("to_quaternion.scalar_last", None, "scalar comes last"),
        ("to_quaternion.transposed", None, "conjugated"),
        ("slerp.long_way", None, "the long way round"),
        ("slerp.ends_swapped", None, "ends are swapped"),
        ("slerp.divisor_dropped", None, None),
        ("from_euler.extrinsic_taken_for_intrinsic", "xzy", "intrinsic and extrinsic"),
        ("from_euler.angles_reversed", "ZYX", "angles are reversed"),
        ("from_euler.degrees", "zxz", "degrees"),
        ("from_euler.transposed", "XYZ", "R and Rᵀ"),
        ("from_euler.each_turn_backwards", "XYZ", "Each angle has the wrong sign"),
        ("from_euler.third_turn_dropped", "XYZ", "angles[2] were zero"),
        ("to_euler.extrinsic_not_reversed", "xyz", "angles are reversed"),
        ("to_euler.transposed", "ZYX", "R and Rᵀ"),
        ("exp_jacobian.left", None, "left Jacobian"),
        ("exp_jacobian.identity", None, "taken for I"),
        ("log_jacobian.left", None, "left Jacobian"),
        ("log_jacobian.sign_of_square", None, "in S(v)² had the opposite sign"),
    ],
)
def test_a_mixup_is_named_and_no_other_fault_is(fault, sequence, hint):
    record, candidate = FUNCTIONS[planted.function_of(fault)], planted.faulty(fault)
    claims = Declares.parse(candidate.DECLARES, [record.name]).claims[record.name]
    failing = (sequence, record.inputs.ordinary[1]) if sequence else record.inputs.ordinary
    hints = diagnose(record, claims, getattr(candidate, record.name), Failure(""), failing)
    assert [hint in one for one in hints] == ([True] if hint else [])


@pytest.mark.parametrize(
    ("wrong", "hint"),
    [
        (lambda sequence, R: np.degrees(attitude_kit.to_euler(sequence, R)), "degrees"),
        (lambda sequence, R: attitude_kit.to_euler(sequence.swapcase(), R), "intrinsic and"),
    ],
)
def test_a_mixup_in_the_angles_of_a_matrix_is_named(wrong, hint):
    record = FUNCTIONS["to_euler"]
    assert hint in diagnose(record, Claims(), wrong, Failure(""), record.inputs.ordinary)[0]


def test_reported_inputs_have_the_reported_answers():
    def vector(q):
        return attitude_kit.log(np.array(oracles.from_quaternion(q), float))

    ends = np.eye(4)[0], -np.array([np.cos(0.5), 0, 0, np.sin(0.5)]), 0.5
    for slerp, angle in ((oracles.slerp, 0.5), (planted.faulty("slerp.long_way").slerp, -2.64)):
        assert_allclose(vector(slerp(*ends)), [0, 0, angle], atol=5e-3)

    R, wrong = attitude_kit.exp(np.array([2.0, 0, 1])), "to_quaternion.one_sign_in_one_branch"
    assert_allclose(vector(oracles.to_quaternion(R)), [2, 0, 1], atol=8 * EPS)
    assert_allclose(vector(planted.faulty(wrong).to_quaternion(R)), [2.145, 0, 0], atol=5e-4)

    jacobian = np.array(oracles.exp_jacobian([0, 0, np.pi / 2]), float)
    assert_allclose(jacobian[:, 0], [0.637, -0.637, 0], atol=5e-4)

    for fault, sequence, angles, least_error in (
        ("to_euler.gimbal_branch_too_early", "XYZ", [0, np.radians(89.8), 1.5], 4.7e-3),
        ("to_euler.sign_at_one_pole", "ZYX", [0.3, -np.pi / 2, -0.7], 0.79),
    ):
        R = np.array(oracles.from_euler(sequence, angles), float)
        right, got = (
            np.linalg.norm(attitude_kit.log(R.T @ attitude_kit.from_euler(sequence, answer)))
            for answer in (
                np.array(oracles.to_euler(sequence, R), float),
                planted.faulty(fault).to_euler(sequence, R),
            )
        )
        assert right < 8 * EPS < least_error < got


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("fault", "truth", "words"),
    [
        # The third angle is dropped up to 4e-3 from a pole, which is off by up to twice that.
        ("to_euler.gimbal_branch_too_early", 8e-3, "within 4e-3 of gimbal lock"),
        ("to_euler.gimbal_branch_too_early_in_one_sequence", 2e-9, "within 1e-9 of gimbal lock"),
        ("slerp.chord_up_to_1e_3", 0.032 * 1e-3**3, "for ends within 2e-3 rad"),
        ("exp_jacobian.series_used_too_far", 1e-3**3 / 24, "at angles below 1e-3 rad"),
    ],
)
def test_the_error_beside_a_threshold_is_found(tmp_path, fault, truth, words):
    function = planted.function_of(fault)
    target = bench.planted("alone", fault)
    _, report = checked(tmp_path, target, env=os.environ | {"PYTHONPATH": str(ROOT)})
    (finding,) = report["findings"]
    assert truth / 2 < report["measured"][function]["worst_error"] < 1.01 * truth
    assert words in finding["summary"]
    assert finding["failure"]["hints"] or "sharp threshold" in finding["failure"]["observations"][0]


STACKS = """
    import numpy as np
    import reference_impl

    DECLARES = {{"log": {{"batches": True}}}}

    def log(R):
        v = reference_impl.so3.log(R)
        return {answer}
"""


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("answer", "check", "words"),
    [
        ("v.T if v.shape == (3, 3) else v", "log.batches", "log fails on a stack of 3: member"),
        ("v if v.size < 99 else v[0] * np.ones_like(v)", "log.batches", "on a stack of 33"),
        ("v.squeeze()", "log.batches", "a stack of 1: log returned v of shape (3,), not (1, 3)"),
        ("v / v.any(axis=-1, keepdims=True)", "log.oracle", "NaN or infinity at the identity"),
    ],
)
def test_a_stack_is_blamed_only_for_its_own_faults(tmp_path, answer, check, words):
    write(tmp_path, "m.py", STACKS.format(answer=answer))
    _, report = checked(tmp_path, "m.py", "-k", "log.oracle or log.batches")
    (finding,) = report["findings"]
    assert finding["checks"] == [check]
    assert words in finding["summary"]
