"""A failure, and a measurement, as one sentence."""

from so3check.results import CheckResult, Failure, Measurement
from so3check.text import number, printable


def finding(check: CheckResult, failure: Failure) -> str:
    name, where = failure.function, f" {failure.where}" if failure.where else ""
    message = failure.message.partition("\n")[0]
    if check.id.endswith(".drifted"):
        where += ", for a matrix slightly off SO(3)"
    match failure.symptom:
        case _ if not failure.calls:
            text = message
        case "wrong" if failure.physical_error is not None:
            output = f" in {failure.output_name}" if failure.output_name else ""
            text = f"{name} is off by {size(failure.physical_error, failure.unit)}{output}{where}"
        case "wrong":
            text = f"{name} breaks a law{where}: {message}"
        case "order":
            return f"{name} is of {failure.fact}."
        case "long way":
            text = f"{name} returns the right rotation, but the long way round"
        case "not finite":
            text = f"{name} returns NaN or infinity{where}"
        case "refusal":
            text = f"{name} raises an error{where}: {message.partition('has an answer: ')[2]}"
        case "stateful":
            text = f"The answers of {name} depend on earlier calls"
        case "hang":
            text = f"{name} hangs{where}: it {message.partition('the candidate ')[2]}"
        case "crash":
            text = f"{name} crashes{where}: it {message.partition('the candidate ')[2]}"
        case _:
            text = message
    text += f": {failure.fact}" if failure.fact else ""
    return printable(_clipped(text).rstrip(".") + ".")


def unexpected_pass(check: CheckResult) -> str:
    return printable(f"passed, but is listed as an expected failure: {check.reason}")


def size(error: float, unit: str) -> str:
    return f"{number(error)} rad" if unit == "rad" else f"{number(error)} (relative)"


def largest_error(measured: Measurement) -> str:
    if measured.worst_error is None:
        return "no answer" if measured.cases else "not measured"
    return size(measured.worst_error, measured.unit)


def place(measured: Measurement) -> str:
    """Where the largest errors lie, and the name of the worst input."""
    case = f"worst: {measured.case}" if measured.case and measured.worst_error else ""
    not_finite = f"{measured.not_finite} not finite" if measured.not_finite else ""
    return "; ".join(
        filter(None, [not_finite, measured.where if measured.worst_error else "", case])
    )


def _clipped(text: str, length: int = 300) -> str:
    return text if len(text) <= length else f"{text[:length]}…"
