from pathlib import Path

import pytest


@pytest.fixture(scope="session", params=["baf5d56", "1490d09"])
def release(request):
    """The folder of what one release wrote or read."""
    return Path(__file__).parent / request.param
