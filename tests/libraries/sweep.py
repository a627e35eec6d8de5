"""The largest angle error of an adapter's exp and log, by a dense sweep in extended precision.

so3check's measured errors are compared with these, so this module needs only NumPy and imports
nothing from so3check. Run it from the root of the checkout, in the Python that has the library:

    python -m tests.libraries.sweep examples.adapters.scipy_rotation

It prints JSON. log gets correctly rounded matrices, and exp gets vectors no longer than 2π + 1.
"""

import importlib
import itertools
import json
import sys

import numpy as np

WIDE = np.longdouble
PI = 4 * np.arctan(WIDE(1))
# An angle is an anchor plus an offset, so that it can be zoomed in on at any distance from either.
ANCHORS = {"exp": [(0, 1), (1, -1), (1, 1), (2, -1), (2, 1)], "log": [(0, 1), (1, -1)]}
CASE = np.dtype([("half_turns", int), ("offset", float), ("axis", float, 3)])
OFFSETS = np.concatenate([[0], np.logspace(-17, 0, 17 * 12 + 1), np.linspace(1, np.pi / 2, 20)])
GRID_CASES, ZOOM_ROUNDS, ZOOM_PARENTS, ZOOM_CHILDREN = 14_000, 40, 10, 20


def hat(v):
    return np.cross(np.eye(3, dtype=WIDE), v[:, None, :])


def rotations(v):
    """Rodrigues' formula on a stack, with the half angle so that nothing cancels."""
    v = v.astype(WIDE)
    angle = np.sqrt((v * v).sum(axis=1))[:, None, None]
    S = hat(v) / np.where(angle > 0, angle, 1)
    return np.eye(3, dtype=WIDE) + np.sin(angle) * S + 2 * np.sin(angle / 2) ** 2 * (S @ S)


def angles_between(A, B):
    D = A.astype(WIDE).transpose(0, 2, 1) @ B.astype(WIDE)
    sine = np.sqrt(((D - D.transpose(0, 2, 1)) ** 2).sum(axis=(1, 2)) / 8)
    return np.arctan2(sine, (np.trace(D, axis1=1, axis2=2) - 1) / 2).astype(float)


def axes(rng, count):
    """Return axes on a lattice, just off it, in a coordinate plane and anywhere, in equal parts."""
    lattice = np.array([p for p in itertools.product([-1.0, 0, 1], repeat=3) if any(p)])
    on, anywhere = rng.choice(lattice, count), rng.normal(size=(count, 3))
    off = on + anywhere * 10 ** -(2 ** rng.uniform(0, 4, (count, 1)))
    planar = anywhere * (1 - np.eye(3)[rng.integers(3, size=count)])
    return np.stack([on, off, planar, anywhere])[rng.integers(4, size=count), np.arange(count)]


def grid(name, rng):
    angles = [(turns, side * offset) for turns, side in ANCHORS[name] for offset in OFFSETS]
    cases = np.zeros(GRID_CASES, CASE)
    cases["half_turns"], cases["offset"] = np.resize(angles, (GRID_CASES, 2)).T
    cases["axis"] = axes(rng, GRID_CASES)
    return cases


def neighbours(parents, rng):
    """Return offsets changed by 0.1% to 100%, on the same axis, a nearby one or a new one."""
    cases = np.repeat(parents, ZOOM_CHILDREN)
    count = len(cases)
    width = 10 ** rng.uniform(-3, 0, count)
    offset = cases["offset"] * np.exp(width * rng.normal(size=count))
    cases["offset"] = offset.clip(-np.pi / 2, np.pi / 2)
    nearby = cases["axis"] * np.exp(width[:, None] * rng.normal(size=(count, 3)))
    choices = np.stack([cases["axis"], nearby, axes(rng, count)])
    cases["axis"] = choices[rng.choice([0, 1, 1, 2], count), np.arange(count)]
    return cases


def answer(function, argument, shape):
    try:
        return np.array(function(argument.copy()), dtype=float).reshape(shape)
    except Exception:
        return np.full(shape, np.nan)


def measure(name, function, cases):
    """Return the arguments, the answers and their errors. A refusal counts as NaN."""
    axis = cases["axis"].astype(WIDE)
    angle = cases["half_turns"] * PI + cases["offset"]
    v = axis * (angle / np.sqrt((axis * axis).sum(axis=1)))[:, None]
    if name == "exp":
        arguments = v.astype(float)
        answers = np.array([answer(function, x, (3, 3)) for x in arguments])
        return arguments, answers, angles_between(rotations(arguments), answers)
    arguments = rotations(v).astype(float)
    answers = np.array([answer(function, R, 3) for R in arguments])
    return arguments, answers, angles_between(arguments, rotations(answers))


def sweep(name, function, seed=0):
    """Measure an "exp" or a "log" on a grid, and then more closely around its largest errors."""
    if np.finfo(WIDE).eps > 1e-18:
        raise RuntimeError("the sweep needs a long double that is wider than float64")
    rng = np.random.default_rng(seed)
    cases = grid(name, rng)
    columns = measure(name, function, cases)
    for _ in range(ZOOM_ROUNDS):
        worst = np.argsort(-columns[2])[:ZOOM_PARENTS]  # NaN sorts last
        more = neighbours(cases[worst], rng)
        cases = np.concatenate([cases, more])
        pairs = zip(columns, measure(name, function, more), strict=True)
        columns = [np.concatenate(pair) for pair in pairs]
    arguments, answers, errors = columns
    result = {"cases": len(cases), "not_finite": int(np.isnan(errors).sum())}
    if np.isnan(errors).all():
        return result
    worst = np.nanargmax(errors)
    case = cases[worst]
    result |= {
        "worst_error": errors[worst],
        "angle": f"{case['half_turns']}π {case['offset']:+.6g}",
        "axis": (case["axis"] / np.linalg.norm(case["axis"])).tolist(),
        "argument": arguments[worst].tolist(),
    }
    if name == "log":
        result["longest"] = np.nanmax(np.linalg.norm(answers, axis=1))
    return result


def main(target):
    module, _, attribute = target.partition(":")
    adapter = importlib.import_module(module)
    adapter = getattr(adapter, attribute) if attribute else adapter
    names = [name for name in ANCHORS if hasattr(adapter, name)]
    with np.errstate(all="ignore"):
        print(json.dumps({name: sweep(name, getattr(adapter, name)) for name in names}))


if __name__ == "__main__":
    main(*sys.argv[1:])
