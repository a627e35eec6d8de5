"""Read a problem from its name or from a TOML or JSON file, and write one for JSON."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reference_impl import (
    BODIES,
    Body,
    Problem,
    So3Error,
    Unreachable,
    elliptical_cylinder,
    paper_case,
)
from reference_impl.bodies import GRAVITY
from reference_impl.problem import CASES
from so3check.errors import UsageError, naming
from so3check.files.attitudes import SPELLINGS, Attitude, attitude_from, rounding, yawed
from so3check.files.documents import Section, parse_first, parse_typed
from so3check.files.source import (
    MAX_PROBLEM_BYTES,
    MAX_STEPS,
    Floats,
    possible_texts,
    quoted,
    read_bytes,
    reading,
)

FORMAT_VERSION = 1

EXAMPLE_PROBLEM = """\
# A manoeuvre for `so3check solve` and `so3check certify`, in SI units.
# R takes body coordinates to inertial ones, and gravity points along the inertial third axis.
format_version = 1

# The time grid: any two of T (the duration), h (the step) and N (the number of steps).
T = 1.0
N = 200

# The start, by default R0 = I and at rest. Spell an attitude in one of these ways:
#   R0 = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]    rows; four decimals are enough
#   R0_rotvec = [0, 0, 0]                     the axis times the angle, in radians
#   R0_quat_wxyz = [1, 0, 0, 0]               or R0_quat_xyzw, with the scalar last
R0_rotvec = [0.2, -0.1, 0.0]
Pi0 = [0.02, -0.01, 0.0]  # The angular momentum, in the body frame.

# The target: R_target, R_target_rotvec, R_target_quat_wxyz or R_target_quat_xyzw,
# or yaw_deg = 90 for the start turned about the vertical.
R_target_rotvec = [-0.1, 0.3, 0.4]
# No control changes the vertical angular momentum, the third entry of R Pi, so the
# target must have the start's. Here both have none.
Pi_target = [0.0, 0.0, 0.0]

# The body comes last, because every key below this line belongs to it. In place of J and rho:
#   name = "A"    (without m) a body of the paper: "A", "B" or "B-printed"
#   elliptical_cylinder = { a = 0.8, b = 0.2, length = 0.6 }    hung from an end face
[body]
m = 1.2
g = 9.81
# The inertia about the pivot: three rows, or just the diagonal.
J = [[0.16, 0.01, 0.0], [0.01, 0.30, -0.02], [0.0, -0.02, 0.19]]
rho = [0.02, -0.01, 0.3]  # From the pivot to the centre of mass, in the body frame.
"""

_START_KEYS = tuple(f"R0{spelling}" for spelling in SPELLINGS)
_TARGET_KEYS = (*(f"R_target{spelling}" for spelling in SPELLINGS), "yaw_deg")
_KEYS = (
    *("body", "h", "N", "T"),
    *(*_START_KEYS, "Pi0", *_TARGET_KEYS, "Pi_target"),
    *("description", "format_version"),
)
_BODY_KEYS = ("m", "g", "J", "rho", "name", "elliptical_cylinder")
_CYLINDER_KEYS = ("a", "b", "length")
_HINTS = {
    **{key.casefold(): "it belongs in the table body" for key in _BODY_KEYS},
    **{
        f"{end}_{word}".casefold(): f"name the order, as {end}_quat_wxyz or {end}_quat_xyzw"
        for end in ("R0", "R_target")
        for word in ("quat", "quaternion")
    },
    "dt": "the nearest known one is h",
}
_BODY_HINTS = {
    **{key.casefold(): "it belongs outside the body: in TOML, above [body]" for key in _KEYS},
    "mass": "the nearest known one is m",
    "inertia": "the nearest known one is J",
}
# T, h and N may disagree by the rounding of an h typed to eight digits.
_GRID_TOLERANCE = 1e-7


def read_problem(spec: str) -> tuple[Problem, list[str]]:
    """Return one of the paper's cases or a file's problem, and notices of what was adjusted."""
    if spec.casefold() in CASES:
        return paper_case(spec.casefold()), []
    path = Path(spec)
    with reading(spec):
        try:
            data = read_bytes(path, MAX_PROBLEM_BYTES)
        except UsageError as error:
            if path.suffix or not isinstance(error.__cause__, FileNotFoundError):
                raise
            raise UsageError(
                f"no such file, and not one of the cases {', '.join(CASES)}"
            ) from error
        document = parse_first(
            possible_texts(data), partial(parse_typed, is_json=path.suffix.lower() == ".json")
        )
        try:
            with np.errstate(all="ignore"):  # The reference refuses what is not finite.
                problem, notices = _problem_from(document)
        except So3Error as error:
            raise UsageError(str(error)) from error
    return problem, [f"{spec}: {notice}" for notice in notices]


def problem_as_json(problem: Problem) -> dict[str, Any]:
    """Return the problem in the plain keys, which `read_problem` reads back bit for bit."""
    body = problem.body
    return {
        "body": {"m": body.m, "g": body.g, "J": body.J.tolist(), "rho": body.rho.tolist()},
        "h": problem.h,
        "N": problem.N,
        "R0": problem.R0.tolist(),
        "Pi0": problem.Pi0.tolist(),
        "R_target": problem.R_target.tolist(),
        "Pi_target": problem.Pi_target.tolist(),
    }


def _problem_from(document: Any) -> tuple[Problem, list[str]]:
    _require_known_version(document)
    section = Section(document, _KEYS, _HINTS)
    description = section["body"]
    with naming("body"):
        body = _body_from(description)
    h, N = _grid_from(section)
    start, target = _attitudes_from(section)
    Pi0, Pi_target = (
        section.array(key, (3,)) if key in section else np.zeros(3) for key in ("Pi0", "Pi_target")
    )
    notices = [*start.notices, *target.notices]
    try:
        return Problem(body, h, N, start.R, Pi0, target.R, Pi_target), notices
    except Unreachable as error:
        Gamma = target.R[2]
        gap = start.R[2] @ Pi0 - Gamma @ Pi_target
        matching = Pi_target + gap * Gamma
        if abs(gap) > _pi_3_uncertainty(start, Pi0) + _pi_3_uncertainty(target, Pi_target):
            entries = ", ".join(f"{entry:.8g}" for entry in matching)
            raise UsageError(f"{error}; the nearest reachable Pi_target is [{entries}]") from error
    notices.append(
        f"Pi_target was moved by {abs(gap):.1e} along the vertical, to give the target the "
        "start's π₃; the rounding of the typed numbers explains the difference"
    )
    return Problem(body, h, N, start.R, Pi0, target.R, matching), notices


def _require_known_version(document: Any) -> None:
    """Refuse a later format first, so that its new keys are not reported as unknown."""
    for key, version in document.items() if isinstance(document, dict) else ():
        if key.strip().casefold() == "format_version" and repr(version) not in ("1", "1.0"):
            is_later = isinstance(version, int | float) and version > FORMAT_VERSION
            raise UsageError(
                f"format_version is {quoted(version)}, but this so3check reads only "
                f"{FORMAT_VERSION}" + (": upgrade so3check" if is_later else "")
            )


def _body_from(description: Any) -> Body:
    table = {"name": description} if isinstance(description, str) else description
    section = Section(table, _BODY_KEYS, _BODY_HINTS)
    section.one_of("name", "m")
    section.one_of("name", "elliptical_cylinder", "J")
    section.one_of("name", "elliptical_cylinder", "rho")
    g = section.number("g", GRAVITY)
    if "name" in section:
        return replace(_named_body(section["name"]), g=g)
    if "elliptical_cylinder" in section:
        with naming("elliptical_cylinder"):
            sizes = Section(section["elliptical_cylinder"], _CYLINDER_KEYS)
            a, b, length = map(sizes.number, _CYLINDER_KEYS)
        return elliptical_cylinder(a, b, length, section.number("m", 1.0), g)
    J = section.array("J", (3,), (3, 3))
    return Body(
        section.number("m"), g, np.diag(J) if J.ndim == 1 else J, section.array("rho", (3,))
    )


def _named_body(name: Any) -> Body:
    for known, body in BODIES.items():
        if isinstance(name, str) and name.strip().casefold() == known.casefold():
            return body
    raise UsageError(f"{quoted(name)} is none of the named bodies {', '.join(BODIES)}")


def _grid_from(section: Section) -> tuple[float, int]:
    given = {key: section.number(key) for key in ("T", "h", "N") if key in section}
    if len(given) < 2:
        raise UsageError(
            "give two of T (the duration), h (the step) and N (the number of steps), "
            f"not {'only ' + next(iter(given)) if given else 'none'}"
        )
    for key, value in given.items():
        if value <= 0:
            raise UsageError(f"{key} must be positive, not {value:g}")
    steps = given.get("N") or given["T"] / given["h"]
    if steps >= MAX_STEPS + 0.5:
        raise UsageError(f"N = {steps:.10g} is beyond the limit of {MAX_STEPS:,} steps")
    N = round(steps)
    if "N" in given and steps != N:
        raise UsageError(f"N must be a whole number, not {steps}")
    h = given.get("h") or given["T"] / N
    if "T" in given and not math.isclose(N * h, given["T"], rel_tol=_GRID_TOLERANCE):
        cause = f"N = {N}" if "N" in given else "a whole number of steps"
        raise UsageError(f"T / h is {given['T'] / h:.10g}, not {cause}: give N, and either T or h")
    return h, N


def _attitudes_from(section: Section) -> tuple[Attitude, Attitude]:
    start_key, target_key = section.one_of(*_START_KEYS), section.one_of(*_TARGET_KEYS)
    if target_key is None:
        raise UsageError(f"the target attitude is missing: give one of {', '.join(_TARGET_KEYS)}")
    start = attitude_from(section, start_key) if start_key else Attitude(np.eye(3))
    if target_key == "yaw_deg":
        return start, yawed(start, section.number(target_key))
    return start, attitude_from(section, target_key)


def _pi_3_uncertainty(attitude: Attitude, Pi: Floats) -> float:
    """Bound the error of π₃ = Γ·Π by those of Γ and of each entry of Π."""
    by_attitude = attitude.uncertainty * np.linalg.norm(Pi)
    return float(by_attitude + rounding(Pi) * np.abs(attitude.R[2]).sum())
