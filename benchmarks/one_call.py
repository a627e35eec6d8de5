"""One call from cold: `python -m benchmarks.one_call MODULE FUNCTION INPUT RESULT`.

It is the same driver for us and for the peer, and imports nothing of the project but MODULE.
"""

import json
import re
import sys
import time
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np


def main(module_name: str, function: str, input_path: str, result_path: str) -> None:
    module = import_module(module_name)
    with np.load(input_path) as file:
        given = dict(file)
    body = SimpleNamespace(m=float(given["m"]), g=float(given["g"]), J=given["J"], rho=given["rho"])
    h = float(given["h"])
    start = body, h, len(given["u"]), given["R0"], given["Pi0"]
    arguments: tuple[object, ...] = (*start, given["R_target"], given["Pi_target"])
    if function == "certify":
        arguments = (import_module("reference_impl").Problem(*arguments), given["u"])
    elif function != "solve":
        arguments = (*start, given["lam0"])

    started = time.perf_counter()
    answer = getattr(module, function)(*arguments)
    seconds = time.perf_counter() - started
    cost = h / 2 * float(np.sum(np.square(answer))) if function == "solve" else 0.0
    figures = {"seconds": seconds, "cost": cost, "megabytes": _peak_megabytes()}
    Path(result_path).write_text(json.dumps(figures))


def _peak_megabytes() -> float:
    """On Linux. `getrusage` would report the peak of the process that started this one."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text() if status.exists() else "")
    return int(peak[1]) * 1024 / 1e6 if peak else float("nan")


if __name__ == "__main__":
    main(*sys.argv[1:])
