import pytest

from so3check.errors import UsageError
from so3check.files.controls import read_controls
from so3check.files.problems import read_problem
from tests.files.samples import H, N


class Reader:
    """Saves a file and reads it back."""

    def __init__(self, path, read):
        self.path = path
        self._read = read

    def __call__(self, content, **options):
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self._read(self.path, **options)

    def refusal(self, content, **options):
        """Return the message, which must name the file."""
        with pytest.raises(UsageError) as caught:
            self(content, **options)
        assert str(caught.value).startswith(f"{self.path}: ")
        return str(caught.value).removeprefix(f"{self.path}: ")


@pytest.fixture(scope="session")
def controls(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "controls"
    return Reader(path, lambda path, N=N, h=H: read_controls(path, N, h))


@pytest.fixture(scope="session")
def problem(tmp_path_factory):
    return Reader(
        tmp_path_factory.mktemp("files") / "problem", lambda path: read_problem(str(path))
    )
