"""The plugins that give each worker of pytest-xdist its job and its folder."""

from dataclasses import replace
from typing import Any

import pytest

from so3check.runner.job import Job
from so3check.runner.subprocesses import publish

# Runs on a new worker. The temporary folder is removed with the gateway.
_MOVE_TO_EMPTY_FOLDER = """
import os, tempfile
is_local, parts = channel.receive()
folder = os.path.abspath(os.path.join(*parts))
if is_local:
    # In the controller's folder, since Windows lets no process remove its own current folder.
    tempfile.tempdir = os.getcwd()
for name in list(os.environ):
    if name.startswith(("PYTEST_", "HYPOTHESIS_")): del os.environ[name]
os.environ["HYPOTHESIS_NO_PLUGINS"] = "1"
empty = tempfile.TemporaryDirectory(prefix="so3check-", ignore_cleanup_errors=True)
channel.gateway.empty_folder = empty
os.chdir(empty.name)
channel.send((folder, os.path.isdir(folder)))
"""


class Dispatcher:
    """A plugin that gives every worker the same job, and so the same seed."""

    def __init__(self, job: Job) -> None:
        self.job = job

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["so3check"] = self.job_for(node.gateway).to_text()

    def job_for(self, gateway: Any) -> Job:
        return self.job


class IsolatingDispatcher(Dispatcher):
    """Also moves each worker to an empty folder, so that only the candidate runs in the user's.

    pytest-xdist 3 copies pytest into a remote worker's current folder, and deletes what else is
    under those names. It also makes the folder if it is missing, and imports from there first.
    """

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._folders: dict[str, str] = {}  # The candidate's, by the id of the worker.

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_setupnodes(self, specs: list[Any]) -> None:
        for spec in specs:
            self._folders[spec.id] = spec.chdir if "//chdir=" in str(spec) else "."
            spec.chdir = None

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_newgateway(self, gateway: Any) -> None:
        channel = gateway.remote_exec(_MOVE_TO_EMPTY_FOLDER)
        is_local = bool(gateway.spec.popen)
        base = self.job.launch.cwd if is_local else "."
        channel.send((is_local, [base, self._folders[gateway.id]]))
        self._folders[gateway.id], exists = channel.receive()
        channel.waitclose()
        if not exists:
            publish({"error": f"a worker of --tx has no folder {self._folders[gateway.id]}"})

    def job_for(self, gateway: Any) -> Job:
        return replace(self.job, launch=replace(self.job.launch, cwd=self._folders[gateway.id]))
