"""What a Python candidate is given, and what it may return."""

import re

import numpy as np
import pytest

from so3check.candidates.connection import Connection
from so3check.candidates.errors import BadReply, Breakdown, Refusal
from so3check.candidates.launch import Launch
from tests.candidates.samples import Pi, R, V, arguments

SCRIPTED_STEP = """
import numpy as np
from pathlib import Path

def step(body, h, R, Pi, u):
    return eval(Path("expression").read_text())
"""


@pytest.fixture(scope="module")
def step(tmp_path_factory):
    """Call a `step` that returns the given expression, in one process for all tests."""
    folder = tmp_path_factory.mktemp("step")
    (folder / "mine.py").write_text(SCRIPTED_STEP)
    with Connection(Launch("mine.py", cwd=str(folder))) as candidate:

        def step(expression):
            (folder / "expression").write_text(expression)
            return candidate.call("step", *arguments("step"))

        yield step


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[R.tolist(), (1, np.int8(2), np.array(3.0))]", [1, 2, 3]),
        ("list(R), Pi.astype('float32')", Pi.astype("float32")),
        ("np.asfortranarray(R), Pi.astype('longdouble')[::-1]", Pi[::-1]),
        ("R.view(np.matrix), np.arange(3)", [0, 1, 2]),
        ("R, [-0.0, 5e-324, 1.7976931348623157e308]", [-0.0, 5e-324, 1.7976931348623157e308]),
    ],
)
def test_real_numbers_in_any_container_come_back_bit_for_bit(step, expression, expected):
    R_next, Pi_next = step(expression)
    assert R_next.tobytes() == R.tobytes()
    assert Pi_next.tobytes() == np.array(expected, dtype=np.float64).tobytes()


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("None", "returned None, not the 2 values (R_next, Pi_next)"),
        ("R", "returned 3 values"),
        ("{'R': R, 'Pi': Pi}", "type dict"),
        ("(x for x in (R, Pi))", "type generator"),
        ("Pi, R", "R_next of shape (3,), not (3, 3)"),
        ("R, Pi[:, None]", "Pi_next of shape (3, 1), not (3,)"),
        ("R, None", "Pi_next that is None"),
        ("R + 0j, Pi", "complex128"),
        ("R > 0, Pi", "bool"),
        ("R, [1.0, True, 3.0]", "bool"),
        ("R, ['1', '2', '3']", "type str"),
        ("R, Pi.astype(object)", "object"),
        ("[R[0], R[1], R[2, :2]], Pi", "unequal length"),
        ("R, type('Odd', (), {'__array__': lambda *_, **__: 1 / 0})()", "cannot be read"),
        ("R, Pi * np.nan", "Pi_next with NaN"),
        ("R, np.ma.masked_less(Pi, 0)", "Pi_next with NaN"),
        ("R + np.inf, Pi", "R_next with infinity"),
        ("R, np.negative(u, out=u)", "changed its argument u in place"),
        ("R.fill(0), 1 / 0", "changed its argument R in place"),
        ("R, np.negative(body.rho, out=body.rho)", "changed its argument body.rho"),
        ("setattr(body, 'm', 1.0) or (R, Pi)", "changed its argument body.m"),
        ("setattr(body, 'J_d', R) or (R, Pi)", "added or removed body.J_d"),
    ],
)
def test_a_breach_of_the_contract_is_named(step, expression, message):
    with pytest.raises(BadReply, match=re.escape(message)):
        step(expression)


def test_an_exception_is_a_refusal_with_the_candidates_own_traceback(step):
    with pytest.raises(Refusal, match=r"^ZeroDivisionError: division by zero$") as caught:
        step("1 / 0")
    assert 'mine.py", line 6, in step' in caught.value.traceback
    assert "worker.py" not in caught.value.traceback


def test_a_huge_or_hostile_message_is_still_a_refusal(step):
    with pytest.raises(Refusal, match=re.escape(r"\x1b[2J")) as caught:
        step(r"getattr(R, '\x1b[2J' + '\N{GRINNING FACE}' * 10**6)")
    assert len(str(caught.value)) < 30_000


def test_arguments_have_the_contracts_types(python):
    candidate = python("""
        def sensitivity(body, h, N, R0, Pi0, lam0):
            assert [type(x) for x in (body.m, body.g, h, N)] == [float, float, float, int]
            arrays = body.J, body.rho, R0, Pi0, lam0
            assert [a.shape for a in arrays] == [(3, 3), (3,), (3, 3), (3,), (6,)]
            assert all(a.dtype == np.float64 and a.flags.writeable for a in arrays)
            return np.diag(lam0)
    """)
    sent = arguments("sensitivity", h=1, N=np.int32(2), lam0=range(6))
    assert np.array_equal(candidate.call("sensitivity", *sent), np.diag(range(6)))


def test_a_shared_buffer_fails_only_once_it_is_overwritten_and_then_always(python):
    candidate = python("""
        BUFFER = np.empty(3)
        def log(R):
            BUFFER[:] = R[0]
            return BUFFER[:]
    """)
    for _ in range(2):
        assert np.array_equal(candidate.call("log", R), R[0])
    for _ in range(2):
        with pytest.raises(BadReply, match="shared buffer"):
            candidate.call("log", R.T)


def test_printing_and_reading_are_harmless(python):
    candidate = python("""
        import ctypes, os, sys
        print("Π on import")
        def log(R):
            print("python")
            ctypes.CDLL(None).puts(b"C")
            os.system("echo shell; cat")
            assert sys.stdin.read() == ""
            return R[0]
        def exp(v):
            print("x" * 10**6, "last")
            return np.eye(3)
    """)
    assert candidate.take_output() == "Π on import\n"
    assert np.array_equal(candidate.call("log", R), R[0])
    assert candidate.take_output() == "python\nC\nshell\n"
    candidate.call("exp", V)
    assert re.fullmatch(r"\[\d+ earlier bytes left out]\nx{32762} last\n", candidate.take_output())
    assert candidate.take_output() == ""


@pytest.mark.parametrize(
    ("statement", "message", "printed"),
    [
        ("sys.exit(0)", "exited with code 0", ""),
        ("print('bye'); os._exit(3)", "exited with code 3", "bye"),
        ("raise KeyboardInterrupt", "signal 2", "KeyboardInterrupt"),
        ("ctypes.string_at(0)", "Segmentation fault", "in log"),
        ("while True: pass", "no reply within 1 s", "in log"),
    ],
)
def test_a_crash_or_a_hang_is_no_refusal_and_the_run_goes_on(python, statement, message, printed):
    source = f"""
        import ctypes, os, resource, sys
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        def exp(v): return np.diag(v)
        def log(R):
            {statement}
    """
    candidate = python(source, timeout=1 if "while" in statement else 15)
    with pytest.raises(Breakdown, match=f"during log, .*{message}"):
        candidate.call("log", R)
    assert printed in candidate.take_output()
    assert np.array_equal(candidate.call("exp", V), np.diag(V))


def test_a_restart_forgets_state(python):
    candidate = python("calls = []\ndef log(R): calls.append(R); return [len(calls), 0, 0]")
    assert [candidate.call("log", R)[0] for _ in range(2)] == [1, 2]
    candidate.restart()
    assert candidate.call("log", R)[0] == 1


@pytest.mark.heavy
def test_a_million_steps_fit_in_a_reply(python):
    longest = -1.2345678901234567e-100  # No double is written with more characters.
    source = f"def solve(body, h, N, *_): return np.full((N, 3), {longest})"
    u = python(source, solve_timeout=600).call("solve", *arguments("solve", N=10**6))
    assert u.shape == (10**6, 3)
    assert (u == longest).all()


@pytest.mark.parametrize("x", [-0.0, 5e-324, 1 + 2**-52])
def test_floats_go_there_and_back_bit_for_bit(python, x):
    v = np.array([x, 1e22, 0.1])
    assert python("def exp(v): return [v, v, v]").call("exp", v)[0].tobytes() == v.tobytes()
