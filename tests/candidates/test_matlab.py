"""The MATLAB starter, run in Octave. test_starters.py has what it shares with the others."""

import json
import subprocess

import numpy as np
import pytest

from so3check.candidates.errors import BadReply, Breakdown, LoadError
from so3check.candidates.messages import write_request
from so3check.cli.init import write_starter
from tests.candidates.samples import R, V
from tests.running import checked, so3check

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("matlab")]

COMMAND = "files: matlab -batch adapter"


@pytest.fixture
def edit(tmp_path):
    """Write the starter, with a statement added before it serves."""

    def edit(statement=""):
        adapter = write_starter("matlab", tmp_path)[0][0]
        text = adapter.read_text().replace("so3check_serve(", f"{statement}\nso3check_serve(")
        adapter.write_text(text)

    return edit


def octave(statements, folder):
    words = ["octave-cli", "-qfH", "--eval", statements]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=120)


def test_the_printed_command_passes_on_two_workers(tmp_path):
    printed = so3check("init", "matlab", cwd=tmp_path).stdout
    assert printed.endswith(f"next: so3check check --command '{COMMAND}'\n")
    done, report = checked(tmp_path, "--command", COMMAND, "-n", 2, "-k", "oracle")
    assert (done.returncode, report["checked"]) == (0, ["exp", "log"])


@pytest.mark.parametrize(
    ("function", "message"),
    [("exit(3)", "exited with code 3"), ("while true, end", "no reply within 2 s")],
)
def test_after_a_crash_or_a_hang_a_fresh_process_answers(edit, start, function, message):
    edit(f"function v = broken(R)\n{function}\nend\ncandidate.log = @broken;")
    candidate = start(command=COMMAND, timeout=2)
    with pytest.raises(Breakdown, match=message):
        candidate.call("log", R)
    assert candidate.call("exp", 0 * V).tolist() == np.eye(3).tolist()


def test_an_error_in_the_adapter_is_shown(edit, start):
    edit("no_such_function")
    with pytest.raises(LoadError, match=r"(?s)exited with code 1.*'no_such_function' undefined"):
        start(command=COMMAND)


def test_an_error_in_reading_is_not_taken_for_the_end_of_the_input(edit, start):
    edit("function text = input(varargin)\nerror('input is refused');\nend")
    with pytest.raises(LoadError, match=r"(?s)exited with code 1.*input is refused"):
        start(command="octave-cli -qfH adapter.m")


def test_a_result_of_the_wrong_shape_is_not_mended(edit, start):
    edit("candidate.exp = @(v) ones(9, 1); candidate.log = @(R) R;")
    candidate = start(command=COMMAND)
    with pytest.raises(BadReply, match=r"shape \(9, 1\)"):
        candidate.call("exp", V)
    with pytest.raises(BadReply, match=r"shape \(3, 3\)"):
        candidate.call("log", R)


def test_solve_takes_its_controls(edit, tmp_path):
    assert so3check("solve", "i", "--csv", "u.csv", cwd=tmp_path).returncode == 0
    edit("candidate.solve = @(varargin) dlmread('u.csv', ',', 1, 0)(:, end - 2:end);")
    done = so3check("solve", "i", "--command", COMMAND, "--csv", "again.csv", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "u.csv").read_text()


def test_strings_stacks_and_nested_claims_keep_their_form(edit, tmp_path):
    edit()
    stack = np.arange(24.0).reshape(2, 3, 4).tolist()
    sent = {"sequence": "ZYX", "body": {"m": 2.0, "J": [[1.0, 2.0]]}, "stack": stack, "N": 7}
    (tmp_path / "call").write_bytes(write_request(1, "exp", sent))
    (tmp_path / "hello").write_bytes(write_request(0, "hello", {"probe": [0.5, 1.0]}))
    done = octave(
        """
        function stack = echo(sequence, body, stack, N)
            assert({sequence, body, N}, {'ZYX', struct('m', 2, 'J', [1, 2]), 7});
            assert([size(stack), stack(2, 1, 3)], [2, 3, 4, 14]);
        end
        claims.a.batches = true; claims.b.names = {"ZYX"}; claims.b.limits.step = [0.5, 2];
        for name = {'call', 'hello'}
            disp(so3check_answer(fileread(name{1}), 'é', struct('exp', @echo), claims));
        end""",
        tmp_path,
    )
    call, hello = (json.loads(line)["result"] for line in done.stdout.splitlines())
    assert call == {"R": stack}
    assert (hello["name"], hello["functions"]) == ("é", ["exp"])
    assert hello["declares"] == {
        "a": {"batches": True},
        "b": {"names": ["ZYX"], "limits": {"step": [0.5, 2]}},
    }


def test_octave_finds_none_of_its_own_syntax_in_the_files(edit, tmp_path):
    edit()
    (tmp_path / "extended.m").write_text("x = 1 != 2;\n")
    parse = "".join(f"__parse_file__('{path.name}');" for path in tmp_path.glob("*.m"))
    warnings = octave(f"warning('on', 'Octave:language-extension'); {parse}", tmp_path).stderr
    about = [path.name for path in tmp_path.glob("*.m") if str(path) in warnings]
    assert about == ["extended.m"]
