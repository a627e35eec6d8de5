"""Programs and scripts written against a release keep working. The surface may only grow."""

import json
import subprocess
import sys

import pytest

from tests.compatibility import surface
from tests.running import ROOT


@pytest.fixture(scope="module")
def released(release):
    return json.loads((release / "surface.json").read_text("utf-8"))


@pytest.fixture(scope="session")
def commands():
    return surface.commands()


@pytest.fixture(scope="session")
def check_ids():
    return surface.check_ids()


@pytest.fixture(scope="module")
def names():
    return surface.names()


def assert_takes_the_same_calls(old, new):
    def positional(parameters):
        return [one for one in parameters if "POSITIONAL" in one.split()[1]]

    assert set(old) <= set(new)
    assert positional(new)[: len(positional(old))] == positional(old)
    for added in set(new) - set(old):
        _, kind, *default = added.split()
        assert default or kind.startswith("VAR_"), f"a new parameter is required: {added}"


def test_every_public_name_keeps_its_parameters_fields_and_methods(released, names):
    for name, old in released["names"].items():
        assert_keeps_its_parts(old, names[name])


def assert_keeps_its_parts(old, new):
    assert old.keys() <= new.keys()
    for part in old.keys() & {"keys", "bases", "fields", "attributes"}:
        assert set(old[part]) <= set(new[part])
    if "parameters" in old:
        assert_takes_the_same_calls(old["parameters"], new["parameters"])
    for method, parameters in old.get("methods", {}).items():
        assert_takes_the_same_calls(parameters, new["methods"][method])


def test_every_command_keeps_its_flags_and_choices(released, commands):
    for command, options in released["commands"].items():
        assert set(options) <= set(commands[command]), command


def test_every_check_keeps_its_id(released, check_ids):
    assert set(released["checks"]) <= set(check_ids)


def test_the_protocols_schema_keeps_its_place():
    schema = json.loads((ROOT / "so3check/candidates/protocol.schema.json").read_text("utf-8"))
    assert "json-schema.org" in schema["$schema"]


def test_the_pytest_plugin_keeps_its_name_and_flags(tmp_path):
    command = [sys.executable, "-m", "pytest", "-p", "so3check.gate.plugin", "--help"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    candidate = ("--candidate", "--candidate-command", "--candidate-python")
    for flag in (*candidate, "--gate-profile", "--gate-seed"):
        assert f"{flag}=" in done.stdout


def test_the_pytest_plugin_still_runs_the_checks_under_that_name():
    command = [sys.executable, "-m", "pytest", "-o", "addopts=", "-p", "so3check.gate.plugin"]
    command += ["-p", "no:cacheprovider", "properties/test_rotations.py", "--gate-seed", "3"]
    done = subprocess.run([*command, "-k", "half_turn"], cwd=ROOT, capture_output=True, text=True)
    assert "1 passed" in done.stdout


@pytest.mark.parametrize("entry_point", ["so3check.cli:main", "so3check.__main__:run"])
def test_the_scripts_that_releases_installed_still_start(entry_point, tmp_path):
    script = f"import pkgutil, sys; sys.exit(pkgutil.resolve_name({entry_point!r})())"
    printed = subprocess.check_output([sys.executable, "-c", script, "--version"], cwd=tmp_path)
    assert printed.startswith(b"so3check ")
