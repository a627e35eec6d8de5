"""Each function's largest error, over all its checks."""

from dataclasses import replace

from so3check.functions import FUNCTIONS
from so3check.results import CheckResult, Measurement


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
            by_function[name] = replace(
                worst,
                cases=sum(part.cases for part in parts),
                not_finite=sum(part.not_finite for part in parts),
                notes=notes,
            )
    return by_function
