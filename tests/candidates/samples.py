"""Ordinary arguments for each function."""

import numpy as np

import reference_impl
from so3check.functions import FUNCTIONS

OF_PAPER = tuple(name for name, function in FUNCTIONS.items() if function.is_of_paper)
BODY = reference_impl.Body(
    1.3, 9.7, np.array([[2, 0.5, 0.1], [0.5, 3, 0.2], [0.1, 0.2, 4]]), np.array([0.1, -0.2, 0.3])
)
V = np.array([0.1, -0.2, 1 / 3])
R = reference_impl.exp(V)
Pi = np.array([0.3, 0.2, -0.1])
_R_N, _Pi_N, _ = reference_impl.extremal(BODY, 0.05, 8, R, Pi, np.linspace(0.1, 0.6, 6))
_VALUES = {
    "body": BODY,
    "h": 0.05,
    "N": 8,
    "v": V,
    "u": V,
    "R": R,
    "R0": R,
    "Pi": Pi,
    "Pi0": Pi,
    "Gamma": np.eye(3),
    "lam0": np.linspace(-1, 1, 6),
    "R_target": _R_N,
    "Pi_target": _Pi_N,
}


def arguments(function, **changed):
    spec = FUNCTIONS[function]
    values = dict(zip(spec.argument_names, spec.inputs.ordinary, strict=True))
    values |= (_VALUES if spec.is_of_paper else {}) | changed
    return tuple(values[name] for name in spec.argument_names)
