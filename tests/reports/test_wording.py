"""The sentences of a report that are put together from several results."""

from so3check.diagnosis.findings import findings_of, groups_of
from so3check.diagnosis.scope import scope_of
from so3check.results import CheckResult, Failure, Measurement
from so3check.spec.claims import Claims


def failed(check, error, where):
    failure = Failure("v is wrong", [{"function": "log", "arguments": {}}], "a case")
    failure.function, failure.physical_error, failure.unit = "log", error, "rad"
    failure.where, failure.zones = where, ["half turn"]
    return CheckResult(check, "", "", "", ["log"], "fail", failure=failure, measured=Measurement())


def test_a_finding_names_the_wider_of_two_regions_at_a_landmark():
    checks = [
        failed("log.oracle", 3.13, "within 4e-8 of a half turn"),
        failed("log.structure", 3.14, "at a half turn"),
    ]
    (finding,) = findings_of(groups_of(checks), checks)
    assert finding.summary == "log is off by 3.1 rad within 4e-8 of a half turn."


def test_a_relative_accuracy_is_not_given_in_radians():
    claims = Claims(accuracy=1e-6)
    assert scope_of({"log_jacobian": claims}) == "to a relative error of 1e-6"
    assert scope_of({"log": claims}) == "to 1e-6 rad"


def test_a_function_that_failed_is_not_said_to_have_an_unverified_order():
    claims = {"propagate": Claims(scheme="generic", order=4)}
    assert scope_of(claims) == "with order 4 claimed but not verified"
    assert scope_of(claims, failed=["propagate"]) == "against a claimed order of 4"
