"""`so3check list`"""

import json
import textwrap
from argparse import Namespace

from so3check.commands.outputs import Outputs
from so3check.gate.runner import catalogue
from so3check.reports.markdown import render_catalogue
from so3check.reports.model import FORMAT_VERSION

_FIELDS = ("id", "law", "equation", "catches", "functions")


def run(arguments: Namespace) -> int:
    outputs = Outputs(arguments, "json", "markdown")
    checks = catalogue()
    entries = [{name: getattr(check, name) for name in _FIELDS} for check in checks]
    document = {"format_version": FORMAT_VERSION, "checks": entries}
    outputs.write("json", lambda: json.dumps(document, indent=1) + "\n")
    outputs.write("markdown", lambda: render_catalogue(checks))
    for check in checks:
        print(f"{check.id}  [paper: {check.equation}]")
        for text in (check.law, f"Catches {check.catches}"):
            print(textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    "))
    return 0
