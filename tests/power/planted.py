"""The planted faults as candidates. From the root of a checkout:

    so3check check tests.power.planted:alone.step.gravity_dropped --profile quick
    so3check check tests.power.planted:among_nine.step.gravity_dropped --profile quick

The file faults/NAME.toml has the faults of the baseline's function NAME. Each is an edit
"old → new" of baseline.py, or a list of them, and may call on slips.py.
"""

import tomllib
from functools import cache, reduce
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from tests.power import baseline, slips

HERE = Path(__file__).parent
# Each baseline*.py has `OFFERED_AS`: its functions, and the function of the contract as which each
# is offered; and `SCHEMES`: what each declares.
_MODULES = [import_module(f"tests.power.{path.stem}") for path in sorted(HERE.glob("baseline*.py"))]
SOURCES = {name: Path(module.__file__) for module in _MODULES for name in module.OFFERED_AS}
OFFERED_AS = {name: one for module in _MODULES for name, one in module.OFFERED_AS.items()}


@cache
def edits_of(name):
    faults = tomllib.loads((HERE / "faults" / f"{name}.toml").read_text("utf-8"))
    return {fault: [edits] if isinstance(edits, str) else edits for fault, edits in faults.items()}


def faults():
    return [f"{name}.{fault}" for name in OFFERED_AS for fault in edits_of(name)]


def function_of(fault):
    return OFFERED_AS[fault.partition(".")[0]]


def edited(text, edit):
    old, new = edit.split(" → ")
    if text.count(old) != 1:
        raise LookupError(f"the baseline has {old!r} {text.count(old)} times, not once")
    return text.replace(old, new)


def candidate(name, edits=(), others=False):
    """One function of the edited baseline; the `others` come from the baseline as it is."""
    source = reduce(edited, edits, SOURCES[name].read_text("utf-8"))
    module = dict(vars(slips))
    exec(compile(source, "the edited baseline", "exec"), module)
    offered = {f: getattr(baseline, f) for f in baseline.OFFERED_AS.values() if others}
    # A baseline's `PARTNERS` are the further functions that its laws between functions need.
    partners = module.get("PARTNERS", ()) if others else ()
    offered |= {f: getattr(import_module(f"tests.power.{SOURCES[name].stem}"), f) for f in partners}
    offered[OFFERED_AS[name]] = module[name]
    declares = {f: {} for f in partners} | module["SCHEMES"].get(name, {}) | module["DECLARES"]
    return SimpleNamespace(**offered, DECLARES=declares)


def faulty(fault):
    name, _, short = fault.partition(".")
    return candidate(name, edits_of(name)[short])


def inexact(function, place, error, turned):
    """A right function, but for one output: it is times 1 + error, or `turned` by that angle."""

    def spoiled(*arguments):
        result = getattr(baseline, function)(*arguments)
        outputs = list(result) if isinstance(result, tuple) else [result]
        turn = baseline.exp(error * np.array([2, -1, 2]) / 3)
        outputs[place] = outputs[place] @ turn if turned else outputs[place] * (1 + error)
        return outputs if len(outputs) > 1 else outputs[0]

    return SimpleNamespace(**{function: spoiled})


class _Lookup:
    """Makes its attributes on demand, so that a TARGET can name any fault."""

    def __init__(self, make):
        self._make = make

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return self._make(name)


def _planted(others):
    return _Lookup(lambda name: _Lookup(lambda f: candidate(name, edits_of(name)[f], others)))


alone, among_nine, unfaulted = _planted(others=False), _planted(others=True), _Lookup(candidate)
