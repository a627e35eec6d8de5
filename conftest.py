"""Options of a checkout's own test run. `so3check check` reads no conftest file."""

import signal

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--heavy", action="store_true", help="also run the tests marked heavy")


def pytest_configure() -> None:
    # A background job ignores Ctrl-C, and one under nohup ignores SIGHUP. The tests' children would
    # inherit that.
    for name, handler in (("SIGINT", signal.default_int_handler), ("SIGHUP", signal.SIG_DFL)):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_IGN:
            signal.signal(getattr(signal, name), handler)


def pytest_runtest_setup(item: pytest.Item) -> None:
    if item.get_closest_marker("heavy") and not item.config.getoption("--heavy"):
        pytest.skip("takes long or needs more than Python: run with --heavy")
