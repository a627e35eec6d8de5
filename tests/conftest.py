import os

import pytest
from hypothesis import settings

settings.register_profile("tests", derandomize=True, deadline=None, database=None)
settings.load_profile("tests")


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
