"""How many processes of the candidate a run has, and that the verdict does not depend on it."""

import json
import os
import re

import pytest

from so3check.runner.settings import resolve, usable_cores
from tests.running import checked, write

# Each process leaves a file. One that finds another still alive notes that too.
COUNTED = """
    import atexit, os, pathlib
    from reference_impl import exp, log
    pathlib.Path(f"{os.getpid()}.started").touch()
    try:
        os.mkdir("lock")
        atexit.register(os.rmdir, "lock")
    except FileExistsError:
        pathlib.Path("overlapped").touch()
"""
SCRATCH_FILES = """
    import fcntl
    import numpy as np
    import reference_impl

    LOCK = open("licence", "w")
    fcntl.flock(LOCK, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def exp(v):
        np.save("in.npy", v)
        np.save("out.npy", reference_impl.exp(np.load("in.npy")))
        return np.load("out.npy")
"""
STALE_EVICTION = """
    import reference_impl
    slot_of, slots = {{}}, [None] * {slots}

    def exp(v):
        if (key := v.tobytes()) not in slot_of:
            slot_of[key] = len(slot_of) % len(slots)  # The slot's old key is not removed.
            slots[slot_of[key]] = reference_impl.exp(v)
        return slots[slot_of[key]].copy()
"""


def test_by_default_only_one_process_is_alive(tmp_path):
    write(tmp_path, "m.py", COUNTED)
    assert checked(tmp_path, "m.py")[0].returncode == 0
    assert len(list(tmp_path.glob("*.started"))) == 2  # `contract.stateless` restarts it once.
    assert not (tmp_path / "overlapped").exists()
    assert not (tmp_path / "lock").exists()  # Each process was allowed to run its exit handlers.


def test_more_workers_are_asked_for(tmp_path):
    write(tmp_path, "m.py", COUNTED)
    assert checked(tmp_path, "m.py", "-n", "2", "-k", "oracle")[0].returncode == 0
    assert resolve(workers=2).worker_specs == ["popen", "popen"]
    assert resolve().worker_specs == resolve(workers=1).worker_specs == []
    assert len(list(tmp_path.glob("*.started"))) == 2


def test_a_candidate_with_scratch_files_and_a_lock_passes_by_default(tmp_path, need):
    need(os.name == "posix", "POSIX file locks")
    write(tmp_path, "m.py", SCRATCH_FILES)
    done, _ = checked(tmp_path, "m.py")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("slots", "words"),
    [
        (512, ["-k", "contract.stateless"]),
        pytest.param(512, ["-n", "1"], marks=pytest.mark.heavy),
        pytest.param(512, ["-n", "2"], marks=pytest.mark.heavy),
        pytest.param(4096, ["-k", "stateless", "--profile", "ci"], marks=pytest.mark.heavy),
    ],
)
def test_a_cache_that_keeps_an_evicted_key_always_fails(tmp_path, slots, words):
    write(tmp_path, "m.py", STALE_EVICTION.format(slots=slots))
    _, report = checked(tmp_path, "m.py", *words)
    assert report["checks"]["contract.stateless"]["status"] == "fail"
    assert "depend on earlier calls" in report["findings"][0]["summary"]


@pytest.mark.heavy
def test_the_report_is_that_of_one_worker(tmp_path):
    wrong = "import reference_impl as r\ndef step(body, h, R, Pi, u):"
    write(tmp_path, "m.py", f"{wrong} return r.step(body, h, R, Pi, 1.001 * u)")
    one, several = (json.dumps(checked(tmp_path, "m.py", *n)[1]) for n in ([], ["-n", "2"]))
    assert json.loads(one)["findings"]
    assert re.sub(r'"seconds": [^,}]+', "", one) == re.sub(r'"seconds": [^,}]+', "", several)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "250000 100000"}, 3),
        ({"pod/cpu.max": "50000 100000", "pod/job/cpu.max": "max 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
    ],
)
def test_auto_respects_a_containers_quota(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in files.items():
        write(tmp_path, name, f"{text}\n")
    assert usable_cores(tmp_path, write(tmp_path, "own", "0::/pod/job\n")) == cores


@pytest.mark.parametrize("threads", [None, "3"])
def test_the_candidate_gets_the_users_own_number_of_threads(tmp_path, monkeypatch, threads):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", threads or "")
    if threads is None:
        monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    demand = f"import os; assert os.environ.get('OPENBLAS_NUM_THREADS') == {threads!r}"
    write(tmp_path, "m.py", f"{demand}\nfrom reference_impl import exp")
    assert checked(tmp_path, "m.py", "-k", "exp.rotation")[0].returncode == 0
