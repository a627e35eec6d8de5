"""The time that `--prove` takes."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import in_turn
from reference_impl import paper_case, solve_problem
from so3check.files.json_layout import lay_out
from so3check.files.problems import problem_as_json

RUNS = (("i", 1000), ("ii", 1000), ("iii", 1000), ("iv", 1000), ("i", 250), ("i", 4000))


def proof(folder: Path, rounds: int) -> tuple[list[str], list[list[str]]]:
    """`so3check certify --prove` on the four cases, and its growth with N."""
    commands = {}
    for case, N in RUNS:
        problem, name = paper_case(case, N), f"proof-{case}-{N}"
        files = folder / f"{name}.json", folder / f"{name}.npy"
        files[0].write_text(lay_out(problem_as_json(problem)))
        np.save(files[1], solve_problem(problem).u)
        commands[name] = [sys.executable, "-m", "so3check", "certify", *map(str, files), "--prove"]
    timings = list(in_turn(commands, rounds).values())
    rows = [
        [
            case,
            str(N),
            f"{timing.process:.1f} s",
            f"{timing.cpu:.1f} s",
            f"{timing.process / timings[0].process:.2f}",
            f"{timing.cpu / timings[0].cpu:.2f}" if timing.cpu else "",
        ]
        for (case, N), timing in zip(RUNS, timings, strict=True)
    ]
    return ["case", "N", "time", "CPU", "over the first row's", "the same of CPU"], rows
