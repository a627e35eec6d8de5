"""Write docs/libraries.md from runs of so3check, after confirm.py has confirmed each figure.

    python -m tests.libraries.table [--reports FOLDER]

With a folder, it keeps so3check's reports there and reuses those that it finds, so that an
interrupted run can be resumed. Delete the report of an adapter that has changed.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from so3check.files.atomic import write_atomically
from so3check.results import GROSS
from tests.libraries.confirm import (
    ALGEBRA_ERRORS,
    MOTION_ERRORS,
    ROTATION_ERRORS,
    ROUND_OFF,
    Figure,
)
from tests.running import ROOT, so3check

PAGE = ROOT / "docs/libraries.md"
TEMPLATE = Path(__file__).with_name("page.md.in")
PINS = dict(
    re.findall(r"^(\S+)==(\S+)$", (ROOT / "examples/adapters/requirements.txt").read_text(), re.M)
)
SYMPTOMS = {"not finite": "NaN", "refusal": "raises", "long way": "long way round"}
DRIFTED = "for a matrix slightly off SO(3)"
LISTED = 1e-6  # A smaller error is not listed as a fault.


class Candidate(NamedTuple):
    name: str
    target: str  # in examples/adapters/

    @property
    def file(self):
        return self.target.partition(":")[0]

    @property
    def link(self):
        return f"[{self.name}](../examples/adapters/{self.file})"


class Fault(NamedTuple):
    candidate: Candidate
    function: str
    kind: str
    what: str  # with {} for the error, if it has one
    where: str
    error: float | None


CANDIDATES = [
    Candidate("AHRS", "ahrs_rotations.py"),
    *(
        Candidate(f"AHRS, {method.replace('_', ' ')}", f"ahrs_angular_rate.py:{method}")
        for method in ("closed", "integration", "series_1", "series_2", "series_3", "series_4")
    ),
    *(
        Candidate(f"AHRS, {name}", f"ahrs_alignment.py:{name.lower()}")
        for name in ("Davenport", "FLAE", "QUEST")
    ),
    Candidate("Basilisk", "basilisk_kinematics.py"),
    Candidate("jaxlie", "jaxlie_so3.py"),
    Candidate("jaxlie, by autodiff", "jax_autodiff.py:through_jaxlie"),
    Candidate("our own textbook formulas, in JAX", "jax_autodiff.py:textbook"),
    Candidate("Modern Robotics", "modern_robotics_so3.py"),
    Candidate("MuJoCo", "mujoco_rotations.py"),
    Candidate("MuJoCo, mj_Euler", "mujoco_ball_joint.py"),
    *(
        Candidate(f"MuJoCo, {name}", f"mujoco_integrators.py:{name.lower()}")
        for name in ("Euler", "implicit", "implicitfast", "discrete", "RK4")
    ),
    Candidate("numpy-quaternion", "numpy_quaternion.py"),
    Candidate("OpenCV", "opencv_rodrigues.py"),
    Candidate("Pinocchio", "pinocchio_rotations.py"),
    Candidate("PyBullet", "pybullet_rotations.py"),
    Candidate("PyBullet, free body", "pybullet_free_body.py"),
    Candidate("pytransform3d", "pytransform3d_rotations.py"),
    Candidate("pytransform3d, batches", "pytransform3d_batches.py"),
    Candidate("SciPy", "scipy_rotation.py"),
    Candidate("SciPy, one step of RK45", "scipy_solve_ivp.py"),
    Candidate("SciPy, solve_ivp", "scipy_adaptive.py"),
]


def is_pinned(package):
    try:
        return version(package) == PINS[package]
    except PackageNotFoundError:
        return False


def report_of(candidate, folder):
    file = folder / f"{candidate.target}.json"
    if not file.exists():
        options = ["--profile", "quick", "-n", "1", "--json", file.resolve()]
        done = so3check("check", f"examples/adapters/{candidate.target}", *options, cwd=ROOT)
        if done.returncode not in (0, 1):
            sys.exit(f"{candidate.target} has no verdict:\n{done.stdout}{done.stderr}")
    return json.loads(file.read_text("utf-8"))


def size(error):
    if error < ROUND_OFF:
        return "·"
    return f"{error:.2g}" if error > 0.095 else f"{error:.0e}".replace("e-0", "e-")


class Entry:
    """One candidate's rows. Every figure in them is also kept in `figures`, to be confirmed."""

    def __init__(self, candidate, report):
        self.candidate, self.report = candidate, report
        self.figures, self.orders, self.faults = [], [], []
        self.errors, self.algebra = map(self.error_rows, (ROTATION_ERRORS, ALGEBRA_ERRORS))
        for function in filter(self.has, MOTION_ERRORS):
            self.orders.append([candidate.link, f"`{function}`", *self.order_cells(function)])
        for function in filter(self.has, ROTATION_ERRORS | ALGEBRA_ERRORS | MOTION_ERRORS):
            self.add_faults(function)

    def has(self, function):
        return function in self.report["measured"]

    def error_rows(self, functions):
        """Return the candidate's row in the table of these functions, if it has any of them."""
        cells = [self.error_cell(name) if self.has(name) else "" for name in functions]
        return [[self.candidate.link, *cells]] if any(cells) else []

    def told(self, *fields):
        figure = Figure(*fields)
        if figure not in self.figures:
            self.figures.append(figure)
        return figure.value

    def failures_by_check(self, function, drifted=False):
        """Return each check's failures. The checks that head a finding locate it best, and lead."""
        leads = {finding["checks"][0] for finding in self.report["findings"]}
        return [
            [
                failure
                for failure in (check["failure"], *check["further_failures"])
                if failure["function"] == function
            ]
            for check in sorted(self.report["checks"], key=lambda check: check["id"] not in leads)
            if check["failure"] and check["id"].endswith(".drifted") == drifted
        ]

    def failures(self, function, drifted=False):
        return [one for check in self.failures_by_check(function, drifted) for one in check]

    def symptoms(self, function, drifted=False):
        """Return the symptoms that have no size, such as NaN, each with where it occurs."""
        places = {}
        for failures in self.failures_by_check(function, drifted):
            symptoms = {failure["symptom"] for failure in failures} - {"wrong", "order", *places}
            if unknown := symptoms - set(SYMPTOMS):
                sys.exit(f"{self.candidate.target}: {function} has {unknown}, which is not handled")
            for failure in failures:
                if failure["symptom"] in symptoms:
                    self.told(function, failure["symptom"], True, arguments_of(failure))
                    places.setdefault(failure["symptom"], []).append(failure["where"])
        return places

    def largest_error(self, function):
        measured = self.report["measured"][function]
        return self.told(function, "error", measured["worst_error"], measured["arguments"])

    def error_cell(self, function):
        error = self.largest_error(function)
        parts = [f"**{size(error)}**" if error > GROSS else size(error)]
        return " ".join(parts + [f"**{SYMPTOMS[one]}**" for one in self.symptoms(function)])

    def order_cells(self, function):
        declares = self.report["declares"]
        claims = declares if function == "step" else declares[function]
        if "order" not in claims:
            return ["adaptive", f"error {size(self.largest_error(function))}", ""]
        notes = " ".join(self.report["measured"][function]["notes"])
        if not re.search(r"order \S+ in|no error above round-off|too small to show", notes):
            sys.exit(f"{self.candidate.target}: so3check reports no order for {function}")
        orders = {part: float(x) for x, part in re.findall(r"order (\S+) in (\w+)", notes)}
        parts = ["attitude"] if function == "integrate_rate" else ["attitude", "momentum"]
        told = (self.told(function, "order", orders.get(part), part) for part in parts)
        cells = ["exact" if order is None else str(order) for order in told]
        return [f"{claims['order']:g}" if orders else "exact", *cells, ""][:3]

    def wrong_answers(self, function):
        """Return the failures that head a finding, or else the function's worst failure."""
        leads = [finding["failure"] for finding in self.report["findings"]]
        leads = [one for one in leads if one["function"] == function]
        if any(one["symptom"] == "order" for one in leads):
            return []  # Its errors are those of the lower order.
        failures = self.failures(function)
        # A finding may give its failure a wider place, so the two are matched by their input.
        inputs = [one["calls"] for one in failures]
        places = [one for one in leads if one["physical_error"] and one["calls"] in inputs]
        # Only the oracle's check has inputs at every distance, so it finds where a region ends.
        located = [one for one in failures if one in self.failures_of(f"{function}.oracle")]
        return places or worst_of(located) or worst_of(failures)

    def failures_of(self, id):
        checks = (one for one in self.report["checks"] if one["id"] == id and one["failure"])
        return [one for check in checks for one in (check["failure"], *check["further_failures"])]

    def add_faults(self, function):
        def add(kind, what, where, failure=None):
            error = failure and self.told(
                function, "error", failure["physical_error"], arguments_of(failure)
            )
            self.faults.append(Fault(self.candidate, function, kind, what, where, error))

        def off_by(failure):
            return "off by {} " + ("rad" if failure["unit"] == "rad" else "(relative)")

        if any(failure["symptom"] == "order" for failure in self.failures(function)):
            add("wrong", "below the order of its method", "")
        for failure in self.wrong_answers(function):
            if failure["physical_error"] > LISTED:
                kind = "wrong" if failure["physical_error"] > GROSS else "accuracy"
                kind = "range" if "limits" in failure["claim"] else kind
                add(kind, off_by(failure), failure["where"], failure)
        for symptom, places in self.symptoms(function).items():
            kind = "convention" if symptom == "long way" else "wrong"
            add(kind, SYMPTOMS[symptom], ", and ".join(dict.fromkeys(places)))
        on_rotations = self.report["measured"][function]["worst_error"]
        for failure in worst_of(self.failures(function, drifted=True)):
            if failure["physical_error"] > max(GROSS, 10 * on_rotations):
                add("range", off_by(failure), DRIFTED, failure)
        for symptom in self.symptoms(function, drifted=True):
            if symptom not in self.symptoms(function):
                add("range", SYMPTOMS[symptom], DRIFTED)


def arguments_of(failure):
    return failure["calls"][-1]["arguments"]


def worst_of(failures):
    """Return a list with the largest failure. It is empty if no failure has a size."""
    measured = [failure for failure in failures if failure["physical_error"]]
    return sorted(measured, key=lambda failure: failure["physical_error"])[-1:]


def fault_rows(faults):
    """Yield the rows of faults. Integrators of one adapter with the same fault share a row."""
    groups = {}
    for fault in faults:
        subject = fault.candidate.file if fault.function in MOTION_ERRORS else fault[:2]
        key = subject, fault.kind, fault.what, fault.where
        groups.setdefault(key, []).append(fault)
    for (_, kind, what, where), group in groups.items():
        words = (word for fault in group for word in fault.candidate.name.split(", "))
        functions = dict.fromkeys(f"`{fault.function}`" for fault in group)
        text = f"{what.format(size(max(fault.error or 0 for fault in group)))} {where}"
        yield [", ".join(dict.fromkeys(words)), ", ".join(functions), kind, text.strip()]


def confirm(entry):
    """Confirm the entry's figures in a process that loads no so3check and no other library."""
    target = "examples.adapters." + entry.candidate.target.replace(".py", "")
    done = subprocess.run(
        [sys.executable, "-m", "tests.libraries.confirm", target],
        input=json.dumps([figure._asdict() for figure in entry.figures]),
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=900,
    )
    if done.returncode:
        sys.exit(
            f"{entry.candidate.target} is not confirmed, so nothing is written:\n{done.stderr}"
        )


def line(cells):
    return f"| {' | '.join(cells)} |"


def table(header, rows):
    return "\n".join(map(line, [header, ["---"] * len(header), *rows]))


def page(entries):
    faults = fault_rows(fault for entry in entries for fault in entry.faults)
    return TEMPLATE.read_text("utf-8").format(
        releases=", ".join(f"{package} {release}" for package, release in PINS.items()),
        errors=table(
            ["library", *(f"`{function}`" for function in ROTATION_ERRORS)],
            [row for entry in entries for row in entry.errors],
        ),
        algebra=table(
            ["library", *(f"`{function}`" for function in ALGEBRA_ERRORS)],
            [row for entry in entries for row in entry.algebra],
        ),
        orders=table(
            ["integrator", "as", "expected", "attitude", "momentum"],
            [row for entry in entries for row in entry.orders],
        ),
        faults=table(["library", "function", "kind", "fault"], faults),
    )


def write(folder, candidates=CANDIDATES, path=PAGE):
    entries = []
    for candidate in candidates:
        entry = Entry(candidate, report_of(candidate, folder))
        confirm(entry)
        print(
            f"{candidate.target}: {entry.report['verdict']}, {len(entry.figures)} confirmed",
            flush=True,
        )
        entries.append(entry)
    write_atomically(path, page(entries))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", type=Path, metavar="FOLDER")
    folder = parser.parse_args().reports
    if others := [package for package in PINS if not is_pinned(package)]:
        sys.exit(f"not at the pinned release: {', '.join(others)}; run `tox -e libraries`")
    with tempfile.TemporaryDirectory() as scratch:
        write(folder or Path(scratch))


if __name__ == "__main__":
    main()
