"""The project as a new user installs it."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.running import ROOT, write


def run(*words, cwd):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(folder, requirement):
    """The `bin` of a clean environment."""
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    run(folder / "env/bin/pip", "install", "--no-compile", requirement, cwd=folder)
    return folder / "env/bin"


def test_the_oldest_environment_has_the_declared_lower_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["test"]
    oldest = (ROOT / "tox.ini").read_text().partition("[testenv:oldest]")[2].partition("[")[0]
    assert set(re.findall(r"\S+==\S+", oldest)) == {one.replace(">=", "==") for one in declared}


def test_ci_calls_the_readmes_test_command():
    (command,) = [
        line for line in (ROOT / "README.md").read_text().splitlines() if "bin/pytest" in line
    ]
    assert command in (ROOT / ".ci" / "run").read_text()


@pytest.mark.heavy
def test_a_wheel_with_no_extra_works_in_an_empty_folder(tmp_path):
    run(sys.executable, "-m", "venv", "builder", cwd=tmp_path)
    run(tmp_path / "builder/bin/pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
    tools = installed(tmp_path, *tmp_path.glob("*.whl"))
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    assert not any((packages / name).exists() for name in ("properties", "regression", "tests"))
    empty = tmp_path / "empty"
    empty.mkdir()
    printed = run(
        tools / "so3check", "check", "--profile", "quick", "--html", "../r.html", cwd=empty
    )
    assert "PASS: reference_impl" in printed
    assert "absent       none" in printed
    assert not list(empty.iterdir())
    assert "matplotlib" in (tmp_path / "r.html").read_text()


@pytest.mark.heavy
def test_a_git_url_with_every_extra_works_in_a_busy_project(tmp_path, need):
    need(shutil.which("git") and (ROOT / ".git").exists(), "git, and a checkout")
    url = ROOT.as_uri().replace("file://", "file://localhost")  # An older pip demands a host.
    tools = installed(tmp_path, f"so3check[plot,test,examples] @ git+{url}")
    project = tmp_path / "my project"
    for name in ("conftest.py", "regression/__init__.py", "regression/test_mine.py"):
        write(project, name, "raise SystemExit('read')")
    run(tools / "so3check", "init", "python", cwd=project)
    words = ["check", "candidate.py", "--profile", "quick", "-n", "2", "--html", "r.html"]
    assert "checked      exp, log" in run(tools / "so3check", *words, cwd=project)
    run(tools / "so3check", "solve", "i", "--plot", "i.png", "--csv", "u.csv", cwd=project)
    assert "minimum:" in run(tools / "so3check", "certify", "i", "u.csv", cwd=project)
