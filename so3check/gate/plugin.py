"""The pytest plugin that runs the checks: `-p so3check.gate.plugin`.

It has no entry point, so it never enters a user's own test run unasked.
"""

import gc

import pytest

from so3check.candidates.launch import Launch
from so3check.errors import UsageError
from so3check.gate.distribution import Dispatcher, IsolatingDispatcher
from so3check.gate.job import Job
from so3check.gate.publisher import Publisher
from so3check.gate.start import EarlyStart
from so3check.harness.declaration import MARKER
from so3check.harness.profiles import PROFILES
from so3check.stored import locations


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
    for_runner = config.getoption("--gate-job") is not None
    job = Job.from_text(worker_input["so3check"]) if worker_input else _job(config)
    config.stash[_JOB] = job

    distributing = not worker_input and config.getoption("dist", "no") != "no"
    if distributing:
        config.pluginmanager.register((IsolatingDispatcher if for_runner else Dispatcher)(job))
    else:
        # Only a process that runs checks pays for importing Hypothesis.
        from so3check.gate.session import GateSession

        given = config.invocation_params.plugins or ()
        start = next((one for one in given if isinstance(one, EarlyStart)), None)
        config.pluginmanager.register(GateSession(job, for_runner, start))
    if for_runner:
        if not worker_input:
            config.pluginmanager.register(Publisher())
        # Each machine collects its own installation, so no path need be the same on both.
        config.args = [] if distributing else [str(folder) for folder in locations.FOLDERS]
        # Else pytest lists every folder above the checks, and on Windows fails if an entry of one
        # is locked or vanishes. --confcutdir would give a remote worker this machine's path.
        config.pluginmanager._confcutdir = locations.ROOT


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session: pytest.Session) -> None:
    if session.config.getoption("--gate-job") is not None:
        gc.freeze()  # What exists by now lasts to the end.
        gc.set_threshold(20_000)
        gc.enable()


def pytest_report_header(config: pytest.Config) -> str:
    job = config.stash[_JOB]
    return f"so3check: {job.launch.label}, profile {job.profile}, seed {job.seed}"


_JOB = pytest.StashKey[Job]()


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
    return Job(launch, profile.name, profile.choose_seed(option("--gate-seed")))
