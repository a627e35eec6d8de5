"""The checks are ordinary Hypothesis tests, and so is a newcomer's own."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from tests.running import ROOT, checked, copy_of_project, write

HEADER = """
    import numpy as np
    from hypothesis import assume, example, given, settings
    from hypothesis import strategies as st
"""
PLAIN = f"""{HEADER}
    @settings(max_examples=7)
    @given(angle=st.floats(0, 3).map(abs))
    def test_passes(candidate, angle):
        assume(angle != 1)
        assert np.isclose(candidate.exp([0, 0, angle])[0, 0], np.cos(angle))

    @example(angle=2.5)
    @given(angle=st.floats(0, 1))
    def test_fails(candidate, angle):
        assert candidate.exp([0, 0, angle])[0, 0] > 0

    @given(t=st.floats(0, 1))
    def test_is_skipped(candidate, t):
        candidate.slerp([1, 0, 0, 0], [1, 0, 0, 0], t)
"""
# It takes the place of the file that has the check of this id.
CHECK = f"""{HEADER}
    from so3check.testing.declaration import check

    @check("exp.rotation", "none")
    {{decorator}}
    @settings(max_examples=7)
    @given(angle=st.floats(0, 1).map(abs))
    def test_law(candidate, angle):
        '''A law.'''
        assume(angle > 0.01)
        assert candidate.exp(np.array([0, 0, angle]))[0, 0] > {{bound}}
"""
RECORDING = """
    import os, reference_impl

    def exp(v):
        with open(os.environ["INPUTS"], "a") as file:
            print(*v.tolist(), file=file)
        return reference_impl.exp(v)
"""


def run_pytest(*words, **options):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = copy_of_project(tmp_path_factory.mktemp("checkout"))
    write(folder, "pyproject.toml", (ROOT / "pyproject.toml").read_text("utf-8"))
    write(folder, "properties/test_plain.py", PLAIN)
    return folder


def test_a_plain_test_needs_no_registration(copy):
    printed = run_pytest("properties/test_plain.py", "--hypothesis-show-statistics", cwd=copy)
    assert "1 failed, 1 passed, 1 skipped" in printed
    assert "angle=2.5" in printed
    assert "7 passing" in printed


@pytest.mark.parametrize(
    ("decorator", "bound", "status"),
    [("", 0, "pass"), ("@example(angle=2.5)", 0, "fail"), ("", 0.999, "fail")],
)
def test_a_check_may_use_all_of_hypothesis(copy, tmp_path, decorator, bound, status):
    write(copy, "properties/test_rotations.py", CHECK.format(decorator=decorator, bound=bound))
    environment = os.environ | {"PYTHONPATH": str(copy)}
    (result,) = checked(tmp_path, "-k", "exp.rotation", env=environment)[1]["checks"].values()
    assert result["status"] == status
    if status == "pass":
        assert result["cases"] == 7
    else:
        assert "assert candidate.exp(" in result["failure"]["message"]
        assert np.cos(result["failure"]["calls"][0]["arguments"]["v"][2]) <= bound


def test_the_seed_and_the_statistics_work_on_our_checks(tmp_path):
    target = write(tmp_path, "mine.py", RECORDING)

    def inputs(name, run):
        printed = run(env=os.environ | {"INPUTS": str(tmp_path / name)})
        return printed, (tmp_path / name).read_text()

    words = ["properties/test_answers.py", "-k", "with_the_oracle and exp and not jacobian"]
    words += ["--candidate", target, "--hypothesis-show-statistics", "--hypothesis-seed"]
    printed, seven = inputs("7", lambda env: run_pytest(*words, 7, cwd=ROOT, env=env))
    _, eight = inputs("8", lambda env: run_pytest(*words, 8, cwd=ROOT, env=env))
    same = ("mine.py", "-k", "exp.generated", "--seed", 7)
    _, by_command = inputs("command", lambda env: checked(tmp_path, *same, env=env))
    assert re.search(r"with_the_oracle\[exp\]:.*20 passing", printed, re.DOTALL)
    assert seven == by_command != eight


def test_the_inputs_do_not_depend_on_numbers_in_the_source(copy, tmp_path):
    """Hypothesis also draws constants that it finds in the modules of a checkout."""
    with (copy / "so3check" / "text.py").open("a") as module:
        module.write(f"NUMBERS = {list(range(-300, 700, 3))}\n")
    write(tmp_path, "mine.py", RECORDING)
    for name, root in (("ours", ROOT), ("edited", copy)):
        environment = os.environ | {"INPUTS": name, "PYTHONPATH": str(root)}
        checked(tmp_path, "mine.py", "-k", "exp.generated", "--profile", "ci", env=environment)
    assert (tmp_path / "ours").read_text() == (tmp_path / "edited").read_text()
