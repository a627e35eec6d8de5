"""The report as a page: what it says, and that a candidate cannot write to it."""

import base64
import json
import os
import re
import shutil
import subprocess
import sys
from html import unescape
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from so3check.reports.html import render_html
from so3check.results import Series
from tests.plots.samples import HOSTILE, HOSTILE_FIELDS, failed_report, report_of, result


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.text, self.elements = html, "", []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attributes for tag, attributes in self.elements if tag == name]


@pytest.fixture(scope="module")
def page():
    return Page(render_html(failed_report()))


def test_the_verdict_comes_first_then_the_failures_then_the_rest(page):
    order = [
        *("FAIL name:", "scheme generic, order 4", "exp, log", "seed 7"),
        *("log.wrong", "exp(v=[0.1, 0.25, 1e-300])", "replay:", "an old fault", "it died"),
        *("a known fault", "1e+03", "exp.fine", "0.01", "it takes no stacks"),
    ]
    assert re.search(".*".join(map(re.escape, order)), page.text, re.DOTALL)


def test_a_candidates_text_stays_text(page):
    for name in HOSTILE_FIELDS:
        assert f"{name}:{HOSTILE}" in page.text
    assert not page.all("script")
    assert not any(attributes.get("id") == "planted" for _, attributes in page.elements)
    assert r"\x1b[2J\x00\u202e\ud800" in page.text


def test_the_page_refers_to_nothing_outside_itself(page):
    anchors = {f"#{attributes['id']}" for _, attributes in page.elements if "id" in attributes}
    links = [one[key] for _, one in page.elements for key in ("src", "href") if key in one]
    assert links
    assert all(link in anchors or link.startswith("data:") for link in links)
    assert not re.search(r"url\(|@import", page.html)
    (policy,) = (meta for meta in page.all("meta") if "http-equiv" in meta)
    assert policy["content"].startswith("default-src 'none';")


def test_a_bar_passes_the_mark_if_the_error_passes_the_tolerance():
    ratios = (0.0, 0.5, 2.0, sys.float_info.max)
    checks = (result("exp.a", "pass", error_over_tolerance=ratio) for ratio in ratios)
    page = Page(render_html(report_of(*checks)))
    none, below, above, full = (float(bar["width"][:-1]) for bar in page.all("rect"))
    assert 0 == none < below < float(page.all("line")[0]["x1"][:-1]) < above < full == 100


def test_a_series_is_plotted_if_it_has_a_point():
    curves = ({}, {"error": []}, {"error": [[0, 0.0]]})
    series = [Series("Drift", "step", "error", False, one) for one in curves]
    (image,) = Page(render_html(report_of(result("exp.a", "pass", series=series)))).all("img")
    assert ElementTree.fromstring(base64.b64decode(image["src"].split(",")[1])).tag.endswith("svg")


def test_without_matplotlib_only_the_plots_are_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    page = Page(render_html(failed_report()))
    assert not page.all("img")
    assert "pip install matplotlib" in page.text
    assert "exp(v=[0.1, 0.25, 1e-300])" in page.text


# The page allows no script, so this one measures it from outside. A frame can also be narrower
# than Chromium lets a window be.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="320"></iframe><iframe src="report.html" width="1200"></iframe>
<output></output>
<script>
onload = () => document.querySelector("output").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
    page.querySelectorAll("details").forEach(details => details.open = true);
    return {
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      styled: getComputedStyle(page.querySelector(".badge")).fontWeight == 700,
      images: [...page.images].map(image => image.naturalWidth > 0),
      planted: page.querySelectorAll("script, #planted").length,
      title: page.title,
      text: page.body.innerText,
    };
  }));
</script>
"""


@pytest.mark.heavy
def test_the_page_in_a_browser_narrow_and_wide(page, need, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium, "Chromium")
    (tmp_path / "report.html").write_text(page.html, encoding="utf-8")
    (tmp_path / "probe.html").write_text(PROBE, encoding="utf-8")
    command = [
        chromium,
        *("--headless", "--disable-gpu", "--no-first-run", "--disable-sync", "--disable-quic"),
        *("--disable-background-networking", "--disable-component-update"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--allow-file-access-from-files",
        "--dump-dom",
        (tmp_path / "probe.html").as_uri(),
    ]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    measured = re.search("<output>(.+)</output>", run.stdout)
    assert measured, run.stderr

    narrow, wide = json.loads(unescape(measured[1]))
    for seen in (narrow, wide):
        assert seen["overflow"] == 0
        assert seen["styled"]  # The policy admits the page's own style, and its one plot.
        assert seen["images"] == [True]
        assert seen["planted"] == 0
        assert seen["title"].startswith("so3check FAIL")
        assert all(f"{name}:{HOSTILE}" in seen["text"] for name in HOSTILE_FIELDS)
