"""`[tool.so3check]`, and arguments over it."""

import pytest

from so3check.errors import UsageError
from so3check.runner.settings import resolve
from tests.running import write

TABLE = """
[tool.so3check]
target = "mine.py"
python = "env/bin/python"
profile = "quick"
require = ["exp"]
solve-timeout = 200

[tool.so3check.expected_failures]
"log.oracle" = "near π"
exp.oracle = "café"
"""


@pytest.fixture(autouse=True)
def _in_project(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    monkeypatch.chdir(tmp_path / "sub")


def test_defaults():
    job = resolve().job
    assert (job.launch.label, job.profile, job.seed) == ("reference_impl", "ci", 0)


def test_only_deep_is_random():
    assert len({resolve(profile="deep").job.seed for _ in range(3)}) > 1
    assert resolve(profile="deep", seed=4).job.seed == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_nearest_table_is_read(tmp_path, encoding):
    (tmp_path / "pyproject.toml").write_text(TABLE, encoding=encoding, newline="\r\n")
    write(tmp_path, "sub/pyproject.toml", "[project]\ndependencies = ['so3check']")
    settings = resolve()
    launch = settings.job.launch
    assert (launch.target, launch.cwd, launch.solve_timeout) == ("mine.py", str(tmp_path), 200)
    assert settings.require == ("exp",)
    assert settings.expected_failures == {"log.oracle": "near π", "exp.oracle": "café"}


def test_arguments_win_and_paths_stay_relative_to_where_they_were_written(tmp_path):
    write(tmp_path, "pyproject.toml", TABLE)
    job = resolve(target="other.py", profile="ci").job
    assert (job.launch.target, job.launch.cwd) == ("other.py", str(tmp_path / "sub"))
    assert (job.launch.python, job.profile) == (str(tmp_path / "env/bin/python"), "ci")
    assert resolve(command="./engine").job.launch.python is None
    assert resolve(python="./python").job.launch.python == str(tmp_path / "sub/python")


@pytest.mark.parametrize("text", ["", "not [toml", "[tool.pytest]\nx = 1"])
def test_a_file_that_does_not_mention_us_is_left_alone(tmp_path, text):
    write(tmp_path, "pyproject.toml", text)
    assert resolve().job.profile == "ci"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('profil = "ci"', "did you mean 'profile'"),
        ('profile = "fast"', "unknown profile 'fast'"),
        ("seed = true", "seed must be a whole number"),
        ('require = "exp"', "require must be a list"),
        ('require = ["stepp"]', "did you mean 'step'"),
        ("workers = -1", "workers must be"),
        ("timeout = 0", "positive number of seconds"),
        ('expected_failures = ["exp.oracle"]', "table of check ids and reasons"),
        ('expected_failures = {"exp.oracle" = " "}', "needs a reason"),
        ("target = ", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, line, message):
    write(tmp_path, "pyproject.toml", f"[tool.so3check]\n{line}\n")
    with pytest.raises(UsageError, match=message):
        resolve()
