"""Run the commands that examples/README.md documents."""

import json
import re
import shlex
import subprocess
import sys

from tests.running import ROOT

_ROW = re.compile(r"^\| \[.*\]\((\S+)\) \|.*\| `(.*)` \| (pass|fail) \|$", re.MULTILINE)
DOCUMENTED = {
    link: (command, verdict)
    for link, command, verdict in _ROW.findall((ROOT / "examples/README.md").read_text("utf-8"))
}


def run_as_documented(example, folder, *options):
    """Run the example's command in the quick profile, expect its result, and return the report."""
    command, verdict = DOCUMENTED[example]
    file = folder / "report.json"
    options = ["--profile", "quick", "--json", file, *options]
    result = subprocess.run(
        [sys.executable, "-m", *shlex.split(command), *options],
        cwd=ROOT,
        capture_output=True,
        timeout=900,
    )
    output = (result.stdout + result.stderr).decode(errors="replace")
    assert result.returncode == {"pass": 0, "fail": 1}[verdict], output
    report = json.loads(file.read_text("utf-8"))
    assert report["verdict"] == verdict
    return report
