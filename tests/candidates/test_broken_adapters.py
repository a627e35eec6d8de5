"""Programs started by --command that crash, hang or break the protocol."""

import re
from dataclasses import replace

import numpy as np
import pytest

from so3check.candidates import connection
from so3check.candidates import launch as launch_module
from so3check.candidates.errors import BadReply, Breakdown, LoadError, NotCalled, Refusal
from tests.candidates.samples import BODY, R, V, arguments

# A shortcut that many parsers take: read the digits as an integer, then scale by a power of ten.
SCALING_PARSER = """
digits = [f"{x:.16e}".replace(".", "").split("e") for x in probe]
parsed = [float(int(m)) * 10.0 ** (int(e) - 16) for m, e in digits]
result.update(bits=bits(parsed), echo=parsed)
"""


def writer(form):
    return f"result['echo'] = [float({form!r} % x) for x in result['echo']]"


@pytest.mark.parametrize(
    ("on_hello", "blamed"),
    [
        (writer("%.16g"), ["writer"]),
        (writer("%.20f"), ["writer"]),
        (SCALING_PARSER, ["parser"]),
        (SCALING_PARSER + writer("%.15g"), ["parser", "writer"]),
    ],
)
def test_lost_digits_are_blamed_on_the_part_that_loses_them(adapter, on_hello, blamed):
    with pytest.raises(LoadError, match="mathematics was not judged") as caught:
        adapter(on_hello=on_hello)
    assert re.findall(r"JSON (\w+) loses", str(caught.value)) == blamed


@pytest.mark.parametrize(
    ("on_hello", "message"),
    [
        ("say('Welcome!')", "wrote 'Welcome!', which is not a reply"),
        ("sys.exit('no licence')", "exited with code 1\nIt printed:\nno licence"),
        ("reply = {'id': 0, 'refusal': {'message': 'no licence'}}", "no licence"),
        ("result['protocol'] = 2", "uses protocol 2"),
        ("del result['bits']", "lacks bits"),
        ("result['declare'] = {}", "did you mean 'declares'"),
        ("result['declares'] = {'order': 3}", "DECLARES"),
        ("result['functions'] = ['linearise']", "did you mean 'linearize'"),
        ("result['functions'] = []", "none of the functions"),
        ("result['echo'] = [probe]", "flat list"),
        ("result['bits'] = [bytes.fromhex(b)[::-1].hex() for b in bits(probe)]", "byte order"),
    ],
)
def test_a_bad_handshake_says_why(adapter, on_hello, message):
    with pytest.raises(LoadError, match=re.escape(message)):
        adapter(on_hello=on_hello)


def test_a_silent_start_times_out(adapter, monkeypatch):
    monkeypatch.setattr(launch_module, "LOAD_TIMEOUT", 0.2)
    with pytest.raises(LoadError, match=r"no reply within 0.2 s\nDoes it flush"):
        adapter(on_hello="time.sleep(60)", timeout=0.1)


def test_a_missing_program_is_named(start):
    with pytest.raises(LoadError, match=r"could not be started \('./absent': No such file"):
        start(command="./absent --flag")


def test_functions_come_in_the_contracts_order_and_blank_lines_are_skipped(adapter):
    candidate = adapter("say('\\r')", on_hello="result['name'] = 'a\\n\\x1b[31mb'")
    assert candidate.functions == ("exp", "log", "solve", "geometric_phase")
    assert candidate.name == r"a \x1b[31mb"
    assert candidate.call("log", R).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("on_call", "message"),
    [
        ("sys.exit(0)", "exited with code 0"),
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("if os.fork(): os._exit(4)\ntime.sleep(60)", "exited with code 4"),
        ("os.close(1); time.sleep(60)", "closed its standard output"),
        ("os.write(1, b'{\"id\":'); os._exit(0)", "exited with code 0"),
        ("say('iteration 1')", "wrote 'iteration 1'"),
        ("say('iteration 1')", "print anything else to standard error"),
        ("os.write(1, b'\\xff\\x00\\n')", "not a reply"),
        ("reply['id'] += 1", "its id is not 1"),
        ("reply['refusal'] = {'message': ''}", "one of result, refusal and fault"),
        ("reply = {'id': 1, 'refusal': 'no'}", "an object with a message"),
        ("while True: os.write(1, b'x' * 9999)", "more than 1048576 bytes"),
        ("while True: os.write(1, b'\\n' * 9999)", "more than 1048576 bytes"),
        ("while True: os.write(2, b'x' * 99999)", "printed more than 64 MiB"),
    ],
)
def test_a_breakdown_says_why(adapter, on_call, message):
    candidate = adapter(on_call)
    with pytest.raises(Breakdown, match=re.escape(message)):
        candidate.call("log", R)
    assert len(candidate.take_output()) < 33_000


def test_the_process_outlives_a_refusal_and_a_bad_reply(adapter):
    candidate = adapter(
        "if reply['id'] == 1: reply = {'id': 1, 'refusal': {'message': 'no', 'traceback': 'here'}}"
        "\nresult['v'] = [reply['id']] * reply['id']"
    )
    with pytest.raises(Refusal, match="no") as caught:
        candidate.call("log", R)
    assert caught.value.traceback == "here"
    with pytest.raises(BadReply, match="shape"):
        candidate.call("log", R)
    assert candidate.call("log", R).tolist() == [3, 3, 3]


def test_a_large_request_arrives_whole(adapter):
    candidate = adapter("reply['result'] = {'phase': sum(map(sum, Gamma))}")
    assert candidate.call("geometric_phase", BODY, np.ones((50_000, 3))) == 150_000


def test_a_large_request_that_is_never_read_times_out(adapter):
    candidate = adapter(on_hello="import json; say(json.dumps(reply)); time.sleep(60)", timeout=0.2)
    with pytest.raises(Breakdown, match="no reply within"):
        candidate.call("geometric_phase", BODY, np.ones((50_000, 3)))


def test_a_function_that_only_hangs_is_given_up_and_the_others_are_not(adapter):
    candidate = adapter("if 'v' in globals(): os.close(2); time.sleep(60)", timeout=0.5)
    for message in ("during exp", "during exp", r"exp was not called: .* no reply within 0\.5 s"):
        with pytest.raises(Breakdown, match=message):
            candidate.call("exp", V)
    candidate.launch = replace(candidate.launch, timeout=60)
    assert candidate.call("log", R).tolist() == [1, 2, 3]


def test_later_hangs_get_less_time_and_all_are_bounded(adapter, monkeypatch):
    monkeypatch.setattr(connection, "FULL_HANGS", 0)
    monkeypatch.setattr(connection, "SHORT_TIMEOUT_FACTOR", 0)
    monkeypatch.setattr(connection, "FURTHER_HANG_SECONDS", 0.5)
    candidate = adapter("if R[0][0] == 1: time.sleep(60)")
    candidate._slowest_answer["log"] = 0.0
    with pytest.raises(Breakdown, match="no reply within 1 s"):
        candidate.call("log", np.eye(3))
    with pytest.raises(NotCalled, match="hangs have taken"):
        candidate.call("log", R)


def test_after_a_timeout_of_solve_it_is_not_called_again(adapter):
    candidate = adapter("if 'N' in globals(): time.sleep(60)", solve_timeout=0.1)
    for message in ("during solve", "solve was not called"):
        with pytest.raises(Breakdown, match=message):
            candidate.call("solve", *arguments("solve"))
    assert candidate.call("log", R).tolist() == [1, 2, 3]


def test_after_crashes_have_wasted_their_time_nothing_is_called(adapter, monkeypatch):
    monkeypatch.setattr(connection, "WASTED_SECONDS_LIMIT", 0.05)
    candidate = adapter("time.sleep(0.1); sys.exit(7)")
    with pytest.raises(Breakdown, match="during log"):
        candidate.call("log", R)
    with pytest.raises(Breakdown, match=r"exp was not called: crashes .* exited with code 7"):
        candidate.call("exp", V)


@pytest.mark.parametrize(
    ("second_time", "message"),
    [("sys.exit(1)", "a restart failed"), ("result['functions'] = ['log']", "not the same")],
)
def test_a_restart_that_goes_wrong_is_a_breakdown(adapter, second_time, message):
    candidate = adapter(
        on_hello=f"if os.path.exists('seen'): {second_time}\nos.makedirs('seen', 0o777, True)"
    )
    with pytest.raises(Breakdown, match=message):
        candidate.restart()
    with pytest.raises(Breakdown, match=message):
        candidate.call("log", R)
