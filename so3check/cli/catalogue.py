"""`so3check list`: print every check with its law and the mistakes that it catches."""

import textwrap
from argparse import Namespace

from so3check.cli.outputs import Outputs
from so3check.reports.markdown import render_catalogue
from so3check.runner.run import catalogue

_FIELDS = ("id", "law", "equation", "catches", "functions")


def run(arguments: Namespace) -> int:
    outputs = Outputs(arguments, "json", "markdown")
    checks = catalogue()
    entries = [{name: getattr(check, name) for name in _FIELDS} for check in checks]
    outputs.write_json(lambda: {"checks": entries})
    outputs.write("markdown", lambda: render_catalogue(checks))
    for check in checks:
        outputs.say(f"{check.id}  [paper: {check.equation}]")
        for text in (check.law, f"Catches {check.catches}"):
            outputs.say(textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    "))
    return 0
