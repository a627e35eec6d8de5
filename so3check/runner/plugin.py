"""The pytest plugin that runs the checks: `-p so3check.runner.plugin`.

It has no entry point, so it never enters a user's own test run unasked.
"""

import zlib

import pytest

from so3check.candidates.launch import Launch
from so3check.errors import UsageError
from so3check.runner.distribution import Dispatcher, IsolatingDispatcher
from so3check.runner.job import Job
from so3check.testing.declaration import MARKER
from so3check.testing.profiles import PROFILES

_JOB = pytest.StashKey[Job]()


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("so3check").addoption
    add("--candidate", metavar="TARGET", help="what to judge (default: the reference)")
    add("--candidate-command", metavar="CMD", help="a program that speaks the protocol")
    add("--candidate-python", metavar="EXE", help="the Python in which TARGET runs")
    add("--gate-profile", choices=list(PROFILES), default="quick", help="(default: quick)")
    add("--gate-seed", type=int, metavar="N", help="seed of the checks' inputs")
    add("--gate-job", metavar="JSON", help="all of the above, as `so3check check` passes it")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{MARKER}: a check of a candidate")
    worker_input = getattr(config, "workerinput", None)
    for_command = config.getoption("--gate-job") is not None
    job = Job.from_text(worker_input["so3check"]) if worker_input else _job(config)
    config.stash[_JOB] = job

    is_controller = not worker_input and config.getoption("dist", "no") != "no"
    if is_controller:
        config.pluginmanager.register((IsolatingDispatcher if for_command else Dispatcher)(job))
    if is_controller and for_command:
        return  # It only hands out checks, so it need not wait for the imports below.
    from so3check.runner.execution import load_hypothesis_profile
    from so3check.runner.session import CheckSession

    # A test that is not a check gets no seed from us. It is repeatable unless the user gives one.
    load_hypothesis_profile(job.profile, derandomize=_hypothesis_seed(config) is None)
    if not is_controller:
        config.pluginmanager.register(CheckSession(job, for_command))


def pytest_report_header(config: pytest.Config) -> str:
    job = config.stash[_JOB]
    return f"so3check: {job.launch.label}, profile {job.profile}, seed {job.seed}"


def _job(config: pytest.Config) -> Job:
    option = config.getoption
    if text := option("--gate-job"):
        return Job.from_text(text)
    try:
        launch = Launch(
            option("--candidate"), option("--candidate-command"), option("--candidate-python")
        )
    except UsageError as error:
        raise pytest.UsageError(str(error)) from None
    profile = PROFILES[option("--gate-profile")]
    seed = option("--gate-seed")
    if seed is None and (text := _hypothesis_seed(config)) is not None:
        seed = int(text) if text.removeprefix("-").isdecimal() else zlib.crc32(text.encode())
    return Job(launch, profile.name, profile.choose_seed(seed))


def _hypothesis_seed(config: pytest.Config) -> str | None:
    """Return the value of --hypothesis-seed, which may be any text."""
    seed: str | None = config.getoption("--hypothesis-seed", None)
    return seed
