"""Windows' rules for command lines, on any system. tests/windows/ pastes one into cmd."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from so3check.candidates import shell
from so3check.candidates.launch import Launch
from so3check.runner.job import Job


@pytest.fixture(autouse=True, scope="module")
def _windows():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shell, "WINDOWS", True)
        yield


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r".\bin\a.exe  \\host\share", [r".\bin\a.exe", r"\\host\share"]),
        (r'"C:\My Files\a" --in="b c\" ""', [r"C:\My Files\a", "--in=b c\\", ""]),
        (r"'C:\My Files\a' 'it's here' ''", [r"C:\My Files\a", "it's here", ""]),
        (r"C:\O'Brien\a run('b')", [r"C:\O'Brien\a", "run('b')"]),
    ],
)
def test_backslashes_and_apostrophes_are_part_of_a_name(command, words):
    assert shell.split_command(command) == words


@pytest.mark.parametrize("command", ['a "b', "a 'b", 'a b"c'])
def test_an_open_quote_is_refused(command):
    with pytest.raises(ValueError, match="No closing quotation"):
        shell.split_command(command)


@given(st.lists(st.text("a '\\é")))
def test_splitting_undoes_joining(words):
    assert shell.split_command(shell.join_command(words)) == words


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"C:\a/b.py:c", r"C:\a/b.py:c"),
        ("--seed", "--seed"),
        ("a&b", '"a&b"'),
        ("a,b", '"a,b"'),
        ("it's", '"it\'s"'),
        ("a b\\", r'"a b\\"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_if_either_shell_needs_it(word, written):
    assert shell.shell_line([word]) == written


def test_a_replay_has_no_double_quote_within_another():
    job = Job(Launch(command=r'"C:\My Files\a.exe" -x'), "quick", 0)
    assert r"""--command "'C:\My Files\a.exe' -x" """ in job.replay_command("log.oracle")
