"""Every planted fault fails, every check catches one, and docs/faults.md says truly which."""

import re

import pytest

from tests.power import baseline, bench, page, planted, table, wild

CAUGHT_BY = table.read()
# These run without --heavy too.
HANDFUL = (
    "exp.small_angles_transposed",
    "log.axis_signs_lost_at_pi",
    "step.moment_at_old_attitude",
    "linearize.D_third_term_dropped",
)
FAULTS = [
    pytest.param(fault, marks=() if fault in HANDFUL else pytest.mark.heavy)
    for fault in planted.faults()
]
# An edit that does not run would be refused everywhere, and prove nothing.
TYPING_SLIP = re.compile(r"(Name|Type|Attribute|Index|Key|Import|UnboundLocal)Error|broadcast")


@pytest.fixture(scope="module")
def catalogue(apart):
    return apart(bench.catalogue)


def is_of_nine(fault):
    return fault.partition(".")[0] in baseline.OFFERED_AS


def edits(fault):
    name, _, short = fault.partition(".")
    return planted.edits_of(name)[short]


def assert_caught(fault, result):
    assert result.failure, f"{fault} passes {result.id}"
    assert result.status == ("error" if fault.endswith(bench.BREAKDOWNS) else "fail")
    assert not TYPING_SLIP.search(result.failure.message)


def fixed_checks(fault, catalogue):
    """The fault's checks in the table whose inputs are fixed.

    What a fault with a memory does depends on the calls before, so no check can be taken out of
    its run.
    """
    if any("MEMORY" in edit for edit in edits(fault)):
        return []
    return [id for id in CAUGHT_BY.get(fault, []) if not catalogue[id].generated]


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_is_caught_alone(apart, catalogue, fault):
    target = bench.planted("alone", fault)
    if ids := fixed_checks(fault, catalogue):
        results = apart(bench.judge, target, ids)
        assert [result.id for result in results] == ids
    else:
        results = apart(bench.judge, target, None, True)[-1:]
    for result in results:
        assert_caught(fault, result)


@pytest.mark.parametrize("fault", [one for one in FAULTS if is_of_nine(*one.values)])
def test_fault_is_caught_among_nine(apart, catalogue, fault):
    function = planted.function_of(fault)
    own = [id for id, entry in catalogue.items() if entry.functions in ([function], [])]
    ids = fixed_checks(fault, catalogue) or own
    assert_caught(fault, apart(bench.judge, bench.planted("among_nine", fault), ids, True)[-1])


@pytest.mark.heavy
def test_every_check_catches_a_fault(apart, catalogue):
    """The rows above show it for fixed inputs. For generated ones, any listed fault will do."""
    idle = set(catalogue) - {id for fault in CAUGHT_BY for id in fixed_checks(fault, catalogue)}
    for fault, ids in sorted(CAUGHT_BY.items(), key=lambda row: -len(row[1])):
        if open_ids := [id for id in ids if id in idle]:
            results = apart(bench.judge, bench.planted("among_nine", fault), open_ids)
            idle -= {result.id for result in results if result.status == "fail"}
    assert not idle


@pytest.mark.heavy
@pytest.mark.parametrize("case", ["i", "iv"])
def test_costlier_branch_is_called_that(apart, case):
    target = bench.planted("alone", f"solve.costlier_branch_of_case_{case}")
    (result,) = apart(bench.judge, target, [f"solve.case_{case}"])
    assert "feasible and stationary" in result.failure.message
    assert "another stationary branch" in result.failure.message


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["symmetric_step", "rk4_step"])
def test_other_schemes_pass_unfaulted(apart, name):
    results = apart(bench.judge, bench.planted("unfaulted", name))
    assert {result.status for result in results} == {"pass"}


@pytest.mark.heavy
@pytest.mark.parametrize("name", wild.SIZES)
def test_no_check_breaks_on_wild_answers(apart, name):
    """An exception in a check would cost the verdict."""
    results = apart(bench.judge, f"tests.power.wild:{name}")
    assert {result.status for result in results} <= {"pass", "fail"}
    assert all(result.failure for result in results if result.id.endswith(".oracle"))


def test_tables_are_complete(catalogue):
    assert list(CAUGHT_BY) == planted.faults()
    assert page.read_rows("faults") == table.rows_by_fault(CAUGHT_BY, catalogue)
    assert page.read_rows("checks") == table.rows_by_check(CAUGHT_BY, catalogue)
    assert [fault for fault, ids in CAUGHT_BY.items() if not ids] == []
    assert {id for ids in CAUGHT_BY.values() for id in ids} == set(catalogue)


def test_every_edit_applies():
    for fault in planted.faults():
        offered = vars(planted.candidate(fault.partition(".")[0], edits(fault)))
        assert set(offered) == {planted.function_of(fault), "DECLARES"}


@pytest.mark.parametrize("edit", ["no such text → x", "return → x"])
def test_edit_must_have_exactly_one_place(edit):
    with pytest.raises(LookupError, match="not once"):
        planted.candidate("exp", [edit])


@pytest.mark.heavy
@pytest.mark.parametrize("name", sorted({fault.partition(".")[0] for fault in planted.faults()}))
def test_a_failure_of_every_function_can_be_explained(apart, name):
    """The other tests here skip the searches and experiments that follow a failure."""
    searching = ("oracle", "hard_cases", "local_error_hard_cases", "general", "batches")
    faults = [fault for fault in planted.faults() if fault.startswith(f"{name}.")]
    caught = [(fault, id) for fault in faults for id in CAUGHT_BY[fault]]
    fault, id = max(caught, key=lambda pair: pair[1].partition(".")[2] in searching)
    findings, _ = apart(bench.explained, bench.planted("alone", fault), [id])
    assert findings[0].failure.function == planted.function_of(fault)
