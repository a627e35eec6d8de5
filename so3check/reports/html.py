"""A report as one page that needs no other file, no network and no script."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files
from math import log10

from so3check.errors import UsageError
from so3check.reports import phrases
from so3check.reports.plots import require_matplotlib
from so3check.results import BAD_STATUSES, CheckResult, Finding, Results, Series
from so3check.text import printable

# A bar spans these powers of ten of error over tolerance.
_BAR_FROM, _BAR_TO = -4, 2
_VERBATIM = ("input", "simplest", "declare", "expected", "got", "traceback", "printed", "replay")


class _Markup(str):
    """HTML made here. Any other string is text, and is escaped on its way into the page."""


def render_html(report: Results) -> str:
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    style_hash = _base64(hashlib.sha256(style.encode()).digest())
    policy = (
        f"default-src 'none'; img-src data:; style-src 'sha256-{style_hash}'; "
        "base-uri 'none'; form-action 'none'"
    )
    head = _Markup(
        '<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<style>{style}</style>\n'
    )
    title = _tag("title", f"so3check {phrases.headline(report)}")
    body = _tag("body", _header(report), _tag("main", *_sections(report)))
    return f"<!DOCTYPE html>\n{_tag('html', _tag('head', head, title), body, lang='en')}\n"


def _tag(name: str, *children: str, **attributes: str) -> _Markup:
    """An element. An attribute's name may end in _, as `class_` must."""
    pairs = "".join(f' {key.rstrip("_")}="{_html(value)}"' for key, value in attributes.items())
    end = "" if name == "img" else f"{''.join(map(_html, children))}</{name}>"
    return _Markup(f"<{name}{pairs}>{end}")


def _html(content: str) -> str:
    return content if isinstance(content, _Markup) else escape(printable(content))


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _header(report: Results) -> _Markup:
    return _tag(
        "header",
        _tag("p", "so3check", class_="quiet"),
        _tag(
            "h1",
            _badge(report.verdict),
            phrases.scope(report),
            ": " if report.scope else " ",
            _tag("bdi", report.candidate),
            phrases.warnings(report),
        ),
        _definitions({"checks": phrases.counts(report)} | phrases.facts(report)),
        class_=_tone(report.verdict),
    )


def _sections(report: Results) -> Iterable[_Markup]:
    try:
        require_matplotlib()
    except UsageError as error:
        plotting = False
        yield _tag("p", f"This page has no plots, since {error}.", class_="notice")
    else:
        plotting = True

    if report.findings:
        cards = (_finding(report, finding, plotting) for finding in report.findings)
        yield _tag("section", _tag("h2", "Findings"), *cards)
    if rows := phrases.measured_rows(report):
        head = _tag("tr", *(_tag("th", name) for name in phrases.MEASURED_HEADER))
        body = (_tag("tr", *(_tag("td", cell) for cell in row)) for row in rows)
        yield _tag(
            "section", _tag("h2", "Largest errors"), _tag("table", head, *body, class_="measured")
        )

    failures = report.failures
    expected = [check for check in report.checks if check.status == "xfail"]
    for heading, checks in (("Failed checks", failures), ("Expected failures", expected)):
        if checks:
            cards = (_failure(check, plotting) for check in checks)
            yield _tag("section", _tag("h2", heading), *cards)

    unsupported = [
        check for check in phrases.relevant_checks(report) if check.status == "unsupported"
    ]
    passes = [check for check in report.checks if check.status == "pass"]
    yield _tag("section", _tag("h2", "Checks"), *_table([*failures, *expected, *passes]))
    if plotting and (figures := [figure for check in passes for figure in _figures(check)]):
        yield _tag("section", _tag("h2", "Measurements"), _tag("div", *figures, class_="plots"))
    if unsupported:
        summary = _tag("summary", f"Checks that do not apply ({len(unsupported)})")
        items = (_tag("li", _tag("code", check.id), f": {check.reason}") for check in unsupported)
        yield _tag("details", summary, _tag("ul", *items), class_="unsupported")


def _finding(report: Results, finding: Finding, plotting: bool) -> _Markup:
    check = next(check for check in report.checks if check.id == finding.checks[0])
    return _tag(
        "article",
        _tag("h3", finding.summary),
        _definitions(phrases.finding_details(finding)),
        _tag("div", *(_figures(check) if plotting else ()), class_="plots"),
        class_="finding bad",
    )


def _failure(check: CheckResult, plotting: bool) -> _Markup:
    parts = phrases.details(check)
    if check.status == "xfail":
        parts = {"reason": check.reason} | parts
    return _tag(
        "details",
        _tag(
            "summary",
            _badge(check.status),
            " ",
            _tag("code", check.id),
            _tag("span", phrases.summary(check), class_="gist"),
        ),
        _definitions(parts, id=check.id),
        _tag("div", *(_figures(check) if plotting else ()), class_="plots"),
        class_=f"failure {_tone(check.status)}",
    )


def _definitions(parts: Mapping[str, str], **attributes: str) -> _Markup:
    rows = []
    for name, text in parts.items():
        content = _tag("pre", text, class_=name) if name in _VERBATIM else text
        rows += [_tag("dt", name), _tag("dd", content)]
    return _tag("dl", *rows, **attributes)


def _table(checks: list[CheckResult]) -> list[_Markup]:
    key = (
        "Error / tolerance is the largest such ratio in a check, and must be at most 1. "
        f"The bars are logarithmic, from {10.0**_BAR_FROM:g} to {10.0**_BAR_TO:g}, marked at 1."
    )
    names = ("status", "check", "cases", "error / tolerance")
    head = _tag("thead", _tag("tr", *(_tag("th", name) for name in names)))
    table = _tag("table", head, _tag("tbody", *map(_row, checks)))
    return [_tag("p", key, class_="quiet"), table]


def _row(check: CheckResult) -> _Markup:
    name = _tag("code", check.id)
    return _tag(
        "tr",
        _tag("td", _badge(check.status)),
        _tag(
            "td",
            name if check.status == "pass" else _tag("a", name, href=f"#{check.id}"),
            _tag("p", check.law, class_="quiet"),
            _tag("p", phrases.remarks(check)),
        ),
        _tag("td", str(check.cases)),
        _tag("td", phrases.ratio(check), _bar(check.error_over_tolerance)),
    )


def _bar(ratio: float | None) -> str:
    if ratio is None:
        return "–"
    filled, limit = _bar_position(ratio), _bar_position(1)
    return _tag(
        "svg",
        _tag("rect", width=filled, y="25%", height="50%"),
        _tag("line", x1=limit, x2=limit, y2="100%"),
        class_="bar good" if ratio <= 1 else "bar bad",
    )


def _bar_position(ratio: float) -> str:
    exponent = min(_BAR_TO, log10(max(ratio, 10.0**_BAR_FROM)))
    return f"{(exponent - _BAR_FROM) / (_BAR_TO - _BAR_FROM):.1%}"


def _figures(check: CheckResult) -> list[_Markup]:
    """A check that failed early leaves its curves empty."""
    return [_figure(check, series) for series in check.series if any(series.curves.values())]


def _figure(check: CheckResult, series: Series) -> _Markup:
    from so3check.reports.plots.series import draw_series

    source = f"data:image/svg+xml;base64,{_base64(draw_series(series))}"
    description = f"{series.y_label} against {series.x_label}: {', '.join(series.curves)}"
    caption = _tag("figcaption", series.title, _tag("code", check.id, class_="quiet"))
    return _tag("figure", caption, _tag("img", src=source, alt=description))


def _badge(status: str) -> _Markup:
    return _tag("span", status.upper(), class_=f"badge {_tone(status)}")


def _tone(status: str) -> str:
    return "bad" if status in BAD_STATUSES else "good" if status == "pass" else "known"
