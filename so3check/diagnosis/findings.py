"""The summary of a run: its failures grouped by cause, and each function's largest error."""

from dataclasses import dataclass, field, replace
from math import inf

from so3check.diagnosis.experiments import ABSOLUTE
from so3check.functions import FUNCTIONS
from so3check.reports import phrases
from so3check.results import (
    BAD_STATUSES,
    COMPARABLE,
    GROSS,
    ON_ORDINARY_INPUTS,
    ON_SOME_INPUTS,
    TRUNCATION,
    CheckResult,
    Failure,
    Finding,
    Measurement,
    severity,
)
from so3check.spec.mixups import NO_ANSWER
from so3check.text import number


@dataclass
class Group:
    """Failures with one cause, and the checks that they come from. The first tells it best."""

    members: list[tuple[CheckResult, Failure]] = field(default_factory=list)

    @property
    def lead(self) -> Failure:
        return self.members[0][1]

    def explains(self, check: CheckResult, failure: Failure) -> bool:
        lead = self.lead
        if failure.symptom == "not run":
            return lead.symptom in ("hang", "crash", "not run")
        if failure.symptom == "stateful":
            return lead.symptom == "stateful"
        if lead.hints and failure.hints == lead.hints:
            return lead.function in (failure.function, *_bases(failure))
        if failure.symptom == "wrong" and failure.physical_error is None:
            # A broken law says nothing of its own beside a measured error, or a wrong order.
            is_related = (
                lead.function in {*check.functions, *_bases(failure)} or not check.functions
            )
            return is_related and lead.symptom in ("wrong", "order", "stateful")
        if lead.is_gross_everywhere and failure.symptom in ("wrong", "refusal", "made up"):
            return lead.function in (failure.function, *_bases(failure))
        if lead.function != failure.function:
            is_no_graver = severity(failure) <= COMPARABLE * severity(lead)
            return (
                lead.symptom == failure.symptom
                and is_no_graver
                and lead.function in _bases(failure)
            )
        if _depends_on_units(lead) and _depends_on_units(failure):
            return True
        if lead.symptom == "order":
            return failure.symptom == "wrong" and not (failure.claim and severity(failure) > GROSS)
        if lead.symptom != failure.symptom:
            return _is_other_symptom(lead, failure)
        # Only errors of a size are told apart by their place.
        if failure.symptom != "wrong" or not lead.zones or set(lead.zones) & set(failure.zones):
            return True
        return not _is_located(check, failure)


def _is_other_symptom(one: Failure, other: Failure) -> bool:
    """Return whether a wrong answer and a failure of another kind show the same fault.

    A singularity gives gross errors beside its NaN. An iteration that stops too early and does not
    say so is wrong on long steps, and makes up an answer on steps that are too long. A tested
    mistake on ordinary inputs can also lead to an error being raised on extreme ones.
    """
    wrong, missing = sorted((one, other), key=lambda failure: failure.symptom != "wrong")
    if (wrong.symptom, missing.symptom) == ("wrong", "made up"):
        return one.function == other.function and "long turn" in wrong.zones and not wrong.hints
    if wrong.hints and wrong.where == ON_ORDINARY_INPUTS and missing.symptom == "refusal":
        return one.function == other.function and not missing.hints
    if wrong.symptom != "wrong" or missing.symptom not in NO_ANSWER or severity(wrong) <= GROSS:
        return False
    landmarks = {
        zone.name for zone in FUNCTIONS[wrong.function].diagnosis.zones if zone.is_landmark
    }
    shared = {*one.zones} & {*other.zones}
    is_beside = bool(landmarks & shared) or (bool(shared) and one.where == other.where)
    is_together = one.function == other.function and is_beside
    return is_together and not (one.hints and other.hints)


def _depends_on_units(failure: Failure) -> bool:
    return any(sentence.endswith(ABSOLUTE) for sentence in failure.observations)


def _bases(failure: Failure) -> tuple[str, ...]:
    return FUNCTIONS[failure.function].diagnosis.builds_on if failure.function else ()


def _is_located(check: CheckResult, failure: Failure) -> bool:
    """Return whether the failure has a place of its own.

    A check with few inputs cannot tell where a fault ends, and neither can one whose matrices are
    off SO(3), since those stray across the thresholds.
    """
    is_thorough = failure.case is not None and check.cases > 30
    has_place = bool(failure.where) and not failure.where.startswith(ON_SOME_INPUTS)
    return has_place and is_thorough and not check.id.endswith(".drifted")


def groups_of(checks: list[CheckResult]) -> list[Group]:
    """Return the failures grouped by cause, the most serious first."""
    failures = [
        (check, failure)
        for check in checks
        if check.status in BAD_STATUSES
        for failure in check.all_failures
    ]
    groups: list[Group] = []
    for check, failure in sorted(failures, key=lambda pair: _precedence(*pair)):
        group = next((one for one in groups if one.explains(check, failure)), None)
        if group is None:
            groups.append(group := Group())
        group.members.append((check, failure))
    return sorted(groups, key=lambda group: -severity(group.lead))


def _precedence(check: CheckResult, failure: Failure) -> tuple[bool | int | float, ...]:
    """Which failure leads a finding.

    A function goes before those that build on it. Among its own, the check that went through the
    hard cases goes first, unless another met an error three times as large.
    """
    is_law = failure.symptom == "wrong" and failure.physical_error is None
    is_thorough = (
        check.id == "contract.stateless"
        if failure.symptom == "stateful"
        else (check.measured is not None and failure.case is not None)
    )
    # An error on a matrix that is no rotation does not stand for those on rotations.
    is_aside = failure.physical_error is not None and check.id.endswith(".drifted")
    position = FUNCTIONS[failure.function].position if failure.function else 0
    if failure.symptom == "stateful":
        position = 0
    weight = severity(failure) * (3 if is_thorough and failure.symptom != "order" else 1)
    return (
        failure.symptom == "not run",
        is_law,
        position,
        failure.symptom != "order",
        is_aside,
        -weight,
    )


def findings_of(groups: list[Group], checks: list[CheckResult]) -> list[Finding]:
    findings = []
    for group in groups:
        check, failure = _worst_of(group)
        ids = list(dict.fromkeys([check.id, *(member.id for member, _ in group.members)]))
        summary = phrases.finding(check, failure) + _length_of_step(failure) + _aside(group)
        findings.append(Finding(summary, ids, failure))
    for name, measured in measurements(checks).items():
        _mention_largest(name, measured, findings)
    unexpected = [check for check in checks if check.status == "xpass"]
    return findings + [
        Finding(f"{one.id} {phrases.unexpected_pass(one)}", [one.id]) for one in unexpected
    ]


def _length_of_step(failure: Failure) -> str:
    """Return a sentence on a propagator's step. It is short, so the error alone looks harmless."""
    if failure.symptom != "wrong" or not failure.physical_error or not failure.calls:
        return ""
    if not FUNCTIONS[failure.function].is_propagator:
        return ""
    return f" That is the error of one step of {number(failure.calls[-1]['arguments']['h'])} s."


def _worst_of(group: Group) -> tuple[CheckResult, Failure]:
    """Return the failure to show: the lead, or a larger error of its kind in the same region."""
    lead = group.lead
    alike = [
        (check, failure)
        for check, failure in group.members
        if (failure.function, failure.symptom) == (lead.function, lead.symptom)
        and (check.measured or failure is lead)
    ]
    # If the lead's cause also shows on ordinary inputs, those give the size.
    ordinary = [
        (check, failure)
        for check, failure in alike
        if failure.where == ON_ORDINARY_INPUTS
        and (lead.where in ("", ON_ORDINARY_INPUTS) or (lead.hints and failure.hints == lead.hints))
    ]
    beside = [pair for pair in alike if pair[1].zones == lead.zones and pair[1].where]
    check, worst = max(
        ordinary or [group.members[0], *beside], key=lambda pair: pair[1].physical_error or 0
    )
    # The lead's check has the most inputs, so its experiments have had the most to go on.
    same = [lead, worst]
    # Within one zone, a much smaller error may well have another cause.
    least = 0 if worst.where == ON_SOME_INPUTS else severity(worst) / 3
    same += [one for _, one in alike if one.where == worst.where and severity(one) >= least]
    same += [one for _, one in group.members if _is_other_symptom(lead, one)]
    told = next((one for one in same if one.hints), lead if not ordinary else worst)
    observations = told.observations
    if worst.where.startswith(ON_SOME_INPUTS) and not told.hints:
        # Another check may have met the fault on an input that shows what it depends on.
        placed = (one for _, one in alike if {"structure", "threshold"} & set(one.zones))
        observations = next((one.observations[:1] for one in placed), []) + observations
    worst = replace(worst, hints=told.hints, observations=observations, advice=told.advice)
    return check, replace(worst, where=_widest_place(worst, [one for _, one in beside]))


def _widest_place(worst: Failure, beside: list[Failure]) -> str:
    """Return the failure's place, or the neighbourhood of that place if it fails there as badly.

    A check that tries a landmark only exactly cannot tell how far from it the fault reaches.
    """
    zones = FUNCTIONS[worst.function].diagnosis.zones if worst.function else ()
    if not any(worst.zones == [one.name] and worst.where == one.at_zero != "" for one in zones):
        return worst.where
    wider = (one for one in beside if one.where != worst.where and one.zones == worst.zones)
    return next((one for one in wider if 10 * severity(one) > severity(worst)), worst).where


def _mention_largest(name: str, measured: Measurement, findings: list[Finding]) -> None:
    """Add the table's largest error to the function's first finding, if no finding gives it."""
    own = [
        (finding, finding.failure.physical_error)
        for finding in findings
        if finding.failure and finding.failure.function == name and finding.failure.physical_error
    ]
    largest = measured.worst_error or 0
    if own and measured.fails and largest > 1.5 * max(size for _, size in own):
        place = f", {measured.where}" if measured.where not in ("", ON_ORDINARY_INPUTS) else ""
        own[0][
            0
        ].summary += (
            f" Over all inputs, its largest error is {phrases.size(largest, measured.unit)}{place}."
        )


def _aside(group: Group) -> str:
    """Return a sentence on what the lead would hide: another symptom, or a far larger error."""
    first, lead = group.members[0]
    told = ""
    if lead.symptom == "not finite":
        places = [
            one.where
            for check, one in group.members[1:]
            if check is first and one.zones and one.symptom == lead.symptom
        ]
        told = f" It does so too {' and '.join(places)}." * bool(places)
    for check, failure in sorted(group.members, key=lambda pair: -(pair[1].physical_error or 0)):
        if _is_other_symptom(lead, failure):
            return f"{told} Also, {phrases.finding(check, failure)}"
    if told:
        return told
    for check, failure in group.members:
        error = failure.physical_error or 0
        if check.id.endswith(".drifted") and error > 10 * (group.lead.physical_error or inf):
            return f" Slightly off SO(3), it is off by {phrases.size(error, failure.unit)}."
    for _, failure in group.members:
        error = failure.physical_error or 0
        if failure.function != lead.function and error > max(
            GROSS, 10 * (lead.physical_error or inf)
        ):
            return f" With it, {failure.function} is off by {phrases.size(error, failure.unit)}."
    return ""


def measurements(checks: list[CheckResult]) -> dict[str, Measurement]:
    by_function = {}
    for name in FUNCTIONS:
        own = [check for check in checks if check.functions[:1] == [name]]
        parts = [check.measured for check in own if check.measured]
        notes = [note for check in own for note in check.highlights]
        if parts or notes:
            # Of equal errors, that of a hard case has a name and a place.
            worst = max(
                parts,
                key=lambda m: (m.worst_error is not None, m.worst_error or 0, bool(m.case)),
                default=Measurement(),
            )
            # The error of one input can be within its bound although the claim has failed.
            if worst.where == TRUNCATION and any(check.status in BAD_STATUSES for check in own):
                worst = replace(worst, where="")
            by_function[name] = replace(
                worst,
                cases=sum(part.cases for part in parts),
                not_finite=sum(part.not_finite for part in parts),
                notes=notes,
            )
    return by_function
