"""Commands timed in turn, so that a change in the machine's load falls on all alike."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from math import nan
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
# In a command, this word stands for a file into which it writes figures as JSON.
RESULT = "{result}"


class Timing(NamedTuple):
    process: float  # Seconds from start to exit.
    cpu: float  # Seconds of all its processes; less swayed by other load. Zero on Windows.
    megabytes: float  # Peak resident memory.
    call: float  # Seconds in the call that matters, by the process's own clock.
    cost: float


def in_turn(
    commands: Mapping[str, Sequence[str]], rounds: int, exit_code: int = 0
) -> dict[str, Timing]:
    """Run the commands in turn, and return the median of each figure for each."""
    timings: dict[str, list[Timing]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            timings[name].append(_once(command, exit_code))
    return {name: Timing(*map(median, zip(*runs, strict=True))) for name, runs in timings.items()}


def _once(command: Sequence[str], exit_code: int) -> Timing:
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w+") as log:
        result = Path(folder, "result.json")
        words = [str(result) if word == RESULT else word for word in command]
        started, cpu_before = time.perf_counter(), _cpu_of_children()
        # In an empty folder, each Python finds its own so3check and no settings.
        status = subprocess.run(words, cwd=folder, stdout=log, stderr=log).returncode
        seconds, cpu = time.perf_counter() - started, _cpu_of_children() - cpu_before
        if status != exit_code:
            log.seek(0)
            sys.exit(f"{' '.join(words)} failed:\n{log.read()}")
        figures = json.loads(result.read_text()) if result.exists() else {}
    return Timing(
        seconds, cpu, *(figures.get(key, nan) for key in ("megabytes", "seconds", "cost"))
    )


def _cpu_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system
