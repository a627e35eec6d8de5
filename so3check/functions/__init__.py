"""One record for each function of the contract. Every module here lists its own in `RECORDS`."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module

from so3check.spec.function import Function

_RECORDS = [
    record
    for module in pkgutil.iter_modules(__path__)
    for record in import_module(f"{__name__}.{module.name}").RECORDS
]
FUNCTIONS: Mapping[str, Function] = {
    record.name: record for record in sorted(_RECORDS, key=lambda record: record.position)
}
# A run is held against these ids, and not against what pytest happened to collect.
CHECK_IDS = [
    *(f"{name}.{check}" for name, record in FUNCTIONS.items() for check in record.checks),
    "contract.stateless",
]
