"""The later steps of the CI recipes. test_docs.py runs the step that calls so3check."""

import os
import re
import shutil
import subprocess

import pytest

from tests.running import ROOT


@pytest.mark.parametrize("summary", ["PASS", ""], ids=["a verdict", "no verdict"])
def test_githubs_summary_step_succeeds(summary, tmp_path, need):
    need(shutil.which("bash"), "bash")
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
    (step,) = re.findall(r"run: (.*GITHUB_STEP_SUMMARY.*)", manual)
    if summary:
        (tmp_path / "summary.md").write_text(summary)
    shown = tmp_path / "shown.md"
    shown.touch()
    environment = os.environ | {"GITHUB_STEP_SUMMARY": str(shown)}
    subprocess.run(["bash", "-ec", step], cwd=tmp_path, env=environment, check=True)
    assert shown.read_text() == summary
