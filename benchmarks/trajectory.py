"""`so3check trajectory` against `numpy.loadtxt`, on logs of growing length."""

import json
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.one_call import _peak_megabytes
from benchmarks.timing import RESULT, ROOT, in_turn

# A symmetric top, whose free motion is known in closed form.
_INERTIA = (2.0, 2.0, 3.0)
_STEP = 0.01
# Rows, digits, the attitude's form, and what the log is judged for.
_CASES = (
    (100_000, 17, "wxyz", "kinematics"),
    (1_000_000, 17, "wxyz", "kinematics"),
    (2_000_000, 17, "wxyz", "kinematics"),
    (1_000_000, 9, "wxyz", "kinematics"),
    (1_000_000, 17, "ZYX", "kinematics"),
    (1_000_000, 17, "matrix", "kinematics"),
    (1_000_000, 17, "wxyz", "a delay"),
    (1_000_000, 17, "wxyz", "dynamics"),
)


def trajectory(folder: Path, rounds: int) -> tuple[list[str], list[list[str]]]:
    """Judging a log, over only reading it with numpy.loadtxt. Both are whole processes."""
    rows = []
    for count, digits, form, task in _CASES:
        path = folder / "log.csv"
        _write_log(path, count, digits, form, delay=0.08 * (task == "a delay"))
        this = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r}); {_DRIVER}"]
        timings = in_turn(
            {who: [*this, who, str(path), RESULT] for who in ("loadtxt", task)}, rounds
        )
        peer, ours = timings.values()
        rows.append(
            [
                *(f"{count:,}", str(digits), form, task),
                *(f"{peer.cpu:.2f} s", f"{ours.cpu:.2f} s", f"{ours.cpu / peer.cpu:.1f}"),
                *(f"{ours.process / peer.process:.1f}", f"{ours.megabytes:.0f} MB"),
            ]
        )
    header = ["rows", "digits", "form", "judged for", "loadtxt, CPU", "ours, CPU", "ratio"]
    return [*header, "ratio of wall times", "peak memory"], rows


_DRIVER = "from benchmarks.trajectory import one_run; one_run(*sys.argv[1:])"


def one_run(task: str, path: str, result: str) -> None:
    started = time.perf_counter()
    if task == "loadtxt":
        np.loadtxt(path, delimiter=",", skiprows=1)
    else:
        from so3check.cli import main

        inertia = ["--inertia", ",".join(map(str, _INERTIA))] * (task == "dynamics")
        if main(["trajectory", path, *inertia]) != (task == "a delay"):
            sys.exit("the verdict is wrong")
    figures = {"seconds": time.perf_counter() - started, "megabytes": _peak_megabytes()}
    Path(result).write_text(json.dumps(figures))


def _write_log(path: Path, count: int, digits: int, form: str, delay: float) -> None:
    from scipy.spatial.transform import Rotation

    t = _STEP * np.arange(count)
    start = np.array([0.7, 0.0, 1.1])
    precession = np.array(_INERTIA) * start / _INERTIA[0]
    spin = start - precession
    R = Rotation.from_rotvec(np.outer(t, precession)) * Rotation.from_rotvec(np.outer(t, spin))
    rates = Rotation.from_rotvec(np.outer(delay - t, spin)).apply(start)
    if form == "matrix":
        names, attitudes = [f"R{i}{j}" for i in "123" for j in "123"], R.as_matrix().reshape(-1, 9)
    elif form == "ZYX":
        names, attitudes = ["yaw", "pitch", "roll"], R.as_euler("ZYX")
    else:
        names, attitudes = ["qw", "qx", "qy", "qz"], np.roll(R.as_quat(), 1, axis=1)
    header = ",".join(["time", *names, "wx", "wy", "wz"])
    table = np.column_stack([t, attitudes, rates])
    np.savetxt(path, table, f"%.{digits}g", ",", header=header, comments="")
