from importlib.util import find_spec

import pytest


@pytest.fixture
def flint(need):
    """Skip without python-flint. With it, work at the precision of a proof's first attempt."""
    need(find_spec("flint"), "python-flint, the extra `proof`")
    import flint

    with flint.ctx.workprec(320):
        yield flint
