import shlex
import sys
from contextlib import ExitStack
from pathlib import Path
from textwrap import dedent

import pytest

from so3check.candidates.candidate import Candidate
from so3check.candidates.launch import Launch


@pytest.fixture
def start(tmp_path):
    """Start a candidate in a temporary folder, after writing `files` there."""
    with ExitStack() as stack:

        def start(target=None, files=None, **options):
            for name, source in (files or {}).items():
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(dedent(source), encoding="utf-8")
            return stack.enter_context(Candidate(Launch(target, cwd=str(tmp_path), **options)))

        yield start


@pytest.fixture
def python(start):
    """Start a Python candidate from its source."""

    def python(source, **options):
        return start("mine.py", {"mine.py": "import numpy as np\n" + dedent(source)}, **options)

    return python


@pytest.fixture
def adapter(start):
    """Start scripted_adapter.py, with the statements to run at the handshake and at each call."""
    script = Path(__file__).with_name("scripted_adapter.py")

    def adapter(on_call="", on_hello="", **options):
        words = [sys.executable, "-I", "-S", str(script), on_hello, on_call]
        return start(command=shlex.join(words), **options)

    return adapter
