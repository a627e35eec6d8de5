"""One spec for each function of the contract. Every module here lists its own in `SPECS`."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module

from so3check.spec.function import FunctionSpec

_RECORDS = [
    spec
    for module in pkgutil.iter_modules(__path__)
    for spec in import_module(f"{__name__}.{module.name}").SPECS
]
FUNCTIONS: Mapping[str, FunctionSpec] = {
    spec.name: spec for spec in sorted(_RECORDS, key=lambda spec: spec.position)
}
# A run's results must cover these ids, whichever tests pytest happens to collect.
CHECK_IDS = [
    *(f"{name}.{check}" for name, spec in FUNCTIONS.items() for check in spec.all_checks),
    "contract.stateless",
]
