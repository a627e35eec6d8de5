"""How many processes of the candidate a run starts, when nobody says."""

import json
import re

import pytest

from so3check.functions import CHECK_IDS, FUNCTIONS
from so3check.gate import workers
from so3check.gate.isolation import CAN_FORK
from tests.running import checked, so3check, write

# Each process leaves a file; one that finds another still alive notes that too.
COUNTED = """
    import atexit, os, pathlib
    from reference_impl import {functions}
    pathlib.Path(f"{{os.getpid()}}.started").touch()
    try:
        os.mkdir("lock")
        atexit.register(os.rmdir, "lock")
    except FileExistsError:
        pathlib.Path("overlapped").touch()
        {if_not_alone}
"""

two_cores = pytest.mark.skipif(workers.usable_cores() < 2, reason="needs two cores")


@pytest.mark.parametrize(
    ("profile", "functions", "cores", "count"),
    [
        ("quick", ["exp", "log"], 64, 1),
        ("quick", ["step"], 64, 2),
        ("quick", FUNCTIONS, 64, workers.MOST_WORKERS),
        ("ci", ["exp", "log"], 2, 2),
        ("deep", FUNCTIONS, 1, 1),
    ],
)
def test_the_number_follows_from_work_and_cores(monkeypatch, profile, functions, cores, count):
    monkeypatch.setattr(workers, "usable_cores", lambda: cores)
    assert workers.worthwhile_workers(profile, CHECK_IDS, functions) == count


@pytest.mark.heavy
@two_cores
@pytest.mark.parametrize("if_not_alone", ["pass", "raise"])
def test_enough_work_gets_a_second_worker_if_that_loads(tmp_path, if_not_alone):
    write(tmp_path, "m.py", COUNTED.format(functions="step", if_not_alone=if_not_alone))
    done, report = checked(tmp_path, "m.py", "-k", "step.")
    assert done.returncode == 0
    assert list(report["checks"]) == [id for id in CHECK_IDS if id.startswith("step.")]
    assert (tmp_path / "overlapped").exists()


@pytest.mark.heavy
@two_cores
def test_the_report_is_that_of_one_worker(tmp_path):
    wrong = "import reference_impl as r\ndef step(body, h, R, Pi, u):"
    write(tmp_path, "m.py", f"{wrong} return r.step(body, h, R, Pi, 1.001 * u)")
    one, several = (json.dumps(checked(tmp_path, "m.py", *n)[1]) for n in (["-n", "1"], []))
    assert json.loads(one)["findings"]
    assert re.sub(r'"seconds": [^,}]+', "", one) == re.sub(r'"seconds": [^,}]+', "", several)


@pytest.mark.heavy
@two_cores
@pytest.mark.skipif(not CAN_FORK, reason="needs Linux")
@pytest.mark.parametrize("victim", ["fork", "first"])
def test_a_killed_worker_leaves_no_verdict(tmp_path, victim):
    source = f"""
        import contextlib, os, pathlib, reference_impl
        keeper = pathlib.Path(f"/proc/{{os.getppid()}}/stat").read_text()
        first = os.getpgid(parent := int(keeper.rpartition(")")[2].split()[1]))
        is_under_gate = pathlib.Path(f"/proc/{{parent}}/cwd").resolve().name.startswith("so3check-")
        def step(*arguments):
            for fork in map(int, filter(str.isdigit, os.listdir("/proc") * is_under_gate)):
                with contextlib.suppress(OSError):
                    if fork != first == os.getpgid(fork):
                        os.kill({victim}, 9)
            return reference_impl.step(*arguments)
    """
    write(tmp_path, "m.py", source)
    done = so3check("check", "m.py", cwd=tmp_path)
    assert done.returncode == 2
    assert "which runs the checks, was killed by signal 9" in done.stderr


def test_with_one_worker_only_one_process_is_alive(tmp_path):
    write(tmp_path, "m.py", COUNTED.format(functions="exp", if_not_alone="pass"))
    assert checked(tmp_path, "m.py", "-n", "1")[0].returncode == 0
    assert len(list(tmp_path.glob("*.started"))) == 2
    assert not (tmp_path / "overlapped").exists()


@pytest.mark.heavy
@two_cores
@pytest.mark.parametrize(("if_not_alone", "starts"), [("pass", 2), ("raise", 3)])
def test_a_restart_takes_the_spare_process_if_that_loaded(tmp_path, if_not_alone, starts):
    write(tmp_path, "m.py", COUNTED.format(functions="exp", if_not_alone=if_not_alone))
    assert checked(tmp_path, "m.py")[0].returncode == 0
    assert len(list(tmp_path.glob("*.started"))) == starts
    assert (tmp_path / "overlapped").exists()
    assert not (tmp_path / "lock").exists()  # The first process was let run its exit handlers.


@pytest.mark.parametrize("threads", [None, "3"])
def test_the_candidate_gets_the_users_own_number_of_threads(tmp_path, monkeypatch, threads):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", threads or "")
    if threads is None:
        monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    demand = f"import os; assert os.environ.get('OPENBLAS_NUM_THREADS') == {threads!r}"
    write(tmp_path, "m.py", f"{demand}\nfrom reference_impl import exp")
    assert checked(tmp_path, "m.py", "-k", "exp.rotation")[0].returncode == 0
