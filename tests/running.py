"""Running the command line as a user does."""

import json
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SO3CHECK = [sys.executable, "-P", "-m", "so3check"]


def so3check(*words, cwd, **options):
    command = [*SO3CHECK, *map(str, words)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=900, **options)


def write(folder, name, text):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text))
    return path


def checked(folder, *words, **options):
    """The finished `check --profile quick`, and its report with the checks keyed by id."""
    path = folder / "report.json"
    done = so3check("check", "--profile", "quick", "--json", path, *words, cwd=folder, **options)
    assert done.returncode in (0, 1), done.stderr
    report = json.loads(path.read_text())
    report["checks"] = {check["id"]: check for check in report["checks"]}
    return done, report


def copy_of_project(folder):
    """A copy that a test may edit. It runs when the folder is on PYTHONPATH."""
    for name in ("reference_impl", "so3check", "properties", "regression"):
        shutil.copytree(ROOT / name, folder / name)
    return folder
