import functools
import os
import subprocess
import sys
import sysconfig
import venv
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile(
    "tests", settings.get_profile("default"), derandomize=True, deadline=None, database=None
)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    """The tests in this folder take their own Hypothesis profile, and the checks keep theirs."""
    settings.register_profile("of the checks", settings())
    settings.load_profile("tests")
    try:
        return (yield)
    finally:
        settings.load_profile("of the checks")


@pytest.fixture(scope="session")
def need():
    """Skip when a tool is absent, except in CI, which must run everything."""

    def require(present, what):
        if present:
            return
        if os.environ.get("SO3CHECK_REQUIRE_TOOLS"):
            pytest.fail(f"CI must install {what}")
        pytest.skip(f"needs {what}")

    return require


@pytest.fixture(scope="session")
def python_with(tmp_path_factory, need):
    """An environment with one release of a library, which borrows NumPy and SciPy from ours."""

    @functools.cache
    def python(library, version):
        folder = tmp_path_factory.mktemp(library)
        venv.create(folder, symlinks=sys.platform != "win32")
        paths = sysconfig.get_paths("venv", vars={"base": folder})
        pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile"]
        release = f"{library}=={version}"
        install = subprocess.run([*pip, "--target", paths["purelib"], release], timeout=300)
        need(install.returncode == 0, f"{release}, by pip")
        Path(paths["purelib"], "borrowed.pth").write_text(
            str(Path(find_spec("numpy").origin).parents[1])
        )
        return Path(paths["scripts"], "python")

    return python
